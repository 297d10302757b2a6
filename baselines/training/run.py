"""A run folder: the best checkpoint so far, the settings, the progress and the results."""

import math
import platform
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from tqdm import tqdm

from bahncard_gym.models.runs import FORMAT_VERSION, RESULTS, SETTINGS
from bahncard_gym.support import storage
from bahncard_gym.support.release import RELEASE

from ..agents.specs import file_digest
from .progress import Progress

CHECKPOINTS = 20
_LIBRARIES = ("gymnasium", "numba", "numpy", "sb3-contrib", "stable-baselines3", "torch")


class Checkpoint(NamedTuple):
    done: int
    loss: float


class Measure(NamedTuple):
    """What checkpoints are chosen by: its `tag` in the logs, its `words`, and what others reach on it."""

    tag: str
    words: str
    references: Mapping[str, float]


def model_digests(folder: Path) -> dict[str, str]:
    return {file.name: file_digest(file) for file in sorted(folder.glob("*.npz"))}


def _version_of(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


class Run:
    def __init__(
        self, folder: Path, settings: Mapping[str, Any], measure: Measure, label: str | None = None
    ) -> None:
        """Runs that train side by side have a `label`, and print lines in place of a bar."""
        storage.check_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.interrupted = False
        self._measure = measure
        self._label = label
        self._curve: list[Checkpoint] = []
        self._best = Checkpoint(0, math.inf)
        versions = {
            "python": platform.python_version(),
            "bahncard-gym": RELEASE,
            **{name: _version_of(name) for name in _LIBRARIES},
        }
        storage.write_json(
            folder / SETTINGS, "bahncard-run", FORMAT_VERSION, {**settings, "libraries": versions}
        )

    @contextmanager
    def training(self, total: int, unit: str) -> Iterator[None]:
        """Show progress. Ctrl-C ends the block, and the run goes on to its results."""
        self._total = total
        self._unit = unit
        self._progress = Progress(self.folder, unit)
        self._bar = tqdm(
            total=total, unit=f" {unit}", unit_scale=total > 10**4, mininterval=1, disable=bool(self._label)
        )
        started = time.process_time()
        with self._bar, closing(self._progress):
            try:
                yield
            except KeyboardInterrupt:
                if not math.isfinite(self._best.loss):
                    raise
                self.interrupted = True
        self._minutes = (time.process_time() - started) / 60

    def log(self, done: int, values: Mapping[str, float]) -> None:
        """The learner's own figures."""
        self._progress.log(done, values)

    def is_due(self, done: int) -> bool:
        """Note the progress, and say whether it is time for a checkpoint."""
        done = min(done, self._total)  # A last rollout may run past the end.
        self._bar.update(done - self._bar.n)
        return (
            not self._curve
            or done * CHECKPOINTS // self._total > self._curve[-1].done * CHECKPOINTS // self._total
        )

    def checkpoint(
        self, done: int, loss: float, save: Callable[[Path], None], *, always: bool = False
    ) -> None:
        """Record the validation loss, and keep the model if it is the best so far, or `always`."""
        if math.isnan(loss):
            raise ValueError(
                "training has diverged, and its validation loss is NaN; try a lower learning_rate"
            )
        if always or loss <= self._best.loss:
            save(self.folder)
            self._best = Checkpoint(done, loss)
        self._curve.append(Checkpoint(done, loss))
        tag = self._measure.tag
        validation = {f"validation/{tag}": loss}
        for name, value in self._measure.references.items():
            validation[f"validation/{name.lower()}_{tag}"] = value
        self._progress.checkpoint(done, validation)
        standing = f"validation {loss:.4f}, kept {self._best.loss:.4f}"
        self._bar.set_postfix_str(standing, refresh=False)
        if self._label:
            print(f"{self._label}: {min(done / self._total, 1):.0%}, {standing}", file=sys.stderr, flush=True)

    def finish(self, results: Mapping[str, Any]) -> None:
        """Write the learning curve, and then the results, which mark the run as ended."""
        measure = self._measure.words
        lines = self._measure.references
        self._draw_curve(measure, lines)
        content = {
            **results,
            "files": model_digests(self.folder),
            "interrupted": self.interrupted,
            "trained": {self._unit: self._curve[-1].done, "minutes": self._minutes},
            "validation": {
                "measure": measure,
                "curve": self._curve,
                "kept": self._best.done,
                "references": lines,
            },
        }
        storage.write_json(self.folder / RESULTS, "bahncard-results", FORMAT_VERSION, content)

    def _draw_curve(self, measure: str, lines: Mapping[str, float]) -> None:
        figure = Figure(figsize=(7, 4), dpi=110, layout="constrained")
        axes = figure.subplots()
        axes.plot(*zip(*self._curve, strict=True), ".-", label="checkpoints")
        axes.plot(*self._best, "*", color="tab:red", markersize=12, label="kept")
        for (name, value), color in zip(lines.items(), ("tab:orange", "black"), strict=False):
            axes.axhline(value, color=color, ls="--", label=name)
        # An untrained model is far off the scale on which the rest happens.
        shown = [*lines.values(), *(loss for _, loss in self._curve[len(self._curve) // 5 :])]
        margin = (max(shown) - min(shown)) or 0.01
        axes.set(xlabel=self._unit, ylabel=f"{measure} (validation)")
        axes.set_ylim(min(shown) - 0.05 * margin, max(shown) + 0.5 * margin)
        axes.legend()
        storage.write_figure(self.folder / "learning_curve.png", figure)
