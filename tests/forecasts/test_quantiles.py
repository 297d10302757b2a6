"""Quantiles, from a predictor through the observations to agents and scores."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import IDS, REAL, UNEVEN, at_most, looped, menu_env, new_model, scored, short_env, trajectory

import baselines
from bahncard_gym import forecast_spend, predictor, window_totals
from baselines.agents.learned.loading import load_policy
from baselines.training import sb3

pytestmark = pytest.mark.filterwarnings("error::numba.NumbaExperimentalFeatureWarning")

FIVE = (0.1, 0.3, 0.5, 0.7, 0.9)
SHARES = np.array([0, 0.4, 1, 1.5, 4])
MENU = "BahncardMenu-v0"
TRIPS = {"times": [0, 3, 4], "prices": [100, 50, 400]}


def around_persistence(history, card):
    return SHARES * window_totals(history, card.validity, 1)


spread = predictor(around_persistence, levels=FIVE)


def first_quantiles(answer, **how):
    env = gym.make("Bahncard-v0", forecaster=predictor(lambda history, card: answer, **how), quantiles=True)
    return env.reset(options=TRIPS)[0][16:] * 500 - 100


@pytest.mark.parametrize(
    ("answer", "levels", "expected"),
    [
        ([0, 100, 200, 400, 900], FIVE, [0, 100, 200, 400, 900]),
        (np.array([[0], [200], [800]]), (0.1, 0.5, 0.9), [0, 100, 200, 500, 800]),
        ([800, 0, 200], (0.9, 0.1, 0.5), [0, 100, 200, 500, 800]),
        ([200, 0, 800], (0.1, 0.5, 0.9), [0, 100, 200, 500, 800]),  # They cross.
        ([100, 300], (0.3, 0.7), [100, 100, 200, 300, 300]),
        ([7, 1000, 0, 500, 30], "samples", np.quantile([7, 1000, 0, 500, 30], FIVE)),
        (70, "samples", [70] * 5),
        (70, None, [70] * 5),
    ],
)
def test_an_answer_becomes_five_quantiles(answer, levels, expected):
    assert first_quantiles(answer, levels=levels) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("levels", [(0.1, 0.5, 0.9), "samples"])
@pytest.mark.parametrize(
    "answer", [[], [1, -2, 3], [1, np.nan, 3], [1, 2, np.inf], np.ones((3, 3)), "123", None]
)
def test_a_wrong_answer_names_its_place(answer, levels):
    with pytest.raises(ValueError, match=r"<lambda> returned .* at request 0"):
        first_quantiles(answer, levels=levels)


@pytest.mark.parametrize("levels", [(), (0.5, 0.5), (0, 0.5), (10, 50, 90), (0.7, 0.9), "quantiles", 0.5])
def test_wrong_levels_are_refused_at_once(levels):
    with pytest.raises(ValueError, match="levels"):
        predictor(lambda history, card: 0, levels=levels)


def test_a_batched_predictor_may_give_each_history_its_own_number_of_samples():
    def samples(history, card):
        return history.prices

    alone = predictor(samples, levels="samples")
    batched = predictor(lambda each, card: [samples(one, card) for one in each], True, levels="samples")
    losses = [
        baselines.evaluate("sum", gym.make(MENU, trace=UNEVEN, forecaster=each)).pinball_losses.tolist()
        for each in (alone, batched)
    ]
    assert losses[0] == losses[1]


def test_a_pickled_predictor_keeps_its_levels():
    assert "levels=(0.2, 0.8)" in repr(pickle.loads(pickle.dumps(predictor(max, levels=(0.2, 0.8)))))


@pytest.mark.parametrize("env_id", IDS)
def test_they_are_appended_and_change_nothing_else(env_id):
    arguments = {"forecaster": spread, **at_most(env_id, 60)}
    env = gym.make(env_id, quantiles=True, **arguments)
    env.reset(seed=1)
    actions = env.unwrapped.privileged().opt_actions
    shown = trajectory(env, actions, seed=1)
    usual = trajectory(gym.make(env_id, **arguments), actions, seed=1)
    assert np.array_equal(shown[:, : usual.shape[1]], usual)
    assert all(each in env.observation_space for each in shown)
    by_name = dict(zip(env.unwrapped.feature_names, shown.T, strict=True))
    medians = [name for name in by_name if name.endswith("_q50")]
    assert len(medians) == len(env.unwrapped.cards) == (shown.shape[1] - usual.shape[1]) / 5
    for name in medians:
        assert np.array_equal(by_name[name], by_name[name.removesuffix("_q50")])
        assert (by_name[name.replace("q50", "q90")] > by_name[name]).all()


@pytest.mark.parametrize(
    ("env_id", "arguments"),
    [("Bahncard-v0", {"trace": UNEVEN, "training": True}), (MENU, {"days": 20}), (REAL, {})],
)
def test_a_vector_shows_what_the_single_environment_does(env_id, arguments):
    arguments = {**arguments, "forecaster": spread, "quantiles": True}
    vectors = [gym.make_vec(env_id, 3, mode, **arguments) for mode in ("vector_entry_point", "sync")]
    assert np.array_equal(*(each.reset(seed=4)[0] for each in vectors))
    for actions in np.random.default_rng(0).random((40, 3)) < 0.2:
        native, single = (each.step(actions.astype(int))[0] for each in vectors)
        assert np.array_equal(native, single)
        assert native in vectors[0].observation_space


def test_a_plain_rule_finds_the_spend_forecasts_own_in_money():
    seen = []
    env = gym.make(MENU, trace={"a": tuple(TRIPS.values())}, forecaster="learned", quantiles=True)
    baselines.evaluate(lambda request: seen.append(request.cards[1].quantiles) or 0, env)
    expected = forecast_spend(*TRIPS.values(), 14, FIVE) + np.c_[TRIPS["prices"]]
    assert np.array(seen) == pytest.approx(expected, rel=1e-5)


def test_the_pinball_loss_by_hand():
    def loss(forecaster):
        env = gym.make("Bahncard-v0", trace={"a": ([0, 3], [100, 250])}, forecaster=forecaster)
        return baselines.evaluate("sum", env).pinball_loss * 500

    before_250 = 0.1 * 250 + 0.3 * 150 + 0.5 * 50 + 0.3 * 150 + 0.1 * 650
    before_nothing = 0.7 * 100 + 0.5 * 200 + 0.3 * 400 + 0.1 * 900
    five = predictor(lambda history, card: [0, 100, 200, 400, 900], levels=FIVE)
    assert loss(five) == pytest.approx((before_250 + before_nothing) / 10)
    assert loss(predictor(lambda history, card: 200)) == pytest.approx((50 + 200) / 2 / 2)


@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU])
@pytest.mark.parametrize(("level", "share"), [(0.3, 0.4), (0.9, 4)])
def test_the_quantile_rule_is_upgrade_on_that_quantile(env_id, level, share):
    point = predictor(lambda history, card: share * window_totals(history, card.validity, 1))
    env = short_env(env_id, forecaster=spread, quantiles=True)
    expected = scored("upgrade", short_env(env_id, forecaster=point))
    assert scored(f"quantile:{level}", env) == expected != scored("upgrade", env)
    assert looped(env, baselines.make_agent(f"quantile:{level}", env)) == pytest.approx(expected)
    assert scored(f"cap:quantile:{level}", env) == scored("cap:upgrade", short_env(env_id, forecaster=point))


def test_the_quantile_rule_says_what_it_needs():
    for name, cause in (
        ("quantile:0.3", "quantiles=True"),
        ("quantile:0.25", "0.1, 0.3"),
        ("quantile", "0.1"),
    ):
        with pytest.raises(ValueError, match=cause):
            baselines.evaluate(name, short_env())


@pytest.mark.parametrize("name", ["pdla:0.5", "learned", "learned:0.3", "follow"])
def test_one_card_with_advice_and_quantiles_is_not_taken_for_a_menu_of_two(name):
    env = short_env(advice=True, quantiles=True)
    assert env.observation_space.shape == menu_env([(1, 0, 1), (2, 0, 3)]).observation_space.shape
    expected = scored(name, short_env(advice=True), 2)
    assert scored(name, env, 2) == expected
    assert looped(env, baselines.make_agent(name, env), 2) == pytest.approx(expected)


def test_the_commands_switch_them_on(cli, tmp_path):
    assert "pinball loss" in cli("evaluate", "quantile:0.3", "--forecaster", "learned", "--days", 30)
    cell = {"days": 60, "forecaster": spread}
    results = baselines.run_benchmark(
        [cell], tmp_path, agents=["quantile:0.5", "upgrade"], runs=3, plots=False, workers=1
    )
    assert results.score(0, "quantile:0.5").costs.tolist() == results.score(0, "upgrade").costs.tolist()
    assert "no effect" in cli("train", "--algo", "hindsight", "--quantiles", status=2)


def test_a_model_gets_them_if_it_was_trained_on_them(tmp_path):
    cards = [(40, 0.75, 7), (130, 0.5, 14)]
    usual, with_them = (menu_env(cards, days=60, forecaster=spread, quantiles=each) for each in (False, True))
    blind, model = (new_model("dqn", env.unwrapped.sampler) for env in (usual, with_them))
    assert scored(blind, with_them) == scored(blind, usual)
    sb3.save(model, with_them.unwrapped.sampler, np.random.default_rng(0), tmp_path)
    for agent in (model, load_policy(tmp_path)):
        with pytest.raises(ValueError, match="quantiles=True"):
            scored(agent, usual)
    trace = {"trace": UNEVEN, "forecaster": spread, "quantiles": True}
    expected = scored(model, menu_env(cards, **trace))
    assert scored(tmp_path, menu_env(cards[::-1], **trace)) == pytest.approx(expected)
    assert expected != scored("never", menu_env(cards, **trace))
