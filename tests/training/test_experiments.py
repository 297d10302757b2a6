"""Ways in which an experiment could give a wrong number in silence."""

import contextlib
import csv
import json
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch
from helpers import REAL, ROOT, UNEVEN, menu_env, play, short_env
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import baselines
from bahncard_gym import Stream, load_dataset
from bahncard_gym.forecasts import spend
from bahncard_gym.problem.stream import stream_digest
from baselines.cli import main
from baselines.evaluation.runner import locked
from baselines.training import sb3
from baselines.training.experiments.seed_folders import finished_runs

SMALL = ("--steps", 300, "--hyperparams", "n_envs=8", "n_steps=16", "batch_size=64")
SEEDS = ("train", "--days", 30, *SMALL, "--seeds", 0, 1)
CARDS = [(40, 0.75, 7), (130, 0.5, 14), (650, 0.0, 30)]


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


def read(path):
    return json.loads(path.read_text())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_a_seeds_folder_that_is_not_its_run_is_refused_and_kept(cli, tmp_path):
    cli(*SEEDS, "--out", "whole")
    cli(*SEEDS, "--card-cost", 90, "--out", "other")
    other = tmp_path / "other" / "seed-0"

    def replaced_by(source, lacking=None):
        def damage(run):
            shutil.rmtree(run)
            shutil.copytree(source, run)
            if lacking:
                (run / lacking).unlink()

        return damage

    damages = [
        (replaced_by(other), "other environment"),
        (replaced_by(other, lacking="results.json"), "other environment"),
        (replaced_by(other, lacking="settings.json"), "no settings.json"),
        (replaced_by(tmp_path / "whole" / "seed-1"), "has the seed 1"),
        (lambda run: (run / "policy.npz").write_bytes(b""), "cannot read the policy"),
        (lambda run: (run / "policy.json").unlink(), "model is missing"),
        (lambda run: shutil.copy(other / "policy.npz", run), "is of another"),
        (lambda run: shutil.copy(other / "results.json", run), "is of another"),
        (lambda run: (run / "results.json").write_text("{"), "not valid JSON"),
    ]
    for number, (damage, cause) in enumerate(damages):
        folder = shutil.copytree(tmp_path / "whole", tmp_path / str(number))
        damage(folder / "seed-0")
        before = contents(folder)
        for command in ((*SEEDS, "--out", folder), ("evaluate", folder)):
            error = cli(*command, status=2)
            assert "seed-0" in error and cause in error
        assert contents(folder) == before


@pytest.mark.parametrize(
    "command", [SEEDS, ("benchmark", "--suite=quick", "--agents=sum", "--runs=1", "--no-plots")]
)
def test_a_folder_takes_one_command_at_a_time(cli, tmp_path, command):
    with locked(tmp_path / "out"):
        assert "in use by another command" in cli(*command, "--out", "out", status=2)
        assert [each.name for each in (tmp_path / "out").iterdir()] == [".lock"]
    cli(*command, "--out", "out")


def test_evaluate_takes_a_folder_of_seeds(cli, tmp_path):
    cli(*SEEDS, "--out", "out")
    summary = read(tmp_path / "out" / "seeds.json")["summary"]
    assert summary["sees_future"] is read(tmp_path / "out" / "seed-0" / "results.json")["sees_future"] is True
    lines = cli("evaluate", "out", "cap:out", "--days", 30).splitlines()
    mean, over_seeds = (line.split() for line in lines if line.startswith("out"))
    low, high = (f"{each:.4f}" for each in summary["interval"])
    assert mean[1] == f"{summary['mean']:.4f}"
    assert over_seeds[1:6] == ["2", mean[1], low, "to", high]
    assert sum(line.startswith("cap:out") for line in lines) == 2
    with pytest.raises(ValueError, match="a run for each seed"):
        baselines.evaluate("out", short_env())


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the weights that this run starts from")
def test_a_hold_out_that_the_first_weights_saw_is_said_and_stored(cli, tmp_path):
    flags = ("train", "--env", REAL, "--sets", "hpc_kth", "shop_cdnow", *SMALL)
    cli(*flags, "--out", "all")
    clean = cli(*flags, "--hold-out", "hpc_kth", "--out", "clean")
    assert "never saw" in clean and "Caution" not in clean
    assert read(tmp_path / "clean" / "results.json")["cautions"] == []
    leaking = (*flags, "--hold-out", "hpc_kth", "--from", "all")
    for output in (cli(*leaking, "--out", "one"), cli(*leaking, "--seeds", 0, "--out", "seeds")):
        assert "never saw" not in output and "Caution: the weights" in output
    results = read(tmp_path / "one" / "results.json")
    assert "never saw" not in results["test_streams"]
    assert results["cautions"] == read(tmp_path / "seeds" / "seeds.json")["summary"]["cautions"] != []


