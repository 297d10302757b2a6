import gymnasium as gym
import numpy as np
import pytest
from helpers import Coin, Die, costs_so_far, env_for, menu_env, menu_problems, play, problems
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from bahncard_gym import Card


@settings(max_examples=400)
@given(
    problems(longest=40),
    st.sampled_from([0, 0.1, 0.5, 1]),
    st.sampled_from([(0, None), (0, 100), (0, 0), (0.3, 150)]),
    st.sampled_from(["pfsum", "sum"]),
)
def test_the_bound_holds_after_every_request(problem, chance, terms, reference):
    (card, options), (epsilon, budget) = problem, terms
    env = env_for(card)
    guard = baselines.Guard(Coin(chance), env, epsilon=epsilon, budget=budget, reference=reference)
    shadow = costs_so_far(env, baselines.make_agent(reference, env), options=options)
    allowed = (1 + epsilon) * shadow + (200 if budget is None else budget)
    assert (costs_so_far(env, guard, options=options) <= allowed + 1e-3).all()


@pytest.mark.parametrize("beta", [0, 0.6])
@pytest.mark.parametrize(("name", "card_cost"), [("never", 60), ("always", 400)])
def test_the_bound_binds_on_long_streams(beta, name, card_cost):
    env = env_for(Card(card_cost, beta, 10), prices="uniform")
    bare, guarded, shadow = (
        costs_so_far(env, baselines.make_agent(each, env), seed=0)
        for each in (name, f"guard:{name}", "pfsum")
    )
    assert (guarded - shadow).max() <= 2 * card_cost + 1e-3 < (bare - shadow).max()


def test_an_action_stands_on_equality_and_falls_after_it():
    env = env_for(Card(100, 0, 1))
    options = {"times": [0, 1, 2, 3], "prices": [0, 0, 99, 1]}
    assert play(env, baselines.make_agent("guard:always", env), options=options)[0] == [1, 0, 0, 0]
    roomy = baselines.Guard(baselines.make_agent("always", env), env, budget=300)
    assert play(env, roomy, options=options)[0] == [1, 1, 0, 0]


def test_the_guard_follows_cards_drawn_for_each_episode():
    score = baselines.evaluate("guard:never", gym.make("BahncardMixed-v0"), 50)
    assert (score.costs <= score.pfsum_costs + 800.01).all()


@pytest.mark.parametrize("arguments", [{"epsilon": -1}, {"budget": np.nan}, {"reference": "fsum"}])
def test_bad_terms(arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        baselines.Guard(Coin(0), gym.make("Bahncard-v0"), **arguments)


@settings(max_examples=300)
@given(
    menu_problems(longest=30, most=5),
    st.sampled_from([0, 0.2, 1]),
    st.sampled_from([(0, None), (0, 0), (0.3, 260)]),
    st.sampled_from(["pfsum", "sum"]),
)
def test_on_a_menu_the_bound_holds_after_every_request(problem, chance, terms, reference):
    (cards, options), (epsilon, budget) = problem, terms
    env, dearest = menu_env(cards), max(card.card_cost for card in cards)
    guard = baselines.Guard(Die(len(cards), chance), env, epsilon=epsilon, budget=budget, reference=reference)
    shadow = costs_so_far(env, baselines.make_agent(reference, env), options=options)
    allowed = (1 + epsilon) * shadow + (2 * dearest if budget is None else budget)
    assert (costs_so_far(env, guard, options=options) <= allowed + 1e-3).all()


def test_a_policy_that_writes_to_its_input_misleads_neither_the_guard_nor_the_caller():
    class Scribbler(Coin):
        def predict(self, observation, **others):
            observation *= 500
            return super().predict(observation)

    env = gym.make("Bahncard-v0")
    seen = env.reset(seed=0)[0]
    before = seen.copy()
    baselines.Guard(Scribbler(1), env).predict(seen)
    assert np.array_equal(seen, before)
    honest, scribbler = (baselines.Guard(each(1), env) for each in (Coin, Scribbler))
    assert play(env, scribbler, seed=0)[2] == play(env, honest, seed=0)[2]


def test_a_budget_in_money_follows_a_new_card_price():
    env = env_for(Card(400, 0.2, 10))
    guard = baselines.Guard(Coin(1), env, budget=2000)
    env.unwrapped.configure(card_cost=900)
    lead = costs_so_far(env, guard, seed=0) - costs_so_far(env, baselines.make_agent("pfsum", env), seed=0)
    assert 0 < lead.max() <= 2000


def test_gymnasiums_extra_step_after_an_end_is_no_fault():
    envs = gym.make_vec("Bahncard-v0", 3, days=30)
    agent, seen, state, ends = baselines.make_agent("cap:learned", envs), envs.reset(seed=0)[0], None, 0
    for _ in range(100):
        actions, state = agent.predict(seen, state)
        seen, _, terminated, _, _ = envs.step(actions)
        ends += terminated.sum()
    assert ends > 10
