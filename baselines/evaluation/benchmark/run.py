"""Run a suite, keeping each finished cell so that a killed run can go on."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bahncard_gym.support import checks, storage
from bahncard_gym.support.options import Location

from ...agents.base import is_built_in
from ...agents.specs import agent_spec
from ...agents.turns import Columns
from ..runner import completed
from ..streams import MAX_SEED
from . import cells
from .cells import Job
from .folder import BenchmarkFolder, default_agents, inputs_digest
from .labels import label_of, told_apart
from .results import Results
from .suites import find_suite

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
    trust_saved: bool = False,
    everyone: bool | None = None,
    paired: bool = False,
) -> Results:
    """Play `agents` and PFSUM on the same streams, and write results.csv and report.html into `out`.

    `suite` is a name, or a list of an environment's arguments; those with `cards` are menus. `agents` is
    a list of names, or maps each label to a name, an agent, a plain rule, or a factory that takes the
    environment. The same call on the same folder resumes it. Cells that run your own code are then
    played again, unless you `trust_saved`. With `everyone=False`, the suites on the public sets play only the
    regulars. With `paired`, cells that differ only in their forecast get the same demand.
    """
    everyone = None if everyone is None else checks.switch("everyone", everyone)
    found = find_suite(suite, None if traces is None else Path(traces), everyone)
    if runs is not None and found.training:
        raise ValueError(f"--runs has no effect on the {found.name} suite, which plays each test stream once")
    if workers is not None and cluster is not None:
        raise ValueError("--workers has no effect with --cluster")
    runs = found.runs if runs is None else checks.whole("runs", runs, 1, MAX_RUNS)
    workers = None if workers is None else checks.whole("workers", workers, 1, 1024)
    sources = _named(default_agents(found, Path(out)) if agents is None else agents)
    specs = {name: agent_spec(source) for name, source in {**sources, "pfsum": "pfsum"}.items()}
    seed = checks.whole("seed", seed, 0, MAX_SEED)
    paired = checks.switch("paired", paired)
    training = found.training or [None] * len(found.cells)
    jobs = [
        Job(cell, specs, frozenset(), runs, seed, every_day, own, paired)
        for cell, own in zip(found.cells, training, strict=True)
    ]
    advised = frozenset(name for name, each in specs.items() if each.uses_advice(jobs[0].lent_env(False)))
    jobs = [replace(job, advised=advised) for job in jobs]
    labels = []
    inputs = []
    for job in jobs:  # Making each environment here also refuses a bad cell before any work is done.
        env = job.env(bool(advised))
        labels.append(label_of(job.cell, env.sampler))
        inputs.append(inputs_digest(job, env.sampler))
        for spec in specs.values() if env.sampler.is_menu else ():
            if not spec.is_opaque and is_built_in(agent := spec.make(env, 0)):
                agent.check_width(Columns.of(env.sampler.problem).usual)  # type: ignore[attr-defined]

    request = {"suite": found.name, "cells": cells.digest(found.cells), "runs": runs, "seed": seed}
    request |= {"every_day": every_day, "agents": {name: each.fingerprint for name, each in specs.items()}}
    request["paired"] = paired
    folder = BenchmarkFolder(Path(out), request, jobs, inputs, trust_saved)
    with completed([folder], found.name, workers, cluster):
        if folder.has_changed:  # Every cell is now of this release, and so is the folder.
            folder.write_request()
        done = folder.done
        cautions = list(dict.fromkeys(caution for n in sorted(done) for caution in done[n].cautions))
        if any(job.cell.get("advice") for job in jobs):  # Nothing shows whether a user's code reads it.
            advised |= {name for name, each in specs.items() if each.is_opaque}
        costs = [done[n].costs for n in range(len(jobs))]
        results = Results(found, told_apart(labels, found.cells), costs, list(specs), advised, cautions)
        _write(results, folder.folder, seed, plots=plots, have_changed=folder.has_changed)
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    return results


def _write(results: Results, folder: Path, seed: int, *, plots: bool, have_changed: bool) -> None:
    table = folder / "results.csv"
    page = folder / "report.html"
    if have_changed or not table.exists():
        storage.write_bytes(table, results.as_csv().encode())
    if plots and (have_changed or not page.exists()):
        from .report import report

        storage.write_bytes(page, report(results, seed).encode())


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
