"""The same run for each of several seeds, in one folder that a killed command can go on in."""

import copy
import json
import logging
import shutil
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.support import storage
from bahncard_gym.support.arrays import Floats

from ...agents.specs import file_digest
from ...evaluation import tables
from ...evaluation.benchmark.cells import digest
from ...evaluation.benchmark.workers import play_locally
from ...evaluation.leaks import stream_digest
from ...evaluation.scores import Score, interval
from ..algorithms import FORECASTER, POLICY
from ..run import RESULTS, read_results
from .job import Job, ReadyJob

_FORMAT = "bahncard-seeds"
_VERSION = 1


@dataclass(frozen=True)
class _OneSeed:
    job: Job
    folder: Path

    def __call__(self) -> None:
        ready = self.job.ready()
        if self.folder.exists():  # What a kill left of this seed.
            shutil.rmtree(self.folder)
        run = ready.start(self.folder, label=tables.printable(str(self.folder)))
        ready.train(run)
        if run.interrupted:
            raise KeyboardInterrupt


class Seeds:
    """Each seed has a run folder, `seed-N`. seeds.json says what they are runs of, and last how they did."""

    def __init__(self, ready: ReadyJob, seeds: Sequence[int], out: Path | None) -> None:
        self._job = ready.job
        self._seeds = seeds
        self._request = _request_of(ready)
        # The same command must find the same folder again.
        self.folder = out or Path("runs") / f"{ready.job.options.algo}-seeds-{digest(self._request)[:8]}"
        self._file = self.folder / "seeds.json"
        if not self._file.exists():
            storage.check_unused(self.folder)
        else:
            held = storage.read_json(self._file, _FORMAT, _VERSION).get("request", {})
            if differing := [name for name, value in self._request.items() if held.get(name) != value]:
                raise ValueError(
                    f"{self.folder} holds runs with other {', '.join(differing)}; choose another --out"
                )

    def _folder_of(self, seed: int) -> Path:
        return self.folder / f"seed-{seed}"

    def begin(self) -> list[_OneSeed]:
        """Claim the folder, and return the work that is left."""
        left = [seed for seed in self._seeds if not _has_finished(self._folder_of(seed))]
        if kept := [str(seed) for seed in self._seeds if seed not in left]:
            logging.getLogger("bahncard_gym").info("%s: keeping seed %s.", self.folder, ", ".join(kept))
        if left:
            self.folder.mkdir(parents=True, exist_ok=True)
            storage.write_json(self._file, _FORMAT, _VERSION, {"request": self._request})
        return [
            _OneSeed(replace(self._job, options=replace(self._job.options, seed=seed)), self._folder_of(seed))
            for seed in left
        ]

    def results(self) -> list[dict[str, Any]]:
        return [read_results(self._folder_of(seed)) for seed in self._seeds]

    def mean_score(self, agent: str) -> Score:
        """With each stream's cost averaged over the seeds."""
        results = self.results()
        first = results[0]
        # PFSUM's are the same for each seed, but must be rounded alike to tie with themselves.
        costs, pfsum_costs = (
            np.mean([each["agents"][name]["costs"] for each in results], axis=0) for name in (agent, "pfsum")
        )
        return Score(costs, np.array(first["opt_costs"]), pfsum_costs, sets=first.get("sets", []))

    def figures(self) -> tuple[str, Floats]:
        """What the runs are judged by, and its value for each seed."""
        options = self._job.options
        results = self.results()
        if options.algorithm.makes == POLICY:
            name = "ratio to OPT"
            values = [each["agents"][options.algo]["mean_ratio"] for each in results]
        elif options.algorithm.makes == FORECASTER:
            name = "mean absolute error"
            values = [each["forecasts"]["learned"]["mean_absolute_error"] for each in results]
        else:
            name = "validation loss"
            values = [dict(each["validation"]["curve"])[each["validation"]["kept"]] for each in results]
        return name, np.array(values, np.float64)

    def finish(self) -> str:
        """Write the summary, and return it as text."""
        name, values = self.figures()
        summary = {"measure": name, "seeds": self._seeds, "values": values.tolist()}
        summary |= {"mean": float(values.mean()), "interval": interval(values)}
        storage.write_json(self._file, _FORMAT, _VERSION, {"request": self._request, "summary": summary})
        parts = []
        if self._job.options.algorithm.makes == POLICY:
            first = self.results()[0]
            scores = {agent: self.mean_score(agent) for agent in first["agents"]}
            is_real = self._job.trace is not None or "sets" in first
            table = tables.score_table(scores, is_real=is_real)
            parts.append(f"On {first['test_streams']}, with costs averaged over seeds:\n{table}")
        rows = [[str(seed), f"{value:.4f}"] for seed, value in zip(self._seeds, values, strict=True)]
        parts.append(tables.table([["seed", name], *rows]))
        parts.append(
            f"Mean over seeds: {values.mean():.4f}; 95% interval over seeds: {tables.span(interval(values))}"
        )
        return "\n\n".join(parts)


def train_all(several: Sequence[Seeds]) -> None:
    """Every seed that is left, on all cores."""
    work = [each for seeds in several for each in seeds.begin()]
    with closing(play_locally(dict(enumerate(work)), None)) as finished:
        for count, (number, _) in enumerate(finished, 1):
            folder = work[number].folder
            logging.getLogger("bahncard_gym").info("%s has finished: %d of %d.", folder, count, len(work))


def env_id_in(file: Path) -> str | None:
    """The real challenge's id, if a seeds.json is of runs on it."""
    request = storage.read_json(file, _FORMAT, _VERSION).get("request", {})
    env_id: str | None = (request.get("environment") or {}).get("id")
    return env_id


def _has_finished(folder: Path) -> bool:
    return (folder / RESULTS).exists() and not read_results(folder)["interrupted"]


def _request_of(ready: ReadyJob) -> dict[str, Any]:
    """All that the runs depend on but their seeds, as JSON gives it back."""
    request = copy.deepcopy(ready.record)
    for name in ("seed", "out", "steps", "rounds"):  # The last two are among the hyperparameters.
        del request["training"][name]
    for name in ("card_spread", "pace_spread"):  # Folders from before these existed say nothing of them.
        if request["hyperparams"].get(name) == 0:
            del request["hyperparams"][name]
    folders = [ready.job.options.start, ready.job.settings.forecaster]
    files = [file for each in folders if isinstance(each, str | Path) for file in Path(each).glob("*.npz")]
    request["data"] = digest([sorted(ready.task.met), sorted(set(map(stream_digest, ready.task.unseen)))])
    request["weights"] = sorted(map(file_digest, files))
    return dict(json.loads(json.dumps(storage.for_json(request))))
