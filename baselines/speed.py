"""Speed and memory, measured beside Gymnasium's CartPole in one run."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import gymnasium as gym
import numpy as np

from bahncard_gym.reading import read_trace
from baselines.benchmark.cells import Job
from baselines.benchmark.suites import PAPER
from baselines.entrants import entrant

REPEATS = 5
WIDTH = 1024
AUTHORS_SECONDS = 31 * 60  # The authors' scripts on two cores of a comparable machine; not measured here.
_FILES = {
    "a plain file": ("stream,date,amount", "s{0},{1:%Y-%m-%d},{2:.2f}"),
    "a statement": (
        "Datum;Empfänger;Verwendungszweck;Betrag;Währung",
        "{1:%d.%m.%Y %H:%M:%S};Händler {0};Fahrkarte Nr. {3};-{2:.6f} €;EUR",
    ),
}


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def single_rate(env_id: str, steps: int = 50_000) -> float:
    """Random actions through `gym.make`, with resets."""
    env = gym.make(env_id)
    env.reset(seed=0)
    env.step(0)
    actions = np.random.default_rng(0).integers(2, size=steps).tolist()

    def work() -> None:
        env.reset()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return steps / _seconds(work)


def vector_rate(env_id: str, steps: int = 10_000) -> float:
    """Random actions through `gym.make_vec`, over about eleven episodes in each environment."""
    envs = gym.make_vec(env_id, WIDTH)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(2, size=(steps, WIDTH))
    envs.step(actions[0])

    def work() -> None:
        envs.reset()
        for each in actions:
            envs.step(each)

    return steps * WIDTH / _seconds(work)


def _beside_cartpole(name: str, rate: Callable[[str], float], target: str) -> str:
    pairs = [(rate("Bahncard-v0"), rate("CartPole-v1")) for _ in range(REPEATS)]
    ours, theirs = (statistics.median(each) for each in zip(*pairs, strict=True))
    return f"{name}: {ours:,.0f} steps/s, {ours / theirs:.2f}× CartPole's {theirs:,.0f} (target {target})"


def _python(*arguments: str) -> tuple[float, float]:
    """Seconds for a whole Python process, and the most MB that it or one of its workers held."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    megabytes = float("nan")
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    if process.wait():
        raise ValueError(f"python {' '.join(arguments)} failed; run it to see why")
    return time.perf_counter() - start, megabytes


def _suite(name: str) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        return _python("-m", "baselines", "benchmark", "--suite", name, "--no-plots", "--out", folder)


def _growth() -> Iterator[str]:
    entrants = {name: entrant(name) for name in PAPER.agents}
    advised = frozenset(name for name in entrants if name.startswith("pdla"))
    for days, runs, validity in ((2000, 100, 10), (20_000, 100, 10), (2000, 1000, 10), (2000, 100, 365)):
        cell = {"profile": "commuter", "days": days, "validity": validity, "card_cost": 40 * validity}
        job = Job(cell, entrants, advised, runs, 0, False)
        seconds = min(_seconds(job) for _ in range(3))
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield (
            f"one cell of {days:,} days, {runs:,} runs, T = {validity}: "
            f"{seconds / (days * runs) * 1e9:.0f} ns a request, {peak / 2**20:.0f} MB"
        )


def _reading(kind: str, rows: int) -> str:
    header, template = _FILES[kind]
    rng = np.random.default_rng(0)
    moments = (np.datetime64("2015-01-01T00:00:00") + rng.integers(3650 * 86_400, size=rows)).tolist()
    amounts = rng.lognormal(4, 1, rows).tolist()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "made_up.csv"
        lines = (template.format(k % 1000, moments[k], amounts[k], k) for k in range(rows))
        path.write_text("\n".join([header, *lines]), encoding="utf-8")
        return f"reading {rows:,} rows of {kind}: {_seconds(lambda: read_trace(path)):.1f} s"


def measurements() -> Iterator[str]:
    """Lines of results, each as soon as it is known."""
    # The child processes come first: a child's peak memory counts what its parent held at the fork.
    for name, arguments in (
        ("import bahncard_gym", ("-c", "import bahncard_gym")),
        ("bahncard --help", ("-m", "baselines", "--help")),
    ):
        seconds = statistics.median(_python(*arguments)[0] for _ in range(REPEATS))
        yield f"{name}: {seconds:.2f} s (target 1 s)"
    _suite("quick")  # Fills the kernel cache.
    seconds, megabytes = _suite("paper")
    yield (
        f"paper suite: {seconds:.1f} s, {AUTHORS_SECONDS / seconds:.0f}× the 31 minutes quoted "
        "for the authors' "
        f"scripts (target 100×); {megabytes:.0f} MB in the largest process"
    )
    yield _beside_cartpole("single environment", single_rate, "2×")
    yield _beside_cartpole(f"vector environment, {WIDTH:,} wide", vector_rate, "1×")
    yield from _growth()
    yield from (_reading(kind, rows) for kind in _FILES for rows in (250_000, 1_000_000))
