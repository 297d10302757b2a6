import itertools
import math

import pytest
from helpers import plain_cost, problems
from hypothesis import given

from bahncard_gym import Card, bounds, optimum
from bahncard_gym.problem.optimum import cost_ratio


@given(problems(longest=8))
def test_opt_equals_brute_force_and_its_purchases_cost_that_much(problem):
    card, options = problem
    times, prices = options["times"], options["prices"]
    best = min(plain_cost(card, times, prices, plan) for plan in itertools.product((0, 1), repeat=len(times)))
    result = optimum(card, times, prices)
    assert result.cost == pytest.approx(best)
    assert plain_cost(card, times, prices, [t in result.buys for t in times]) == pytest.approx(best)


def test_opt_waits_on_a_tie_that_rounding_blurs():
    assert optimum(Card(100, 0.8, 10), [0], [500]).buys.tolist() == []
    assert optimum(Card(100, 0.8, 10), [0], [500.01]).buys.tolist() == [0]
    assert optimum(Card(100, 0.5, 10), [0, 1, 2], [0, 0, 900]).buys.tolist() == [2]


def test_ratios_with_a_free_optimum():
    assert cost_ratio([0, 5, 6], [0, 0, 3]).tolist() == [1, math.inf, 2]


def test_cr_runs_from_consistency_to_robustness_without_a_jump():
    card = Card(100, 0.5, 10)
    assert bounds.pfsum_ratio(card, 0) == pytest.approx(bounds.fsum_consistency(card)) == pytest.approx(4 / 3)
    assert (
        bounds.pfsum_ratio(card, 200)
        == pytest.approx(bounds.pfsum_ratio(card, 200.00001))
        == pytest.approx(1.75)
    )
    assert (
        bounds.pfsum_ratio(card, 1e12)
        == pytest.approx(bounds.pfsum_ratio(card, math.inf))
        == pytest.approx(2)
    )
    assert bounds.pfsum_ratio(Card(100, 0, 10), math.inf) == math.inf
    with pytest.raises(ValueError, match="eta"):
        bounds.pfsum_ratio(card, -1)
