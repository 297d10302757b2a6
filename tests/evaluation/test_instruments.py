import json
import math
import random
import re
import shutil

import gymnasium as gym
import numpy as np
import pytest
from helpers import IDS, REAL, ROOT, UNEVEN, play, short_env

import baselines
from bahncard_gym import Card, bounds
from baselines.evaluation.scores import Score
from baselines.evaluation.stress import search, worst_case
from baselines.evaluation.tables import as_latex

CARD = Card(400, 0.2, 10)
MENU = "BahncardMenu-v0"


def score_of(costs, sets=()):
    return Score(np.array(costs, float), np.ones(len(costs)), np.ones(len(costs)), sets=list(sets))


def test_a_comparison_by_hand():
    compared = baselines.compare(score_of([1, 2, 3, 2]), score_of([2, 4, 2, 2]))
    half = 3.182 * np.std([-1, -2, 1, 0], ddof=1) / 2
    assert (compared.difference, compared.wins, compared.losses) == (-0.5, 2, 1)
    assert compared.interval == pytest.approx((-0.5 - half, -0.5 + half))


def test_with_several_sets_a_comparison_is_over_sets():
    ours, pfsum = (baselines.evaluate(agent, gym.make(REAL)) for agent in ("sum", "pfsum"))
    compared = baselines.compare(ours, pfsum)
    differences = np.array([each.difference for each in ours.by_set().values()])
    assert compared.difference == pytest.approx(ours.difference)
    assert compared.interval == pytest.approx(ours.difference_interval)
    assert (compared.wins, compared.losses) == ((differences < 0).sum(), (differences > 0).sum())


def test_seeds_that_disagree_widen_the_interval():
    rival = score_of([2, 3, 2, 3])
    alike = baselines.compare([score_of([2, 2, 2, 2])] * 3, [rival] * 3)
    apart = baselines.compare([score_of([each] * 4) for each in (1, 2, 3)], rival)
    assert alike == baselines.compare(score_of([2, 2, 2, 2]), rival)
    assert apart.difference == alike.difference
    over_streams = alike.interval[1] - alike.difference
    assert apart.interval[1] - apart.difference == pytest.approx(math.hypot(over_streams, 4.303 / 3**0.5))


@pytest.mark.parametrize(
    ("arguments", "streams", "seed"),
    [({}, 4, 0), ({}, 5, 1), ({"profile": "commuter"}, 5, 0), ({"card_cost": 90}, 5, 0)],
)
def test_scores_of_other_demand_are_refused(arguments, streams, seed):
    ours = baselines.evaluate("sum", short_env(), 5)
    other = baselines.evaluate("sum", short_env(**arguments), streams, seed)
    for a, b in ((ours, other), ([ours, other], [ours, ours])):
        with pytest.raises(ValueError, match="same demand"):
            baselines.compare(a, b)


def test_other_demand_is_told_even_where_opt_costs_the_same():
    scores = [baselines.evaluate("sum", short_env(trace={"a": ([0, gap], [5, 5])})) for gap in (1, 2)]
    with pytest.raises(ValueError, match="different demand"):
        baselines.compare(*scores)


def test_forecasts_are_compared_on_the_same_demand():
    exact, none = (
        baselines.evaluate("fsum", short_env(**arguments), 30)
        for arguments in ({"noise": 0}, {"forecaster": "persistence", "every_day": True})
    )
    compared = baselines.compare(exact, none)
    assert compared.interval[1] < 0
    assert "sees the future" in str(compared)


@baselines.rule(random=True)
class Rand:
    def __call__(self, request, rng):
        if request.index == 0:
            self.share = math.log(1 + rng.random() * (math.e - 1 + request.beta))
        return self.share <= 1 and request.full_price_spend >= self.share * request.break_even


@pytest.mark.parametrize("wrap", [lambda rule, env: rule, baselines.make_agent, baselines.Guard])
def test_evaluate_seeds_a_random_rule(wrap):
    env = short_env(trace=UNEVEN)
    agent = wrap(Rand, env)
    first, again, other = (baselines.evaluate(agent, env, seed=seed).costs.tolist() for seed in (0, 0, 1))
    assert first == again != other


def test_each_episode_has_its_own_draws_however_it_is_played():
    def coin(request, rng):
        return rng.random() < 0.2

    env = short_env(trace=dict.fromkeys("abcde", UNEVEN["c"]))
    alone = baselines.evaluate(baselines.rule(coin, random=True), env).costs.tolist()
    coin.batched = True
    assert baselines.evaluate(coin, env).costs.tolist() == alone
    assert len(set(alone)) > 2


@pytest.mark.slow
def test_stress_finds_a_random_rules_worst_expected_ratio(monkeypatch):
    monkeypatch.setattr(Rand, "batched", True, raising=False)
    found = baselines.stress(Rand, gym.make("Bahncard-v0"), rounds=25, requests=4)
    assert 1.33 < found.ratio < bounds.rand_ratio(CARD) + 0.02
    assert found.interval[0] < found.ratio < found.interval[1]
    assert found.bound is None


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_a_rare_purchase_on_a_tiny_stream_does_not_capture_the_search(seed):
    found = baselines.stress("rand", gym.make("Bahncard-v0"), seed=seed, rounds=300, requests=8)
    assert found.ratio == pytest.approx(found.bound, rel=0.05)


