"""Which card to buy for one trip, if any, and what it is likely to save."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bahncard_gym.data.presets import PRESETS
from bahncard_gym.problem.cards import MAX_CARDS, Card
from bahncard_gym.problem.stream import MAX_TIME, Stream
from bahncard_gym.support import checks, storage

from ..agents.advice.outlook import counted_days
from .arguments import checked_cards, checked_holding, summed_by_time
from .opinions import second_opinions
from .prospects import Plans, Prospect, choice_by_history, choice_by_plans, prospects_for, unbeaten
from .reasons import reason

FORMAT = "bahncard-recommendation"
VERSION = 1
_RECENT_TRIPS = 20  # Their median is the usual fare.


def advise(
    times: ArrayLike,
    prices: ArrayLike,
    cards: Any,
    day: float,
    price: float | None = None,
    expect: float | None = None,
    holding: tuple[Any, float] | None = None,
) -> dict[str, Any]:
    """Say which card to buy for a trip on `day`, as `bahncard advise --json` does, with days for dates.

    `times` and `prices` are the history before this trip, in days and full fares. `cards` maps names to
    `Card`s or (C, β, T) tuples, or lists presets. Without a `price`, the trip has one's usual fare. `expect`
    is one's own figure for the later fares, while the longest card lasts. `holding` is (name, days left),
    where today counts.
    """
    history = summed_by_time(times, prices)
    named = checked_cards(cards)
    today = checks.number("day", day, 0, MAX_TIME)
    price = None if price is None else checks.number("price", price, 0, math.inf, "[)")
    expect = None if expect is None else checks.number("expect", expect, 0, math.inf, "[)")
    held = checked_holding(holding, named)
    if len(history.times) and today < history.times[0]:
        raise ValueError(f"day {today:g} is before the history starts, on day {history.times[0]:g}")

    is_past = history.times <= today
    past = Stream(history.times[is_past], history.prices[is_past])
    fare = _usual_fare(past) if price is None else price
    if not fare and price is None and expect is None:
        raise ValueError("the history has no fare to go by, so give the trip's price or what you expect")
    stream = _with_trip(past, today, fare)
    plans = None
    if expect is not None:
        plans = Plans(price or 0.0, expect, max(counted_days(card.validity) for card in named.values()))
    prospects = prospects_for(stream, named, held, plans)
    choices = unbeaten(prospects)
    buy = choice_by_plans(choices, held, plans) if plans else choice_by_history(stream, choices, held)

    opinions = {}
    if not held and len(named) <= MAX_CARDS:
        planned = {each.card: each.estimate.spend for each in prospects.values()} if plans else None
        opinions = second_opinions(stream, named, planned)
    notes = _about_renewal(buy) + _about_history(history, today, named, by_plan=bool(plans))
    answer = {
        "format": FORMAT,
        "version": VERSION,
        "verdict": "buy" if buy else "wait",
        "buy": buy,
        "reason": reason(buy, prospects, held, by_plan=bool(plans)),
        "date": today,
        "price": price,
        "assumed_price": fare if price is None and not plans else None,
        "expect": expect,
        "cards": {name: _figures(each) for name, each in prospects.items()},
        "opinions": opinions,
        "reading": [],
        "notes": notes,
    }
    return dict(storage.for_json(answer))


def _usual_fare(past: Stream) -> float:
    fares = past.prices[past.prices > 0][-_RECENT_TRIPS:]
    return float(np.median(fares)) if len(fares) else 0.0


def _with_trip(past: Stream, today: float, fare: float) -> Stream:
    """Today's earlier trips tell of the pace, but no new card discounts them. They count as yesterday's."""
    times = np.append(past.times, today)
    if len(past.times) and past.times[-1] == today:
        times[-2] -= 1
    return summed_by_time(times - min(times.min(), 0), np.append(past.prices, fare))


def _about_renewal(buy: str | None) -> list[str]:
    renews_as = PRESETS[buy].renews_as if buy in PRESETS else None
    if not renews_as:
        return []
    renewal = PRESETS[renews_as]
    what = "renews itself for another year" if renews_as == buy else f"turns into a year's {renews_as}"
    return [
        f"Unless you cancel it in time, {buy} {what}, at {renewal.currency} {renewal.card.card_cost:,.2f} "
        f"as of {renewal.as_of}. The figures here are for a card that you cancel."
    ]


def _about_history(history: Stream, today: float, cards: Mapping[str, Card], *, by_plan: bool) -> list[str]:
    if later := int((history.times > today).sum()):
        return [f"Days with spend after this trip were ignored: {later}."]
    silence = today - history.times[-1] if len(history.times) else 0.0
    if not by_plan and silence > max(30, min(card.period for card in cards.values()) / 4):
        return [
            f"Caution: the history ends {silence:.0f} days before this trip; they count as days without "
            "spend."
        ]
    return []


def _figures(prospect: Prospect) -> dict[str, Any]:
    return {
        **asdict(prospect.card),
        "days": prospect.days,
        "break_even": prospect.break_even,
        "can_buy": prospect.can_buy,
        "too_short": prospect.too_short,
        **asdict(prospect.estimate),
        "by_history": asdict(prospect.by_history),
    }
