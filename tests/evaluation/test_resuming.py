"""A resumed benchmark never reprints a stale result, and keeps what it replaces."""

import json
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import ROOT, Coin

import baselines
from baselines.evaluation.benchmark import folder
from baselines.evaluation.benchmark.cells import Job


def first_row(out, agent="sum", cell=None, **more):
    cells = [cell or {"days": 200}]
    return baselines.run_benchmark(
        cells, out, agents={"mine": agent}, runs=3, workers=1, plots=False, **more
    ).rows[0]


def assert_played_afresh(tmp_path, change, agent="sum", cell=None):
    old = first_row(tmp_path / "out", agent, cell)
    table = (tmp_path / "out" / "results.csv").read_text()
    change()
    assert old != first_row(tmp_path / "out", agent, cell) == first_row(tmp_path / "fresh", agent, cell)
    assert (tmp_path / "out" / "results.csv").read_text() == (tmp_path / "fresh" / "results.csv").read_text()
    assert (tmp_path / "out" / "replaced" / "results.csv").read_text() == table


def test_a_captured_value_or_an_objects_state(tmp_path):
    chance, coin = [0], Coin(0)
    assert_played_afresh(tmp_path / "a", lambda: chance.append(1), lambda env: Coin(chance[-1]))
    assert_played_afresh(tmp_path / "b", lambda: setattr(coin, "chance", 1), coin)


def test_another_built_in_agent_under_the_same_label(tmp_path):
    assert (
        first_row(tmp_path / "out")
        != first_row(tmp_path / "out", "never")
        == first_row(tmp_path / "new", "never")
    )


def test_a_real_suite_from_before_the_streams_were_renamed(tmp_path):
    def run(out):
        return baselines.run_benchmark("menu-real", out, agents=["sum"], workers=1, plots=False).as_csv()

    table = run(tmp_path)
    request = json.loads((tmp_path / "benchmark.json").read_text())
    (tmp_path / "benchmark.json").write_text(json.dumps(request | {"version": 1, "cells": "of other names"}))
    assert run(tmp_path) == table
    (tmp_path / "benchmark.json").write_text(json.dumps(request | {"cells": "of other streams"}))
    with pytest.raises(ValueError, match="other cells"):
        run(tmp_path)


def test_a_profiles_captured_value(tmp_path):
    level = [100]
    cell = {
        "days": 200,
        "profile": lambda rng, days, card: (np.arange(days), rng.exponential(level[-1], days)),
    }
    assert_played_afresh(tmp_path, lambda: level.append(40), cell=cell)


def test_a_traces_contents(tmp_path):
    path = tmp_path / "trips.csv"
    path.write_text("date,price\n2024-01-01,10\n2024-01-02,10\n")
    change = partial(path.write_text, "date,price\n2024-01-01,900\n2024-01-02,900\n")
    assert_played_afresh(tmp_path, change, "never", {"trace": str(path)})


def test_a_trained_forecasters_weights(tmp_path):
    run = shutil.copytree(ROOT / "tests" / "stored" / "v1" / "forecaster", tmp_path / "run")
    arrays = dict(np.load(run / "forecaster.npz"))
    change = partial(np.savez, run / "forecaster.npz", **{**arrays, "biases2": arrays["biases2"] + 1})
    assert_played_afresh(tmp_path, change, "fsum", {"days": 200, "forecaster": str(run)})


def test_only_what_can_be_told_or_is_trusted_is_reused(tmp_path, monkeypatch, caplog):
    played, play = [], Job.__call__
    monkeypatch.setattr(Job, "__call__", lambda job: played.append(job) or play(job))

    def plays(*arguments, **more):
        played.clear()
        first_row(*arguments, **more)
        return len(played)

    assert [plays(tmp_path / "a") for _ in range(2)] == [1, 0]
    assert [plays(tmp_path / "b", Coin(1), trust_saved=flag) for flag in (False, False, True)] == [1, 1, 0]
    assert "are trusted" in caplog.text
    monkeypatch.setattr(folder, "library_digest", lambda: "a later version")
    assert [plays(tmp_path / "a") for _ in range(2)] == [1, 0]
    assert not list(tmp_path.rglob("replaced*"))


def test_a_partial_or_an_object_as_a_profile_has_the_same_streams_in_every_run(tmp_path):
    class Weekly:
        def __call__(self, rng, days, card, level=400):
            return np.arange(0, days, 7), rng.exponential(level, len(range(0, days, 7)))

    for kind, build in enumerate((Weekly, lambda: partial(lambda *given: Weekly()(*given)))):
        profiles = [build(), build()]
        rows = [
            first_row(tmp_path / f"{kind}{k}", cell={"profile": each, "days": 200})
            for k, each in enumerate(profiles)
        ]
        assert rows[0] == rows[1]


def test_a_factory_that_plays_the_scored_streams_is_pointed_out_and_real_suites_lend_it_others(tmp_path):
    met = set()

    def factory(env):
        met.update(env.reset(seed=seed)[1]["stream"] for seed in range(40))
        return Coin(0)

    trace = {name: ([0, 1], [300 + k, 400]) for k, name in enumerate("abcd")}
    with pytest.warns(UserWarning, match="4 of the 4 streams"):
        first_row(tmp_path / "own", factory, {"trace": trace})
    met.clear()
    rows = "".join(f"{name},2024-01-0{day},{k + day}\n" for k, name in enumerate("abcd") for day in (1, 5))
    (tmp_path / "set.csv").write_text(f"stream,date,amount\n{rows}")
    results = baselines.run_benchmark(
        "real-wide", tmp_path / "wide", agents={"mine": factory}, traces=tmp_path, workers=1
    )
    assert (met, results.rows[0]["runs"]) == ({"a", "c"}, 2)


def on_cluster(cluster, agents):
    command = [
        sys.executable,
        "-m",
        "baselines",
        "benchmark",
        "--suite",
        "quick",
        "--runs",
        "2",
        "--no-plots",
    ]
    return [*command, "--agents", agents, "--out", "out", "--cluster", cluster.scheduler_address]


@pytest.mark.slow
def test_a_cluster_without_workers_or_without_the_users_module_says_so(tmp_path):
    (tmp_path / "only_here.py").write_text(
        "import baselines\ndef make(env):\n    return baselines.make_agent('sum', env)\n"
    )
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=0, **local) as cluster:
        command = on_cluster(cluster, "only_here:make")
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
            assert any("no workers" in line for line in process.stderr)
            cluster.scale(1)
            rest = process.stderr.read()
    assert (process.returncode, "only_here" in rest, "Traceback" in rest) == (2, True, False)
