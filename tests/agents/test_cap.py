import json
import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import Coin, OnlyPredict, costs_so_far, env_for, menu_env, optima_so_far, play, problems
from hypothesis import given, settings
from hypothesis import strategies as st
from stable_baselines3.common.vec_env import VecNormalize

import baselines
from bahncard_gym import FEATURES, Card, optimum


@settings(max_examples=500)
@given(
    problems(longest=25),
    st.sampled_from(["always", "never", "fsum", "learned", "guard:always", 0.3]),
    st.sampled_from([None, None, 2.0, 3.5]),
)
def test_the_ratio_holds_after_every_request(problem, inner, ratio):
    card, options = problem
    env = env_for(card)
    agent = baselines.make_agent(inner, env) if isinstance(inner, str) else Coin(inner)
    best = optima_so_far(card, options)
    costs = costs_so_far(env, baselines.Cap(agent, env, ratio), options=options)
    assert (costs <= (ratio or 2 - card.beta) * best * (1 + 1e-6)).all()


def plain_cap(card, times, prices, wish):
    """The definition, with OPT worked out afresh at each request."""
    actions, cost, expires, reached = [], 0.0, -np.inf, False
    for i, (t, price) in enumerate(zip(times, prices, strict=True)):
        buy = False
        if t >= expires:
            allowed = (2 - card.beta) * optimum(card, times[: i + 1], prices[: i + 1]).cost
            reached |= (
                prices[(times >= expires) & (times <= t) & (times + card.validity > t)].sum() >= card.gamma
            )
            may_buy = cost + card.card_cost + card.beta * price <= allowed
            buy = may_buy if wish else not (cost + price + card.card_cost <= allowed or not reached)
        if buy:
            cost, expires, reached = cost + card.card_cost, t + card.validity, False
        cost += price * (card.beta if t < expires else 1)
        actions.append(int(buy))
    return actions


@pytest.mark.parametrize("name", ["always", "never"])
@pytest.mark.parametrize("card", [Card(100, 0, 5), Card(70, 0.6, 9), Card(400, 0.1, 3)])
def test_it_equals_its_definition(card, name):
    rng, env = np.random.default_rng(0), env_for(card)
    for _ in range(10):
        times, prices = np.cumsum(rng.exponential(2, 60)), rng.lognormal(3.3, 1.2, 60)
        actions = play(
            env, baselines.make_agent(f"cap:{name}", env), options={"times": times, "prices": prices}
        )[0]
        assert actions == plain_cap(card, times, prices, name == "always")


@pytest.mark.parametrize("env_id", ["Bahncard-v0", "SkiRental-v0", "BahncardMixed-v0"])
@pytest.mark.parametrize("name", ["cap:learned", "cap:always", "cap:sum", "cap:guard:never"])
def test_the_quick_way_equals_predict(env_id, name):
    env = gym.make(env_id, days=300)
    agent = baselines.make_agent(name, env)
    score = baselines.evaluate(agent, env, 8)
    assert score.costs.tolist() == baselines.evaluate(OnlyPredict(agent), env, 8).costs.tolist()
    assert score.costs[0] == play(env, agent, seed=score.streams[0])[2]["cost"]
    assert score.ratios.max() <= 2


@pytest.mark.slow
@pytest.mark.parametrize("beta", [0, 0.2])
@pytest.mark.parametrize("name", ["cap:always", "cap:never", "cap:fsum", "cap:learned"])
def test_a_search_comes_near_the_ratio_and_never_passes_it(cli, tmp_path, name, beta):
    assert "2 − β" in cli("stress", name, "--beta", beta, "--eta", 1500, "--rounds", 60, "--out", "out")
    ratio = json.loads((tmp_path / "out" / "stream.json").read_text())["ratio"]
    assert 0.9 * (2 - beta) <= ratio <= (2 - beta) * (1 + 1e-6)


