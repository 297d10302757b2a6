import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, problems, trajectory
from hypothesis import given
from hypothesis import strategies as st

import baselines
from bahncard_gym import Card, Stream, forecast_spend, read_trace
from bahncard_gym.datasets.split import with_splits
from bahncard_gym.demand import families
from bahncard_gym.forecasts.spend import FUTURES, SpendModel, shipped
from bahncard_gym.problem.windows import spend_after
from baselines.agents.adviser.outlook import Outlook
from baselines.figures import calibration

LEVELS = (0.001, 0.1, 0.33, 0.5, 0.9, 0.999)


@given(problems(longest=30), st.sampled_from([1, 7.5, 30, 730]))
def test_quantiles_never_cross_scale_with_prices_and_ignore_later_requests(problem, days):
    times, prices = problem[1]["times"], problem[1]["prices"]
    whole = forecast_spend(times, prices, days, LEVELS)
    assert whole.shape == (len(times), len(LEVELS))
    assert np.isfinite(whole).all()
    assert (np.diff(whole, prepend=0) >= 0).all()
    assert forecast_spend(times, 1e200 * prices, days, LEVELS) / 1e200 == pytest.approx(
        whole, rel=1e-3, abs=1e-3
    )
    half = len(times) // 2 + 1
    assert np.array_equal(forecast_spend(times[:half], prices[:half], days, LEVELS), whole[:half])


def test_it_can_say_zero_and_knows_steady_demand():
    monthly = forecast_spend(np.arange(24) * 30, np.full(24, 80), 7)
    assert (monthly[6:] == 0).all()
    daily = forecast_spend(np.arange(400), np.random.default_rng(0).normal(10, 0.2, 400), 30)
    assert daily[-1] == pytest.approx(290, rel=0.12)
    assert daily[-1, 1] == pytest.approx(290, rel=0.02)


def test_it_is_calibrated_on_the_environments_demand():
    rng, below = np.random.default_rng(0), []
    for _ in range(60):
        times, prices = families.mixed(rng, 900, Card(100, 0.5, 30))
        known, outcome = times < 870, spend_after(times, prices, 30)[0]
        below += [(outcome[known, None] < forecast_spend(times, prices, 30)[known]).mean(0)]
    assert np.mean(below, axis=0) == pytest.approx([0.1, 0.5, 0.9], abs=0.06)


@pytest.mark.parametrize(("kind", "most"), [("seasonal", 0.4), ("one-off spell", 0.95), ("steady", 0.9)])
def test_it_knows_a_season_and_takes_no_spell_for_one(kind, most):
    assert calibration.traveller_error(shipped(), kind, 30) < most


@pytest.mark.parametrize("name", ["hpc_hpc2n", "shop_cdnow", "rail_bus_birmingham"])
def test_the_tail_does_not_decide_a_years_expected_spend(shared, name):
    trace = read_trace(shared / "traces" / f"{name}.csv")
    (case,) = calibration.measure(shipped(), {name: with_splits(trace)}, [365])
    assert 0.7 < case.expected < 4


@pytest.mark.parametrize("env_id", ["Bahncard-v0", "SkiRental-v0"])
def test_an_environment_shows_its_median(env_id):
    env = gym.make(env_id, forecaster="learned")
    card, times, prices = env.unwrapped.card, np.arange(0, 80, 2.0), np.arange(40.0) + 5
    seen = trajectory(env, [0] * 40, options={"times": times, "prices": prices})
    median = forecast_spend(times, prices, min(card.validity, 731), [0.5])[:, 0]
    assert seen[:, 4] * card.gamma == pytest.approx(prices + median, rel=1e-6)


def test_fsum_does_better_on_it_than_on_persistence():
    scores = [
        baselines.evaluate("fsum", gym.make("Bahncard-v0", forecaster=f), 20)
        for f in ("learned", "persistence")
    ]
    assert scores[0].mean_ratio < scores[1].mean_ratio


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 0], [1, 1], 7), "sorted"),
        (([], [], 7), "empty"),
        (([0], [1], 0), "days"),
        (([0], [1], 1000), "days"),
        (([0], [1], 7, [0, 0.5]), "levels"),
        (([0], [1], 7, 0.5), "levels"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        forecast_spend(*arguments)


def every(gap, fare, until=728):
    times = np.floor(np.arange(until, -1, -gap)[::-1].astype(float))
    return times, np.full(len(times), float(fare))


@pytest.mark.parametrize("gap", [1, 2, 3, 7, 14, 30, 365 / 12])
@pytest.mark.parametrize("since", [1, 2, 5, 9])
def test_one_more_trip_off_a_steady_pattern_is_no_new_life(gap, since):
    times, prices = every(gap, 36)
    for days in (91, 365):
        median = forecast_spend([*times, times[-1] + since], [*prices, 36], days, [0.5])[-1, 0]
        assert 0.6 < median / (36 * days / gap) < 1.5


@pytest.mark.parametrize("of_day", [0, 0.99])
def test_a_longer_horizon_never_gets_less_even_from_an_untrained_network(of_day):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.integers(1, 30, 20)) + of_day * rng.random(20)
    stream = Stream(times, rng.lognormal(0, 1, 20))
    horizons = np.sort([*range(1, 732), *rng.uniform(1, 40, 60)])
    untrained = SpendModel.load(ROOT / "tests" / "stored" / "v3" / "spend")
    spend = [untrained.quantiles(stream, days, np.array([0.001, 0.3, 0.5, 0.97])) for days in horizons]
    assert (np.diff(spend, axis=0) >= 0).all()
    assert (np.diff(spend, axis=2) >= 0).all()


def test_the_advice_sees_the_same_forecast():
    times, prices = every(9, 36)
    stream = Stream(times, prices)
    outlook = Outlook(shipped(), stream)
    for days in (5, 45.5, 365):
        expected = forecast_spend(times, prices, days, FUTURES)[-1]
        assert outlook.coming(len(times) - 1, days).futures == pytest.approx(expected, rel=1e-3, abs=1e-2)
