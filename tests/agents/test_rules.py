import json

import gymnasium as gym
import numpy as np
import pytest
from helpers import REFERENCE, env_for, play, problems
from hypothesis import given
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor

import baselines
from bahncard_gym import Card, bounds, optimum

DETERMINISTIC = [
    "never",
    "always",
    "sum",
    "osum",
    "sum_w",
    "fsum",
    "pfsum",
    "srl:0.5",
    "pdla:0.5",
    "drygala:0.5",
]
AGENTS = [*DETERMINISTIC, "learned", "adviser", "limit", "guard:srl:0.2", "guard:limit"]


def run(name, card, options, **arguments):
    env = env_for(card, **arguments)
    return play(env, baselines.make_agent(name, env), options=options)


def test_every_reference_case():
    for case in json.loads((REFERENCE / "cases.json").read_text()):
        card, options = Card(**case["card"]), case["options"]
        for name, expected in case["expected"].items():
            if name == "opt":
                best = optimum(card, options["times"], options["prices"])
                buys, cost = best.buys.tolist(), best.cost
            else:
                actions, _, info = run(name, card, options, advice=True)
                buys, cost = [t for t, a in zip(options["times"], actions, strict=True) if a], info["cost"]
            assert (buys, cost) == (expected["buys"], pytest.approx(expected["cost"])), (case["name"], name)


@pytest.mark.parametrize("name", ["sum", "pfsum"])
def test_a_spend_of_500_reaches_a_gamma_that_rounds_up(name):
    card = Card(100, 0.8, 10)
    assert run(name, card, {"times": [0, 1, 2], "prices": [300, 200, 300]})[0] == [0, 1, 0]
    assert run(name, card, {"times": [0, 1], "prices": [300, 199.999]})[0] == [0, 0]


@given(problems(longest=12))
def test_rules_keep_their_proven_bounds(problem):
    card, options = problem
    slack = 1 + 1e-6
    for name in ("sum", "osum"):
        assert run(name, card, options)[2]["cost_ratio"] <= bounds.sum_ratio(card) * slack
    exact = {name: options[name] for name in ("times", "prices")}
    for name in ("fsum", "pfsum"):
        assert run(name, card, exact)[2]["cost_ratio"] <= bounds.fsum_consistency(card) * slack
    eta = np.abs(env_for(card).unwrapped.sampler.episode(None, options).forecast_errors()).max()
    assert run("pfsum", card, options)[2]["cost_ratio"] <= bounds.pfsum_ratio(card, eta) * slack


@given(problems())
def test_rand_keeps_its_bound_in_expectation(problem):
    card, options = problem
    stream = options["times"], options["prices"]
    score = baselines.evaluate("rand", env_for(card, trace={str(k): stream for k in range(200)}))
    assert score.mean_ratio <= bounds.rand_ratio(card) + 4 * score.ratios.std() / np.sqrt(200) + 1e-9


def test_rand_draws_its_threshold_once_an_episode_from_the_stated_law():
    env = env_for(Card(50, 0.5, 1000))
    agent, options = baselines.make_agent("rand", env, seed=0), {"times": range(110), "prices": [1] * 110}
    plays = [play(env, agent, options=options)[0] for _ in range(300)]
    days = np.array([each.index(1) + 1 if 1 in each else np.inf for each in plays])
    for z in (0.5, 1):
        assert (days <= 100 * z).mean() == pytest.approx((np.exp(z) - 1) / (np.e - 0.5), abs=0.07)
    assert not ((days > 100) & (days < np.inf)).any()


@given(problems(longest=15))
def test_srl_equals_its_definition(problem):
    card, options = problem
    times, prices = options["times"], options["prices"]
    hopeful = env_for(card).unwrapped.sampler.episode(None, options).forecasts[0] >= card.gamma * (1 - 1e-7)
    expires, expected = -np.inf, []
    for i, t in enumerate(times):
        buy = t >= expires and any(
            prices[j : i + 1].sum() > card.gamma * (0.5 if hopeful[j] else 2) * (1 + 1e-7)
            for j in range(i + 1)
            if times[j] + card.validity > t
        )
        expires = t + card.validity if buy else expires
        expected.append(buy)
    assert run("srl:0.5", card, options)[0] == expected


