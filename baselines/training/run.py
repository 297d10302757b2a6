"""A run folder: the best checkpoint so far, the settings, the learning curve and the results."""

import math
import platform
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from tqdm import tqdm

from bahncard_gym.support import storage

FORMAT_VERSION = 1
CHECKPOINTS = 20
_LIBRARIES = ("bahncard-gym", "gymnasium", "numba", "numpy", "stable-baselines3", "torch")


class Checkpoint(NamedTuple):
    done: int
    loss: float


class Run:
    def __init__(self, folder: Path, settings: Mapping[str, Any]) -> None:
        storage.check_unused(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.interrupted = False
        self._curve: list[Checkpoint] = []
        self._best = Checkpoint(0, math.inf)
        versions = {
            "python": platform.python_version(),
            **{name: storage.version_of(name) for name in _LIBRARIES},
        }
        storage.write_json(
            folder / "settings.json", "bahncard-run", FORMAT_VERSION, {**settings, "libraries": versions}
        )

    @contextmanager
    def training(self, total: int, unit: str) -> Iterator[None]:
        """Show progress. Ctrl-C ends the block, and the run goes on to its results."""
        self._total = total
        self._unit = unit
        with tqdm(total=total, unit=f" {unit}", unit_scale=total > 10**4, mininterval=1) as self._bar:
            try:
                yield
            except KeyboardInterrupt:
                if not math.isfinite(self._best.loss):
                    raise
                self.interrupted = True

    def is_due(self, done: int) -> bool:
        """Note the progress, and say whether it is time for a checkpoint."""
        self._bar.update(min(done, self._total) - self._bar.n)
        return (
            not self._curve
            or done * CHECKPOINTS // self._total > self._curve[-1].done * CHECKPOINTS // self._total
        )

    def checkpoint(
        self, done: int, loss: float, save: Callable[[Path], None], *, always: bool = False
    ) -> None:
        """Record the validation loss, and keep the model if it is the best so far, or `always`."""
        if always or loss <= self._best.loss:
            save(self.folder)
            self._best = Checkpoint(done, loss)
        self._curve.append(Checkpoint(done, loss))
        self._bar.set_postfix_str(f"validation {loss:.4f}, kept {self._best.loss:.4f}", refresh=False)

    def finish(self, results: Mapping[str, Any], measure: str, lines: Mapping[str, float]) -> None:
        """Write the results, and the learning curve of `measure` with reference `lines`."""
        content = {
            **results,
            "interrupted": self.interrupted,
            "validation": {
                "measure": measure,
                "curve": self._curve,
                "kept": self._best.done,
                "references": lines,
            },
        }
        storage.write_json(self.folder / "results.json", "bahncard-results", FORMAT_VERSION, content)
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
