"""A benchmark's folder: which saved cells still hold, and keeping what a new run replaces."""

import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.support import storage
from bahncard_gym.support.addresses import is_address

from ..runner import Experiment
from ..workers import library_digest, log
from . import cells
from .cells import Cell, Job
from .suites import Suite, driving_days

_FILE = "benchmark.json"
_FORMAT = "bahncard-benchmark"
_VERSION = 2
_OUTPUTS = ("results.csv", "report.html")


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
    held = _stored_request(path)
    if held and set(held.get("agents", ())) < set(suite.agents):
        return list(held.get("agents", ()))
    return suite.agents


def _stored_request(path: Path) -> dict[str, Any] | None:
    return storage.read_json(path / _FILE, _FORMAT, _VERSION) if (path / _FILE).exists() else None


class BenchmarkFolder(Experiment):
    """`done` has the cells that have finished, by their numbers."""

    contents = "a benchmark"

    def __init__(
        self,
        path: Path,
        request: dict[str, Any],
        jobs: Sequence[Job],
        inputs: Sequence[str],
        trust_saved: bool,
    ) -> None:
        super().__init__(path, request)
        self.done: dict[int, Cell] = {}
        self.has_changed = False
        self._jobs = jobs
        self._inputs = inputs
        self._trust_saved = trust_saved
        self._kept: Path | None = None
        self._saved: dict[int, Cell] = {}
        self._paths = [path / "cells" / f"{number:04}.json" for number in range(len(jobs))]

    def held_request(self) -> dict[str, Any] | None:
        """Whatever has changed and is not in it, the cells are played again."""
        if (held := _stored_request(self.folder)) is None:
            return None
        asked = self.request["agents"]
        # Only a user's own file marks an agent. A built-in one may have been retrained.
        agents = {label: each if asked.get(label) else "" for label, each in held.get("agents", {}).items()}
        held = {"paired": False, **held, "agents": agents}
        if held.get("suite") == "real":  # Its cells are now given as a list.
            held["suite"] = "custom"
        if held["version"] == 1 and any("trace" in job.cell for job in self._jobs):
            # That digest is of the public streams under their former names.
            held["cells"] = self.request["cells"]
        return held

    def begin(self) -> dict[int, Job]:
        for number, path in enumerate(self._paths):
            if (cell := cells.load_cell(path)) and set(cell.costs.agents) == set(self.request["agents"]):
                self._saved[number] = cell
        self.done = self._still_good()
        missing_first = sorted(range(len(self._jobs)), key=self._saved.__contains__)
        return {number: self._jobs[number] for number in missing_first if number not in self.done}

    def _still_good(self) -> dict[int, Cell]:
        """The saved cells that need not be played again. Say why the others must."""
        same = {number: cell for number, cell in self._saved.items() if cell.inputs == self._inputs[number]}
        unsure = [number for number in same if runs_users_code(self._jobs[number])]
        if stale := len(self._saved) - len(same):
            log.warning(
                "Resuming: %d saved cells are played again, as the library or their data may have changed.",
                stale,
            )
        if unsure and self._trust_saved:
            log.warning(
                "Resuming: %d saved cells are trusted. If your code or weights changed, they are stale.",
                len(unsure),
            )
        elif unsure:
            log.warning(
                "Resuming: %d saved cells are played again, as nothing shows whether your code or its "
                "weights changed. --trust-saved keeps them.",
                len(unsure),
            )
        return {number: cell for number, cell in same.items() if self._trust_saved or number not in unsure}

    def keep(self, number: int, result: Cell) -> None:
        if not (self.folder / _FILE).exists():  # Not before, so a mistaken agent leaves it unused.
            self.write_request()
        (self.folder / "cells").mkdir(exist_ok=True)
        cell = self.done[number] = result._replace(inputs=self._inputs[number])
        old = self._saved.get(number)
        if old and not self._kept and not _same_costs(old, cell):
            self._kept = storage.unused_name(self.folder / "replaced")
            shutil.copytree(self.folder, self._kept, ignore=shutil.ignore_patterns("replaced*", storage.LOCK))
            log.warning("The results have changed. The earlier ones are now in %s.", self._kept)
            for name in _OUTPUTS:
                (self.folder / name).unlink(missing_ok=True)
        cells.save_cell(self._paths[number], cell)
        self.has_changed = True

    def write_request(self) -> None:
        storage.write_json(self.folder / _FILE, _FORMAT, _VERSION, self.request)


def _same_costs(old: Cell, new: Cell) -> bool:
    pairs = [
        (old.costs.opt, new.costs.opt),
        *((old.costs.agents[name], each) for name, each in new.costs.agents.items()),
    ]
    return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-12, atol=0) for a, b in pairs)
