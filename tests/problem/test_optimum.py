import itertools
import math

import numpy as np
import pytest
from helpers import menu_env, menu_problems, plain_cost, plain_menu_cost, problems
from hypothesis import given, settings

from bahncard_gym import Card, Stream, bounds, optimum
from bahncard_gym.problem.optimum import cost_ratio, costs_so_far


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


@settings(max_examples=300)
@given(menu_problems(longest=6))
def test_on_a_menu_opt_equals_brute_force_and_its_plan_is_playable(problem):
    cards, options = problem
    times, prices = options["times"], options["prices"]
    plans = itertools.product(range(len(cards) + 1), repeat=len(times))
    result = optimum(cards, times, prices)
    assert result.cost == pytest.approx(min(plain_menu_cost(cards, times, prices, plan) for plan in plans))
    assert plain_menu_cost(cards, times, prices, result.actions) == pytest.approx(result.cost)


@pytest.mark.parametrize("seed", range(60))
def test_on_long_streams_with_ties_each_purchase_has_an_effect_and_both_passes_agree(seed):
    rng = np.random.default_rng(seed)
    cards = tuple(
        Card(rng.integers(1, 12), rng.choice([0, 0.25, 0.5, 0.75]), rng.integers(1, 25))
        for _ in range(2 + seed % 7)
    )
    times, prices = np.cumsum(rng.integers(1, 4, 300)) * 1.0, rng.choice([0, 1, 1, 2, 4, 16], 300) * 1.0
    result = optimum(cards, times, prices)
    assert plain_menu_cost(cards, times, prices, result.actions) == pytest.approx(result.cost)
    assert costs_so_far(cards, Stream(times, prices))[-1] == pytest.approx(result.cost)
    env = menu_env(cards)
    env.reset(options={"times": times, "prices": prices})
    for action in result.actions:
        assert env.unwrapped.action_masks()[action]
        env.step(action)
