import itertools
import math

import gymnasium as gym
import numpy as np
import pytest
from helpers import Coin, Die, menu_env, menu_problems, plain_menu_cost, play, trajectory
from hypothesis import given
from hypothesis import strategies as st

from bahncard_gym import Card


@given(menu_problems(), st.integers(0, 99))
def test_both_rewards_add_up_to_the_plain_accounts(problem, seed):
    cards, options = problem
    dearest = max(card.card_cost for card in cards)
    actions, rewards, info = play(menu_env(cards), Die(len(cards), seed=seed), options=options)
    assert info["cost"] == pytest.approx(plain_menu_cost(cards, options["times"], options["prices"], actions))
    assert rewards.sum() == pytest.approx(-info["cost"] / dearest)
    regrets = play(menu_env(cards, reward="regret"), Die(len(cards), seed=seed), options=options)[1]
    assert regrets.sum() == pytest.approx((info["opt_cost"] - info["cost"]) / dearest, abs=1e-8)
    assert regrets.max() <= 0


@given(menu_problems(longest=5), st.lists(st.integers(0, 3), min_size=5, max_size=5))
def test_the_best_action_and_the_regret_equal_brute_force_from_any_state(problem, wishes):
    cards, options = problem
    times, prices, choices = options["times"], options["prices"], range(len(cards) + 1)
    env, taken = menu_env(cards, reward="regret"), []
    env.reset(options=options)
    for i, wish in enumerate(wishes[: len(times)]):
        rests = list(itertools.product(choices, repeat=len(times) - i - 1))
        best = [
            min(plain_menu_cost(cards, times, prices, [*taken, a, *rest]) for rest in rests) for a in choices
        ]
        assert best[env.unwrapped.privileged().best_action] == pytest.approx(min(best))
        taken.append(wish % len(choices))
        loss = -env.step(taken[-1])[1] * max(card.card_cost for card in cards)
        assert loss == pytest.approx(best[taken[-1]] - min(best), abs=1e-6)


@given(menu_problems(), st.lists(st.integers(0, 3), min_size=10, max_size=10))
def test_every_feature_and_mask_equals_its_definition(problem, wishes):
    cards, options = problem
    times, prices, env = options["times"], options["prices"], menu_env(cards)
    seen, held, bought, full = env.reset(options=options)[0], None, -math.inf, np.zeros(len(times))
    for i, t in enumerate(times):
        held = held if held is not None and t < bought + cards[held].validity else None
        beta, full[i] = (1, prices[i]) if held is None else (cards[held].beta, 0)
        expected = [
            math.log1p(prices[i] / min(card.card_cost for card in cards)),
            math.log1p(t - times[max(i - 1, 0)]),
        ]
        expected += [0 if held is None else 1 - (t - bought) / cards[held].validity, beta]
        for k, card in enumerate(cards):
            recent = (times <= t) & (times + card.validity > t)
            coming = (options["predicted_times"] > t) & (options["predicted_times"] < t + card.validity)
            amounts = (
                prices[recent].sum(),
                full[recent].sum(),
                prices[i] + options["predicted_prices"][coming].sum(),
            )
            expected += [
                card.card_cost / max(each.card_cost for each in cards),
                card.beta,
                1 / (1 + 30 / card.validity),
            ]
            expected += [
                k == held,
                *(math.log1p(each / card.gamma) for each in amounts),
                math.log1p(recent.sum()),
                2,
            ]
        assert seen.tolist() == pytest.approx(np.array(expected, float), rel=1e-6, abs=1e-7)
        assert seen in env.observation_space
        assert env.unwrapped.action_masks().tolist() == [True, *(card.beta < beta for card in cards)]
        action = wishes[i] % (len(cards) + 1)
        if action and cards[action - 1].beta < beta:
            held, bought, full[i] = action - 1, t, 0
        seen = env.step(action)[0]


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"profile": "bursty", "forecaster": "blurred"},
        {"forecaster": "hostile"},
        {"forecaster": "learned"},
    ],
)
def test_with_one_card_the_streams_forecasts_and_costs_are_those_of_the_one_card_environment(arguments):
    one, menu = (
        gym.make("Bahncard-v0", days=200, **arguments),
        menu_env([(400, 0.2, 10)], days=200, **arguments),
    )
    (actions, rewards, info), (_, own_rewards, own_info) = (
        play(env, Coin(0.1), seed=4) for env in (one, menu)
    )
    assert (own_rewards, own_info) == (pytest.approx(rewards), pytest.approx(info))
    forecasts = trajectory(menu, actions, seed=4)[:, menu.unwrapped.feature_names.index("card1_forecast")]
    assert np.expm1(forecasts) == pytest.approx(trajectory(one, actions, seed=4)[:, 4], rel=1e-5)


def test_the_future_does_not_leak_and_the_order_of_the_cards_changes_no_stream():
    cards, times = ["bahncard25", Card(80, 0.5, 9), (500, 0, 30)], np.arange(60.0)
    options = [{"times": times, "prices": [40] * 30 + [later] * 30} for later in (1, 900)]
    env = menu_env(cards, forecaster="persistence")
    assert np.array_equal(*(trajectory(env, [0, 1, 2] * 10, options=each) for each in options))
    infos = [play(menu_env(each, profile="mixed"), Coin(0), seed=1)[2] for each in (cards, cards[::-1])]
    assert infos[0] == pytest.approx(infos[1])


def test_it_renders_the_card_held():
    env = gym.make("BahncardMenu-v0", render_mode="ansi")
    env.reset(options={"times": [0, 3, 4], "prices": [10, 10, 10]})
    env.step(1)
    env.step(3)
    assert "card 3 valid for 29 more days | cards bought: 2" in env.render()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"cards": []}, "empty"),
        ({"cards": ["bahncard25"] * 9}, "from 1 to 8 cards, got 9"),
        ({"cards": [(1, 0.5, 7), (1, 1, 7)]}, "card 2 of cards: beta"),
        ({"cards": [(1, 0.5)]}, r"\(card_cost, beta, validity\)"),
        ({"cards": (100, 0.5, 7)}, r"\(card_cost, beta, validity\)"),
        ({"cards": ["bahncard75"]}, "unknown preset 'bahncard75'"),
        ({"cards": "bahncard25"}, "must be a list"),
        ({"beta": 0.5}, "beta is for the one-card"),
        ({"forecaster": lambda rng, stream, card: stream.prices}, "must return a Stream"),
    ],
)
def test_bad_menus_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make("BahncardMenu-v0", **arguments).reset()
