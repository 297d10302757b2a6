"""Helpers and generators that several test files use."""

import json
import math
from pathlib import Path

import gymnasium as gym
import numpy as np
from hypothesis import strategies as st

import baselines
from bahncard_gym import FEATURES, Card, optimum
from bahncard_gym.datasets.cache import cached_streams
from baselines.evaluation.streams import TEST_SEED
from baselines.training import algorithms, sb3

PACKAGES = ("bahncard_gym", "baselines", "bahncard_advisor")
ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
IDS = [name for name, spec in gym.registry.items() if str(spec.entry_point).startswith("bahncard_gym")]
REAL = "BahncardReal-v1"


def at_most(env_id, days):
    """The arguments for short episodes. The stand-ins for the public sets have no others."""
    return {} if env_id == REAL else {"days": days}


def check_released_episodes(sets):
    """Against what the regulars first gave to someone who buys the first card whenever it can."""
    released = json.loads((ROOT / "tests" / "envs" / "released_episodes.json").read_text())
    for menu, split, seed, set_name, stream, figures in released[sets]:
        env = gym.make(REAL, menu=menu, split=split, everyone=False)
        observation, info = env.reset(seed=seed)
        assert info["set"] == set_name
        # The cache has the streams under their released names.
        assert np.array_equal(env.unwrapped.privileged().stream, cached_streams(set_name)[stream])
        total, done = observation.sum(dtype=float), False
        while not done:
            observation, _, done, _, last = env.step(1)
            total += observation.sum(dtype=float)
        assert np.allclose([total, last["cost"], last["opt_cost"]], figures, rtol=1e-6)


def named(observation):
    return dict(zip(FEATURES, observation.tolist(), strict=False))


def play(env, agent, **reset):
    """One episode through `predict`. Returns the actions, the rewards and the last info."""
    observation, _ = env.reset(**reset)
    state, actions, rewards, done = None, [], [], False
    while not done:
        action, state = agent.predict(observation, state=state, deterministic=True)
        observation, reward, terminated, truncated, info = env.step(action)
        actions.append(int(action))
        rewards.append(reward)
        done = terminated or truncated
    return actions, np.array(rewards), info


def trajectory(env, actions, **reset):
    """The observations at which `actions` were taken."""
    observations = [env.reset(**reset)[0]]
    observations += [env.step(action)[0] for action in actions[:-1]]
    return np.array(observations)


def plain_cost(card, times, prices, actions):
    """The accounting again, as simply as it can be written."""
    cost, expires = 0.0, -math.inf
    for time, price, buy in zip(times, prices, actions, strict=True):
        if buy and time >= expires:
            cost, expires = cost + card.card_cost, time + card.validity
        cost += price * (card.beta if time < expires else 1)
    return cost


class Coin:
    """Buys at random."""

    def __init__(self, chance, seed=0):
        self.chance, self.rng = chance, np.random.default_rng(seed)

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return self.rng.random(np.shape(observation)[:-1]) < self.chance, None


@st.composite
def problems(draw, longest=10):
    """A card and reset options: continuous times, ties at γ and at window edges, and a wrong forecast."""
    beta = draw(st.sampled_from([0.0, 0.5, 0.8]) | st.floats(0, 0.95))
    card = Card(100, beta, draw(st.sampled_from([0.3, 1.0, 10.0, math.inf])))
    gaps = st.sampled_from([0.1, 0.25, 0.5, 1.0]) | st.floats(0.001, 1.5)
    amounts = st.sampled_from([0, 0.001, 0.25, 0.5, 0.999, 1]) | st.floats(0.001, 2)
    options = {}
    for prefix, fewest in (("", 1), ("predicted_", 0)):
        requests = draw(st.lists(st.tuples(gaps, amounts), min_size=fewest, max_size=longest))
        options[f"{prefix}times"] = np.cumsum([gap * card.period for gap, _ in requests])
        options[f"{prefix}prices"] = np.array([amount * card.gamma for _, amount in requests])
    return card, options


def env_for(card, **arguments):
    return gym.make("Bahncard-v0", **vars(card), **arguments)


def menu_env(cards, **arguments):
    return gym.make("BahncardMenu-v0", cards=cards, **arguments)


def plain_menu_cost(cards, times, prices, actions):
    """The menu's accounting again, as simply as it can be written."""
    cost, beta, expires = 0.0, 1.0, -math.inf
    for time, price, action in zip(times, prices, actions, strict=True):
        beta = beta if time < expires else 1.0
        if action and (card := cards[action - 1]).beta < beta:
            cost, beta, expires = cost + card.card_cost, card.beta, time + card.validity
        cost += beta * price
    return cost


@st.composite
def menu_problems(draw, longest=10, most=3):
    """Cards with equal and unequal terms, and reset options at their scale."""
    card, options = draw(problems(longest))
    terms = st.tuples(
        st.sampled_from([20, 50, 100, 250]),
        st.sampled_from([0, 0.25, 0.5, 0.8]),
        st.sampled_from([0.25, 0.5, 1, 3, math.inf]),
    )
    others = [Card(c, beta, t * card.period) for c, beta, t in draw(st.lists(terms, max_size=most - 1))]
    return draw(st.permutations([card, *others])), options


class Die:
    """Takes any action on a menu, at random."""

    def __init__(self, cards, chance=0.5, seed=0):
        self.cards, self.chance, self.rng = cards, chance, np.random.default_rng(seed)

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        shape = np.shape(observation)[:-1]
        return self.rng.integers(1, self.cards + 1, shape) * (self.rng.random(shape) < self.chance), None


class OnlyPredict:
    """Hides a built-in agent from every quick way."""

    def __init__(self, agent):
        self.predict = agent.predict


def costs_so_far(env, agent, **reset):
    return -np.cumsum(play(env, agent, **reset)[1]) * max(card.card_cost for card in env.unwrapped.cards)


def optima_so_far(cards, options):
    """OPT on the stream up to each request, worked out afresh."""
    times = options["times"]
    prices = options["prices"]
    return np.array([optimum(cards, times[:n], prices[:n]).cost for n in range(1, len(times) + 1)])


UNEVEN = {
    name: (np.arange(count) * 2, np.arange(count) * 37 % 200 + 50 + count)
    for name, count in zip("abcde", (9, 1, 30, 14, 5), strict=True)
}


def short_env(env_id="Bahncard-v0", **arguments):
    return gym.make(f"bahncard_gym:{env_id}", **({} if "trace" in arguments else {"days": 120}) | arguments)


def looped(env, agent, count=5):
    """The costs of a user's own loop."""
    return [play(env, agent, seed=TEST_SEED + i)[2]["cost"] for i in range(count)]


def scored(agent, env, count=5):
    return baselines.evaluate(agent, env, count).costs.tolist()


def new_model(algo, sampler):
    recipe = algorithms.ALGORITHMS[algo].recipe
    return sb3.new_model(recipe, sb3.recipe_values(recipe, sampler, "regret"), sampler, "regret", seed=0)


class Threshold:
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return (observation[..., 1] > 0.375).astype(int), None
