"""A person's question as they typed it, put to `advise`. The commands and the page both ask through it."""

import math
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

from bahncard_advisor.advice import cautions
from bahncard_advisor.advice.currencies import Priced, one_currency
from bahncard_advisor.advice.discounts import all_discounts, at_full_fare, typed_discounts
from bahncard_advisor.advice.headline import with_headline
from bahncard_advisor.advice.history import (
    History,
    about_discounts,
    about_saver_share,
    readings_of,
    share_of_saver_fares,
    trips_in,
    without_saver_fares,
)
from bahncard_advisor.advice.holding import days_held, typed_holding
from bahncard_advisor.advice.passes import with_passes, without_passes
from bahncard_advisor.advice.tariff import Tariff
from bahncard_advisor.advice.typed import (
    Trips,
    TypedCards,
    TypedTrip,
    chosen_cards,
    priced_cards,
    saver_share,
    typed_trips,
)
from bahncard_advisor.advice.units import Units
from bahncard_advisor.files.cells.typed import typed_date, typed_days, typed_money
from bahncard_advisor.files.messages import Day, Message, Remedy, caution
from bahncard_advisor.files.offer import Offer
from bahncard_advisor.files.options import suggestion
from bahncard_advisor.files.provenance import FileTrace
from bahncard_gym.problem.presets import FAMILIES, PRESETS, months_later
from bahncard_gym.support import checks

NO_FILES = FileTrace({}, {})


