"""The open sets as a whole: the public ones or a folder's, and how long each was watched."""

from pathlib import Path
from typing import NamedTuple

from bahncard_gym.datasets import DATASETS, load_dataset
from bahncard_gym.datasets.split import clean_split, halves_by_name, without_overlap
from bahncard_gym.demand.trace import Trace

from .leaks import FEWEST_TELLING


class OpenSet(NamedTuple):
    """Cards are priced from the `regulars`. Of a folder's set, those are all streams."""

    whole: Trace
    regulars: Trace
    training: Trace
    test: Trace


def open_sets(folder: Path | None) -> dict[str, Trace]:
    """The regulars of the public sets; or else the CSV files in a folder, each under its name."""
    if folder is None:
        return {name: load_dataset(name) for name in DATASETS}
    if not (files := sorted(folder.glob("*.csv"))):
        raise ValueError(f"--traces {folder} is not a folder with CSV files")
    from bahncard_gym.files.trace import read_trace

    return {file.stem: read_trace(file) for file in files}


def regulars_alone(folder: Path | None) -> dict[str, OpenSet]:
    sets = open_sets(folder)
    return {name: OpenSet(sets[name], sets[name], *halves) for name, halves in clean_split(sets).items()}


def whole_populations(folder: Path | None) -> dict[str, OpenSet]:
    """The same sets, with everyone."""
    sets = open_sets(folder)
    if folder is None:
        return {
            name: OpenSet(
                whole=load_dataset(name, everyone=True),
                regulars=regulars,
                training=load_dataset(name, "train", everyone=True),
                test=load_dataset(name, "test", everyone=True),
            )
            for name, regulars in sets.items()
        }
    halves = without_overlap({name: halves_by_name(trace) for name, trace in sets.items()}, FEWEST_TELLING)
    return {name: OpenSet(trace, trace, *halves[name]) for name, trace in sets.items()}
