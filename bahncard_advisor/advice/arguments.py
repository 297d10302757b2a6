"""Checks of what `advise` and `backtest` are given."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bahncard_advisor.advice.currencies import one_currency, priced_presets
from bahncard_advisor.advice.holding import Holding, name_of
from bahncard_advisor.advice.plans import Expectation, PlannedTrips, Plans
from bahncard_advisor.advice.players import counted_days
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import FAMILIES, checked_card
from bahncard_gym.problem.stream import MAX_TIME, Stream, checked_amounts
from bahncard_gym.support import checks


def summed_by_time(times: ArrayLike, prices: ArrayLike) -> Stream:
    """A history in any order, which may be empty. Trips at one time add up."""
    times = checked_amounts("times", times)
    prices = checked_amounts("prices", prices)
    if len(times) != len(prices):
        raise ValueError(f"times and prices differ in length: {len(times)} and {len(prices)}")
    distinct, places = np.unique(times, return_inverse=True)
    return Stream(distinct, np.bincount(places, prices).astype(np.float64))


def checked_cards(cards: Any) -> dict[str, Card]:
    """From a mapping of names to cards, or a list of presets."""
    if isinstance(cards, Mapping):
        named = dict(cards)
    else:
        listed = list(cards) if isinstance(cards, Iterable) and not isinstance(cards, str) else [cards]
        if not all(isinstance(each, str) for each in listed):
            raise ValueError(
                f"cards must map names to Cards or (C, β, T) tuples, or list presets; got {cards!r}"
            )
        named = {name: name for each in listed for name in FAMILIES.get(each, (each,))}
    if not named or not all(isinstance(name, str) and name for name in named):
        raise ValueError(f"cards must have one card at least, each with a name; got {cards!r}")
    one_currency(priced_presets(named))
    return {name: _card(f"card {name!r}", card) for name, card in named.items()}


def _card(which: str, card: Any) -> Card:
    try:
        return checked_card(card)
    except ValueError as error:
        raise ValueError(f"{which}: {error}") from None


def checked_holding(holding: Any, cards: Mapping[str, Card], notice_given: bool) -> Holding | None:
    """From one of `cards` by its name, or any other card, and its days left."""
    if holding is None:
        if notice_given:
            raise ValueError("notice_given is about the card that you hold, so give holding too")
        return None
    if not isinstance(holding, tuple | list) or len(holding) != 2:
        raise ValueError(f"holding must be (name, days left), got {holding!r}")
    which, days_left = holding
    name = which if isinstance(which, str) else None
    card = _card("holding", which if name is None else cards.get(name, name))
    days = checks.number("the days left of holding", days_left, 0, math.inf)
    return Holding(name or name_of(card, cards), card, days, bool(notice_given)) if days else None


def checked_plans(
    today: float, price: float | None, cards: Mapping[str, Card], expect: Any, expect_days: Any, planned: Any
) -> Plans | None:
    if expect is None:
        if expect_days is not None:
            raise ValueError("expect_days is the period of expect, so give that too")
        return None if planned is None else _planned_trips(planned, today, price)
    if planned is not None:
        raise ValueError("give expect or planned, not both: the planned trips are all that is expected")
    later = checks.number("expect", expect, 0, math.inf, "[)")
    if expect_days is None:
        longest = max(counted_days(card.validity) for card in cards.values())
        return Expectation(price or 0.0, later, longest, stops=False)
    days = checks.number("expect_days", expect_days, 0, math.inf, "()")
    return Expectation(price or 0.0, later, days, stops=True)


def _planned_trips(planned: Any, today: float, price: float | None) -> PlannedTrips:
    if not isinstance(planned, tuple | list | np.ndarray) or len(planned) != 2:
        raise ValueError(f"planned must be (times, prices), got {planned!r}")
    try:
        times, prices = summed_by_time(*planned)
    except ValueError as error:
        raise ValueError(f"planned: {error}") from None
    for time in (*times[:1], *times[-1:]):
        checks.number("the times of planned, which are from day on,", float(time), today, MAX_TIME)
    if price:
        times, prices = summed_by_time(np.append(times, today), np.append(prices, price))
    return PlannedTrips(Stream(times, prices), today)
