"""Checks of what `advise` and `backtest` are given."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bahncard_gym.data.presets import FAMILIES, checked_card
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream, checked_amounts
from bahncard_gym.support import checks

from ..agents.advice.outlook import Held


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
    return {name: _card(f"card {name!r}", card) for name, card in named.items()}


def _card(which: str, card: Any) -> Card:
    try:
        return checked_card(card)
    except ValueError as error:
        raise ValueError(f"{which}: {error}") from None


def checked_holding(holding: Any, cards: Mapping[str, Card]) -> Held | None:
    """From one of `cards` by its name, or any other card, and its days left."""
    if holding is None:
        return None
    if not isinstance(holding, tuple | list) or len(holding) != 2:
        raise ValueError(f"holding must be (name, days left), got {holding!r}")
    name, days_left = holding
    card = _card("holding", cards.get(name, name) if isinstance(name, str) else name)
    days = checks.number("the days left of holding", days_left, 0, math.inf)
    if not days:
        return None
    if days > card.validity or card.validity == math.inf:  # It was renewed, or it does end: the days count.
        card = replace(card, validity=days)
    return Held(card, days)
