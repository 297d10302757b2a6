"""`BahncardReal-v1`, and the arguments that vary its streams for training."""

import csv
from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import REAL, Die, check_released_episodes, play

import baselines
from bahncard_gym import derived_menu, load_dataset
from bahncard_gym.datasets import DATASETS
from bahncard_gym.datasets.cache import cached_streams
from bahncard_gym.problem.derived_cards import menu_for
from bahncard_gym.wrappers import SkipCovered
from baselines.evaluation.benchmark.suites import find_suite
from baselines.evaluation.leaks import stream_digest
from baselines.evaluation.real_sets import open_sets
from baselines.evaluation.scores import Score
from baselines.training.mixtures.real import SetMixture

LONG = {f"s{k}": (np.arange(40), np.arange(1.0, 41) + k) for k in range(4)}


def streams_of(**arguments):
    return set(baselines.evaluate("never", gym.make(REAL, **arguments)).streams)


def test_the_seeded_episodes_of_the_regulars_are_as_released():
    check_released_episodes("stand-ins")


@pytest.mark.parametrize("split", ["train", "test"])
def test_the_regulars_keep_their_names_and_sides_among_everyone(split):
    assert streams_of(split=split, everyone=False) < streams_of(split=split)


@pytest.mark.parametrize("everyone", [True, False])
def test_validation_is_a_quarter_of_the_training_streams_and_fit_the_rest(everyone):
    train, fit, validation = (
        streams_of(sets="hpc_kth", split=split, everyone=everyone) for split in ("train", "fit", "validation")
    )
    assert len(validation) == len(train) // 4
    assert validation < train
    assert fit == train - validation


@pytest.mark.parametrize("everyone", [True, False])
def test_the_splits_go_by_the_names_in_the_cache(everyone):
    regulars, others = cached_streams("hpc_kth"), cached_streams("hpc_kth", others=True)
    training = [regulars[name] for name in sorted(regulars)[::2]]
    test = [regulars[name] for name in sorted(regulars)[1::2]]
    if everyone:
        training += [others[name] for name in sorted(others)[::2]]
        test += [others[name] for name in sorted(others)[1::2]]
    for split, expected in {"train": training, "validation": training[3::4], "test": test}.items():
        streams = load_dataset("hpc_kth", split, everyone).values()
        assert sorted(map(stream_digest, streams)) == sorted(map(stream_digest, expected))


def test_a_set_too_small_for_validation_is_left_out_of_it():
    large = {f"s{k}": ([0], [k + 1]) for k in range(8)}
    assert streams_of(sets={"small": LONG, "large": large}, split="validation") == {"large/s6"}
    with pytest.raises(ValueError, match="4 training streams"):
        gym.make(REAL, sets={"small": LONG}, split="validation")


@pytest.mark.parametrize("menu", ["passes", "tiers"])
def test_its_menus_are_priced_from_the_regulars(menu):
    env = gym.make(REAL, menu=menu)
    env.reset(options={"set": "hpc_kth"})
    everyone = load_dataset("hpc_kth")
    assert env.unwrapped.cards == derived_menu(everyone, menu)
    assert env.unwrapped.cards == menu_for(load_dataset("hpc_kth", everyone=False), menu)
    assert env.unwrapped.cards != menu_for(everyone, menu)


def test_ones_own_sets_are_played_whole_though_short_streams_match():
    own = {"a": ([0], [5]), "b": ([0], [5]), "c": ([0, 1], [5, 6]), "d": ([0], [7])}
    assert streams_of(sets={"own": own}, split="train") == {"own/a", "own/c"}


@pytest.mark.parametrize("everyone", [True, False])
def test_another_public_set_changes_no_id_no_suite_and_no_training_data(everyone, monkeypatch):
    def everything():
        suites = [find_suite(name, None, everyone) for name in ("menu-real", "real-wide")]
        cells = [[cell["dataset"] for cell in suite.cells] for suite in suites]
        return streams_of(everyone=everyone), cells, SetMixture(open_sets(None), ()).met

    before = everything()
    monkeypatch.setitem(DATASETS, "twelfth", DATASETS["hpc_kth"])  # Reading it would fail: it is not cached.
    assert everything() == before


def test_the_total_ratio_weighs_money_within_a_set_and_the_sets_equally():
    costs, opt_costs = np.array([3.0, 100, 6]), np.array([1.0, 100, 2])
    assert Score(costs, opt_costs, costs).total_ratio == pytest.approx(109 / 103)
    by_set = Score(costs, opt_costs, costs, sets=["a", "a", "b"])
    assert by_set.total_ratio == pytest.approx((103 / 101 + 3) / 2) == by_set.summary()["total_ratio"]
    assert Score(np.zeros(2), np.zeros(2), np.zeros(2)).total_ratio == 1


def test_the_commands_play_everyone_and_show_both_ratios(cli, tmp_path):
    score = baselines.evaluate("sum", gym.make(REAL, split="test"))
    table = cli("evaluate", "sum", "--env", REAL)
    assert f"On {len(score.costs)} streams" in table and f"{score.total_ratio:.4f}\n" in table
    count = len(load_dataset("hpc_kth", "test"))
    assert f"On {count} streams" in cli("evaluate", "sum", "--dataset", "hpc_kth")
    assert "total ratio" not in cli("evaluate", "sum", "--streams", 2)
    assert cli("evaluate", "sum", "--menu", "passes") == table
    regulars = len(load_dataset("hpc_kth", "test", everyone=False))
    assert regulars < count
    for flag in ("--sets", "--dataset"):
        assert f"On {regulars} streams" in cli("evaluate", "sum", flag, "hpc_kth", "--no-everyone")
    assert "are for --dataset" in cli("evaluate", "sum", "--no-everyone", status=2)

    suite = ("benchmark", "--agents=sum", "--no-plots", "--workers=1", "--out=out")
    assert "only for the suites" in cli(*suite, "--suite=quick", "--everyone", status=2)
    printed = cli(*suite, "--suite=menu-real")
    assert f"{score.mean_ratio:.4f}" in printed and f"{score.total_ratio:.4f}" in printed
    rows = csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines())
    totals = [float(row["total_ratio"]) for row in rows if (row["menu"], row["agent"]) == ("passes", "sum")]
    assert np.mean(totals) == pytest.approx(score.total_ratio)


