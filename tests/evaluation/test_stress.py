import json
import math

import gymnasium as gym
import pytest
from helpers import play

import baselines
from bahncard_gym import Card, bounds

CARD = Card(400, 0.2, 10)


def stress(cli, tmp_path, name, eta, rounds):
    output = cli("stress", name, "--eta", eta, "--rounds", rounds, "--out", "out")
    saved = json.loads((tmp_path / "out" / "stream.json").read_text())
    env = gym.make("Bahncard-v0", **saved["card"])
    replayed = play(env, baselines.make_agent(name, env), options=saved["options"])[2]["cost_ratio"]
    assert replayed == pytest.approx(saved["ratio"])
    assert f"{replayed:.4f}" in output
    assert saved["eta"] <= eta + 1e-6
    assert (tmp_path / "out" / "stream.png").read_bytes().startswith(b"\x89PNG")
    return replayed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "eta", "bound", "rounds"),
    [
        ("sum", 0, bounds.sum_ratio(CARD), 50),
        ("fsum", 0, bounds.fsum_consistency(CARD), 200),
        ("pfsum", 0, bounds.pfsum_ratio(CARD, 0), 200),
        ("pfsum", 250, bounds.pfsum_ratio(CARD, 250), 300),
        ("pfsum", 10_000, bounds.pfsum_ratio(CARD, 10_000), 400),
    ],
)
def test_the_bounds_are_true_and_tight(cli, tmp_path, name, eta, bound, rounds):
    assert 0.98 * bound <= stress(cli, tmp_path, name, eta, rounds) <= bound * (1 + 1e-6)


@pytest.mark.parametrize("eta", [100_000, math.inf])
def test_runs_of_requests_reach_pfsums_bound_for_a_large_error(cli, tmp_path, eta):
    bound = bounds.pfsum_ratio(CARD, eta)
    assert 0.98 * bound <= stress(cli, tmp_path, "pfsum", eta, 60) <= bound * (1 + 1e-6)


def test_a_run_keeps_to_the_most_requests_and_is_printed_in_short(cli, tmp_path):
    output = cli("stress", "pfsum", "--eta", "inf", "--requests", 40, "--rounds", 30, "--out", "out")
    saved = json.loads((tmp_path / "out" / "stream.json").read_text())
    assert 30 < len(saved["options"]["times"]) <= 40
    assert " more" in output and len(output.splitlines()) < 30


def test_the_bound_of_a_guard_on_persistence_ignores_the_forecast():
    env = gym.make("Bahncard-v0")
    found = baselines.stress("learned:1", env, math.inf, rounds=2)
    trace = {"found": (found.options["times"], found.options["prices"])}
    shadow = baselines.evaluate("pfsum", gym.make("Bahncard-v0", trace=trace))
    assert found.ratio <= found.bound == pytest.approx((shadow.costs[0] + 800) / shadow.opt_costs[0])


def test_fsum_blows_up_under_a_bad_forecast(cli, tmp_path):
    assert stress(cli, tmp_path, "fsum", 600, 100) > 1000
