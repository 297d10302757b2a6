import math

import gymnasium as gym
import numpy as np
import pytest
from helpers import Coin, play

import baselines
from bahncard_gym import Card
from bahncard_gym.demand import paper
from baselines.agents.rules.limit import price_thresholds
from baselines.evaluation.scores import Score, interval


def test_a_score_by_hand():
    score = Score(np.array([11.0, 24, 13]), np.array([10.0, 20, 10]), np.array([14.0, 28, 14]))
    margin = 4.303 * 0.1 / math.sqrt(3)
    assert (score.mean_ratio, score.difference, score.excess_removed) == pytest.approx((1.2, -0.2, 0.5))
    assert score.interval == pytest.approx((1.2 - margin, 1.2 + margin))
    assert score.difference_interval == pytest.approx((-0.2 - margin, -0.2 + margin))
    assert math.isnan(Score(np.ones(2), np.ones(2), np.ones(2)).excess_removed)


@pytest.mark.parametrize(("count", "t"), [(6, 2.571), (11, 2.228), (101, 1.984)])
def test_intervals_use_students_t(count, t):
    values = np.arange(count) - (count - 1) / 2
    assert interval(values)[1] / values.std(ddof=1) * math.sqrt(count) == pytest.approx(t, abs=0.001)


def test_the_streams_are_those_of_reset_with_consecutive_seeds():
    env = gym.make("Bahncard-v0", days=100)
    score = baselines.evaluate(Coin(1), env, streams=3, seed=10)
    infos = [play(env, Coin(1), seed=seed)[2] for seed in (10, 11, 12)]
    assert score.costs.tolist() == [info["cost"] for info in infos]
    assert score.opt_costs.tolist() == [info["opt_cost"] for info in infos]
    assert score.pfsum_costs.tolist() == baselines.evaluate("pfsum", env, 3, 10).costs.tolist()


def test_the_command_prints_the_same_numbers(cli):
    score = baselines.evaluate("sum", gym.make("Bahncard-v0", beta=0.5, days=200), 20)
    output = cli("evaluate", "sum", "--beta", 0.5, "--days", 200, "--streams", 20)
    assert f"{score.mean_ratio:.4f}" in output
    assert f"{score.excess_removed:.1%}" in output
    assert "--advice" in cli("evaluate", "pdla:1", status=2)
    assert "pdla:1*" in cli("evaluate", "pdla:1", "--advice", "--streams", 2)
    assert "without --trace" in cli("evaluate", "--date-format", "dmy", status=2)


@pytest.mark.parametrize("profile", paper.PROFILES)
def test_the_online_limit_equals_an_induction_over_calendar_days(profile):
    card, days, traveller = Card(100, 0.6, 5), 60, paper.Traveller(profile, "uniform")
    prices, chances = np.arange(1, 102), -np.diff(traveller.price_survival(101), append=0)
    after_rest, after_trip = (1, 1) if profile == "commuter" else 1 - np.exp([-0.5, -0.75])
    step = np.array([[1 - after_rest, after_rest], [1 - after_trip, after_trip]])
    later = [np.linalg.matrix_power(step, k)[1] for k in range(6)]
    to_go, thresholds = np.zeros((days + 6, 2)), np.zeros(days)  # By day, without and with a trip.
    for day in reversed(range(days)):
        trips = sum(later[k][1] for k in range(1, min(5, days - day)))
        wait, buy = (
            later[1] @ to_go[day + 1],
            100 + 0.6 * (chances @ prices) * trips + later[5] @ to_go[day + 5],
        )
        to_go[day] = step[0] @ to_go[day + 1], chances @ np.minimum(prices + wait, 0.6 * prices + buy)
        thresholds[day] = (buy - wait) / 0.4
    assert price_thresholds(card, traveller, days) == pytest.approx(thresholds)


@pytest.mark.parametrize("rule", ["sum", "pfsum", "fsum"])
def test_no_rule_beats_the_online_limit_on_worthless_forecasts(rule):
    env = gym.make("Bahncard-v0", noise=1)
    assert baselines.evaluate("limit", env).mean_ratio < baselines.evaluate(rule, env).mean_ratio
    with pytest.raises(ValueError, match="paper's streams"):
        baselines.make_agent("limit", gym.make("BahncardBursty-v0"))
