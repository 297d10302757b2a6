"""Forecasts of recorded demand: where day 0 lies is no matter, and full noise tells nothing."""

import gymnasium as gym
import numpy as np
import pytest
from helpers import REAL, trajectory

import baselines
from bahncard_gym import FEATURES
from bahncard_gym.forecasts import kinds

FORECAST = FEATURES.index("forecast")
TIMES = np.cumsum(np.arange(40) * 5 % 7 + 1.0) - 1
PRICES = np.arange(40) * 37 % 200 + 50.0
SHIFTS = [3, 1000.5, 739_000]


def trace_from(day, streams):
    return {f"s{k}": (TIMES + day * (k + 1), PRICES * (k + 1)) for k in range(streams)}


@pytest.mark.parametrize("streams", [1, 3])
@pytest.mark.parametrize("env_id", ["Bahncard-v0", "BahncardMenu-v0"])
@pytest.mark.parametrize("forecaster", kinds.NAMES)
def test_no_observation_depends_on_the_origin_of_time(forecaster, env_id, streams):
    def seen(day):
        env = gym.make(env_id, trace=trace_from(day, streams), forecaster=forecaster)
        return [trajectory(env, [0] * 40, seed=seed) for seed in range(6)]

    for day in SHIFTS:
        np.testing.assert_allclose(seen(day), seen(0), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("env_id", ["Bahncard-v0", "BahncardMenu-v0"])
@pytest.mark.parametrize("agent", ["pfsum", "follow", "dual", "learned", "cap:learned", "adviser"])
def test_no_score_does(agent, env_id):
    def costs(day):
        env = gym.make(env_id, trace=trace_from(day, 3), forecaster="noisy", every_day=True)
        return baselines.evaluate(agent, env).costs

    for day in (3, 739_000):
        assert costs(day) == pytest.approx(costs(0))


def predicted(own, noise, **more):
    trace = {"own": own, "other": (TIMES, PRICES), "third": (TIMES, PRICES + 1)}
    env = gym.make("Bahncard-v0", trace=trace, forecaster="noisy", noise=noise, **more)
    seen = trajectory(env, [0] * 3, seed=0, options={"stream": "own"})
    return seen[:, FORECAST] - seen[:, FEATURES.index("price")]


@pytest.mark.parametrize("every_day", [False, True])
def test_at_full_noise_the_forecast_tells_neither_a_streams_level_nor_its_end(every_day):
    short, long = ([0, 1, 2], [5, 5, 5]), (range(90), [900] * 90)
    assert predicted(short, 1, every_day=every_day).min() > 0
    assert len({round(float(predicted(own, 1, every_day=every_day).mean()), 3) for own in (short, long)}) == 1


def test_without_noise_it_is_exact():
    assert predicted(([0, 1, 2], [5, 50, 100]), 0) == pytest.approx([150 / 500, 100 / 500, 0])


def test_fresh_trips_come_from_the_same_side_of_the_split():
    own = {f"s{k}": (range(30), [1000 if k % 2 else 1] * 30) for k in range(8)}  # The dear ones test.
    env = gym.make(REAL, sets={"own": own}, forecaster="noisy", noise=1)
    column = env.unwrapped.feature_names.index("card1_forecast")
    assert len({float(env.reset(seed=seed)[0][column]) for seed in range(20)}) == 1