def test_a_run_on_a_set_with_everyone_keeps_to_the_public_split(cli):
    cli("train", "--dataset=ev_workplace", "--algo=hindsight", "--rounds=1", "--out=run")
    training = load_dataset("ev_workplace", "train", everyone=True)
    policy = baselines.make_agent("run", gym.make("Bahncard-v0"))
    assert policy.trained_on == set(map(stream_digest, training.values()))


def drawn(count=300, **arguments):
    env = gym.make(REAL, menu="tiers", sets={"own": LONG}, **arguments)
    for seed in range(count):
        _, info = env.reset(seed=seed)
        yield np.asarray(LONG[info["stream"]][1]), env.unwrapped.privileged().stream, env.unwrapped.cards


def test_price_spread_gives_a_stream_one_factor():
    factors = np.array([shown.prices / own for own, shown, _ in drawn(price_spread=0.5)])
    assert np.allclose(factors, factors[:, :1])
    assert np.log(factors[:, 0]).std() == pytest.approx(0.5, abs=0.06)


def test_card_spread_gives_each_length_one_factor():
    usual = derived_menu(LONG, "tiers")
    logs = defaultdict(list)
    for _, _, cards in drawn(card_spread=0.35):
        for card, listed in zip(cards, usual, strict=True):
            logs[card.validity, card.beta].append(np.log(card.card_cost / listed.card_cost))
    assert np.allclose(logs[30, 0], logs[30, 0.75])
    assert np.std(logs[91, 0]) == pytest.approx(0.35, abs=0.05)
    assert abs(np.corrcoef(logs[30, 0], logs[91, 0])[0, 1]) < 0.2


def test_max_requests_cuts_a_stream_to_any_part():
    parts = [shown.prices - own[0] for own, shown, _ in drawn(max_requests=35)]
    assert {tuple(part) for part in parts} == {tuple(range(first, first + 35)) for first in range(6)}


def test_pace_spread_keeps_the_money_and_prices_the_cards_for_the_new_pace():
    usual = derived_menu(LONG, "tiers")[0].card_cost
    spans = []
    costs = []
    for own, shown, cards in drawn(pace_spread=0.5):
        assert shown.prices.sum() == pytest.approx(own.sum())
        assert (np.diff(shown.times) >= 1).all()
        spans.append(shown.times[-1] / (len(own) - 1))
        costs.append(cards[0].card_cost / usual)
    assert np.log(spans).std() == pytest.approx(0.5, abs=0.06)
    assert np.corrcoef(np.log(spans), np.log(costs))[0, 1] < -0.8


VARIED = {"price_spread": 0.8, "card_spread": 0.35, "pace_spread": 0.8, "max_requests": 5}


def test_variation_never_reaches_a_score():
    plain, varied = (gym.make(REAL, split="test", **arguments) for arguments in ({}, VARIED))
    assert baselines.evaluate("sum", varied).costs.tolist() == baselines.evaluate("sum", plain).costs.tolist()
    check_env(varied.unwrapped, skip_render_check=True)


@pytest.mark.parametrize(
    "arguments", [{"price_spread": -1}, {"card_spread": "x"}, {"pace_spread": 99}, {"max_requests": 0}]
)
def test_bad_variation_is_refused(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        gym.make(REAL, **arguments)


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [
        (REAL, {}),
        (REAL, {"menu": "tiers", **VARIED}),
        (REAL, {"sets": {"own": LONG}, "pace_spread": 1, "every_day": True}),  # Longer than any in the set.
        ("Bahncard-v0", {"days": 60}),
    ],
)
def test_the_vector_skips_covered_requests_as_wrapped_single_environments_do(env_id, arguments):
    native = gym.make_vec(env_id, 3, skip_covered=True, **arguments)
    singles = gym.make_vec(env_id, 3, "sync", wrappers=[SkipCovered], **arguments)
    assert data_equivalence(native.reset(seed=0), singles.reset(seed=0), exact=True)
    for actions in np.random.default_rng(0).integers(native.single_action_space.n, size=(100, 3)):
        assert data_equivalence(native.step(actions), singles.step(actions))


def test_skipping_keeps_the_return_and_the_scores():
    plain = gym.make(REAL, sets={"own": LONG})
    actions, rewards, last = play(SkipCovered(plain), baselines.make_agent("always:1", plain), seed=0)
    assert len(actions) == 6
    assert -rewards.sum() * max(card.card_cost for card in plain.unwrapped.cards) == pytest.approx(
        last["cost"]
    )
    envs = gym.make_vec(REAL, 2, skip_covered=True, sets={"own": LONG})
    for agent in ("sum", "learned"):
        assert baselines.evaluate(agent, envs).mean_ratio == baselines.evaluate(agent, plain).mean_ratio
    assert baselines.evaluate(Die(3, 0.2), envs).mean_ratio > 1
    assert envs.unwrapped.batch.skip_covered
