"""Where the answer's figures fall in its two pictures, in percent of their width and height.

Nothing here is shown as a figure, apart from the scales.
"""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np

from bahncard_advisor.advice.history import trips_in
from bahncard_advisor.page.answers import Answer
from bahncard_gym.problem.presets import months_later

_MONTH = 365.25 / 12
_PAST_DAYS = 730
_MOST_LABELS = 6


class Mark(NamedTuple):
    at: float
    label: str


class Box(NamedTuple):
    left: float
    width: float
    top: float
    height: float


class Spell(NamedTuple):
    """Of holding one card."""

    left: float
    width: float
    card: str
    bought: str


class Axis(NamedTuple):
    first: date
    last: date

    def at(self, day: date, later: float = 0) -> float:
        share = ((day - self.first).days + later) / (self.last - self.first).days
        return round(100 * min(max(share, 0), 1), 2)

    def marks(self) -> list[Mark]:
        months = _months(self.first, self.last)
        step = next((each for each in (1, 2, 3, 6) if len(months) <= each * (_MOST_LABELS - 2)), None)
        step = step or 12 * math.ceil(len(months) / 12 / _MOST_LABELS)
        starts = [month for month in months if (12 * month.year + month.month - 1) % step == 0]
        marks = [
            Mark(self.at(month), f"{month:%Y}" if step >= 12 else f"{month:%b} ’{month:%y}")
            for month in starts
        ]
        return [mark for mark in marks if 3 < mark.at < 97]


def _months(first: date, last: date) -> list[date]:
    months = [first.replace(day=1)]
    while months_later(months[-1], 1) <= last:
        months.append(months_later(months[-1], 1))
    return months


@dataclass(frozen=True)
class SpendChart:
    """Each month's fares; and then, at the same scale, those while one card would last."""

    card: str
    bars: list[Box]
    until: float  # The days from here to today are unknown.
    today: float
    band: Box | None
    expected: float | None
    break_even: float | None
    levels: list[Mark]
    dates: list[Mark]


def spend_chart(answer: Answer) -> SpendChart:
    name = _card_in_focus(answer.recommendation)
    card = answer.recommendation["cards"][name]
    today = date.fromisoformat(answer.recommendation["date"])
    until = date.fromisoformat(answer.recommendation["until"])
    trips = [(day, fare) for day, fare in trips_in(answer.trace) if day <= until]
    trip_days = [day for day, _ in trips]
    first = max(trip_days[0], trip_days[-1] - timedelta(_PAST_DAYS)).replace(day=1)
    # A card of a few days is drawn wide enough to be seen, and one of decades no wider than the past.
    ahead = min(max(card["days"], (today - first).days / 12, 1), _PAST_DAYS)
    axis = Axis(first, today + timedelta(math.ceil(ahead)))
    by_month = dict.fromkeys(_months(first, today), 0.0)
    for day, fare in trips:
        if day >= first:
            by_month[day.replace(day=1)] += fare

    per_month = _MONTH / card["days"]
    low, high = (per_month * each for each in card["by_history"]["spend_range"])
    expected = per_month * card["spend"]
    break_even = per_month * float(card["break_even"])
    has_forecast = not card["too_short"]
    highest = max(*by_month.values(), *((high, expected) if has_forecast else (0,)))
    shows_break_even = break_even <= 3 * highest
    ceiling = 1.1 * max(highest, break_even if shows_break_even else 0)
    step = _round_step(ceiling / 5)

    def level(amount: float) -> float:
        return round(100 * (1 - amount / ceiling), 2)

    def box(start: float, end: float, bottom: float, top: float) -> Box:
        return Box(start, round(end - start, 2), level(top), round(level(bottom) - level(top), 2))

    bars = [
        box(axis.at(month), axis.at(min(months_later(month, 1), until + timedelta(1))), 0, spend)
        for month, spend in by_month.items()
        if spend
    ]
    return SpendChart(
        name,
        bars,
        min(axis.at(until, 1), axis.at(today)),
        axis.at(today),
        band=box(axis.at(today), 100, low, high) if has_forecast else None,
        expected=level(expected) if has_forecast else None,
        break_even=level(break_even) if shows_break_even else None,
        levels=[Mark(level(each), f"{each:,.10g}") for each in np.arange(0, ceiling, step).tolist()],
        dates=axis.marks(),
    )


def _card_in_focus(recommendation: dict[str, Any]) -> str:
    """The one to buy, or else the one that comes closest."""
    cards = recommendation["cards"]

    def promise(name: str) -> tuple[bool, bool, float]:
        return cards[name]["can_buy"], not cards[name]["too_short"], cards[name]["saving"]

    return str(recommendation["buy"] or max(cards, key=promise))


def _round_step(rough: float) -> float:
    unit = 10.0 ** math.floor(math.log10(rough))
    return next(each * unit for each in (1, 2, 5, 10) if each * unit >= rough)


@dataclass(frozen=True)
class Timeline:
    """`costs` are the backtest's, by policy, among the cards that the advice could choose from."""

    trips: list[float]
    advised: list[Spell]
    best: list[Spell]
    dates: list[Mark]
    costs: dict[str, dict[str, float]]

    @property
    def cards(self) -> set[str]:
        return {spell.card for spell in (*self.advised, *self.best)}


def timeline(answer: Answer) -> Timeline:
    backtest = answer.backtest
    (stream,) = answer.trace
    axis = Axis(date.fromisoformat(backtest["first"]), date.fromisoformat(backtest["last"]) + timedelta(14))
    if "menu" in backtest:
        choice = backtest["menu"]
        best = choice["opt_purchases"][stream]
    else:
        (name,) = backtest["advice"]["cards"]
        choice = backtest["cards"][name]
        best = [{"date": day, "card": name} for day in choice["opt_purchases"][stream]]

    def spells(purchases: list[dict[str, str]]) -> list[Spell]:
        found = []
        next_start = 100.0
        for purchase in reversed(purchases):
            day = date.fromisoformat(purchase["date"])
            start = axis.at(day)
            end = min(axis.at(day, float(backtest["cards"][purchase["card"]]["validity"])), next_start)
            found.append(Spell(start, max(round(end - start, 2), 0.3), purchase["card"], purchase["date"]))
            next_start = start
        return found[::-1]

    return Timeline(
        trips=sorted({round(axis.at(day), 1) for day, _ in trips_in(answer.trace)}),
        advised=spells(backtest["advice"]["purchases"][stream]),
        best=spells(best),
        dates=axis.marks(),
        costs=choice["agents"],
    )
