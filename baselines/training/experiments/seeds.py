"""The same run for each of several seeds, in one folder that a killed command can go on in."""

import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.models.runs import read_results
from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.release import RELEASE

from ...evaluation import score_tables, tables
from ...evaluation.benchmark.cells import digest
from ...evaluation.runner import Experiment
from ...evaluation.scores import Score, averaged, interval
from ...evaluation.workers import log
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


class Seeds(Experiment):
    """Each seed has a run folder, `seed-N`. seeds.json says what they are runs of, and last how they did."""

    contents = "runs"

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
        request = seed_folders.request_of(ready.record)
        # The same command must find the same folder again.
        super().__init__(
            out or Path("runs") / f"{ready.spec.options.algo}-seeds-{digest(request)[:8]}", request
        )
        self.check_folder()
        self._seeds_left()  # A damaged run is refused before any work.

    def held_request(self) -> dict[str, Any] | None:
        return seed_folders.read_request(self.folder) if seed_folders.holds_seeds(self.folder) else None

    def _seeds_left(self) -> list[int]:
        return [
            seed for seed in self._seeds if not seed_folders.has_finished(self.folder, seed, self.request)
        ]

    @property
    def runs(self) -> list[Path]:
        return [run_folder(self.folder, seed) for seed in self._seeds]

    def begin(self) -> dict[int, _OneSeed]:
        left = self._seeds_left()
        if kept := [str(seed) for seed in self._seeds if seed not in left]:
            log.info("%s: keeping seed %s.", self.folder, ", ".join(kept))
        if left:
            seed_folders.write(self.folder, self.request)
        spec = self._spec
        return {
            seed: _OneSeed(
                replace(spec, options=replace(spec.options, seed=seed)), run_folder(self.folder, seed)
            )
            for seed in left
        }

    def keep(self, number: int, result: None) -> None:
        """The run has written its own folder."""
        log.info("%s has finished.", run_folder(self.folder, number))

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
        seed_folders.write(self.folder, self.request, summary=summary)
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
