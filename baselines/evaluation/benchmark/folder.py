"""A benchmark's folder: which saved cells still hold, and keeping what a new run replaces."""

import hashlib
import logging
import shutil
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.support import storage
from bahncard_gym.support.addresses import is_address

from . import cells
from .cells import Cell, Job
from .suites import Suite, driving_days

_FORMAT = "bahncard-benchmark"
_VERSION = 1
_OUTPUTS = ("results.csv", "report.html")
log = logging.getLogger("bahncard_gym")


@cache
def library_digest() -> str:
    """Of all our code and weights, since a version number does not change with every commit."""
    digest = hashlib.sha256()
    for package in (Path(storage.__file__).parents[1], Path(__file__).parents[2]):
        for path in sorted(each for kind in ("py", "npz", "json") for each in package.rglob(f"*.{kind}")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def inputs_digest(job: Job, sampler: Sampler) -> str:
    """Of what a cell's result depends on."""
    versions = [library_digest(), np.__version__]
    trained = sampler.trained and [sampler.trained.base, sampler.trained.network.layers]
    agents = {name: spec.fingerprint for name, spec in job.specs.items()}
    asked = [job.cell, job.runs, job.seed, job.every_day, job.paired, agents, sorted(job.advised)]
    return cells.digest([versions, asked, list(sampler.streams.items()), trained, job.training])[:24]


def runs_users_code(job: Job) -> bool:
    parts = (job.cell.get(name) for name in ("profile", "forecaster"))
    plugged_in = any((callable(part) and part is not driving_days) or is_address(part) for part in parts)
    return plugged_in or any(spec.is_opaque for spec in job.specs.values())


def default_agents(suite: Suite, path: Path) -> Sequence[str]:
    """The suite's; or those that it had when this folder was started."""
    if suite.earlier_agents and (path / "benchmark.json").exists():
        held = storage.read_json(path / "benchmark.json", _FORMAT, _VERSION)
        if set(held.get("agents", ())) == set(suite.earlier_agents):
            return suite.earlier_agents
    return suite.agents


class Folder:
    def __init__(self, path: Path, request: dict[str, Any], count: int, opaque: set[str]) -> None:
        """Start a folder, or check that it holds this same benchmark."""
        self.path = path
        self._kept: Path | None = None
        if (path / "benchmark.json").exists():
            held = storage.read_json(path / "benchmark.json", _FORMAT, _VERSION)
            # An agent that is played anew each time, and has no file of its own, cannot be stale.
            agents = {
                name: "" if name in opaque and not request["agents"][name] else each
                for name, each in held.get("agents", {}).items()
            }
            if differing := [
                name
                for name in request
                if {"paired": False, **held, "agents": agents}.get(name) != request[name]
            ]:
                raise ValueError(
                    f"{path} holds a benchmark with other {', '.join(differing)}; choose another --out"
                )
        else:
            storage.check_unused(path)
            path.mkdir(parents=True, exist_ok=True)
            storage.write_json(path / "benchmark.json", _FORMAT, _VERSION, request)
        (path / "cells").mkdir(exist_ok=True)
        self._paths = [path / "cells" / f"{number:04}.json" for number in range(count)]
        loaded = {number: cells.load_cell(each) for number, each in enumerate(self._paths)}
        self.saved = {
            number: cell
            for number, cell in loaded.items()
            if cell and set(cell.costs.agents) == set(request["agents"])
        }

    def still_good(self, jobs: list[Job], inputs: list[str], trust_saved: bool) -> dict[int, Cell]:
        """The saved cells that need not be played again. Say why the others must."""
        same = {number: cell for number, cell in self.saved.items() if cell.inputs == inputs[number]}
        unsure = [number for number in same if runs_users_code(jobs[number])]
        if stale := len(self.saved) - len(same):
            log.warning(
                "Resuming: %d saved cells are played again, as the library or their data may have changed.",
                stale,
            )
        if unsure and trust_saved:
            log.warning(
                "Resuming: %d saved cells are trusted. If your code or weights changed, they are stale.",
                len(unsure),
            )
        elif unsure:
            log.warning(
                "Resuming: %d saved cells are played again, as nothing shows whether your code or its "
                "weights "
                "changed. --trust-saved keeps them.",
                len(unsure),
            )
        return {number: cell for number, cell in same.items() if trust_saved or number not in unsure}

    def save(self, number: int, cell: Cell) -> None:
        old = self.saved.get(number)
        if old and not self._kept and not _same_costs(old, cell):
            self._kept = storage.unused_name(self.path / "replaced")
            shutil.copytree(self.path, self._kept, ignore=shutil.ignore_patterns("replaced*", storage.LOCK))
            log.warning("The results have changed. The earlier ones are now in %s.", self._kept)
            for name in _OUTPUTS:
                (self.path / name).unlink(missing_ok=True)
        cells.save_cell(self._paths[number], cell)


def _same_costs(old: Cell, new: Cell) -> bool:
    pairs = [
        (old.costs.opt, new.costs.opt),
        *((old.costs.agents[name], each) for name, each in new.costs.agents.items()),
    ]
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-12, atol=0) for a, b in pairs)