def test_stress_averages_a_rule_that_draws_unasked_and_rand_under_a_cap(monkeypatch):
    monkeypatch.setattr(search, "_PLAY_OFFS", ((20, 1),))
    monkeypatch.setattr(search, "_LAST_PLAYS", 2)
    monkeypatch.setattr(worst_case, "_BATCH_PLAYS", 30)
    draws = random.Random(0)
    for agent in (lambda request: draws.random() < 0.3, "cap:rand"):
        found = baselines.stress(agent, gym.make("Bahncard-v0"), rounds=2, requests=3)
        assert found.interval[1] > found.interval[0] > 1.1


@pytest.mark.parametrize("env_id", IDS)
def test_a_worst_case_replays_on_every_id(env_id):
    env = gym.make(env_id)
    found = baselines.stress("cap:fsum", env, eta=1, seed=3, rounds=5)
    replayed = play(env, baselines.make_agent("cap:fsum", env), seed=3, options=found.options)[2]
    assert replayed["cost_ratio"] == pytest.approx(found.ratio)
    assert 1 < found.ratio <= found.bound == bounds.dual_ratio(env.unwrapped.cards)


def test_the_bound_is_the_agents_own_and_not_its_names():
    env = gym.make("Bahncard-v0")
    always = baselines.make_agent("always", env)

    def pfsum(request):
        return True

    def bound(agent):
        found = baselines.stress(agent, env, rounds=3)
        assert found.bound is None or found.ratio <= found.bound + 1e-6
        return found.bound

    assert bound(baselines.make_agent("pfsum", env)) == bounds.pfsum_ratio(CARD)
    assert bound(baselines.Cap(always, env, 3)) == 3
    assert bound(baselines.Guard(always, env, budget=9000, reference="sum")) > 3
    assert bound(pfsum) is bound("never") is None


def test_the_instruments_leave_the_environment_as_it_was():
    env = short_env()
    env.reset(seed=1)
    expected = short_env()
    expected.reset(seed=1)
    baselines.stress(lambda request: False, env, rounds=1)
    baselines.tradeoff([lambda request: False], env, noises=[1], streams=2, rounds=1)
    assert np.array_equal(env.step(0)[0], expected.step(0)[0])
    assert np.array_equal(env.reset()[0], expected.reset()[0])


@pytest.mark.parametrize(
    ("env", "cause"),
    [
        (lambda: gym.wrappers.NormalizeObservation(short_env()), "NormalizeObservation"),
        (lambda: short_env(every_day=True), "every_day"),
    ],
)
def test_stress_refuses_what_it_cannot_replay(env, cause):
    with pytest.raises(ValueError, match=cause):
        baselines.stress("sum", env())


def test_latex_keeps_a_users_text_as_text():
    text = as_latex(['50% of "γ"', [["a_b", "±"], [r"[x] \input{y} & $", "-1.5"]]])
    assert text.splitlines()[0] == r"50\% of ``$\gamma$''"
    assert r"a\_b & $\pm$ \\" in text
    assert r"{[}x] \textbackslash{}input\{y\} \& \$ & $-$1.5 \\" in text


@pytest.fixture
def one_entry(tmp_path):
    (tmp_path / "entries").mkdir()
    shutil.copy(ROOT / "entries" / "ppo.json", tmp_path / "entries")


@pytest.mark.parametrize(
    "command",
    [
        "evaluate sum --days 40 --streams 5",
        "benchmark --suite quick --agents sum --runs 2 --no-plots --workers 1 --out out",
        "tradeoff sum --days 40 --streams 5 --rounds 1",
        "predictors --no-training --menu passes --sets hpc_kth shop_cdnow",
        "leaderboard",
    ],
)
def test_tables_mark_the_future_and_come_as_latex(cli, one_entry, command, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    plain = cli(*command.split())
    latex = cli(*command.split(), "--latex")
    assert "sees the future" in plain and "sees the future" in latex
    assert r"\begin{tabular}" in latex and latex.isascii()
    assert re.findall(r"\d\.\d+", latex) == re.findall(r"\d\.\d+", plain)


@pytest.mark.parametrize(
    "command",
    [
        "tradeoff sum --days 40 --streams 2 --rounds 0",
        "stress sum --rounds 1",
        "benchmark --suite quick --agents sum --runs 2 --no-plots --workers 1 --out out",
        "leaderboard",
    ],
)
def test_a_figure_is_saved_as_its_suffix_says(cli, one_entry, tmp_path, command):
    cli(*command.split(), "--plot", "figure.PDF")
    content = (tmp_path / "figure.PDF").read_bytes()
    assert content.startswith(b"%PDF") and b"/Type3" not in content
    assert ".pdf, got figure.jpg" in cli(*command.split(), "--plot", "figure.jpg", status=2)


def test_a_forecast_from_the_past_is_not_marked(cli):
    assert "future" not in cli("evaluate", "sum", "--days", 40, "--forecaster", "persistence")


def test_a_worst_case_is_marked(cli, tmp_path):
    assert "sees the future" in cli("stress", "sum", "--rounds", 1, "--out", "out")
    assert json.loads((tmp_path / "out" / "stream.json").read_text())["sees_future"]