def test_sum_w_has_the_bad_case_of_the_paper():
    card, e = Card(100, 0.5, 10), 0.01
    options = {"times": [0, 4, 11, 12, 16.5], "prices": [e, 200 - e, 200 - 2 * e, e, e]}
    assert run("sum_w", card, options)[2]["cost_ratio"] == pytest.approx(
        bounds.sum_w_lower_bound(card), abs=0.001
    )


@pytest.mark.parametrize("name", AGENTS)
def test_single_batched_and_whole_episode_play_agree(name):
    arguments = {"days": 150, "advice": True, "profile": "commuter", "noise": 0.4}
    env = gym.make("Bahncard-v0", **arguments)
    agent = baselines.make_agent(name, env)
    single = [play(env, agent, seed=seed)[2]["cost"] for seed in range(4)]
    assert baselines.evaluate(agent, env, 4, seed=0).costs.tolist() == single

    class OnlyPredict:
        predict = agent.predict

    assert baselines.evaluate(OnlyPredict(), env, 4, seed=0).costs.tolist() == single


@pytest.mark.parametrize("name", ["srl:0.5", "pdla:0.5", "learned"])
def test_sb3_evaluates_agents_with_memory_across_episode_ends(name):
    arguments = {"days": 80, "advice": True}
    envs, expected = VecMonitor(baselines.make_vec_env("Bahncard-v0", 2, **arguments)), []
    agent = baselines.make_agent(name, envs)
    for seed in (5, 6):
        env = gym.make("Bahncard-v0", **arguments)
        expected += [play(env, agent, seed=seed)[1].sum(), play(env, agent)[1].sum()]
    envs.seed(5)
    rewards, _ = evaluate_policy(agent, envs, 4, return_episode_rewards=True)
    assert sorted(rewards) == pytest.approx(sorted(expected), rel=1e-5)


def test_agents_can_be_made_for_every_form_of_the_environment():
    for env in (
        gym.make_vec("Bahncard-v0", 2),
        gym.make_vec("Bahncard-v0", 2, "sync"),
        make_vec_env("Bahncard-v0", 2),
    ):
        observations = env.reset()
        observations = observations[0] if isinstance(observations, tuple) else observations
        assert baselines.make_agent("always", env).predict(observations)[0].tolist() == [1, 1]
    for other in (
        gym.make("CartPole-v1"),
        gym.make_vec("CartPole-v1", 2),
        make_vec_env("CartPole-v1"),
        "env",
    ):
        with pytest.raises(ValueError, match="expected a Bahncard environment"):
            baselines.make_agent("sum", other)


def test_a_forgotten_or_foreign_state_does_not_pass_in_silence():
    env = gym.make("Bahncard-v0")
    agent = baselines.make_agent("srl:1", env)
    _, state = agent.predict(env.reset(seed=0)[0])
    later = env.step(0)[0]
    with pytest.warns(UserWarning, match="pass back the state"):
        agent.predict(later)
    with pytest.raises(ValueError, match="state must be"):
        agent.predict(np.stack([later, later]), state)
    with pytest.raises(ValueError, match="got shape"):
        agent.predict(later[:5])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("pdla:0.5", "advice=True"),
        ("guard:drygala:0.5", "advice=True"),
        ("srl", "needs a number"),
        ("srl:0", "λ"),
        ("srl:nan", "λ"),
        ("sum:2", "no parameter"),
        ("psfum", "unknown agent 'psfum'"),
    ],
)
def test_bad_agents_are_named(name, cause):
    with pytest.raises(ValueError, match=cause):
        baselines.make_agent(name, gym.make("Bahncard-v0"))
