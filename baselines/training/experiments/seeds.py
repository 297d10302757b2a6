"""The same run for each of several seeds, in one folder that a killed command can go on in."""

import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.models.runs import read_results
from bahncard_gym.support import storage
from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.release import RELEASE

from ...evaluation import score_tables, tables
from ...evaluation.benchmark.cells import digest
from ...evaluation.runner import locked
from ...evaluation.scores import Score, averaged, interval
from ...evaluation.workers import play_locally
from ..algorithms import FORECASTER, POLICY
from ..task import Task
from . import seed_folders
from .run_spec import ReadyRun, RunSpec
from .seed_folders import run_folder


@dataclass(frozen=True)
class _OneSeed:
    spec: RunSpec
    folder: Path

    def __call__(self) -> None:
        ready = self.spec.ready()
        if self.folder.exists():  # What a kill left of this seed.
            shutil.rmtree(self.folder)
        run = ready.start(self.folder, label=tables.printable(str(self.folder)))
        ready.train(run)
        if run.interrupted:
            raise KeyboardInterrupt


class Seeds:
    """Each seed has a run folder, `seed-N`. seeds.json says what they are runs of, and last how they did."""

    def __init__(
        self, ready: ReadyRun, seeds: Sequence[int], out: Path | None, *, paired_with_others: bool = False
    ) -> None:
        """Scores that will be `paired_with_others` must be on this release's test streams."""
        if out and (recipe := seed_folders.own_recipe(out)):
            options = ready.spec.options
            options = replace(options, steps=None, hyperparams=recipe | options.overrides)
            ready = replace(ready.spec, options=options).ready()
        self._paired_with_others = paired_with_others
        self._ready = ready
        self._spec = ready.spec
        self._seeds = seeds
        self._request = seed_folders.request_of(ready.record)
        # The same command must find the same folder again.
        self.folder = out or Path("runs") / f"{ready.spec.options.algo}-seeds-{digest(self._request)[:8]}"
        self._seeds_left()

    def _seeds_left(self) -> list[int]:
        """A folder that holds anything but this experiment is refused."""
        if not seed_folders.holds_seeds(self.folder):
            storage.check_unused(self.folder)
            return list(self._seeds)
        held = seed_folders.read_request(self.folder)
        if differing := [name for name, value in self._request.items() if held.get(name) != value]:
            raise ValueError(
                f"{self.folder} holds runs with other {', '.join(differing)}; choose another --out"
            )
        return [seed for seed in self._seeds if not seed_folders.has_finished(self.folder, seed, held)]

    @property
    def runs(self) -> list[Path]:
        return [run_folder(self.folder, seed) for seed in self._seeds]

    def begin(self) -> list[_OneSeed]:
        """Return the work that is left. The folder must be locked."""
        left = self._seeds_left()
        if kept := [str(seed) for seed in self._seeds if seed not in left]:
            logging.getLogger("bahncard_gym").info("%s: keeping seed %s.", self.folder, ", ".join(kept))
        if left:
            seed_folders.write(self.folder, self._request)
        spec = self._spec
        return [
            _OneSeed(replace(spec, options=replace(spec.options, seed=seed)), run_folder(self.folder, seed))
            for seed in left
        ]

    @cached_property
    def results(self) -> list[dict[str, Any]]:
        """Once all have finished.

        Another release may have had other test streams, or another order. Where its run is to stand beside
        newer scores, it is tested again, and its folder is left as it is.
        """
        results = list(map(read_results, self.runs))
        releases = [each.get("release") for each in results]
        if self._paired_with_others or RELEASE in releases:
            for run, each, release in zip(self.runs, results, releases, strict=True):
                if release != RELEASE:
                    each |= self._ready.test(run).stored
        for run, each in zip(self.runs, results, strict=True):  # Earlier releases left no digests to check.
            ours, firsts = (np.array(own.get("opt_costs", ())) for own in (each, results[0]))
            if ours.shape != firsts.shape or not np.allclose(ours, firsts):
                raise ValueError(f"{run} and {self.runs[0]} were tested on other streams; move one away")
        return results

    @property
    def _sees_future(self) -> bool:
        task = self._ready.task
        return isinstance(task, Task) and task.sampler.sees_future

    def mean_score(self, agent: str) -> Score:
        """With each stream's cost averaged over the seeds."""
        return averaged([self._score_in(each, agent) for each in self.results])

    def _score_in(self, results: dict[str, Any], agent: str) -> Score:
        return Score(
            costs=np.array(results["agents"][agent]["costs"]),
            opt_costs=np.array(results["opt_costs"]),
            pfsum_costs=np.array(results["agents"]["pfsum"]["costs"]),
            sets=results.get("sets", []),
            sees_future=self._sees_future,
        )

    def figures(self) -> tuple[str, Floats]:
        """What the runs are judged by, and its value for each seed."""
        options = self._spec.options
        results = self.results
        if options.algorithm.makes == POLICY:
            name = "ratio to OPT"
            values = [each["agents"][options.algo]["mean_ratio"] for each in results]
        elif rule := options.trained_rule:
            name = f"{rule.upper()}'s ratio to OPT"
            values = [each["forecasts"]["learned"][rule]["mean_ratio"] for each in results]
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
        summary |= {"sees_future": self._sees_future, "cautions": self._ready.cautions}
        seed_folders.write(self.folder, self._request, summary=summary)
        parts = []
        if self._spec.options.algorithm.makes == POLICY:
            first = self.results[0]
            scores = {agent: self.mean_score(agent) for agent in first["agents"]}
            is_real = self._spec.trace is not None or "sets" in first
            title = f"On {first['test_streams']}, with costs averaged over seeds"
            parts.append(tables.as_text(score_tables.score_report(title, scores, is_real=is_real)))
        elif self._sees_future:
            parts.append(tables.FUTURE_NOTE)
        parts += tables.caution_lines(self._ready.cautions)
        rows = [[str(seed), f"{value:.4f}"] for seed, value in zip(self._seeds, values, strict=True)]
        parts.append(tables.table([["seed", name], *rows]))
        parts.append(
            f"Mean over seeds: {values.mean():.4f}; 95% interval over seeds: {tables.span(interval(values))}"
        )
        return "\n\n".join(parts)


@contextmanager
def trained(several: Sequence[Seeds]) -> Iterator[None]:
    """Train every seed that is left, on all cores. The folders stay locked until the block ends."""
    with ExitStack() as stack:
        for seeds in several:
            stack.enter_context(locked(seeds.folder))
        work = [each for seeds in several for each in seeds.begin()]
        with closing(play_locally(dict(enumerate(work)), None)) as finished:
            for count, (number, _) in enumerate(finished, 1):
                folder = work[number].folder
                logging.getLogger("bahncard_gym").info("%s has finished: %d of %d.", folder, count, len(work))
        yield