@pytest.mark.slow
def test_a_spend_forecast_holds_out_only_what_its_first_weights_did(cli, tmp_path):
    flags = ("train", "--algo", "spend", "--rounds", 1)
    cli(*flags, "--hold-out", "hpc_kth", "--out", "first")
    cli(*flags, "--hold-out", "hpc_kth,shop_cdnow", "--from", "first", "--out", "second")
    results = read(tmp_path / "second" / "results.json")
    assert results["held_out"] == ["hpc_kth"] and results["cautions"]


FAR = 1_000_000  # A seed that is far from 0.


def saved(env, path, **arguments):
    PPO("MlpPolicy", env, n_steps=16, batch_size=16, n_epochs=1, **arguments).learn(64).save(path)
    return path


@pytest.mark.parametrize("form", ["single", "dummy", "native"])
def test_a_loaded_model_remembers_its_streams_whatever_it_is_loaded_with(tmp_path, form):
    def env():
        if form == "single":
            return short_env()
        if form == "dummy":
            return make_vec_env("Bahncard-v0", 2, env_kwargs={"days": 120})
        return baselines.make_vec_env("Bahncard-v0", 2, days=120)

    near = saved(env(), tmp_path / "near.zip", seed=0)
    far = saved(env(), tmp_path / "far.zip", seed=FAR)
    for arguments in ({"seed": 2 * FAR}, {"seed": None}, {"env": env()}, {"env": env(), "seed": 2 * FAR}):
        with pytest.warns(UserWarning, match=f"trained on {1 if form == 'single' else 2} of the 5"):
            baselines.evaluate(PPO.load(near, **arguments), short_env(), 5, seed=0)
        baselines.evaluate(PPO.load(far, **arguments), short_env(), 5, seed=0)
        baselines.evaluate(PPO.load(near, **arguments), short_env(), 5)


def test_a_loaded_model_remembers_a_traces_streams(tmp_path):
    model = PPO.load(saved(short_env(trace=UNEVEN), tmp_path / "model.zip", seed=FAR))
    with pytest.warns(UserWarning, match="was trained on"):
        baselines.evaluate(model, short_env(trace=UNEVEN))


def test_a_saved_model_does_not_need_this_package():
    env = short_env()
    env.reset(seed=0)
    assert b"bahncard_gym" not in pickle.dumps(env.action_space)


def test_paired_cells_have_the_same_demand_and_others_keep_their_seeds(tmp_path):
    cells = [
        {"days": 80, "noise": 0},
        {"days": 80, "forecaster": "hostile"},
        {"days": 80, "forecaster": "persistence"},
    ]

    def run(name, **more):
        return baselines.run_benchmark(cells, tmp_path / name, runs=20, plots=False, **more)

    paired = run("paired", paired=True)
    assert baselines.compare(paired.score(0, "fsum"), paired.score(1, "fsum")).interval[1] < 0
    assert baselines.compare(paired.score(0, "sum"), paired.score(2, "sum")).difference == 0
    assert [row["sees_future"] for row in paired.rows[::3]] == [True, True, False]
    assert "in 2 of the 3 cells" in str(paired)
    apart = run("apart")
    with pytest.raises(ValueError, match="different demand"):
        baselines.compare(apart.score(0, "fsum"), apart.score(1, "fsum"))
    for name, other in (("paired", False), ("apart", True)):
        with pytest.raises(ValueError, match="other paired"):
            run(name, paired=other)


def scaled_by(factor):
    return lambda rng, stream, card: Stream(stream.times, factor * stream.prices)


@pytest.mark.slow
@pytest.mark.parametrize(
    "cells",
    [
        [{"days": 40}, {"days": 50}],
        [{"days": 40, "short_window": 0}, {"days": 40}],
        [{"days": 40, "forecaster": scaled_by(factor)} for factor in (1, 2)],
        [{"days": 40, "profile": lambda rng, days, card, price=price: ([0], [price])} for price in (1, 2)],
        [{"trace": {"a": UNEVEN[name]}} for name in "ac"],
        [{"trace": UNEVEN, "forecaster": name} for name in ("noisy", "persistence")],
        [{"days": 40, "cards": [(price, 0.5, 7)]} for price in (100.00001, 100.00002)],
    ],
)
def test_cells_that_differ_have_different_labels(tmp_path, cells):
    results = baselines.run_benchmark(cells, tmp_path / "out", agents=[], runs=2)
    first, second = csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines())
    figures = ("_ratio", "_low", "_high", "diff_pfsum", "eta", "runs")
    assert any(first[name] != second[name] for name in first if not name.endswith(figures))
    titles = [title for title, _ in results.summaries()]
    assert len(set(titles)) == len(titles)


