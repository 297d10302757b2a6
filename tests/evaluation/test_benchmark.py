import csv
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from distributed import LocalCluster
from helpers import REFERENCE, Coin
from released import cells_of_the_suite_real

import baselines
from baselines.evaluation.benchmark.cells import Job
from baselines.evaluation.benchmark.suites import PAPER

CELLS = [{"days": 100, "noise": noise} for noise in (0.0, 0.5, 1.0)]


def read(folder):
    with (folder / "results.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_the_published_rows_agree_within_sampling_error(tmp_path):
    keys, agents = (
        ("card_cost", "beta", "validity", "profile", "prices", "noise", "agent"),
        ["sum", "fsum", "pfsum"],
    )
    agents += ["srl:0.2", "srl:0.5", "srl:1"]
    with (REFERENCE / "published.csv").open() as file:
        published = [row for row in csv.DictReader(file) if row["agent"] in agents]
    baselines.run_benchmark("paper", tmp_path, agents=agents, every_day=True, plots=False)
    ours = {tuple(row[key] for key in keys): row for row in read(tmp_path)}
    scores = []
    for row in published:
        own = ours[tuple(row[key] for key in keys)]
        error = np.hypot(float(row["std_ratio"]), float(own["std_ratio"])) / 10
        scores.append(
            (float(own["mean_ratio"]) - float(row["mean_ratio"])) / (error + 5e-6)
        )  # They have 5 decimals.
    assert len(scores) == 900
    assert np.abs(scores).max() < 4
    assert abs(np.mean(scores)) < 0.3


def test_the_paper_suite_is_the_papers_grid():
    assert (len(PAPER.cells), len(PAPER.agents), PAPER.runs) == (330, 10, 100)


@pytest.mark.slow
def test_numbers_depend_on_neither_workers_nor_company(tmp_path):
    agents = {"rand": "rand", "pdla": "pdla:0.5", "coin": lambda env: Coin(0.1)}
    one, two = (
        baselines.run_benchmark(CELLS, tmp_path / str(n), agents=agents, runs=5, workers=n, plots=False)
        for n in (1, 2)
    )
    assert one.rows == two.rows
    alone = baselines.run_benchmark(CELLS[1:2], tmp_path / "alone", agents=["rand"], runs=5, plots=False)
    assert alone.rows[0] == one.rows[4]
    assert [row["uses_advice"] for row in one.rows[:4]] == [False, True, False, False]
    assert one.rows[0]["eta"] == 0 < one.rows[4]["eta"]
    other = baselines.run_benchmark(
        CELLS[1:2], tmp_path / "other", agents=["rand"], runs=5, seed=1, plots=False
    )
    assert other.rows[0]["mean_ratio"] != alone.rows[0]["mean_ratio"]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_numbers(tmp_path):
    local = baselines.run_benchmark("quick", tmp_path / "local", runs=3, workers=1, plots=False)
    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        remote = baselines.run_benchmark(
            "quick", tmp_path / "dask", runs=3, cluster=cluster.scheduler_address, plots=False
        )
        assert cluster.scheduler.n_tasks == len(local.costs)
    assert remote.rows == local.rows


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_run_resumes_from_its_finished_cells(tmp_path, monkeypatch):
    out = tmp_path / "killed"
    command = [
        sys.executable,
        "-m",
        "baselines",
        "benchmark",
        "--agents",
        "sum",
        "--runs",
        "30",
        "--no-plots",
    ]
    with subprocess.Popen([*command, "--out", out], stderr=subprocess.PIPE) as process:
        while len(list(out.glob("cells/*.json"))) < 3:
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
        process.communicate(timeout=60)  # The pipe closes only when the workers have gone too.
    finished = sorted(out.glob("cells/*.json"))
    finished[0].write_text("{ damaged")

    played, play = [], Job.__call__
    monkeypatch.setattr(Job, "__call__", lambda job: played.append(job) or play(job))
    arguments = {"agents": ["sum"], "runs": 30, "plots": False, "workers": 1}
    baselines.run_benchmark("paper", out, **arguments)
    assert 1 < len(played) == 330 - len(finished) + 1
    baselines.run_benchmark("paper", tmp_path / "whole", **arguments)
    assert read(out) == read(tmp_path / "whole")


def test_workers_end_with_their_parent_where_its_process_id_seems_to_stay(tmp_path):
    (tmp_path / "stuck.py").write_text(
        """
import os, time, baselines
parent = os.getpid()

def make(env):
    if os.getpid() != parent:
        os.getppid = lambda: parent  # As on Windows.
        print("playing", flush=True)
        time.sleep(100)
    return baselines.make_agent("sum", env)

baselines.run_benchmark([{"days": 9}] * 2, "out", agents={"mine": make}, workers=2)
"""
    )
    with subprocess.Popen([sys.executable, "stuck.py"], cwd=tmp_path, stdout=subprocess.PIPE) as process:
        assert b"playing" in process.stdout.readline()
        process.kill()
        process.communicate(timeout=60)  # The pipe closes only when the workers have gone too.


@pytest.mark.slow
def test_a_worker_that_dies_is_reported(tmp_path):
    parent = os.getpid()

    def make(env):
        return Coin(0) if os.getpid() == parent else os._exit(1)

    with pytest.raises(OSError, match="a worker died"):
        baselines.run_benchmark(CELLS, tmp_path, agents={"dies": make}, runs=2, workers=2)


def test_other_results_are_never_overwritten(cli, tmp_path):
    command = ("benchmark", "--suite", "quick", "--workers", 1, "--no-plots", "--out")
    cli(*command, "out", "--runs", 2)
    before = read(tmp_path / "out")
    assert "other runs" in cli(*command, "out", "--runs", 3, status=2)
    assert "not an empty folder" in cli(*command, ".", status=2)
    assert read(tmp_path / "out") == before


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--runs", 10**7], "runs must be"),
        (["--suite", "papers"], "unknown suite"),
        (["--agents", "sum,psum"], "unknown agent 'psum'"),
        (["--agents", "no_such_module:make"], "module:factory"),
        (["--suite", "shift", "--agents", "pdla:1"], "predicted stream"),
        (["--suite", "shift", "--agents", "limit"], "paper's streams"),
        (["--suite", "quick", "--traces", "."], "--traces"),
    ],
)
def test_bad_requests_are_refused_before_any_work(cli, tmp_path, flags, cause):
    assert cause in cli("benchmark", "--out", "out", *flags, status=2)
    assert not (tmp_path / "out").exists()


