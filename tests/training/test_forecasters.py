import json
import re
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import IDS, REAL, at_most, trajectory

import baselines
from bahncard_gym import predictor
from bahncard_gym.models.summaries.inputs import latest
from baselines.evaluation import streams
from baselines.training.learners import rule_cost
from baselines.training.learners.forecast_rows import rows_of

MENU = "BahncardMenu-v0"
SETS = ("--sets", "hpc_kth", "shop_cdnow", "stations_chicago")


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def results(folder):
    return json.loads((folder / "results.json").read_text())


def rows_and_forecasts(env, count):
    episodes = list(streams.tested_episodes(env.unwrapped.sampler, count, seed=0))
    rows = rows_of(episodes, latest("menu"))
    forecasts = np.concatenate([each.forecasts.T / [card.gamma for card in each.cards] for each in episodes])
    return rows, (forecasts - rows.price).astype(np.float32), np.cumsum([0, *map(len, episodes)])


@pytest.mark.parametrize("rule", ["fsum", "pfsum"])
@pytest.mark.parametrize("env_id", IDS)
def test_the_sharpened_rule_costs_what_the_rule_does(env_id, rule):
    rough = predictor(lambda history, card: card.gamma * (history.prices.sum() * 7.77 % 1.7))
    without_ties = {"cards": [(41.3, 0.75, 7), (133.7, 0.5, 14), (655.1, 0, 30)]} if env_id == MENU else {}
    env = gym.make(env_id, forecaster=rough, **without_ties, **at_most(env_id, 150))
    rows, ahead, starts = rows_and_forecasts(env, 22)
    assert rule_cost.ratios(rule, ahead, rows, starts) == pytest.approx(
        baselines.evaluate(rule, env, 22, seed=0).ratios
    )


@pytest.mark.parametrize("rule", ["fsum", "pfsum"])
def test_the_regrets_give_the_gradient_of_the_expected_ratio(rule):
    rows, ahead, _ = rows_and_forecasts(gym.make(MENU, days=40, profile="commuter"), 2)

    def expected_ratio(ahead):
        taken = rule_cost.chances(rule, torch.from_numpy(ahead), rows, slice(None), 1.0).numpy()
        return rule_cost._backward(taken, rows.fare, rows.with_card, rows.covers)[0][0]

    regrets, uncovered = rule_cost.regrets(rule, ahead, rows, 1.0)
    varied = torch.tensor(ahead, requires_grad=True)
    chances = rule_cost.chances(rule, varied, rows, slice(None), 1.0)
    (chances * torch.from_numpy(regrets * uncovered[:, None])).sum().backward()
    step = (1e-3 * varied.grad.sign()).numpy()
    slope = (expected_ratio(ahead + step) - expected_ratio(ahead - step)) / 2
    assert slope == pytest.approx((varied.grad.numpy() * step).sum(), rel=0.03)
    assert slope > 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("env_id", IDS)
def test_it_trains_for_cost_on_every_id_and_sees_no_future(cli, tmp_path, env_id):
    short = at_most(env_id, 30)
    flags = ("--env", env_id, *(("--days", 30) if short else ()), "--forecaster", "persistence")
    output = cli("train", "--algo=forecaster", "--loss=cost", "--rounds=1", *flags, "--out=run")
    env = gym.make(env_id, forecaster=tmp_path / "run", **(short or {"split": "test"}))
    assert ("CR(η)" in output) == (env.action_space.n == 2) != ("neither rule has a proven bound" in output)
    score = baselines.evaluate("pfsum", env)
    stored = results(tmp_path / "run")["forecasts"]["learned"]
    assert (stored["pfsum"]["mean_ratio"], stored["mean_absolute_error"]) == (
        score.mean_ratio,
        score.forecast_error,
    )
    assert stored["sees_future"] is score.sees_future is False
    seen = [
        trajectory(
            env, [0] * 30, seed=0, options={"times": range(30 + count), "prices": [50] * 30 + [p] * count}
        )
        for p, count in ((1, 3), (900, 200))
    ]
    assert np.array_equal(*seen)


@pytest.mark.slow
def test_each_loss_wins_by_its_own_measure(cli, tmp_path):
    flags = (
        "train",
        "--algo=forecaster",
        "--env",
        MENU,
        "--days=300",
        "--forecaster=persistence",
        "--rounds=10",
    )
    cli(*flags, "--out=error")
    cli(*flags, "--loss=cost", "--rule=fsum", "--out=cost")
    for_error, persistence = results(tmp_path / "error")["forecasts"].values()
    for_cost, _ = results(tmp_path / "cost")["forecasts"].values()
    assert for_error["mean_absolute_error"] < min(
        each["mean_absolute_error"] for each in (persistence, for_cost)
    )
    assert for_cost["fsum"]["mean_ratio"] < min(
        each["fsum"]["mean_ratio"] for each in (persistence, for_error)
    )