def test_a_cell_of_another_benchmark_is_not_adopted(tmp_path):
    def run(name, seed):
        return baselines.run_benchmark([{"days": 40}], tmp_path / name, runs=3, seed=seed, plots=False).rows

    ours = run("ours", 0)
    assert run("other", 1) != ours
    shutil.copy(tmp_path / "other" / "cells" / "0000.json", tmp_path / "ours" / "cells")
    assert run("ours", 0) == ours


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["maskable-ppo", "recurrent-ppo"])
def test_a_run_plays_its_cards_in_any_order(cli, tmp_path, algo):
    cli("train", "--algo", algo, "--env", "BahncardMenu-v0", "--days", 30, *SMALL, "--out", "run")
    cycled = [CARDS[1], CARDS[2], CARDS[0]]
    # Random weights buy every card now and then.
    arrays = dict(np.load(tmp_path / "run" / "policy.npz"))
    rng = np.random.default_rng(1)
    np.savez(
        tmp_path / "run" / "policy.npz",
        **{k: rng.normal(0, 1, v.shape) * (v.ndim - 1) for k, v in arrays.items()},
    )

    def scored(cards):
        return baselines.evaluate("run", menu_env(cards, days=200), 10)

    expected = scored(CARDS)
    assert len(set(np.concatenate([each.cards for each in expected.purchases]))) > 1
    assert scored(cycled).costs.tolist() == scored(CARDS[::-1]).costs.tolist() == expected.costs.tolist()
    env = menu_env(cycled, days=200)
    assert (
        play(env, baselines.make_agent("run", env), seed=expected.streams[0])[2]["cost"] == expected.costs[0]
    )

    about = read(tmp_path / "run" / "policy.json")
    del about["cards"]  # As earlier releases wrote it.
    (tmp_path / "run" / "policy.json").write_text(json.dumps(about))
    assert scored(cycled).costs.tolist() == expected.costs.tolist()

    model = sb3.load(tmp_path / "run" / "sb3_model.zip")
    baselines.evaluate(model, menu_env(CARDS, days=30), 1)
    for agent in (model, baselines.Guard(model, env)):
        with pytest.warns(UserWarning, match="another order"):
            baselines.evaluate(agent, env, 1)


def test_a_run_on_the_real_challenge_knows_its_cards_by_their_terms():
    run = ROOT / "tests" / "stored" / "v4" / "seed-0"
    cards = [(90, 0, 7), (300, 0, 30), (700, 0, 91)]
    first, second = (baselines.evaluate(run, menu_env(each, days=300), 5) for each in (cards, cards[::-1]))
    assert first.costs.tolist() == second.costs.tolist()
    assert any(len(each.cards) for each in first.purchases)


@pytest.mark.slow
def test_starting_from_a_run_with_the_cards_in_another_order_warns(cli, capsys):
    flags = ("train", "--days", 30, *SMALL, "--card")
    cli(*flags, "40,0.75,7", "130,0.5,14", "--out", "first")
    assert main([*map(str, flags), "130,0.5,14", "40,0.75,7", "--from", "first"]) == 0
    assert "another order" in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("algo", ["forecaster", "spend"])
def test_our_own_learners_say_when_they_diverge(cli, algo):
    flags = ("--algo", algo, "--rounds", 3, "--hyperparams", "learning_rate=1e30")
    assert "has diverged" in cli("train", *flags, status=2)


def test_pytorchs_lack_of_memory_gives_no_traceback(cli, monkeypatch):
    monkeypatch.setattr(sb3, "learn", lambda *arguments: torch.empty(2**60, dtype=torch.uint8))
    assert "out of memory" in cli("train", "--days", 30, *SMALL, status=2)


@pytest.mark.parametrize("file", ["seeds.json", "seed-0/settings.json", "seed-0/results.json"])
@pytest.mark.parametrize("junk", [None, 3, [], "text"])
def test_a_seeds_file_with_a_wrong_part_gives_no_traceback(tmp_path, file, junk):
    whole = ROOT / "tests" / "stored" / "v5" / "forecaster"
    content = read(whole / file)
    for number, key in enumerate(content):
        folder = shutil.copytree(whole, tmp_path / str(number))
        (folder / file).write_text(json.dumps({**content, key: junk}))
        with contextlib.suppress(ValueError):
            assert finished_runs(folder) == [folder / "seed-0"]


def test_a_rival_forecast_that_saw_the_held_out_set_is_said_too(cli, tmp_path, monkeypatch):
    seen = frozenset(map(stream_digest, load_dataset("hpc_kth", "train").values()))
    shipped = replace(spend.shipped(), trained_on=seen)
    monkeypatch.setattr(spend, "shipped", lambda: shipped)
    flags = ("--env", REAL, "--sets", "hpc_kth", "shop_cdnow", "--hold-out=hpc_kth", "--forecaster=learned")
    assert "Caution: the forecast was" in cli("train", "--algo=forecaster", "--rounds=1", *flags)
