"""What a training run is asked to be, and the way from that to its table of test results."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from bahncard_gym.datasets.split import SplitTrace
from bahncard_gym.demand.trace import Trace
from bahncard_gym.envs.sets import sampler_for
from bahncard_gym.envs.settings import REAL_ID, MenuSettings, RealSettings, Settings, with_forecaster
from bahncard_gym.forecasts.kinds import NAMES, is_run_folder
from bahncard_gym.models import runs
from bahncard_gym.problem.stream import stream_digest
from bahncard_gym.support import addresses

from ...agents.specs import file_digest
from ...evaluation import tables
from ...evaluation.benchmark.cells import digest
from ...evaluation.leaks import forecast_digests, seen_in_training
from .. import task as tasks
from ..algorithms import FORECASTER, POLICY
from ..mixtures.real import SetMixture
from ..options import TrainOptions
from ..run import Run
from ..task import Task
from ..trainer import Trainer, memory_errors_named, prepare
from . import results


@dataclass(frozen=True)
class Sources:
    """The flags that say where the streams came from, for settings.json."""

    trace: Sequence[str] | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    dataset: str | None = None
    split: str | None = None
    traces: Path | None = None
    everyone: bool = True


@dataclass(frozen=True)
class RunSpec:
    """All that a run needs, in a form that can be sent to another process.

    `open_sets` are given where the run draws on them without an environment.
    """

    options: TrainOptions
    settings: Settings
    sources: Sources
    trace: Trace | None = None
    open_sets: Mapping[str, SplitTrace] | None = None

    def ready(self) -> "ReadyRun":
        task = self._task()
        return ReadyRun(self, task, prepare(self.options, task))

    def environment_record(self) -> dict[str, Any] | None:
        if self.options.mixture or self.open_sets:
            return None
        settings = self.settings
        arguments = {each.name: getattr(settings, each.name) for each in fields(settings) if each.metadata}
        if not settings.quantiles:  # Or a folder of seeds without this key could not be resumed.
            del arguments["quantiles"]
        if isinstance(settings, RealSettings):
            arguments |= {"id": REAL_ID, "menu": settings.menu, "sets": list(settings.sets)}
            return arguments if settings.everyone else arguments | {"everyone": False}
        if isinstance(settings, MenuSettings):
            arguments["cards"] = list(map(astuple, settings.cards))
        arguments["trace"] = self.sources.trace
        if self.sources.dataset:
            arguments |= {"dataset": self.sources.dataset, "split": self.sources.split}
            if self.sources.everyone:
                arguments["everyone"] = True
        return arguments

    def _task(self) -> Task | SetMixture:
        options = self.options
        if self.open_sets:
            demand = SetMixture(self.open_sets, options.held_out)
            return tasks.menu_mixture_task(demand) if options.mixture else demand
        if options.mixture:
            return tasks.mixture_task()
        settings = self._settings_to_learn_in()
        if isinstance(settings, RealSettings):
            return tasks.real_task(settings, options.held_out)
        if self.trace:
            return tasks.trace_task(settings, self.trace)
        return tasks.generated_task(settings)

    def _settings_to_learn_in(self) -> Settings:
        """A forecaster's run folder will be shown neither a user's code, nor any forecast on real demand."""
        settings = self.settings
        given = settings.forecaster
        if self.options.algorithm.makes != FORECASTER or given is None or is_run_folder(given):
            return settings
        if given in NAMES and not self.trace and not isinstance(settings, RealSettings):
            return settings
        sampler_for(settings)  # The test will show that forecast, so it is checked now.
        return with_forecaster(settings, "persistence")


@dataclass(frozen=True)
class ReadyRun:
    """A run that has passed every check, and has written nothing yet."""

    spec: RunSpec
    task: Task | SetMixture
    trainer: Trainer

    @property
    def record(self) -> dict[str, Any]:
        """What settings.json says of it."""
        options = self.spec.options
        training = asdict(options)
        del training["hyperparams"]
        training["from"] = training.pop("start")
        training["reward"] = self.trainer.reward
        training["traces"] = self.spec.sources.traces
        training["rule"] = options.trained_rule
        return {
            "training": training,
            "hyperparams": self.trainer.hyperparams,
            "environment": self.spec.environment_record(),
            "reading": self.spec.sources.reading,
            "data": digest([sorted(self.task.met), sorted(set(map(stream_digest, self.task.unseen)))]),
            "weights": sorted(map(file_digest, self._files_read())),
        }

    def _files_read(self) -> list[Path]:
        """The weights that it starts from, and the forecaster's weights or code."""
        forecaster = self.spec.settings.forecaster
        folders = [self.spec.options.start, forecaster]
        files = [
            file for each in folders if isinstance(each, str | Path) for file in Path(each).glob("*.npz")
        ]
        if addresses.is_address(forecaster):
            module, _, _ = str(forecaster).partition(":")
            files.append(Path(getattr(sys.modules.get(module), "__file__", None) or ""))
        return files

    @cached_property
    def cautions(self) -> list[str]:
        """Why its test streams are not as new to it as they seem."""
        sources = {"the weights that this run starts from were": self.trainer.inherited}
        if isinstance(self.task, Task):
            sampler = self.task.sampler
            is_only_a_rival = sampler.settings.forecaster != self.spec.settings.forecaster
            if is_only_a_rival:  # The run does not read that forecaster, but its test table does.
                sampler = sampler_for(self.spec.settings)
            sources["the forecast was"] = forecast_digests(sampler)
        seen = {source: seen_in_training(self.task.unseen, digests) for source, digests in sources.items()}
        return [
            f"{source} trained on {met} of the streams that it holds out"
            for source, met in seen.items()
            if met
        ]

    @property
    def test_description(self) -> str:
        task = cast(Task, self.task)
        if not (self.spec.options.held_out and isinstance(self.spec.settings, RealSettings)):
            return task.test_description
        claim = "this run left out" if self.cautions else "training never saw"
        return f"{task.test_description} that {claim}"

    def warn_of_leaks(self) -> None:
        for caution in self.cautions:
            warnings.warn(caution, stacklevel=2)

    def start(self, folder: Path, label: str | None = None) -> Run:
        record = self.record
        record["training"]["out"] = folder
        run = Run(folder, record, self.trainer.measure, label)
        runs.write_training_streams(folder, self.task.met | self.trainer.inherited)
        return run

    def train(self, run: Run) -> str:
        """Fill the run folder, and return the results as text."""
        with memory_errors_named():
            self.trainer.fit(run)
        tested = self.test(run.folder)
        run.finish({**tested.stored, "cautions": self.cautions})
        return tables.as_text([*tested.report, *tables.caution_lines(self.cautions), tested.verdict])

    def test(self, folder: Path) -> results.Tested:
        options = self.spec.options
        if not isinstance(self.task, Task):
            return results.of_spend_forecast(folder)
        if options.algorithm.makes == POLICY:
            return results.of_policy(options, self.task, folder, self.test_description)
        return results.of_forecaster(options, self.task, self.spec.settings, folder, self.test_description)