def test_a_factory_joins_by_name_and_a_change_to_it_is_not_resumed(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    code = "import baselines\ndef make(env):\n    return baselines.make_agent('sum', env)\n"
    (tmp_path / "my_agents.py").write_text(code)
    command = (
        "benchmark",
        "--suite",
        "quick",
        "--agents",
        "sum,my_agents:make",
        "--runs",
        2,
        "--no-plots",
        "--out",
        "o",
    )
    cli(*command)
    rows = read(tmp_path / "o")
    assert [row["mean_ratio"] for row in rows[0::3]] == [row["mean_ratio"] for row in rows[1::3]]
    (tmp_path / "my_agents.py").write_text(code.replace("sum", "fsum"))
    assert "other agents" in cli(*command, status=2)


def test_the_report_is_self_contained_and_names_stay_text(tmp_path):
    name = "=<script>$\\x$"
    baselines.run_benchmark(CELLS, tmp_path, agents={name: "sum"}, runs=3, workers=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count('src="data:image/png') == page.count("src=") == 1
    assert "<script>" not in page
    assert "=&lt;script&gt;" in page
    assert read(tmp_path)[0]["agent"] == f"'{name}"


def test_real_traces_have_the_known_figures_and_learned_keeps_up(shared, tmp_path):
    cells = cells_of_the_suite_real(
        *(shared / "traces" / f"{name}.csv" for name in ("online_retail", "snowflake_vm"))
    )
    rows = baselines.run_benchmark(cells, tmp_path, agents=["sum", "learned"], plots=False, workers=1).rows
    by_agent = {name: [row for row in rows if row["agent"] == name] for name in ("sum", "pfsum", "learned")}
    assert [round(row["mean_ratio"], 4) for row in by_agent["sum"]] == [1.0157, 1.0702, 1.0052, 1.0314]
    assert [round(row["mean_ratio"], 4) for row in by_agent["pfsum"]] == [1.0153, 1.0676, 1.0009, 1.0041]
    assert max(row["diff_pfsum"] for row in by_agent["learned"]) <= 0.001
