"""What a run reports as it goes: TensorBoard events, and progress.csv."""

import csv
import io
import time
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bahncard_gym.support import storage


class Progress:
    """progress.csv has a row for each checkpoint, with the latest of every value that was logged."""

    def __init__(self, folder: Path, unit: str) -> None:
        self._path = folder / "progress.csv"
        self._unit = unit
        self._started = time.monotonic()
        self._latest: dict[str, float] = {}
        self._rows: list[dict[str, float]] = []
        self._events = _event_writer(folder)

    def log(self, done: int, values: Mapping[str, float]) -> None:
        self._latest |= values
        if self._events:
            for tag, value in values.items():
                self._events.add_scalar(tag, value, done)

    def checkpoint(self, done: int, validation: Mapping[str, float]) -> None:
        self.log(done, validation)
        seconds = round(time.monotonic() - self._started, 1)
        self._rows.append({self._unit: done, "seconds": seconds, **validation, **self._latest})
        text = io.StringIO()
        writer = csv.DictWriter(text, self._rows[-1], lineterminator="\n")  # The last row has every column.
        writer.writeheader()
        writer.writerows(self._rows)
        storage.write_bytes(self._path, text.getvalue().encode())
        if self._events:
            self._events.flush()

    def close(self) -> None:
        if self._events:
            self._events.close()


def _event_writer(folder: Path) -> Any:
    if find_spec("tensorboard") is None:  # The train extra of earlier releases did not bring it.
        warnings.warn(
            "no TensorBoard events are written, as tensorboard is missing; install the extra "
            "bahncard-gym[train] again",
            stacklevel=2,
        )
        return None
    from torch.utils.tensorboard.writer import SummaryWriter

    return SummaryWriter(str(folder), flush_secs=10)
