"""A person's question as they typed it, put to `advise`. The commands and the page both ask through it."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

from bahncard_advisor.advice import cautions
from bahncard_advisor.advice.discounts import at_full_fare, typed_discount
from bahncard_advisor.advice.holding import Holding
from bahncard_advisor.advice.typed import (
    Trips,
    TypedCards,
    chosen_cards,
    named_cards,
    saver_share,
    typed_trips,
)
from bahncard_advisor.files.cells.typed import typed_date, typed_number
from bahncard_advisor.files.messages import caution
from bahncard_advisor.files.options import suggestion
from bahncard_advisor.files.provenance import FileTrace
from bahncard_gym.problem.cards import Card
from bahncard_gym.support import checks

NO_FILES = FileTrace({}, {})


@dataclass(frozen=True)
class TypedTrip:
    """Each field is the flag of its name."""

    price: str | None = None
    date: str = "today"
    until: str | None = None
    expect: str | None = None
    expect_days: str | None = None
    trips: Sequence[str] = ()
    holding: str | None = None
    card_until: str | None = None


@dataclass(frozen=True)
class History:
    """`notes` are cautions about this history and these cards."""

    trace: FileTrace
    notes: list[str]

    @property
    def reading(self) -> str:
        return "\n".join(map(str, self.trace.readings))

    def added_to(self, answer: dict[str, Any]) -> dict[str, Any]:
        """The answer, with how the files were read, and these notes before its own."""
        return answer | {"reading": _readings(self.trace), "notes": self.notes + answer["notes"]}


def _readings(trace: FileTrace) -> list[dict[str, Any]]:
    return [
        {name: value for name, value in asdict(each).items() if name != "doubts"} for each in trace.readings
    ]


def trips_in(trace: FileTrace) -> Trips:
    return [
        (trace.first_days[name] + timedelta(time), price)
        for name, (times, prices) in trace.items()
        for time, price in zip(times.tolist(), prices.tolist(), strict=True)
    ]


class Question:
    """What was typed is checked at once, before any file is read."""

    def __init__(self, cards: TypedCards, trip: TypedTrip) -> None:
        self.cards = chosen_cards(cards)
        self.day = typed_date("--date", trip.date)
        share = saver_share(cards)
        self.holding = _holding(trip, self.cards, share, self.day)
        self._card_has_ended = trip.card_until is not None and self.holding is None
        self.expect_days = _period(trip)
        self._until = None if trip.until is None else typed_date("--until", trip.until)
        self._price = _money("--price", trip.price)
        self._expect = _money("--expect", trip.expect)
        self._trips = [each for text in trip.trips for each in typed_trips(text)]
        self._discounts = [
            typed_discount(text, self.cards, self.holding, self.day, share) for text in cards.discounted
        ]

    @property
    def card_until(self) -> date | None:
        return self.day + timedelta(self.holding.days - 1) if self.holding else None

    def history(self, trace: FileTrace) -> History:
        trace, touched = at_full_fare(trace, self._discounts)
        notes = cautions.about_guesses(trace)
        if self._discounts:
            shares = " or ".join(dict.fromkeys(f"{100 * each.beta:.3g}%" for each in self._discounts))
            notes.append(
                f"Amounts must be full fares: those of {touched} days on which you had a card were taken for "
                f"{shares} of the full fare, and raised to it."
            )
        return History(trace, notes + cautions.about_currencies(trace, self.cards))

    def recommendation(self, history: History, planned: FileTrace = NO_FILES) -> dict[str, Any]:
        """What `bahncard advise --json` prints."""
        from bahncard_advisor.advice.recommendation import recommend

        if len(history.trace) > 1:
            yours = suggestion({"where": f"{history.trace.readings[0].stream_column}=NAME"})
            raise ValueError(f"the history has {len(history.trace)} streams; choose yours with {yours}")
        past = trips_in(history.trace)
        coming, passed = self._planned(planned)
        until = self._record_end(history.trace)
        if not past and not coming and self._expect is None:
            raise ValueError("give a file of past trips, or your plans with --planned, --trips or --expect")

        first_day = past[0][0] if past else self.day

        def in_days(trips: Trips) -> tuple[list[int], list[float]]:
            return [(day - first_day).days for day, _ in trips], [fare for _, fare in trips]

        answer = recommend(
            *in_days(past),
            self.cards,
            (self.day - first_day).days,
            self._price,
            self._expect,
            self.holding,
            until=None if until is None else (until - first_day).days,
            expect_days=self.expect_days,
            planned=in_days(coming) if coming else None,
        )
        notes = [*history.notes, *cautions.about_guesses(planned)]
        notes += cautions.about_currencies(planned, self.cards)
        if passed:
            notes.append(caution(f"planned trips before {self.day} were left out: {passed}."))
        if self._card_has_ended:
            notes.append(cautions.about_ended_card(self.day))
        if until and not coming:
            notes.append(cautions.about_record_end(until, self.day))
            if self.holding and self._expect is None:
                notes += cautions.about_fares_held(self.holding, self.day, self._discounts)
        return _with_dates(answer, first_day) | {
            "until": str(until) if until else None,
            "reading": _readings(history.trace) + _readings(planned),
            "notes": list(dict.fromkeys(notes + answer["notes"])),
        }

    def _planned(self, planned: FileTrace) -> tuple[Trips, int]:
        """Those from today on, and how many others there are."""
        if len(planned) > 1:
            raise ValueError(f"--planned has {len(planned)} streams, and must have one person's trips alone")
        trips = [*trips_in(planned), *self._trips]
        coming = [(day, fare) for day, fare in trips if day >= self.day]
        if trips and not coming:
            raise ValueError(f"all planned trips are before --date {self.day}")
        if trips and self._expect is not None:
            raise ValueError("give --expect or planned trips, not both: those are all that is expected")
        return coming, len(trips) - len(coming)

    def _record_end(self, trace: FileTrace) -> date | None:
        if not trace:
            if self._until or self._discounts:
                raise ValueError("--until and --discounted are about a file of past trips, and there is none")
            return None
        (first_day,) = trace.first_days.values()
        for flag, day in (("--date", self.day), ("--until", self._until)):
            if day and day < first_day:
                raise ValueError(f"{flag} {day} is before the history starts, on {first_day}")
        return min(self._until or trace.last_day or self.day, self.day)


def _with_dates(answer: dict[str, Any], first_day: date) -> dict[str, Any]:
    def dated(day: float | None) -> str | None:
        return None if day is None else str(first_day + timedelta(day))

    answer["date"] = dated(answer["date"])
    if answer["renewal"]:
        answer["renewal"]["cancel_by"] = dated(answer["renewal"]["cancel_by"])
    for purchase in answer["plan"]["purchases"] if answer["plan"] else ():
        purchase["day"] = dated(purchase["day"])
    return answer


def _money(flag: str, text: str | None) -> float | None:
    return None if text is None else checks.number(flag, typed_number(flag, text), 0, math.inf, "[)")


def _period(trip: TypedTrip) -> float | None:
    if trip.expect_days is None:
        return None
    if trip.expect is None:
        raise ValueError("--expect-days is the period of --expect, so give that too")
    return checks.number("--expect-days", typed_number("--expect-days", trip.expect_days), 0, math.inf, "()")


def _holding(trip: TypedTrip, chosen: dict[str, Card], share: float, day: date) -> Holding | None:
    if trip.card_until is None:
        if trip.holding:
            raise ValueError("--holding needs --card-until, the card's last day")
        return None
    held: Sequence[tuple[str | None, Card]] = list(chosen.items())
    if trip.holding in chosen:
        held = [(trip.holding, chosen[trip.holding])]
    elif trip.holding:
        held = named_cards(trip.holding, share)
    if len(held) > 1:
        raise ValueError("say which one card you hold, with --holding CARD")
    ((name, card),) = held
    days = (typed_date("--card-until", trip.card_until) - day).days + 1
    return Holding.of(name, card, days, chosen, share, day + timedelta(days)) if days > 0 else None
