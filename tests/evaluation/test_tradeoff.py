import math
from dataclasses import replace

import gymnasium as gym
import pytest
from helpers import IDS, ROOT, at_most, short_env

import baselines
from bahncard_gym.forecasts.trained import TrainedForecaster
from baselines.evaluation.tradeoff.figure import families_of


def test_the_means_are_evaluates_and_under_the_bound():
    coin = baselines.rule(lambda request, rng: rng.random() < 0.2, random=True)
    table = baselines.tradeoff(
        {"sum": "sum", "fsum": "fsum", "coin": coin}, short_env(forecaster="biased"), streams=20, rounds=0
    )
    rows = {(row["agent"], row["noise"]): row for row in table.rows}
    score = baselines.evaluate("fsum", short_env(forecaster="biased", noise=0.4), 20)
    assert rows["fsum", 0.4]["mean_ratio"] == score.mean_ratio
    assert rows["fsum", 0.4]["eta"] <= score.etas.mean()
    assert rows["fsum", 0]["mean_ratio"] < rows["sum", 0]["mean_ratio"] < rows["fsum", 1]["mean_ratio"]
    assert rows["coin", 0]["mean_ratio"] == rows["coin", 1]["mean_ratio"]
    assert rows["pfsum", 0]["pfsum_bound"] == pytest.approx(2 / 1.2)
    assert all(
        rows["pfsum", noise]["mean_ratio"] < rows["pfsum", noise]["pfsum_bound"] for noise in table.noises
    )
    assert "sees the future" in str(table) and f"{score.forecast_error:.3f}" in str(table)
    _, by_error, by_eta = table.figure().axes
    assert score.forecast_error in by_error.lines[0].get_xdata()
    assert by_eta.lines[0].get_ydata()[0] == pytest.approx(2 / 1.2 - 1)


def test_the_points_are_evaluates_and_the_searchs():
    table = baselines.tradeoff(["srl:1,0.2"], short_env(), noises=[0.5], streams=5, rounds=4)
    assert table.points[1] == {
        "agent": "srl:0.2",
        "consistency": baselines.evaluate("srl:0.2", short_env(noise=0), 5).mean_ratio,
        "robustness": baselines.evaluate("srl:0.2", short_env(forecaster="hostile"), 5).mean_ratio,
        "worst_consistency": baselines.stress("srl:0.2", short_env(), rounds=4).ratio,
        "worst_robustness": baselines.stress("srl:0.2", short_env(), math.inf, rounds=4).ratio,
    }
    in_the_mean, at_worst, *_ = table.figure().axes
    for axes, key in ((in_the_mean, "robustness"), (at_worst, "worst_robustness")):
        assert axes.lines[0].get_ydata() + 1 == pytest.approx([table.points[k][key] for k in (1, 0)])


def test_labels_that_end_in_a_number_make_a_family():
    labels = ["mine:1", "cap:learned", "a.b:c:0.5", "mine:.2", "a.b:c:1e-2", "srl:0.5", "learned"]
    assert families_of(labels) == {
        "mine:λ": ["mine:.2", "mine:1"],
        "cap:learned": ["cap:learned"],
        "a.b:c:λ": ["a.b:c:1e-2", "a.b:c:0.5"],
        "srl:0.5": ["srl:0.5"],
        "learned": ["learned"],
    }


def test_the_hostile_forecast_gives_the_opposite_advice():
    exact, hostile = (short_env(advice=True, **each) for each in ({"noise": 0}, {"forecaster": "hostile"}))
    advice = [(exact.reset(seed=seed)[0][16], hostile.reset(seed=seed)[0][16]) for seed in range(30)]
    assert set(advice) == {(0, 1), (1, 0)}


@pytest.mark.parametrize("env_id", IDS)
def test_on_every_id(env_id):
    env = gym.make_vec(env_id, 2, **at_most(env_id, 200))
    table = baselines.tradeoff({"mine": "fsum"}, env, noises=(0, 1), streams=11, rounds=1)
    assert table.etas[0] == pytest.approx(0, abs=1e-6) and table.etas[1] > 1
    assert len(table.figure().axes) == (4 if table.card else 3)


def test_where_the_search_cannot_play_the_means_remain():
    table = baselines.tradeoff(["sum"], short_env(every_day=True), noises=[1], streams=2)
    assert table.points[0]["worst_robustness"] is None
    assert "No worst cases were sought" in str(table) and "worst found" not in str(table)


def test_it_raises_the_noise_of_the_forecaster_that_a_trained_one_reads(tmp_path):
    stored = TrainedForecaster.load(ROOT / "tests" / "stored" / "v1" / "forecaster")
    replace(stored, base="biased").save(tmp_path)
    env = gym.make("Bahncard-v0", days=50, forecaster=tmp_path)
    assert baselines.tradeoff(["sum"], env, noises=[0.5], streams=2, rounds=1).forecaster == "biased"


OWN_FAMILY = """
import baselines

def eager(share):
    return baselines.rule(lambda request: request.forecast >= share * request.break_even)
"""


def test_the_command_takes_ones_own_family_and_switches_on_what_agents_read(cli, tmp_path, monkeypatch):
    (tmp_path / "own_family.py").write_text(OWN_FAMILY)
    monkeypatch.syspath_prepend(tmp_path)
    agents = ["own_family:eager:0.5,1", "fsum", "pdla:0.5", "quantile:0.3"]
    output = cli("tradeoff", *agents, "--days", 60, "--streams", 3, "--rounds", 0, "--plot", "eta.png")
    means = {name: rest for name, *rest in map(str.split, output.split("\n\n")[0].splitlines())}
    assert means["own_family:eager:1"] == means["fsum"] != means["own_family:eager:0.5"]
    assert "PFSUM's bound" in output
    assert (tmp_path / "eta.png").read_bytes().startswith(b"\x89PNG")
    assert "no effect" in cli("tradeoff", "sum", "--noise", 0.5, status=2)


@pytest.mark.parametrize("flags", [[], ["--env", "BahncardMenu-v0"]])
def test_without_agents_the_command_plays_the_dial(cli, flags):
    output = cli("tradeoff", *flags, "--days", 20, "--streams", 2, "--rounds", 0)
    assert "learned:0.1 " in output and "learned:1 " in output
