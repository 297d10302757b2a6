"""Cards and menus for a set of streams that comes without any, priced from its own spend."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache

import numpy as np

from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.problem.stream import Stream

Typical = Callable[[float], float]  # G(T).


def typical_spend(streams: Iterable[Stream], days: float) -> float:
    """G(T): the median over streams of the median, over requests, of the spend over [t, t+T)."""
    each = [
        np.median(windows.spend_ahead(*stream, *stream, float(days), 0.0)[windows.FULL]) for stream in streams
    ]
    return float(np.median(each))


def single_cards(typical: Typical) -> Menu:
    terms = ((0, 7), (0, 30), (0.5, 30), (0.5, 91), (0.75, 91))
    return tuple(Card((1 - beta) * typical(days), beta, days) for beta, days in terms)


def passes(typical: Typical) -> Menu:
    return tuple(Card(share * typical(days), 0, days) for days, share in ((7, 1), (30, 0.85), (91, 0.7)))


def tiers(typical: Typical) -> Menu:
    return tuple(
        Card((1 - beta) * typical(days) * by_beta * by_days, beta, days)
        for beta, by_beta in ((0.75, 0.5), (0.5, 0.7), (0, 1))
        for days, by_days in ((30, 1), (91, 0.85))
    )


MENUS = {"passes": passes, "tiers": tiers}


def menu_for(streams: Mapping[str, Stream], menu: str) -> Menu:
    @cache
    def typical(days: float) -> float:
        spend = typical_spend(streams.values(), days)
        if not spend:
            raise ValueError(f"no card can be priced, as the typical spend over {days:g} days is 0")
        return spend

    return MENUS[menu](typical)