class Skipping(gym.Wrapper):
    def step(self, action):
        result = self.env.step(action)
        while not self.unwrapped.action_masks()[1] and not result[2]:
            result = self.env.step(0)
        return result


class Stubborn(gym.ActionWrapper):
    def action(self, action):
        return 0


def plain():
    return gym.make("Bahncard-v0")


MISLEADING = {
    "NormalizeObservation": lambda: gym.wrappers.NormalizeObservation(plain()),
    "TransformObservation": lambda: gym.wrappers.TransformObservation(plain(), lambda seen: seen * 2, None),
    "Skipping": lambda: Skipping(plain()),
    "Stubborn": lambda: Stubborn(plain()),
    "VecNormalize": lambda: VecNormalize(baselines.make_vec_env("Bahncard-v0", 2)),
    "skip_covered": lambda: baselines.make_vec_env("Bahncard-v0", 2, skip_covered=True),
    "observation='raw'": lambda: gym.make("Bahncard-v0", observation="scaled"),
}


@pytest.mark.parametrize("cause", MISLEADING)
def test_where_a_bound_cannot_hold_the_cap_refuses_and_the_guard_warns(cause):
    env = MISLEADING[cause]()
    # The cap's own sums show these two before the episode ends.
    named = {"Skipping": "requests are skipped", "Stubborn": "they were not played"}.get(cause, cause)
    with pytest.raises(ValueError, match=f"the cap cannot keep its bound.*{named}"):
        baselines.evaluate(baselines.Cap(Coin(1), env), env, 2)
    with pytest.warns(UserWarning, match="the guard cannot keep its bound") as caught:
        baselines.evaluate(baselines.Guard(Coin(1), env), env, 2)
    assert any(cause in str(each.message) for each in caught)


def test_in_a_users_own_loop_the_cap_sees_a_change_that_its_sums_would_not_show():
    def blind(seen):
        return seen * (np.arange(len(seen)) != FEATURES.index("forecast"))

    env = gym.wrappers.TransformObservation(plain(), blind, None)
    with pytest.raises(ValueError, match="TransformObservation change"):
        play(env, baselines.Cap(Coin(1), env), seed=0)
    cap = baselines.Cap(Coin(1), env)
    for elsewhere in (cap, pickle.loads(pickle.dumps(cap))):
        assert play(plain(), elsewhere, seed=0)[2]["cost_ratio"] <= 1.8


@pytest.mark.filterwarnings("ignore:this agent has a memory", "ignore:.*WARN")
@pytest.mark.parametrize("wrapper", list(MISLEADING)[:4])
def test_a_wrapper_that_is_added_later_is_noticed_in_play(wrapper):
    with pytest.raises(ValueError, match="cannot keep its bound"):
        play(MISLEADING[wrapper](), baselines.Cap(Coin(1), plain()), seed=0)


def test_wrappers_that_change_nothing_that_it_reads_are_fine():
    class Counting(gym.Wrapper):
        pass

    env = gym.wrappers.NormalizeReward(Counting(gym.make("Bahncard-v0", max_episode_steps=50)))
    env = gym.wrappers.FlattenObservation(env)
    assert len(play(env, baselines.Cap(Coin(1), env), seed=0)[0]) == 50
    assert baselines.evaluate(baselines.Cap(Coin(1), env), env, 3).ratios.max() <= 1.8


def test_bad_terms():
    with pytest.raises(ValueError, match=r"ratio must be a number in \[1.8"):
        baselines.Cap(Coin(0), plain(), 1.7)
    env = plain()
    agent = baselines.Cap(Coin(0), env, 1.8)
    env.unwrapped.configure(beta=0.0)
    with pytest.raises(ValueError, match="below 2 − β"):
        baselines.evaluate(agent, env, 2)


def test_a_menu_of_one_card_can_be_capped():
    costs = [baselines.evaluate("cap:always", env, 3).costs for env in (plain(), menu_env([(400, 0.2, 10)]))]
    assert costs[0] == pytest.approx(costs[1])
