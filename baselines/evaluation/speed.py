"""Speed and memory, measured beside Gymnasium's CartPole in one run."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from bahncard_gym.data.reading import read_trace
from bahncard_gym.envs.settings import MENU_ID, our_ids

from ..agents.specs import agent_spec
from .benchmark.cells import Job
from .benchmark.suites import PAPER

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


def vector_rate(env_id: str, steps: int = 10_000, **arguments: Any) -> float:
    """Random actions through `gym.make_vec`, with resets."""
    envs: Any = gym.make_vec(env_id, WIDTH, **arguments)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(envs.single_action_space.n, size=(steps, WIDTH))
    for each in actions[:1000]:  # Until an episode has ended, not every kernel is loaded.
        envs.step(each)

    def work() -> None:
        envs.reset()
        for each in actions:
            envs.step(each)

    return steps * WIDTH / _seconds(work)


def _beside_cartpole(
    name: str, ours: Callable[[], float], theirs: Callable[[str], float], target: float
) -> str:
    pairs = [(ours(), theirs("CartPole-v1")) for _ in range(REPEATS)]
    own, cartpole = (statistics.median(each) for each in zip(*pairs, strict=True))
    return (
        f"{name}: {own:,.0f} steps/s, {own / cartpole:.2f}× CartPole's {cartpole:,.0f} (target {target:g}×)"
    )


def _vectors(trace: Path | None) -> Iterator[str]:
    for env_id in our_ids():
        target = {"Bahncard-v0": 1.5, MENU_ID: 0.5}.get(env_id, 0.6)
        yield _beside_cartpole(f"{env_id}, {WIDTH:,} wide", partial(vector_rate, env_id), vector_rate, target)
    rng = np.random.default_rng(0)
    made_up = {
        str(k): (np.arange(n) * 30, rng.lognormal(5, 1, n))
        for k, n in enumerate(4 + rng.geometric(1 / 6, 1000))
    }
    rate = partial(vector_rate, "Bahncard-v0", trace=read_trace(trace) if trace else made_up)
    yield _beside_cartpole(
        f"{trace.name if trace else 'a made-up trace of short streams'}, {WIDTH:,} wide",
        rate,
        vector_rate,
        0.6,
    )


def _first_step(env_id: str) -> str:
    code = f"import gymnasium; env = gymnasium.make('bahncard_gym:{env_id}'); env.reset(seed=0); env.step(0)"
    with tempfile.TemporaryDirectory() as folder:
        cold, *warm = (_python("-c", code, NUMBA_CACHE_DIR=folder)[0] for _ in range(4))
    usual = statistics.median(warm)
    return (
        f"first step of {env_id}: {cold:.1f} s with an empty cache, {cold / usual:.1f}× the {usual:.1f} s "
        "with one (target 6×)"
    )


def _menu_growth() -> Iterator[str]:
    for days, size in ((2000, 2), (2000, 4), (2000, 8), (200_000, 8)):
        cards = [(30 * (k + 1) * 1.5**k, 0.1 * (7 - k), round(5 * 1.8**k)) for k in range(size)]
        env = gym.make(MENU_ID, cards=cards, profile="commuter", days=days)
        seconds = min(_seconds(env.reset) for _ in range(20))
        each = seconds / days / size * 1e9
        yield f"drawing and solving {days:,} days with {size} cards: {each:.0f} ns for each request and card"


def _python(*arguments: str, **variables: str) -> tuple[float, float]:
    """Seconds for a whole Python process, and the most MB that it or one of its workers held."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *arguments],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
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
    specs = {name: agent_spec(name) for name in PAPER.agents}
    advised = frozenset(name for name in specs if name.startswith("pdla"))
    for days, runs, validity in ((2000, 100, 10), (20_000, 100, 10), (2000, 1000, 10), (2000, 100, 365)):
        cell = {"profile": "commuter", "days": days, "validity": validity, "card_cost": 40 * validity}
        job = Job(cell, specs, advised, runs, 0, False)
        seconds = min(_seconds(job) for _ in range(3))
        tracemalloc.start()
        job()
        _, peak = tracemalloc.get_traced_memory()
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


def measurements(trace: Path | None = None) -> Iterator[str]:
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
    yield from map(_first_step, ("Bahncard-v0", MENU_ID))
    yield _beside_cartpole("single environment", partial(single_rate, "Bahncard-v0"), single_rate, 2)
    yield from _vectors(trace)
    yield from _menu_growth()
    yield from _growth()
    yield from (_reading(kind, rows) for kind in _FILES for rows in (250_000, 1_000_000))
