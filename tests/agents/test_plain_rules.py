import json
import re
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, menu_env, named, play, trajectory

import baselines
from bahncard_gym.support import storage


def test_the_rule_in_the_docs_works_in_all_four_places(cli, tmp_path, monkeypatch):
    page = (ROOT / "docs" / "agents.md").read_text(encoding="utf-8")
    code = next(
        block for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "@baselines.rule" in block
    )
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    (tmp_path / "docs_rule.py").write_text(code[: code.index("\nenv = ")], encoding="utf-8")
    rule, env = __import__("docs_rule").Momentum, gym.make("Bahncard-v0", days=300)

    score = baselines.evaluate(rule, env, 5)
    assert score.costs.tolist() == [
        play(env, baselines.make_agent(rule, env), seed=s)[2]["cost"] for s in score.streams
    ]
    assert score.costs.tolist() != baselines.evaluate("never", env, 5).costs.tolist()
    guarded = baselines.evaluate(baselines.Guard(rule, env, budget=0), env, 5)
    assert (guarded.costs <= guarded.pfsum_costs + 0.01).all()
    cli("stress", "docs_rule:Momentum", "--rounds", 5, "--out", "worst")
    saved = json.loads((tmp_path / "worst" / "stream.json").read_text())
    replayed = play(env, baselines.make_agent(rule, env), options=saved["options"])[2]
    assert 1 < saved["ratio"] == pytest.approx(replayed["cost_ratio"])
    agents = {"object": rule, "name": "docs_rule:Momentum"}
    rows = baselines.run_benchmark(
        [{"days": 200}] * 2, "out", agents=agents, runs=3, workers=2, plots=False
    ).rows
    assert 1 < rows[0]["mean_ratio"] == rows[1]["mean_ratio"]


class Sum:
    """SUM from its own notes."""

    def __init__(self):
        self.paid = []

    def __call__(self, request):
        self.paid = [(day, price) for day, price in self.paid if day + request.validity > request.day]
        if request.covered:
            return False
        buy = sum(price for _, price in self.paid) + request.price >= request.break_even
        self.paid += [] if buy else [(request.day, request.price)]
        return buy


def with_closure():
    players = []

    def rule(request):
        if request.index == 0:
            players.append(Sum())
        return players[-1](request)

    return rule


@pytest.mark.parametrize("rule", [Sum, Sum(), with_closure(), lambda r: r.full_price_spend >= r.break_even])
@pytest.mark.parametrize("arguments", [{}, {"card_cost": 100, "beta": 0.8}])
def test_a_plain_sum_equals_the_built_in_one_wherever_it_keeps_its_memory(rule, arguments):
    env = gym.make("Bahncard-v0", days=400, prices="uniform", profile="commuter", **arguments)
    assert baselines.evaluate(rule, env, 6).costs.tolist() == baselines.evaluate("sum", env, 6).costs.tolist()


def test_a_request_is_in_money_and_days_and_is_seen_once():
    seen = []

    def rule(request):
        seen.append(
            (request.index, request.day, request.price, request.held, request.days_left, request.forecast)
        )
        return request.index == 1

    trace = {"a": ([3, 4.5, 12], [37, 19.99, 5]), "b": ([0], [8])}
    baselines.evaluate(rule, gym.make("Bahncard-v0", trace=trace))
    assert seen == [
        (0, 0, 37, 0, 0, 37),
        (1, 1.5, 19.99, 0, 0, 56.99),
        (2, 9, 5, 1, 2.5, 61.99),
        (0, 0, 8, 0, 0, 8),
    ]


def requests_seen(env):
    seen = []

    def rule(request):
        seen.append(request)
        return int(request.index == 5)

    play(env, baselines.make_agent(rule, env), seed=0)
    return seen


def test_a_rule_has_the_short_forecast_and_the_errors_of_the_observation():
    env = gym.make("Bahncard-v0", days=200, noise=0.5)
    seen = requests_seen(env)
    shown = [named(each) for each in trajectory(env, [each.index == 5 for each in seen], seed=0)]
    for name in ("short_forecast", "short_full_price_spend", "error_size", "error_bias"):
        in_money = [each[name] * 500 for each in shown]
        assert any(in_money)
        assert [getattr(each, name) for each in seen] == pytest.approx(in_money, abs=1e-3), name


