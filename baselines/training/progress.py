"""What a run reports as it goes: TensorBoard events, and progress.csv."""

import csv
import io
import time
import warnings
from collections.abc import Mapping
from pathlib import Path

from bahncard_gym.support import storage


class Progress:
    """progress.csv has a row for each checkpoint, with the latest of every value that was logged."""

    def __init__(self, folder: Path, unit: str) -> None:
        from torch.utils.tensorboard.writer import SummaryWriter  # Runs are also read without PyTorch.

        self._path = folder / "progress.csv"
        self._unit = unit
        self._started = time.monotonic()
        self._latest: dict[str, float] = {}
        self._rows: list[dict[str, float]] = []
        self._is_saved = True
        self._events = SummaryWriter(str(folder), flush_secs=10)

    def log(self, done: int, values: Mapping[str, float]) -> None:
        self._latest |= values
        for tag, value in values.items():
            self._events.add_scalar(tag, value, done)

    def checkpoint(self, done: int, validation: Mapping[str, float]) -> None:
        self.log(done, validation)
        seconds = round(time.monotonic() - self._started, 1)
        self._rows.append({self._unit: done, "seconds": seconds, **validation, **self._latest})
        self._save()
        self._events.flush()

    def close(self) -> None:
        self._events.close()
        if not self._is_saved:
            self._save()
        if not self._is_saved:
            spare = self._path.with_stem("progress-complete")
            storage.write_bytes(spare, self._as_csv())
            warnings.warn(
                f"{self._path} is open in another program; {spare.name} has every row", stacklevel=2
            )

    def _save(self) -> None:
        """Windows replaces no file that a spreadsheet has open. The next checkpoint tries again."""
        try:
            storage.write_bytes(self._path, self._as_csv())
        except PermissionError:
            self._is_saved = False
        else:
            self._is_saved = True

    def _as_csv(self) -> bytes:
        text = io.StringIO()
        writer = csv.DictWriter(text, self._rows[-1], lineterminator="\n")  # The last row has every column.
        writer.writeheader()
        writer.writerows(self._rows)
        return text.getvalue().encode()
