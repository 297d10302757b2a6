"""Run a suite, keeping each finished cell so that a killed run can go on."""

import os
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from bahncard_gym import checks, paper, storage
from bahncard_gym.settings import DEFAULT_NOISE, Location
from baselines.benchmark import cells
from baselines.benchmark import workers as places
from baselines.benchmark.cells import Job
from baselines.benchmark.results import Results
from baselines.benchmark.suites import find_suite
from baselines.entrants import entrant
from baselines.scoring import MAX_SEED

MAX_RUNS = 10_000


def run_benchmark(
    suite: str | Sequence[Mapping[str, Any]],
    out: Location,
    *,
    agents: Sequence[Location] | Mapping[str, Any] | None = None,
    runs: int | None = None,
    seed: int = 0,
    every_day: bool = False,
    plots: bool = True,
    traces: Location | None = None,
    workers: int | None = None,
    cluster: str | None = None,
) -> Results:
    """Play `agents` and PFSUM on the same streams, and write results.csv and report.html into `out`.

    `suite` is a name, or a list of `Bahncard-v0` arguments. `agents` is a list of names, or maps each
    label to a name, an agent, or a factory that takes the environment. The same call on the same
    folder resumes it.
    """
    found = find_suite(suite, None if traces is None else Path(traces))
    if runs is not None and traces is not None:
        raise ValueError("--runs has no effect on the real suite, which plays each test stream once")
    if workers is not None and cluster is not None:
        raise ValueError("--workers has no effect with --cluster")
    runs = found.runs if runs is None else checks.whole("runs", runs, 1, MAX_RUNS)
    workers = None if workers is None else checks.whole("workers", workers, 1, 1024)
    sources = _named(found.agents if agents is None else agents)
    entrants = {name: entrant(source) for name, source in {**sources, "pfsum": "pfsum"}.items()}
    job = Job(found.cells[0], entrants, frozenset(), runs, checks.whole("seed", seed, 0, MAX_SEED), every_day)
    advised = frozenset(name for name, each in entrants.items() if each.uses_advice(job.env(False)))
    jobs = [replace(job, cell=cell, advised=advised) for cell in found.cells]
    labels = [_label(each) for each in jobs]

    folder = Path(out)
    request = {"suite": found.name, "cells": cells.digest(found.cells), "runs": runs, "seed": seed}
    request |= {"every_day": every_day, "agents": {name: each.fingerprint for name, each in entrants.items()}}
    _claim(folder, request)
    paths = [folder / "cells" / f"{number:04}.json" for number in range(len(jobs))]
    done = {number: costs for number, path in enumerate(paths) if (costs := cells.load_costs(path))}
    to_do = {number: each for number, each in enumerate(jobs) if number not in done}
    finished = (
        places.play_locally(to_do, workers) if cluster is None else places.play_on_cluster(to_do, cluster)
    )
    title = f"{found.name}, resumed" if done else found.name
    with (
        closing(finished),
        tqdm(desc=title, total=len(jobs), initial=len(done), unit=" cells", mininterval=1) as bar,
    ):
        for number, costs in finished:
            cells.save_costs(paths[number], costs)
            done[number] = costs
            bar.update()

    results = Results(found, labels, [done[n] for n in range(len(jobs))], list(entrants), advised)
    if to_do or not (folder / "results.csv").exists():
        storage.write_bytes(folder / "results.csv", results.as_csv().encode())
    if plots and (to_do or not (folder / "report.html").exists()):
        from baselines.benchmark.report import report

        storage.write_bytes(folder / "report.html", report(results, seed).encode())
    return results


def _named(agents: Sequence[Location] | Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(agents, Mapping):
        if isinstance(agents, str) or not all(isinstance(each, str | os.PathLike) for each in agents):
            raise ValueError(
                "agents must be a list of names, or a mapping from labels to agents or factories"
            )
        agents = {os.fspath(each): each for each in agents}
    if agents.get("pfsum", "pfsum") != "pfsum":
        raise ValueError("the label 'pfsum' belongs to the reference; give the agent another")
    return dict(agents)


def _label(job: Job) -> dict[str, Any]:
    """What a cell plays. Making its environment here also refuses a bad cell before any work is done."""
    world = job.env(bool(job.advised)).world
    settings, traveller = world.settings, world.demand if isinstance(world.demand, paper.Traveller) else None
    generated = world.days is not None
    forecaster, profile = (
        settings.forecaster or world.forecaster,
        traveller.profile if traveller else settings.profile,
    )
    noise = DEFAULT_NOISE if settings.noise is None else settings.noise
    return {
        "card_cost": settings.card_cost,
        "beta": settings.beta,
        "validity": settings.validity,
        "profile": str(getattr(profile, "__name__", profile)) if generated else None,
        "prices": traveller.prices if traveller and generated else None,
        "noise": noise if hasattr(world.predictor, "noise") else None,
        "forecaster": str(getattr(forecaster, "__name__", forecaster)),
        "every_day": settings.every_day,
        "task": job.cell.get("task", None if generated else "trace"),
    }


def _claim(folder: Path, request: dict[str, Any]) -> None:
    """Start a folder, or check that it holds this same benchmark."""
    path = folder / "benchmark.json"
    if path.exists():
        held = storage.read_json(path, "bahncard-benchmark", cells.FORMAT_VERSION)
        if differing := [name for name in request if held.get(name) != request[name]]:
            raise ValueError(
                f"{folder} holds a benchmark with other {', '.join(differing)}; choose another --out"
            )
    else:
        storage.check_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        storage.write_json(path, "bahncard-benchmark", cells.FORMAT_VERSION, request)
    (folder / "cells").mkdir(exist_ok=True)
