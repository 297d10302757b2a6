import json
import math
import shutil

import gymnasium as gym
import numpy as np
import plain_dual
import pytest
from helpers import IDS, REFERENCE, ROOT, at_most, menu_env, menu_problems, optima_so_far, play
from hypothesis import given, settings

import baselines
from bahncard_gym import Card, bounds


def test_every_reference_case():
    cases = json.loads((REFERENCE / "menus.json").read_text())
    results = json.loads((REFERENCE / "dual.json").read_text())
    assert len(cases) == 30
    for case, expected in zip(cases, results, strict=True):
        env = menu_env(case["cards"])
        options = case["options"]
        actions, _, info = play(env, baselines.make_agent("dual", env), options=options)
        assert [[t, a] for t, a in zip(options["times"], actions, strict=True) if a] == expected["buys"]
        assert info["cost"] == pytest.approx(expected["cost"])
        assert costs_and_lower_bounds(env, options)[1][-1] == pytest.approx(expected["lower_bound"])
        assert bounds.dual_ratio(case["cards"]) == pytest.approx(expected["ratio"], abs=1e-5)
        trace = {"only": (options["times"], options["prices"])}
        assert baselines.evaluate("dual", menu_env(case["cards"], trace=trace)).costs[0] == info["cost"]


def costs_and_lower_bounds(env, options):
    """The rule's own cost and Y after each request."""
    agent = baselines.make_agent("dual", env)
    unit = max(card.card_cost for card in env.unwrapped.cards)
    observation, _ = env.reset(options=options)
    state = None
    paid = []
    lower_bounds = []
    for _ in options["times"]:
        action, state = agent.predict(observation, state)
        observation, reward, *_ = env.step(action)
        paid.append(-reward * unit)
        lower_bounds.append(state.running["lower_bound"][0] * unit)
    return np.cumsum(paid), np.array(lower_bounds)


def check_both_bounds(cards, options):
    costs, lower_bounds = costs_and_lower_bounds(menu_env(cards), options)
    best = optima_so_far(cards, options)
    assert (lower_bounds <= best * (1 + 1e-6)).all()
    assert (costs <= bounds.dual_ratio(cards) * lower_bounds * (1 + 1e-6)).all()


@settings(max_examples=300)
@given(plain_dual.menus, plain_dual.streams())
def test_y_is_at_most_opt_and_the_ratio_holds_after_every_request(cards, options):
    check_both_bounds(cards, options)


@given(menu_problems(longest=20, most=5))
def test_so_they_do_on_any_times_and_prices(problem):
    check_both_bounds(*problem)


@settings(max_examples=300)
@given(plain_dual.menus, plain_dual.streams())
def test_it_equals_its_definition_in_exact_arithmetic(cards, options):
    env = menu_env(cards)
    actions = play(env, baselines.make_agent("dual", env), options=options)[0]
    assert actions == plain_dual.dual_actions(cards, **options)


def test_it_upgrades_and_buys_again_the_card_that_was_displaced():
    env = menu_env([(10, 0.5, 100), (15, 0, 2)])
    options = {"times": [0, 5, 10, 12], "prices": [10, 10, 40, 0]}
    assert play(env, baselines.make_agent("dual", env), options=options)[0] == [0, 1, 2, 1]


@pytest.mark.parametrize(
    ("cards", "ratio"),
    [
        (Card(400, 0.2, 10), 1.8),
        ([(40, 0.75, 7), (130, 0.5, 14), (650, 0, 30)], 2.75),
        ([(3.5, 0, 7), (11, 0, 30), (28, 0, 91)], 4),
        ([(30, 0.5, math.inf), (10, 0, 2)], 1 + 0.5 + 4),
        (["bahncard25", "bahncard50-trial"], 1.25 + 0.5 * (1 + 62.9 / 76.9)),
    ],
)
def test_the_ratio_of_a_menu(cards, ratio):
    assert bounds.dual_ratio(cards) == pytest.approx(ratio)


def test_the_ratio_of_no_menu_is_an_error():
    with pytest.raises(ValueError, match="from 1 to 8 cards"):
        bounds.dual_ratio([])


@pytest.mark.parametrize("env_id", IDS)
def test_it_plays_every_id_and_is_sum_on_one_card(env_id):
    env = gym.make(env_id, **at_most(env_id, 300))
    dual = baselines.evaluate("dual", env, 12)
    is_sum = dual.costs.tolist() == baselines.evaluate("sum", env, 12).costs.tolist()
    assert is_sum == (env.action_space.n == 2)
    assert dual.route == "quick"


def test_a_run_folder_that_is_called_dual_is_named_as_a_path_and_is_promised_nothing(cli, tmp_path):
    shutil.copytree(ROOT / "tests" / "stored" / "v1" / "ppo", tmp_path / "dual")
    assert "none known" in cli("stress", "./dual", "--rounds", 1)
