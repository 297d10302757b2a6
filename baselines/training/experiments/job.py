"""One training run, from its task to its table of test results."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, field, fields
from pathlib import Path
from typing import Any

from bahncard_gym.data.datasets import load_dataset
from bahncard_gym.data.datasets.split import Halves
from bahncard_gym.data.reading import Trace
from bahncard_gym.envs.settings import MenuSettings, RealSettings, Settings
from bahncard_gym.support import training_streams

from ...evaluation.leaks import forecast_digests, seen_in_training
from ...evaluation.real_sets import OpenSet
from .. import task as tasks
from ..algorithms import POLICY
from ..mixtures.real import SetMixture
from ..options import TrainOptions
from ..run import Run
from ..task import Task
from ..trainer import Trainer, prepare
from . import results


@dataclass(frozen=True)
class Sources:
    """The flags that say where the streams came from, for settings.json."""

    trace: Sequence[str] | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    dataset: str | None = None
    split: str | None = None
    traces: Path | None = None
    everyone: bool = False


@dataclass(frozen=True)
class Job:
    """All that a run needs, in a form that can be sent to another process.

    `open_sets` are given where the run draws on them without an environment.
    """

    options: TrainOptions
    settings: Settings
    sources: Sources
    trace: Trace | None = None
    open_sets: Mapping[str, OpenSet] | None = None

    def ready(self) -> "ReadyJob":
        task = self._task()
        return ReadyJob(self, task, prepare(self.options, task))

    def environment_record(self) -> dict[str, Any] | None:
        if self.options.mixture or self.open_sets:
            return None
        settings = self.settings
        arguments = {each.name: getattr(settings, each.name) for each in fields(settings) if each.metadata}
        if isinstance(settings, RealSettings):
            return arguments | {"id": settings.env_id, "menu": settings.menu, "sets": list(settings.sets)}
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
        if isinstance(self.settings, RealSettings):
            return tasks.real_task(self.settings, options.held_out)
        if self.trace:
            return tasks.trace_task(self.settings, self.trace, self.trace.first_days, self._public_halves())
        return tasks.generated_task(self.settings)

    def _public_halves(self) -> Halves | None:
        """Among everyone, a public set's streams do not take their sides by turns."""
        name = self.sources.dataset
        if name is None or self.sources.split or not self.sources.everyone:
            return None
        return Halves(load_dataset(name, "train", everyone=True), load_dataset(name, "test", everyone=True))


@dataclass(frozen=True)
class ReadyJob:
    """A job that has passed every check, and has written nothing yet."""

    job: Job
    task: Task | SetMixture
    trainer: Trainer

    @property
    def record(self) -> dict[str, Any]:
        """What settings.json says of it."""
        training = asdict(self.job.options)
        del training["hyperparams"]
        training["from"] = training.pop("start")
        training["reward"] = self.trainer.reward
        training["traces"] = self.job.sources.traces
        return {
            "training": training,
            "hyperparams": self.trainer.hyperparams,
            "environment": self.job.environment_record(),
            "reading": self.job.sources.reading,
        }

    def warn_of_leaks(self) -> None:
        sources = {"the weights that this run starts from were": self.trainer.inherited}
        if isinstance(self.task, Task):
            sources["the forecast was"] = forecast_digests(self.task.sampler)
        for source, digests in sources.items():
            if met := seen_in_training(self.task.unseen, digests):
                warnings.warn(f"{source} trained on {met} of the streams that it holds out", stacklevel=2)

    def start(self, folder: Path, label: str | None = None) -> Run:
        record = self.record
        record["training"]["out"] = folder
        run = Run(folder, record, self.trainer.measure, label)
        training_streams.write(folder, self.task.met | self.trainer.inherited)
        return run

    def train(self, run: Run) -> str:
        """Fill the run folder, and return the results as text."""
        options = self.job.options
        self.trainer.fit(run)
        if not isinstance(self.task, Task):
            return results.finish_spend(options, run)
        if options.algorithm.makes == POLICY:
            return results.test_policy(options, self.task, run)
        return results.test_forecaster(self.task, run)
