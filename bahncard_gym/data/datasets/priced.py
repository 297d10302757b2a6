"""The sets of the real challenge: one half of each, with the menu that is derived from all of it."""

import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from bahncard_gym.data.datasets.cache import cache_path, load_dataset
from bahncard_gym.data.datasets.catalogue import DATASETS
from bahncard_gym.data.datasets.split import clean_split
from bahncard_gym.data.derived_cards import menu_for
from bahncard_gym.data.traces import checked_trace
from bahncard_gym.problem.cards import Menu
from bahncard_gym.problem.stream import Stream


class PricedSet(NamedTuple):
    cards: Menu
    streams: Mapping[str, Stream]


def priced_sets(sets: Sequence[str] | Mapping[str, Any], menu: str, split: str) -> dict[str, PricedSet]:
    """From names of public sets, or from one's own traces by name."""
    if isinstance(sets, Mapping):
        return _own_sets(sets, menu, split)
    _fetch(sets)
    return {name: _public_set(name, menu, split, cache_path(name)) for name in sets}


def _fetch(names: Sequence[str]) -> None:
    missing = [name for name in names if not cache_path(name).exists()]
    if not missing:
        return
    from bahncard_gym.data.datasets.derive import require_reader

    for name in missing:  # Before any download, so that the error comes at once.
        try:
            require_reader(DATASETS[name].source.name)
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError(f"{error}; or leave {name} out, with sets= or --sets") from None
    for name in tqdm(missing, desc="Fetching the public sets", unit=" sets"):
        load_dataset(name)


@lru_cache(maxsize=4 * len(DATASETS))
def _public_set(name: str, menu: str, split: str, cached_at: Path) -> PricedSet:
    """Kept for the next environment, as long as the sets are looked for in the same place."""
    return PricedSet(menu_for(load_dataset(name), menu), load_dataset(name, split))


def _own_sets(sets: Mapping[str, Any], menu: str, split: str) -> dict[str, PricedSet]:
    traces = {}
    menus = {}
    for name, trace in sets.items():
        if not _may_be_a_trace(trace):
            raise ValueError(
                f"sets must map each name to a whole trace, as in {{'mine': trace}}, and {name!r} has a "
                f"{type(trace).__name__}"
            )
        try:
            traces[name] = checked_trace(trace)
            menus[name] = menu_for(traces[name], menu)
        except (ValueError, TypeError) as error:
            raise ValueError(f"the set {name!r}: {error}") from None
    priced = {}
    for name, halves in clean_split(traces).items():
        streams = halves.test if split == "test" else halves.training
        if not streams and split == "test":
            raise ValueError(f"the set {name!r} has one stream; every second is for testing, so it needs two")
        if not streams:
            raise ValueError(
                f"the set {name!r} has no training stream left: each has half of the days and amounts of a "
                "test stream"
            )
        priced[name] = PricedSet(menus[name], streams)
    return priced


def _may_be_a_trace(trace: Any) -> bool:
    if isinstance(trace, list | tuple):
        return all(isinstance(file, str | os.PathLike) for file in trace)
    return isinstance(trace, Mapping | str | os.PathLike)
