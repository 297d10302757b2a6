"""A person's question as they typed it, put to `advise`. The commands and the page both ask through it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import TYPE_CHECKING, Any

from bahncard_gym.data.presets import PRESETS
from bahncard_gym.data.reading import Trace
from bahncard_gym.data.reading.cells.typed import typed_date, typed_number, typed_share
from bahncard_gym.problem.cards import Card
from bahncard_gym.support import checks

from .typed_cards import TypedCards, chosen_cards, named_cards, saver_share

if TYPE_CHECKING:
    from .backtest import Discount


@dataclass(frozen=True)
class TypedTrip:
    """Each field is the flag of its name."""

    price: str | None = None
    date: str = "today"
    expect: str | None = None
    holding: str | None = None
    card_until: str | None = None


@dataclass(frozen=True)
class History:
    """`notes` are cautions about this history and these cards."""

    trace: Trace
    notes: list[str]

    @property
    def reading(self) -> str:
        return "\n".join(map(str, self.trace.readings))

    def added_to(self, answer: dict[str, Any]) -> dict[str, Any]:
        """The answer, with how the files were read, and these notes before its own."""
        readings = [
            {name: value for name, value in asdict(each).items() if name != "doubts"}
            for each in self.trace.readings
        ]
        return answer | {"reading": readings, "notes": self.notes + answer["notes"]}


class Question:
    """What was typed is checked at once, before any file is read."""

    def __init__(self, cards: TypedCards, trip: TypedTrip) -> None:
        self.cards = chosen_cards(cards)
        self.day = typed_date("--date", trip.date)
        self.holding = _holding(trip, self.cards, saver_share(cards), self.day)
        self._price = _money("--price", trip.price)
        self._expect = _money("--expect", trip.expect)
        self._discounts = _discounts(cards.discounted, self.cards)

    def history(self, trace: Trace) -> History:
        from .backtest import at_full_fare

        trace, touched = at_full_fare(trace, self._discounts)
        notes = [f"Caution: {each}" for each in trace.doubts]
        if self._discounts:
            notes.append(
                f"Amounts must be full fares: those of {touched} days marked --discounted were raised to "
                "full fare."
            )
        return History(trace, notes + _about_currencies(trace, self.cards))

    def advice(self, history: History) -> dict[str, Any]:
        """What `bahncard advise --json` prints."""
        if len(history.trace) > 1:
            column = history.trace.readings[0].stream_column
            raise ValueError(
                f"the history has {len(history.trace)} streams; choose yours with --where {column}=NAME"
            )
        ((stream_name, (times, prices)),) = history.trace.items()
        first_day = history.trace.first_days[stream_name]
        if self.day < first_day:
            raise ValueError(f"--date {self.day} is before the history starts, on {first_day}")

        from .advice import advise

        day = (self.day - first_day).days
        answer = advise(times, prices, self.cards, day, self._price, self._expect, self.holding)
        return history.added_to(answer) | {"date": str(self.day)}


def _money(flag: str, text: str | None) -> float | None:
    return None if text is None else checks.number(flag, typed_number(flag, text), 0, math.inf, "[)")


def _holding(trip: TypedTrip, chosen: dict[str, Card], share: float, day: date) -> tuple[Card, int] | None:
    if trip.card_until is None:
        if trip.holding:
            raise ValueError("--holding needs --card-until, the card's last day")
        return None
    if trip.holding in chosen:
        held = [chosen[trip.holding]]
    elif trip.holding:
        held = [card for _, card in named_cards(trip.holding, share)]
    else:
        held = list(chosen.values())
    if len(held) > 1:
        raise ValueError("say which one card you hold, with --holding CARD")
    days = (typed_date("--card-until", trip.card_until) - day).days + 1
    return (held[0], days) if days > 0 else None


def _discounts(texts: Sequence[str], chosen: dict[str, Card]) -> list[Discount]:
    from .backtest import Discount

    betas = {card.beta for card in chosen.values()}
    periods = []
    for text in texts:
        parts = text.split(":")
        if len(parts) not in (2, 3):
            raise ValueError(f"--discounted takes FIRST:LAST or FIRST:LAST:BETA, got {text!r}")
        if len(betas) > 1 and len(parts) == 2:
            raise ValueError("with several cards, say what you paid then: --discounted FIRST:LAST:BETA")
        first, last, *paid = parts
        beta = typed_share("--discounted", paid[0]) if paid else min(betas)
        periods.append(Discount(typed_date("--discounted", first), typed_date("--discounted", last), beta))
    return periods


def _about_currencies(trace: Trace, chosen: dict[str, Card]) -> list[str]:
    notes = []
    priced: dict[str, list[str]] = {}
    for name in filter(PRESETS.__contains__, chosen):
        priced.setdefault(PRESETS[name].currency, []).append(name)
    for currency in {reading.currency for reading in trace.readings} - {None}:
        notes += [
            f"Caution: the amounts are in {currency}, but {', '.join(names)} "
            f"{'is' if len(names) == 1 else 'are'} priced in {other}."
            for other, names in priced.items()
            if other != currency
        ]
    if len(priced) > 1:
        notes.append(
            f"Caution: the cards are priced in {' and '.join(priced)}, which are compared as if they were "
            "one."
        )
    return notes