@pytest.mark.parametrize("noise", [0, 0.5])
def test_on_a_menu_each_card_has_the_errors_of_its_closed_windows(noise):
    seen = requests_seen(menu_env([(40, 0.75, 7), (650, 0, 30)], days=200, noise=noise))
    for card in seen[-1].cards:
        errors = [
            then.cards[card.number - 1].forecast
            - sum(each.price for each in seen if then.day <= each.day < then.day + card.validity)
            for then in seen
            if then.day + card.validity <= seen[-1].day
        ]
        assert (card.error_size, card.error_bias) == pytest.approx(
            (np.abs(errors).mean(), np.mean(errors)), abs=1e-3
        )
        assert (card.error_size > 0) == (noise > 0)
    assert seen[-1].short_forecast is None


def test_a_rule_follows_a_new_card():
    env = gym.make("Bahncard-v0", days=200)
    agent = baselines.make_agent(Sum, env)
    env.unwrapped.configure(card_cost=100, validity=5)
    assert play(env, agent, seed=0)[2] == play(env, baselines.make_agent("sum", env), seed=0)[2]
    with pytest.warns(UserWarning, match="made for a card_cost of 100"):
        baselines.evaluate(agent, gym.make("Bahncard-v0", days=50), 2)


def test_on_a_menu_a_rule_reads_the_cards_and_returns_a_number():
    def fsum(request):
        worth = [card for card in request.cards if card.forecast >= card.break_even and not request.covered]
        savings = {
            card.number: ((1 - card.beta) * card.forecast - card.card_cost) / card.validity for card in worth
        }
        return max(savings, key=savings.get, default=0)

    env = menu_env([(41, 0.75, 7), (133, 0.5, 13), (655, 0, 31)], days=300)
    assert (
        baselines.evaluate(fsum, env, 4).costs.tolist() == baselines.evaluate("fsum", env, 4).costs.tolist()
    )
    for rule in (Sum, lambda request: True):
        with pytest.raises(ValueError, match="only one card"):
            baselines.evaluate(rule, env, 2)


def test_mistakes_are_named(tmp_path):
    env = gym.make("Bahncard-v0", days=20)
    with pytest.raises(ValueError, match=r"must return True \(buy\) or False \(wait\), got None"):
        baselines.evaluate(lambda request: None, env, 2)
    with pytest.raises(AttributeError, match="it has"):
        baselines.evaluate(lambda request: request.cost, env, 2)
    for unmarked in (Sum, lambda request: request.price > 9):
        with pytest.raises(ValueError, match=r"@baselines\.rule"):
            baselines.run_benchmark("quick", tmp_path, agents={"mine": unmarked}, workers=1)
    storage.check_unused(tmp_path)


def test_a_rule_counts_in_the_money_of_a_wrapper_that_draws_the_card():
    class Randomised(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            self.unwrapped.configure(card_cost=100 + 70 * (seed or 0))
            return self.env.reset(seed=seed, options=options)

    def rule(request):
        return request.price > 90

    env, by_hand = Randomised(gym.make("Bahncard-v0", days=200)), []
    for seed in range(4):
        plain = gym.make("Bahncard-v0", days=200, card_cost=100 + 70 * seed)
        by_hand.append(baselines.evaluate(rule, plain, 1, seed).costs[0])
    assert baselines.evaluate(rule, env, 4, seed=0).costs.tolist() == by_hand
    envs = gym.vector.SyncVectorEnv([lambda: Randomised(gym.make("Bahncard-v0", days=200))] * 2)
    assert baselines.evaluate(rule, envs, 4, seed=0).costs.tolist() == by_hand
    rule.batched = True
    assert baselines.evaluate(rule, envs, 4, seed=0).costs.tolist() == by_hand


def test_a_function_that_is_given_a_batch_is_asked_to_say_whether_it_may_be():
    envs = gym.make_vec("Bahncard-v0", 2)
    observations, _ = envs.reset(seed=0)
    with pytest.warns(UserWarning, match="make it a class if it keeps one"):
        baselines.make_agent(with_closure(), envs).predict(observations)

    def eager(request):
        return True

    eager.batched = True
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert baselines.make_agent(eager, envs).predict(observations)[0].tolist() == [1, 1]
        assert baselines.make_agent(Sum, envs).predict(observations)[0].tolist() == [0, 0]
