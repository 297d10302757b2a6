"""The open sets as a whole: the public ones, or a folder's."""

from pathlib import Path

from bahncard_gym.datasets.catalogue import REAL_SETS
from bahncard_gym.datasets.public import public_set
from bahncard_gym.datasets.split import SplitTrace, halves_by_name, with_splits, without_overlap
from bahncard_gym.demand.trace import Trace

from .leaks import FEWEST_TELLING


def sets_in(folder: Path) -> dict[str, Trace]:
    """Its CSV files, each under its name."""
    if not (files := sorted(folder.glob("*.csv"))):
        raise ValueError(f"--traces {folder} is not a folder with CSV files")
    from bahncard_gym import read_trace

    return {file.stem: read_trace(file) for file in files}


def open_sets(folder: Path | None, everyone: bool = True) -> dict[str, SplitTrace]:
    """The public sets, or else those in a folder."""
    if folder is None:
        return {name: public_set(name, everyone) for name in REAL_SETS}
    if not everyone:
        raise ValueError("--no-everyone is for the public sets, and has no effect with --traces")
    sets = sets_in(folder)
    halves = without_overlap({name: halves_by_name(trace) for name, trace in sets.items()}, FEWEST_TELLING)
    return {name: with_splits(trace, halves[name]) for name, trace in sets.items()}
