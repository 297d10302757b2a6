"""The open sets as a whole: the public ones or a folder's, and how long each was watched."""

from pathlib import Path

from bahncard_gym.data.datasets import DATASETS, load_dataset
from bahncard_gym.data.reading import Trace, read_trace


def open_sets(folder: Path | None) -> dict[str, Trace]:
    """The public sets; or else the CSV files in a folder, each under its name."""
    if folder is None:
        return {name: load_dataset(name) for name in DATASETS}
    if not (files := sorted(folder.glob("*.csv"))):
        raise ValueError(f"--traces {folder} is not a folder with CSV files")
    return {file.stem: read_trace(file) for file in files}


def days_watched(trace: Trace) -> dict[str, float]:
    """For each stream, the days from its first request to the end of the set. Later spend is unknown."""
    starts = {name: day.toordinal() for name, day in trace.first_days.items()}
    end = max(starts[name] + stream.times[-1] for name, stream in trace.items()) + 1
    return {name: float(end - start) for name, start in starts.items()}
