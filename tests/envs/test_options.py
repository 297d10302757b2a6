"""Scaled observations, numeric infos, changing arguments, privileged access, and resetting by mask."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import IDS, REAL, Coin, at_most, play, trajectory

import baselines
from bahncard_gym import optimum

TRACE = {"a": ([0, 4, 9], [300, 400, 20]), "b": ([0], [5]), "c": (range(0, 30, 2), [90] * 15)}


@pytest.mark.parametrize("env_id", [each for each in IDS if each not in ("BahncardMenu-v0", REAL)])
def test_scaled_observations_have_small_true_bounds_and_keep_the_order_of_values(env_id):
    env = gym.make(env_id, observation="scaled")
    check_env(env.unwrapped)
    actions = play(env, Coin(0.1), seed=1)[0]
    seen, raw = trajectory(env, actions, seed=1), trajectory(gym.make(env_id), actions, seed=1)
    assert (env.observation_space.low.min(), env.observation_space.high.max()) == (-1, 1)
    assert all(row in env.observation_space for row in seen)
    assert np.diff(np.take_along_axis(seen, raw.argsort(0), 0), axis=0).min() > -1e-6
    bounds = np.float32(0), np.float32(1)
    assert np.ptp(trajectory(gym.wrappers.RescaleObservation(env, *bounds), actions, seed=1)[:, 1]) > 0.05


def test_built_in_agents_are_scored_on_raw_observations_and_refuse_scaled_ones():
    raw, scaled = (gym.make("Bahncard-v0", observation=form, days=200) for form in ("raw", "scaled"))
    assert (
        baselines.evaluate("learned", scaled, 3).costs.tolist()
        == baselines.evaluate("learned", raw, 3).costs.tolist()
    )
    with pytest.raises(ValueError, match="observation='raw'"):
        baselines.make_agent("sum", scaled)


@pytest.mark.parametrize(
    ("env_id", "arguments"), [*((each, at_most(each, 60)) for each in IDS), ("Bahncard-v0", {"trace": TRACE})]
)
def test_numeric_infos_have_the_same_keys_and_only_the_past(env_id, arguments):
    env = gym.make(env_id, info="numeric", **arguments)
    infos, done, paid = [env.reset(seed=2)[1]], False, [0.0]
    cards, (times, prices) = env.unwrapped.cards, env.unwrapped.privileged().stream
    while not done:
        _, reward, *ends, info = env.step(len(infos) % 5 == 0)
        done = any(ends)
        infos.append(info)
        paid.append(paid[-1] - reward * max(card.card_cost for card in cards))
    assert {tuple((key, type(value)) for key, value in info.items()) for info in infos} == {
        (("cost", float), ("opt_cost", float), ("cost_ratio", float))
    }
    assert [info["cost"] for info in infos] == pytest.approx(paid)
    best = [optimum(cards, times[:n], prices[:n]).cost for n in range(1, len(infos))]
    assert [info["opt_cost"] for info in infos[1:]] == pytest.approx(best)


def test_configure_takes_effect_at_the_next_reset():
    env, unchanged = gym.make("Bahncard-v0"), gym.make("Bahncard-v0")
    changes = {"noise": 0.9, "card_cost": 90, "beta": 0.5, "validity": 4}
    env.reset(seed=0)
    unchanged.reset(seed=0)
    env.unwrapped.configure(**changes)
    assert data_equivalence(env.step(1), unchanged.step(1))
    assert env.unwrapped.card.card_cost == 400
    assert data_equivalence(
        play(env, Coin(0.1), seed=5), play(gym.make("Bahncard-v0", **changes), Coin(0.1), seed=5)
    )


@pytest.mark.parametrize("arguments", [{"days": 20}, {"trace": TRACE}])
def test_vector_environments_configure_as_single_ones_do(arguments):
    native, singles = (gym.make_vec("Bahncard-v0", 3, mode, **arguments) for mode in (None, "sync"))
    sb3 = baselines.make_vec_env("Bahncard-v0", 3, **arguments)
    native.reset(seed=0)
    singles.reset(seed=0)
    for step in range(120):
        if step == 10:
            native.configure(card_cost=70)
            singles.call("configure", card_cost=70)
            sb3.env_method("configure", card_cost=70)
        if step == 60:
            native.configure([1], beta=0.6)
            singles.envs[1].unwrapped.configure(beta=0.6)
            sb3.env_method("configure", beta=0.6, indices=1)
        assert data_equivalence(native.step([0, 1, 0]), singles.step([0, 1, 0]), exact=True)
    sb3.seed(3)
    assert np.array_equal(sb3.reset(), native.reset(seed=3)[0])


@pytest.mark.parametrize(
    ("env_id", "changes", "cause"),
    [
        ("Bahncard-v0", {"noise": 2}, "noise"),
        ("Bahncard-v0", {"advice": True}, "fixed"),
        ("BahncardMenu-v0", {"cards": ["bahncard25"]}, "spaces are for 3 cards"),
    ],
)
def test_a_bad_change_is_refused_and_changes_nothing(env_id, changes, cause):
    env = gym.make(env_id)
    with pytest.raises(ValueError, match=cause):
        env.unwrapped.configure(**changes)
    assert np.array_equal(env.reset(seed=0)[0], gym.make(env_id).reset(seed=0)[0])


@pytest.mark.parametrize("env_id", IDS)
def test_the_privileged_actions_cost_what_opt_does_in_every_form(env_id):
    env, envs = gym.make(env_id, **at_most(env_id, 150)), gym.make_vec(env_id, 2, **at_most(env_id, 150))
    sb3 = baselines.make_vec_env(env_id, 2, **at_most(env_id, 150))
    env.reset(seed=1)
    envs.reset(seed=0)
    sb3.seed(0)
    sb3.reset()
    truth = env.unwrapped.privileged()
    for other in (envs.privileged()[1], sb3.env_method("privileged")[1]):
        assert data_equivalence(vars(other), vars(truth), exact=True)
    truth.stream.prices[:] = 0  # It is a copy.
    for action in truth.opt_actions:
        info = env.step(action)[4]
    assert info["cost"] == pytest.approx(truth.opt_cost) == pytest.approx(info["opt_cost"])


def test_resetting_by_mask_equals_the_sync_form():
    native, singles = (gym.make_vec("Bahncard-v0", 3, mode, trace=TRACE) for mode in (None, "sync"))
    rng = np.random.default_rng(0)
    native.reset(seed=0)
    singles.reset(seed=0)
    for step in range(40):
        assert data_equivalence(native.step([1, 0, 1]), singles.step([1, 0, 1]), exact=True)
        mask, seed = np.arange(3) == rng.integers(3), (None, 7)[step % 2]
        resets = [each.reset(seed=seed, options={"reset_mask": mask}) for each in (native, singles)]
        assert data_equivalence(*resets, exact=True)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda envs: pickle.loads(pickle.dumps(envs))])
def test_a_copy_of_a_vector_on_a_trace_has_generators_of_its_own(clone):
    envs = gym.make_vec("Bahncard-v0", 3, trace=TRACE)
    envs.reset(seed=0)
    twin = clone(envs)
    assert data_equivalence(*([each.step([0, 0, 0]) for _ in range(60)] for each in (twin, envs)), exact=True)


@pytest.mark.parametrize("env_id", ["Bahncard-v0", "BahncardMenu-v0"])
def test_on_a_trace_your_own_stream_is_forecast_by_persistence(env_id):
    configured = gym.make(env_id)
    configured.unwrapped.configure(trace=TRACE)
    options = {"times": [0, 1], "prices": [10, 2000]}
    expected = gym.make(env_id, forecaster="persistence").reset(options=options)[0].tolist()
    assert expected != gym.make(env_id).reset(options=options)[0].tolist()
    for env in (gym.make(env_id, trace=TRACE), configured):
        assert env.reset(options=options)[0].tolist() == expected
    assert gym.make_vec(env_id, 1, trace=TRACE).reset(options=options)[0].tolist() == [expected]


@pytest.mark.parametrize("forecaster", ["noisy", "mixed"])
@pytest.mark.parametrize("first", [1.7e9, 1.7e12])
def test_timestamps_are_refused_by_a_forecaster_that_draws_for_each_day(forecaster, first):
    trace = {"a": ([first, first + 365 * 86_400], [10, 20])}
    with pytest.raises(ValueError, match="give times in days"):
        gym.make("BahncardMenu-v0", trace=trace, forecaster=forecaster)
    assert gym.make("Bahncard-v0", trace=trace, forecaster="blurred").reset(seed=0)[1] == {"stream": "a"}
