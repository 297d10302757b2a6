"""With nothing said, what is scored is apart from what is learned from, and stands for the whole."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import IDS, REAL, UNEVEN, at_most, short_env

import baselines
from bahncard_gym import derived_menu, load_dataset, predictor
from baselines.evaluation import streams
from baselines.training.sb3 import training_seed

SET = "stations_chicago"  # The largest of the stand-ins.


@pytest.mark.parametrize("env_id", [each for each in IDS if each != REAL])
def test_no_learner_can_be_seeded_with_a_test_seed(env_id):
    seeds = baselines.evaluate("never", gym.make(env_id, days=20), 3).streams
    assert seeds == [streams.TEST_SEED + i for i in range(3)]
    assert 2**32 + 10**6 < seeds[0] < streams.MAX_SEED
    assert streams.MAX_SEED + streams.MAX_STREAMS < streams.VALIDATION_SEED < training_seed(0)


def test_a_seed_still_names_the_first_stream(cli):
    assert baselines.evaluate("never", short_env(), 2, seed=0).streams == [0, 1]
    assert "(seeds 0 to 1)" in cli("evaluate", "never", "--streams=2", "--seed=0")


def test_every_way_to_score_plays_the_same_streams(cli):
    score = baselines.evaluate("sum", short_env(), 5)
    assert f"{score.mean_ratio:.4f}" in cli("evaluate", "sum", "--days=120", "--streams=5")
    assert f"{score.mean_ratio:.4f}" in cli("tradeoff", "sum", "--days=120", "--streams=5", "--rounds=0")
    assert f"{score.mean_ratio:.4f}" in str(baselines.tradeoff(["sum"], short_env(), streams=5, rounds=0))


WHOLE_SETS = {
    "the challenge": lambda **given: gym.make(REAL, sets=SET, **given),
    "a trace": lambda **given: gym.make("Bahncard-v0", trace=load_dataset(SET), **given),
    "a menu": lambda **given: gym.make("BahncardMenu-v0", trace=load_dataset(SET), **given),
    "one's own sets": lambda **given: gym.make(REAL, sets={SET: load_dataset(SET)}, **given),
}


@pytest.mark.parametrize("form", WHOLE_SETS)
def test_a_public_set_is_drawn_from_its_training_half_and_scored_on_the_other(form):
    env = WHOLE_SETS[form]()
    assert {env.reset(seed=seed)[1]["stream"] for seed in range(300)} == set(load_dataset(SET, "train"))
    scored = [name.removeprefix(f"{SET}/") for name in baselines.evaluate("never", env).streams]
    assert scored == list(load_dataset(SET, "test"))


@pytest.mark.parametrize(
    "make",
    [
        *WHOLE_SETS.values(),
        *(
            lambda env_id=env_id, **given: gym.make(env_id, **at_most(env_id, 400), **given)
            for env_id in ("Bahncard-v0", "BahncardBursty-v0", "BahncardMenu-v0")
        ),
    ],
)
def test_a_predictor_is_fitted_to_no_history_that_scores_it(make):
    scored = set()

    def noting(history, card):
        scored.add(np.array(history).tobytes())
        return 0

    pairs = baselines.forecast_pairs(make(), 10)
    fitted = {np.array(history).tobytes() for history, _, _ in pairs if len(history.times) > 3}
    baselines.evaluate("fsum", make(forecaster=predictor(noting)), 10)
    assert fitted and scored and not fitted & scored


def test_pairs_name_their_stream_and_set_when_asked():
    env = gym.make(REAL, sets=["hpc_kth", "shop_cdnow"])
    pairs = list(baselines.forecast_pairs(env, groups=True))
    assert [pair.spend for pair in pairs] == [spend for _, _, spend in baselines.forecast_pairs(env)]
    assert {pair.set for pair in pairs} == {"hpc_kth", "shop_cdnow"}
    for history, _, _, stream, set_name in pairs[::40]:
        assert env.reset(options={"stream": stream})[1]["set"] == set_name
        assert history.prices[-1] == env.unwrapped.privileged().stream.prices[len(history.times) - 1]
    made_up = baselines.forecast_pairs(gym.make("Bahncard-v0", days=50), 3, seed=7, groups=True)
    assert {(pair.stream, pair.set) for pair in made_up} == {(7, None), (8, None), (9, None)}


def test_pairs_of_the_test_split_come_with_a_warning():
    with pytest.warns(UserWarning, match="of the test streams"):
        baselines.forecast_pairs(gym.make(REAL, split="test"))


def test_a_trace_of_ones_own_is_played_whole():
    assert baselines.evaluate("never", short_env(trace=UNEVEN)).streams == list(UNEVEN)


@pytest.mark.parametrize("form", WHOLE_SETS)
def test_a_few_streams_are_a_seeded_sample_in_which_each_is_as_likely(form):
    env = WHOLE_SETS[form]()
    assert baselines.evaluate("never", env, 4).streams == baselines.evaluate("never", env, 4).streams
    sampler = env.unwrapped.sampler
    drawn = [name for seed in range(2000) for name in streams.tested_names(sampler, 4, seed)]
    names, counts = np.unique(drawn, return_counts=True)
    assert len(names) == len(load_dataset(SET, "test"))
    assert counts.max() < 1.4 * counts.min()


def test_no_name_tells_a_regular():
    everyone, regulars = (load_dataset(SET, everyone=switch) for switch in (True, False))
    assert list(everyone) == [f"s{number:05}" for number in range(1, len(everyone) + 1)]
    is_regular = np.array([name in regulars for name in everyone])
    assert np.count_nonzero(np.diff(is_regular)) > 10


@pytest.mark.parametrize("form", WHOLE_SETS)
def test_nor_does_the_order_of_the_pairs(form):
    firsts = [history.prices[0] for history, _, _ in baselines.forecast_pairs(WHOLE_SETS[form]())]
    by_name = [stream.prices[0] for stream in load_dataset(SET, "train").values()]
    assert list(dict.fromkeys(firsts)) == [each for each in by_name if each in firsts]


@pytest.mark.parametrize("menu", ["passes", "tiers"])
@pytest.mark.parametrize("everyone", [True, False])
def test_the_test_half_of_ones_own_set_does_not_price_its_cards(menu, everyone):
    def cards(factor):
        trace = {f"s{k}": (range(50), [(k + 1) * (factor if k % 2 else 1)] * 50) for k in range(8)}
        env = gym.make(REAL, menu=menu, sets={"own": trace}, everyone=everyone)
        assert env.unwrapped.cards == derived_menu(trace, menu)
        return env.unwrapped.cards

    assert cards(50) == cards(1)


@pytest.mark.parametrize("env_id", ["Bahncard-v0", REAL])
def test_a_score_prints_as_a_short_table(env_id):
    score = baselines.evaluate("sum", gym.make(env_id, **at_most(env_id, 100)))
    lines = str(score).splitlines()
    assert len(lines) < 10 and max(map(len, lines)) <= 80
    assert all(
        f"{each:.4f}" in str(score) for each in (score.mean_ratio, score.total_ratio, score.difference)
    )
    assert len(repr([score])) < 80