@pytest.mark.slow
def test_seeds_of_a_forecaster_resume_and_play_with_numpy_alone(cli, tmp_path):
    flags = ("train", "--algo=forecaster", "--loss=cost", *SETS, "--rounds=2", "--seeds", 0, 1, "--out=run")
    assert "PFSUM's ratio to OPT" in cli(*flags)
    assert "validation/persistence_ratio" in (tmp_path / "run" / "seed-0" / "progress.csv").read_text()
    assert "other training" in cli(*flags, "--rule=fsum", status=2)
    mean = json.loads((tmp_path / "run" / "seeds.json").read_text())["summary"]["mean"]
    code = (
        "import sys; from baselines.cli import main; "
        f"main(['evaluate', 'learned', '--forecaster=run', *{SETS}]); assert 'torch' not in sys.modules"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True, encoding="utf-8")
    assert re.search(rf"pfsum +2 +{mean:.4f}", output)
    for other in ("Bahncard-v0", "SkiRental-v0", MENU):
        assert baselines.evaluate(
            "sum_w" if other != MENU else "fsum", gym.make(other, forecaster="run/seed-0"), 2
        ).etas.all()


def test_a_run_that_reads_a_simulated_forecast_is_marked(cli, tmp_path):
    output = cli("train", "--algo=forecaster", "--env", MENU, "--days=30", "--rounds=1", "--out=run")
    assert "learned†" in output and "persistence†" not in output
    marks = {name: each["sees_future"] for name, each in results(tmp_path / "run")["forecasts"].items()}
    assert marks == {"learned": True, "noisy": True, "persistence": False}


@pytest.mark.slow
def test_the_shipped_forecast_does_not_take_the_runs_row(cli, tmp_path):
    cli("train", "--algo=forecaster", "--forecaster=learned", "--days=30", "--rounds=1", "--out=run")
    assert list(results(tmp_path / "run")["forecasts"]) == ["learned", "spend forecast", "persistence"]


def test_every_command_takes_a_predictor_by_its_module(cli, tmp_path, monkeypatch):
    code = "import bahncard_gym\ndef bare(history, card): return history.prices[-1]\n"
    (tmp_path / "my_models.py").write_text(f"{code}wrapped = bahncard_gym.predictor(bare)\n")
    monkeypatch.syspath_prepend(tmp_path)
    bare, wrapped = (
        cli("evaluate", "fsum", *SETS, f"--forecaster=my_models:{name}") for name in ("bare", "wrapped")
    )
    assert bare == wrapped != cli("evaluate", "fsum", *SETS)
    assert "future" not in bare
    own = ("--days=30", "--forecaster=my_models:wrapped")
    assert "my_models:wrapped" in cli("train", "--algo=forecaster", "--rounds=1", *own, "--out=rival")
    assert json.loads((tmp_path / "rival" / "forecaster.json").read_text())["base"] == "persistence"
    seeds = (
        "train",
        "--steps=1",
        "--hyperparams",
        "n_envs=2",
        "batch_size=64",
        *own,
        "--seeds=0",
        "--out=ppo",
    )
    cli(*seeds)
    (tmp_path / "my_models.py").write_text(f"{code}wrapped = bahncard_gym.predictor(lambda *both: 0)\n")
    assert "other weights" in cli(*seeds, status=2)
    monkeypatch.delitem(sys.modules, "my_models")


def test_the_track_trains_resumes_and_has_evaluates_figures(cli, tmp_path):
    flags = ("predictors", *SETS, "--menu=tiers", "--rounds=1", "--seeds=0", "--out=track")
    output = cli(*flags)
    rows = {line.split("  ")[0]: re.findall(r"[-+]?\d+\.\d+", line) for line in output.splitlines()}
    sets = {"sets": SETS[1:], "menu": "tiers", "split": "test"}
    for label, forecaster in (
        ("spend forecast", "learned"),
        ("trained for FSUM's cost", "track/tiers/fsum/seed-0"),
    ):
        ours, plain = (
            baselines.evaluate("fsum", gym.make(REAL, forecaster=each, **sets)) for each in (forecaster, None)
        )
        compared = baselines.compare(ours, plain)
        expected = [
            ours.mean_ratio,
            ours.total_ratio,
            compared.difference,
            compared.interval[1] - compared.difference,
        ]
        assert float(rows[label].pop(0)) == pytest.approx(ours.pinball_loss, abs=6e-4)
        assert float(rows[label][0]) == pytest.approx(ours.forecast_error, abs=6e-4)
        assert list(map(float, rows[label][3:7])) == pytest.approx(expected, abs=6e-4)
    assert rows["true future†"][0] == "0.000"
    weights = tmp_path / "track" / "tiers" / "error" / "seed-0" / "forecaster.npz"
    written = weights.stat().st_mtime_ns
    assert cli(*flags) == output
    assert weights.stat().st_mtime_ns == written
    assert "unknown forecaster" in cli("predictors", "nowhere:model", "--out=new", status=2)
    assert not (tmp_path / "new").exists()
