import json

import gymnasium as gym
import numpy as np
import plain_dual
import pytest
from helpers import REAL, Die, OnlyPredict, costs_so_far, menu_env, menu_problems, optima_so_far, play
from hypothesis import given, settings
from hypothesis import strategies as st

import baselines
from bahncard_gym import bounds

POLICIES = st.sampled_from(["never", "always:1", "dearest", "random", "fsum", "learned", "guard:always:1"])


def policy(name, env):
    prices = [card.card_cost for card in env.unwrapped.cards]
    if name == "random":
        return Die(len(prices))
    return baselines.make_agent(f"always:{np.argmax(prices) + 1}" if name == "dearest" else name, env)


def check_the_ratio(cards, options, name, looser):
    env = menu_env(cards)
    ratio = looser * bounds.dual_ratio(cards)
    capped = baselines.Cap(policy(name, env), env, None if looser == 1 else ratio)
    best = optima_so_far(cards, options)
    assert (costs_so_far(env, capped, options=options) <= ratio * best * (1 + 1e-6)).all()


@settings(max_examples=300)
@given(plain_dual.menus, plain_dual.streams(), POLICIES, st.sampled_from([1, 1, 1.5]))
def test_the_ratio_holds_after_every_request(cards, options, name, looser):
    check_the_ratio(cards, options, name, looser)


@given(menu_problems(longest=20, most=5), POLICIES)
def test_so_it_does_on_any_times_prices_and_forecasts(problem, name):
    check_the_ratio(*problem, name, 1)


@settings(max_examples=200)
@given(plain_dual.menus, plain_dual.streams(longest=10))
def test_after_any_action_following_costs_at_most_the_reserve_and_the_ratio_of_later_shares(cards, options):
    menu = plain_dual.numbered(cards)
    ratio = plain_dual.least_ratio(menu)
    steps = list(zip(plain_dual.shadows(menu, **options), options["times"], options["prices"], strict=True))
    for start, (first, day, _) in enumerate(steps):
        for action in range(len(cards) + 1):
            reserve = plain_dual.reserve(menu, first, action)
            assert reserve <= plain_dual.full_reserve(menu, first, menu)
            wallet = plain_dual.Wallet(menu)
            wallet.pay(action, day, 0)
            wallet.cost = 0
            for shadow, time, price in steps[start + 1 :]:
                wallet.pay(shadow.top, time, price)
                assert wallet.cost <= reserve + ratio * (shadow.lower_bound - first.lower_bound)


class Script:
    def __init__(self, actions):
        self.actions = iter(actions)

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return np.array([next(self.actions)]), None


@pytest.mark.parametrize("kind", plain_dual.HARD_MENUS)
def test_it_equals_its_definition(kind):
    cards = plain_dual.HARD_MENUS[kind]
    env = menu_env(cards)
    rng = np.random.default_rng(0)
    for _ in range(150):
        times = np.cumsum(rng.integers(1, 4, 8)).tolist()
        prices = rng.lognormal(rng.uniform(-1, 2), 1, 8).tolist()
        proposals = rng.integers(0, len(cards) + 1, 8).tolist()
        capped = baselines.Cap(Script(proposals), env)
        actions = play(env, capped, options={"times": times, "prices": prices})[0]
        assert actions == plain_dual.capped_actions(cards, times, prices, proposals)


@pytest.mark.parametrize(("price", "action"), [(3.0, 3), (2.9, 0)])
def test_it_allows_the_longest_permit_at_the_first_request_just_when_the_ratio_does(price, action):
    env = menu_env([(4, 0, 3), (7, 0, 7), (12, 0, 30)])
    options = {"times": [0], "prices": [price]}
    assert play(env, baselines.make_agent("cap:always:3", env), options=options)[0] == [action]


def test_it_leaves_dual_alone_and_costs_the_learned_policy_little():
    env = gym.make("BahncardMenu-v0")
    scores = {
        name: baselines.evaluate(name, env, 10) for name in ("dual", "cap:dual", "learned", "cap:learned")
    }
    assert scores["cap:dual"].costs.tolist() == scores["dual"].costs.tolist()
    assert scores["cap:learned"].mean_ratio < scores["learned"].mean_ratio + 0.005


@pytest.mark.parametrize("name", ["dual", "cap:always:2", "cap:learned"])
@pytest.mark.parametrize("menu", ["passes", "tiers"])
def test_a_vector_keeps_each_episode_to_the_ratio_of_its_own_menu(name, menu):
    env = gym.make(REAL, menu=menu, split="test")
    quick = baselines.evaluate(name, env, 22)
    envs = gym.make_vec(REAL, 3, menu=menu, split="test")
    looped = baselines.evaluate(OnlyPredict(baselines.make_agent(name, envs)), envs, 22)
    assert looped.costs.tolist() == quick.costs.tolist()
    for set_name, ratio in zip(quick.sets, quick.ratios, strict=True):
        env.reset(options={"set": set_name})
        assert ratio <= bounds.dual_ratio(env.unwrapped.cards) * (1 + 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dual", "cap:never", "cap:always:1", "cap:always:2"])
@pytest.mark.parametrize("kind", list(plain_dual.HARD_MENUS)[:4])
def test_no_search_passes_the_bound_that_stress_prints(cli, tmp_path, name, kind):
    cards = plain_dual.HARD_MENUS[kind]
    flags = [f"--card={cost},{beta},{days}" for cost, beta, days in cards]
    output = cli("stress", name, *flags, "--rounds", 40, "--out", "out")
    bound = bounds.dual_ratio(cards)
    assert f"{bound:.4f} = 1 + Σ m(1 − β)" in output
    assert 1.4 < json.loads((tmp_path / "out" / "stream.json").read_text())["ratio"] <= bound * (1 + 1e-6)


def test_a_ratio_that_a_menu_cannot_keep_is_refused():
    env = gym.make("BahncardMenu-v0")
    with pytest.raises(ValueError, match=r"ratio must be a number in \[2.75"):
        baselines.Cap(Die(3), env, 2.7)
    agents = [baselines.Cap(inner, env, 2.75) for inner in (Die(3), baselines.make_agent("never", env))]
    env.unwrapped.configure(cards=plain_dual.HARD_MENUS["permits"])
    for agent in agents:
        with pytest.raises(ValueError, match="dual_ratio for its menu"):
            baselines.evaluate(agent, env, 2)


def test_a_chosen_ratio_must_hold_for_every_set():
    env = gym.make(REAL, menu="tiers")
    most = max(map(bounds.dual_ratio, env.unwrapped.sampler.menus))
    with pytest.raises(ValueError, match="ratio must be"):
        baselines.Cap(Die(6), env, most - 1e-6)
    assert baselines.evaluate(baselines.Cap(Die(6), env, most), env, 11).ratios.max() <= most


@pytest.mark.parametrize("cause", ["NormalizeObservation", "skip_covered"])
def test_it_refuses_where_the_bound_cannot_hold(cause):
    env = baselines.make_vec_env("BahncardMenu-v0", 2, skip_covered=True)
    if cause == "NormalizeObservation":
        env = gym.wrappers.NormalizeObservation(gym.make("BahncardMenu-v0"))
    with pytest.raises(ValueError, match=cause):
        baselines.evaluate(baselines.Cap(Die(3), env), env)
