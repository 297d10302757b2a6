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
_VERSION = 2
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
    agents = {label: [spec.name, spec.fingerprint] for label, spec in job.specs.items()}
    asked = [job.cell, job.runs, job.seed, job.every_day, job.paired, agents, sorted(job.advised)]
    streams = [list(sampler.streams.items()), sampler.pool.tested]
    return cells.digest([versions, asked, streams, trained, job.training])[:24]


def runs_users_code(job: Job) -> bool:
    parts = (job.cell.get(name) for name in ("profile", "forecaster"))
    plugged_in = any((callable(part) and part is not driving_days) or is_address(part) for part in parts)
    return plugged_in or any(spec.is_opaque for spec in job.specs.values())


def default_agents(suite: Suite, path: Path) -> Sequence[str]:
    """The suite's; or those of them that this folder was started with."""
    if (path / "benchmark.json").exists():
        held = list(storage.read_json(path / "benchmark.json", _FORMAT, _VERSION).get("agents", ()))
        if set(held) < set(suite.agents):
            return held
    return suite.agents


def _differences(held: dict[str, Any], request: dict[str, Any], jobs: Sequence[Job]) -> list[str]:
    """What makes a folder another benchmark. Whatever else has changed, its cells are played again."""
    asked = request["agents"]
    # Only a user's own file marks an agent. A built-in one may have been retrained.
    agents = {label: each if asked.get(label) else "" for label, each in held.get("agents", {}).items()}
    held = {"paired": False, **held, "agents": agents}
    if held.get("suite") == "real":  # Its cells are now given as a list.
        held["suite"] = "custom"
    if held["version"] == 1 and any("trace" in job.cell for job in jobs):
        held["cells"] = request["cells"]  # That digest is of the public streams under their former names.
    return [name for name in request if held.get(name) != request[name]]


class Folder:
    def __init__(self, path: Path, request: dict[str, Any], jobs: Sequence[Job]) -> None:
        """Start a folder, or check that it holds this same benchmark."""
        self.path = path
        self._request = request
        self._kept: Path | None = None
        self._has_changed = False
        if (path / "benchmark.json").exists():
            held = storage.read_json(path / "benchmark.json", _FORMAT, _VERSION)
            if differing := _differences(held, request, jobs):
                raise ValueError(
                    f"{path} holds a benchmark with other {', '.join(differing)}; choose another --out"
                )
        else:
            storage.check_unused(path)
            path.mkdir(parents=True, exist_ok=True)
            storage.write_json(path / "benchmark.json", _FORMAT, _VERSION, request)
        (path / "cells").mkdir(exist_ok=True)
        self._paths = [path / "cells" / f"{number:04}.json" for number in range(len(jobs))]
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
        self._has_changed = True

    def finish(self) -> None:
        """Once every cell is of this release, so is the folder."""
        if self._has_changed:
            storage.write_json(self.path / "benchmark.json", _FORMAT, _VERSION, self._request)


def _same_costs(old: Cell, new: Cell) -> bool:
    pairs = [
        (old.costs.opt, new.costs.opt),
        *((old.costs.agents[name], each) for name, each in new.costs.agents.items()),
    ]
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-12, atol=0) for a, b in pairs)
