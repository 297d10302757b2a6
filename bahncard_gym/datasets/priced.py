"""The sets of the real challenge, each with the menu that is derived from its spend."""

import os
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from bahncard_gym.datasets.cache import cache_path, cached_streams, is_cached
from bahncard_gym.datasets.catalogue import DATASETS
from bahncard_gym.datasets.public import public_set
from bahncard_gym.datasets.split import SplitTrace, clean_split, with_splits
from bahncard_gym.demand.trace import checked_trace
from bahncard_gym.problem.cards import Menu
from bahncard_gym.problem.derived_cards import MENUS, menu_for
from bahncard_gym.support import checks


class PricedSet(NamedTuple):
    cards: Menu
    trace: SplitTrace


def derived_menu(trace: Any, menu: str = "passes") -> Menu:
    """The cards that the real challenge offers on a set: three "passes", or six "tiers".

    `trace` is the whole set, in any form that `trace=` takes. A public set is priced from its regulars, and
    one's own from its training half.
    """
    checks.choice("menu", menu, MENUS)
    return menu_for(with_splits(checked_trace(trace)).buyers, menu)


def priced_sets(sets: Sequence[str] | Mapping[str, Any], menu: str, everyone: bool) -> dict[str, PricedSet]:
    """From names of public sets, or from one's own traces by name."""
    if isinstance(sets, Mapping):
        return _own_sets(sets, menu, everyone)
    _fetch(sets)
    return {name: _public_set(name, menu, everyone, cache_path(name)) for name in sets}


def _fetch(names: Sequence[str]) -> None:
    missing = [name for name in names if not is_cached(name)]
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
        cached_streams(name, others=True)


@lru_cache(maxsize=4 * len(DATASETS))
def _public_set(name: str, menu: str, everyone: bool, cached_at: Path) -> PricedSet:
    """Kept for the next environment, as long as the sets are looked for in the same place."""
    trace = public_set(name, everyone)
    return PricedSet(menu_for(trace.buyers, menu), trace)


def _own_sets(sets: Mapping[str, Any], menu: str, everyone: bool) -> dict[str, PricedSet]:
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
            menus[name] = menu_for(with_splits(traces[name]).buyers, menu)
        except (ValueError, TypeError) as error:
            raise ValueError(f"the set {name!r}: {error}") from None
    # Among everyone, short streams have the same rows by chance, so none is dropped for that.
    halves = {} if everyone else clean_split(traces)
    return {
        name: PricedSet(menus[name], with_splits(trace, halves.get(name))) for name, trace in traces.items()
    }


def _may_be_a_trace(trace: Any) -> bool:
    if isinstance(trace, list | tuple):
        return all(isinstance(file, str | os.PathLike) for file in trace)
    return isinstance(trace, Mapping | str | os.PathLike)
