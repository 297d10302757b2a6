"""Speed and memory, measured beside Gymnasium's CartPole in one run."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from bahncard_gym import names, read_trace
from bahncard_gym.envs.settings import MENU_ID, REAL_ID, REAL_MENUS, our_ids
from bahncard_gym.forecasts.predictors import predictor, window_totals
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream

from ..agents.specs import agent_spec
from ..evaluation.benchmark.cells import Job
from ..evaluation.benchmark.suites import PAPER


class Sizes(NamedTuple):
    """How much is timed. The documented figures are from the defaults."""

    repeats: int = 5
    width: int = 1024
    single_steps: int = 50_000
    vector_steps: int = 10_000
    days: int = 2000
    runs: int = 100
    rows: int = 1_000_000
    columns: int = 1000
    files: int = 10_000
    tries_limits: bool = True
    suite: str = "paper"
    cold_starts: tuple[str, ...] = ("Bahncard-v0", MENU_ID)


AUTHORS_SECONDS = 31 * 60  # The authors' scripts on two cores of a comparable machine; not measured here.


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def single_rate(env_id: str, steps: int) -> float:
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


def vector_rate(env_id: str, width: int, steps: int, **arguments: Any) -> float:
    """Random actions through `gym.make_vec`, with resets."""
    envs: Any = gym.make_vec(env_id, width, **arguments)
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(envs.single_action_space.n, size=(steps, width))
    for each in actions[:1000]:  # Until an episode has ended, not every kernel is loaded.
        envs.step(each)

    def work() -> None:
        envs.reset()
        for each in actions:
            envs.step(each)

    return steps * width / _seconds(work)


def _beside_cartpole(
    name: str, ours: Callable[[], float], theirs: Callable[[str], float], target: float, repeats: int
) -> str:
    pairs = [(ours(), theirs("CartPole-v1")) for _ in range(repeats)]
    own, cartpole = (statistics.median(each) for each in zip(*pairs, strict=True))
    return (
        f"{name}: {own:,.0f} steps/s, {own / cartpole:.2f}× CartPole's {cartpole:,.0f} (target {target:g}×)"
    )


def _made_up_trace() -> dict[str, Any]:
    rng = np.random.default_rng(0)
    lengths = 4 + rng.geometric(1 / 6, 1000)
    return {str(k): (np.arange(n) * 30, rng.lognormal(5, 1, n)) for k, n in enumerate(lengths)}


def _environments(trace: Path | None, sizes: Sizes) -> Iterator[str]:
    single = partial(single_rate, steps=sizes.single_steps)
    yield _beside_cartpole("single environment", partial(single, "Bahncard-v0"), single, 2, sizes.repeats)
    vector = partial(vector_rate, width=sizes.width, steps=sizes.vector_steps)
    wide = f"{sizes.width:,} wide"
    for env_id in our_ids():
        if env_id == REAL_ID:
            continue
        target = {"Bahncard-v0": 1.5, MENU_ID: 0.5}.get(env_id, 0.6)
        yield _beside_cartpole(f"{env_id}, {wide}", partial(vector, env_id), vector, target, sizes.repeats)
    made_up = _made_up_trace()
    try:
        gym.make(REAL_ID)
        sets = None
        origin = ""
    except (OSError, ModuleNotFoundError) as error:
        warnings.warn(f"the public sets cannot be had: {error}", stacklevel=2)
        sets = {"made up": made_up}
        origin = " on a made-up set"
    for menu in REAL_MENUS:
        real = partial(vector, REAL_ID, menu=menu, sets=sets)
        yield _beside_cartpole(f"{REAL_ID} with {menu}{origin}, {wide}", real, vector, 0.6, sizes.repeats)
    on_trace = partial(vector, "Bahncard-v0", trace=read_trace(trace) if trace else made_up)
    name = trace.name if trace else "a made-up trace of short streams"
    yield _beside_cartpole(f"{name}, {wide}", on_trace, vector, 0.6, sizes.repeats)


def _first_step(env_id: str) -> str:
    code = f"import gymnasium; env = gymnasium.make('bahncard_gym:{env_id}'); env.reset(seed=0); env.step(0)"
    with tempfile.TemporaryDirectory() as folder:
        cold, *warm = (_python("-c", code, NUMBA_CACHE_DIR=folder)[0] for _ in range(4))
    usual = statistics.median(warm)
    return (
        f"first step of {env_id}: {cold:.1f} s with an empty cache, {cold / usual:.1f}× the {usual:.1f} s "
        "with one (target 6×)"
    )


def _menu_growth(usual: int) -> Iterator[str]:
    for days, size in ((usual, 2), (usual, 4), (usual, 8), (100 * usual, 8)):
        cards = [(30 * (k + 1) * 1.5**k, 0.1 * (7 - k), round(5 * 1.8**k)) for k in range(size)]
        env = gym.make(MENU_ID, cards=cards, profile="commuter", days=days)
        seconds = min(_seconds(env.reset) for _ in range(20))
        each = seconds / days / size * 1e9
        yield f"drawing and solving {days:,} days with {size} cards: {each:.0f} ns for each request and card"


def _last_three(history: Stream, card: Card) -> float:
    return float(window_totals(history, card.validity, 3).mean())


def _predictor_cost(usual: int) -> Iterator[str]:
    for env_id, days in product(("Bahncard-v0", MENU_ID), (usual, 100 * usual)):
        envs: list[Any] = [
            gym.make(env_id, profile="commuter", days=days, forecaster=forecaster)
            for forecaster in (predictor(_last_three), "persistence")
        ]
        own, plain = (min(_seconds(env.reset) for _ in range(3)) for env in envs)
        each = (own - plain) / days / len(envs[0].unwrapped.cards) * 1e6
        yield f"a cheap predictor, {days:,} days of {env_id}: {each:.1f} µs a request and card (target 30 µs)"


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


def _growth(sizes: Sizes) -> Iterator[str]:
    specs = {name: agent_spec(name) for name in PAPER.agents}
    advised = frozenset(name for name in specs if name.startswith("pdla"))
    for longer, more, validity in ((1, 1, 10), (10, 1, 10), (1, 10, 10), (1, 1, 365)):
        days = longer * sizes.days
        runs = more * sizes.runs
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


def measurements(trace: Path | None, sizes: Sizes) -> Iterator[str]:
    """Lines of results, each as soon as it is known."""
    # The child processes come first: a child's peak memory counts what its parent held at the fork.
    for name, arguments in (
        ("import bahncard_gym", ("-c", "import bahncard_gym")),
        ("bahncard --help", ("-m", "baselines", "--help")),
    ):
        seconds = statistics.median(_python(*arguments)[0] for _ in range(sizes.repeats))
        yield f"{name}: {seconds:.2f} s (target 1 s)"
    _suite("quick")  # Fills the kernel cache.
    seconds, megabytes = _suite(sizes.suite)
    yield (
        f"{sizes.suite} suite: {seconds:.1f} s, {AUTHORS_SECONDS / seconds:.0f}× the 31 minutes quoted "
        "for the authors' "
        f"scripts (target 100×); {megabytes:.0f} MB in the largest process"
    )
    yield from map(_first_step, sizes.cold_starts)
    yield from _environments(trace, sizes)
    yield from _menu_growth(sizes.days)
    yield from _predictor_cost(sizes.days)
    yield from _growth(sizes)
    yield from names.load("travellers_timings")(
        sizes.rows, sizes.columns, sizes.files, sizes.repeats, sizes.tries_limits
    )
