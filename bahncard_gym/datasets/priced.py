"""The sets of the real challenge: one split of each, with the menu that is derived from both halves."""

import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from bahncard_gym.datasets.cache import cache_path, is_cached, load_dataset
from bahncard_gym.datasets.catalogue import DATASETS
from bahncard_gym.datasets.split import clean_split, halves_by_name
from bahncard_gym.datasets.traces import checked_trace
from bahncard_gym.problem.cards import Menu
from bahncard_gym.problem.derived_cards import MENUS, menu_for
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support import checks


class PricedSet(NamedTuple):
    cards: Menu
    streams: Mapping[str, Stream]


def derived_menu(trace: Any, menu: str = "passes") -> Menu:
    """The cards that the real challenge offers on a set: three "passes", or six "tiers".

    `trace` is both halves of the set, in any form that `trace=` takes. A public set is priced from its
    regulars, which `load_dataset(name)` gives.
    """
    checks.choice("menu", menu, MENUS)
    return menu_for(checked_trace(trace), menu)


def priced_sets(
    sets: Sequence[str] | Mapping[str, Any], menu: str, split: str, everyone: bool
) -> dict[str, PricedSet]:
    """From names of public sets, or from one's own traces by name."""
    if isinstance(sets, Mapping):
        return _own_sets(sets, menu, split, everyone)
    _fetch(sets, everyone)
    return {name: _public_set(name, menu, split, everyone, cache_path(name)) for name in sets}


def _fetch(names: Sequence[str], everyone: bool) -> None:
    missing = [name for name in names if not is_cached(name, everyone=everyone)]
    if not missing:
        return
    from tqdm import tqdm

    from bahncard_gym.datasets.derive import require_reader

    for name in missing:  # Before any download, so that the error comes at once.
        try:
            require_reader(DATASETS[name].source.name)
        except ModuleNotFoundError as error:
            raise ModuleNotFoundError(f"{error}; or leave {name} out, with sets= or --sets") from None
    for name in tqdm(missing, desc="Fetching the public sets", unit=" sets"):
        load_dataset(name, everyone=everyone)


@lru_cache(maxsize=8 * len(DATASETS))
def _public_set(name: str, menu: str, split: str, everyone: bool, cached_at: Path) -> PricedSet:
    """Kept for the next environment, as long as the sets are looked for in the same place."""
    regulars = load_dataset(name)  # A price list is made for those who might buy from it.
    return PricedSet(menu_for(regulars, menu), load_dataset(name, split, everyone))


def _own_sets(sets: Mapping[str, Any], menu: str, split: str, everyone: bool) -> dict[str, PricedSet]:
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
    # Among everyone, short streams have the same rows by chance, so none is dropped for that.
    halves = (
        {name: halves_by_name(each) for name, each in traces.items()} if everyone else clean_split(traces)
    )
    for name, (training, test) in halves.items():
        if not test and split == "test":
            raise ValueError(f"the set {name!r} has one stream; every second is for testing, so it needs two")
        if not training and split != "test":
            raise ValueError(
                f"the set {name!r} has no training stream left: each has half of the days and amounts of a "
                "test stream"
            )
    priced = {name: PricedSet(menus[name], each.part(split)) for name, each in halves.items()}
    # A set of under four training streams has none for validation.
    if with_streams := {name: each for name, each in priced.items() if each.streams}:
        return with_streams
    raise ValueError("the sets are too small to train and select on: one must have 4 training streams")


def _may_be_a_trace(trace: Any) -> bool:
    if isinstance(trace, list | tuple):
        return all(isinstance(file, str | os.PathLike) for file in trace)
    return isinstance(trace, Mapping | str | os.PathLike)