class Question:
    """What was typed is checked at once, before any file is read."""

    def __init__(self, cards: TypedCards, trip: TypedTrip) -> None:
        self._typed = cards, trip
        share = saver_share(cards)
        self.cards = chosen_cards(cards, share)
        self.offer = Offer.of(self.cards)
        self.day = typed_date("--date", trip.date)
        self.holding = typed_holding(trip, self.cards, share, self.day)
        self._card_has_ended = trip.card_until is not None and self.holding is None
        self._notes: list[str] = []
        self.expect_days = _period(trip)
        self._until = None if trip.until is None else typed_date("--until", trip.until)
        self._price, price_currency = _money("--price", trip.price)
        self._expect, expect_currency = _money("--expect", trip.expect)
        typed = [typed_trips(text) for text in trip.trips]
        self._trips = [each for trips, _ in typed for each in trips]
        self._priced = [
            Priced("the trip's fare is", price_currency),
            Priced("the sum that you expect is", expect_currency),
            *(Priced("a planned fare is", currency) for _, currency in typed),
            *priced_cards(cards),
            *(self.holding.priced if self.holding else ()),
        ]
        one_currency(self._priced)
        if cards.saver_share is not None and not self._presets:
            raise ValueError(
                "--saver-share has no effect without a preset; for your own card, give its effective β"
            )
        self._held = days_held(trip, self.cards, share, self.day)
        self._discounts = typed_discounts(cards.discounted, self.cards, self._held, share)

    @property
    def card_until(self) -> date | None:
        return self.day + timedelta(self.holding.days - 1) if self.holding else None

    @property
    def _presets(self) -> list[str]:
        names = [*self.cards, self.holding.name] if self.holding else self.cards
        return [name for name in names if name in PRESETS]

    def _currency(self, *traces: FileTrace) -> str | None:
        in_files = [Priced("the amounts are", each.currency) for trace in traces for each in trace.readings]
        return one_currency([*in_files, *self._priced])

    def with_card_in(self, paid: FileTrace) -> "Question":
        """Unless we are told otherwise, a card that the files show being bought is held until it ends."""
        cards, trip = self._typed
        bought = [each for each in paid.cards_seen if each.is_bought and each.preset and each.day <= self.day]
        if not bought or trip.card_until is not None or self._discounts is None:
            return self
        name = str(bought[-1].preset)
        last_day = months_later(bought[-1].day, PRESETS[name].months) - timedelta(1)
        if last_day < self.day:
            return self
        question = Question(cards, replace(trip, date=str(self.day), holding=name, card_until=str(last_day)))
        question._notes = [cautions.about_card_seen(name, bought[-1].day, last_day)]
        return question

    def history(self, paid: FileTrace, *, is_planned: bool = False) -> History:
        """From the amounts that were `paid`. Where the trips are planned, passes have no part in them."""
        cards, trip = self._typed
        share = saver_share(cards)
        if cards.saver_share is not None:
            paid = without_saver_fares(paid)
        if is_planned:
            paid = without_passes(paid)
        discounts = [] if self._discounts is None else all_discounts(paid, self._discounts, self._held, share)
        trace = at_full_fare(paid, discounts)
        notes = [
            *paid.notes,
            *paid.gaps,
            *cautions.about_guesses(paid),
            *about_discounts(paid, trace, discounts),
        ]
        share = share_of_saver_fares(trace) or share
        chosen = chosen_cards(cards, share)
        holding = typed_holding(trip, chosen, share, self.day)
        if (chosen, holding) != (self.cards, self.holding):
            notes += about_saver_share(share)
        return with_passes(History(trace, chosen, holding, self._currency(paid), notes))

    def advice(self, paid: FileTrace, planned: FileTrace = NO_FILES) -> dict[str, Any]:
        """What `bahncard advise --json` prints."""
        cards, trip = self._typed

        def at_saver_share(share: float) -> dict[str, Any]:
            return Question(replace(cards, saver_share=f"{share:.0%}"), trip).plain_advice(paid, planned)

        is_known = cards.saver_share is not None or share_of_saver_fares(paid) > 0
        is_open = not is_known and any(name in FAMILIES["bahncard"] for name in self._presets)
        if trip.notice_given and trip.card_until is None:
            raise ValueError("--notice-given is about the card that you hold, so give --card-until too")
        return with_headline(self.plain_advice(paid, planned), at_saver_share if is_open else None)

    def plain_advice(self, paid: FileTrace, planned: FileTrace = NO_FILES) -> dict[str, Any]:
        """Without its headline, for which the question is asked several times."""
        from bahncard_advisor.advice.recommendation import recommend
        from bahncard_advisor.advice.record import without_days

        is_planned = bool(planned or self._trips) or self._expect is not None
        history = self.history(paid, is_planned=is_planned)
        if len(history.trace) > 1:
            yours = suggestion({"where": f"{history.trace.readings[0].stream_column}=NAME"})
            raise ValueError(f"the history has {len(history.trace)} streams; choose yours with {yours}")
        coming, passed = self._planned(planned)
        until = self._record_end(history.trace)
        # A pass may run on after the files end.
        recorded = [
            each for each in trips_in(history.trace) if each[0] <= (history.trace.last_day or date.max)
        ]
        past, known_until = without_days(recorded, history.trace.unknown_days, until)
        if not past and not coming and self._expect is None:
            raise _nothing_to_go_by(has_file=bool(history.trace))

        first_day = past[0][0] if past else self.day

        def in_days(trips: Trips) -> tuple[list[int], list[float]]:
            return [(day - first_day).days for day, _ in trips], [fare for _, fare in trips]

        answer = recommend(
            *in_days(past),
            Tariff(history.cards, Units(first_day, self._currency(paid, planned))),
            (self.day - first_day).days,
            self._price,
            self._expect,
            history.holding,
            until=None if known_until is None else (known_until - first_day).days,
            expect_days=self.expect_days,
            planned=in_days(coming) if coming else None,
        )
        notes = [*self._notes, *history.notes, *cautions.about_guesses(planned)]
        if passed:
            notes.append(caution("planned trips before ", Day(self.day), f" were left out: {passed}."))
        if self._card_has_ended:
            notes.append(cautions.about_ended_card(self.day))
        if until and not coming:
            notes.append(cautions.about_record_end(until, self.day))
        return answer | {
            "until": str(until) if until else None,
            "reading": readings_of(history.trace) + readings_of(planned),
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


def _nothing_to_go_by(*, has_file: bool) -> ValueError:
    if not has_file:
        return ValueError("give a file of past trips, or your plans with --planned, --trips or --expect")
    return ValueError(
        Message(
            "trips with your flat card leave no fares, and your file has none from before it. To say what "
            "they would cost without it, ",
            Remedy("give --expect SUM", "expect"),
        )
    )


def _money(flag: str, text: str | None) -> tuple[float | None, str | None]:
    if text is None:
        return None, None
    amount, currency = typed_money(flag, text)
    return checks.number(flag, amount, 0, math.inf, "[)"), currency


def _period(trip: TypedTrip) -> float | None:
    if trip.expect_days is None:
        return None
    if trip.expect is None:
        raise ValueError("--expect-days is the period of --expect, so give that too")
    return checks.number("--expect-days", typed_days("--expect-days", trip.expect_days), 0, math.inf, "()")
