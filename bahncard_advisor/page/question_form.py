"""Step 3's trip, the card held and the plans; and with the cards, the question that it asks."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from bahncard_advisor.advice.typed import HOW_OFTEN, MOST_DAYS, TypedCards, TypedTrip, days_of
from bahncard_advisor.files.preview import Preview
from bahncard_advisor.page.cards_form import CardsForm, OwnCard, presets_in
from bahncard_advisor.page.drafts import EXAMPLE_TRIP, Draft
from bahncard_advisor.page.fields import Field, Fields, MistakeError
from bahncard_advisor.page.wording import day_in_words
from bahncard_gym.problem.presets import PRESETS


class PlanRow(NamedTuple):
    number: int
    often: str = "once"
    fare: str = ""
    first: str = ""
    last: str = ""

    @property
    def is_blank(self) -> bool:
        return not (self.fare or self.first or self.last)

    def field(self, name: str, label: str) -> Field:
        return Field(f"plan_{name}-{self.number}", f"the {label} of your planned trips", getattr(self, name))

    def flag(self, today: date) -> str:
        self.field("fare", "fare").money()
        if self.often not in HOW_OFTEN:
            raise MistakeError(f"plan_often-{self.number}", "say how often you will make these trips")
        first = self.field("first", "first day")
        last = self.field("last", "last day")
        if first.day() < today:
            raise first.mistake(f"is before {day_in_words(today)}, the day that you ask about")
        if self.often == "once":
            if last.text and last.day() != first.day():
                raise last.mistake("is for trips that repeat, so say how often, or leave it empty")
            return f"{self.fare}:once:{first.day()}"
        if (last.day() - first.day()).days > MOST_DAYS:
            raise last.mistake("must be within ten years of the first")
        if not days_of(self.often, first.day(), last.day()):
            raise last.mistake("is before the first of them")
        return f"{self.fare}:{self.often}:{first.day()}:{last.day()}"


class TripForm:
    """`first_day` is the file's, or None without a file."""

    def __init__(self, fields: Fields, own_cards: Sequence[OwnCard], first_day: date | None) -> None:
        self._fields = fields
        self._own_cards = own_cards
        self._first_day = first_day

    @property
    def shown_rows(self) -> list[PlanRow]:
        """As they were typed, and ending with a blank one."""
        typed = self._fields.rows([f"plan_{name}" for name in PlanRow._fields[1:]])
        rows = [PlanRow(number, *row) for number, row in enumerate(typed, 1)]
        return rows if rows and rows[-1].is_blank else [*rows, PlanRow(len(rows) + 1)]

    @property
    def plan_rows(self) -> list[PlanRow]:
        return [row for row in self.shown_rows if not row.is_blank]

    def trip(self) -> TypedTrip:
        price = self._fields.field("price", "the fare")
        if self._first_day and price.text:
            price.money(may_be_zero=True)
        today = self._day_in_file(self._fields.field("date", "the date"))
        until = self._fields.field("until", "the last day that your file covers")
        trips = [row.flag(today) for row in self.plan_rows]
        expect, expect_days = self._expected(has_trips=bool(trips))
        if not (self._first_day or trips or expect):
            raise MistakeError("plan_fare-1", "enter the trips that you plan, or the sum that you expect")
        holding, card_until = self._holding(today)
        return TypedTrip(
            price=price.text if self._first_day and price.text else None,
            date=str(today),
            until=str(self._day_in_file(until)) if self._first_day and until.text else None,
            expect=expect,
            expect_days=expect_days,
            trips=trips,
            holding=holding,
            card_until=card_until,
            notice_given=bool(self._fields.text("notice_given")),
        )

    def _day_in_file(self, field: Field) -> date:
        if self._first_day and field.day() < self._first_day:
            raise field.mistake(f"is before the first fare in your file, on {day_in_words(self._first_day)}")
        return field.day()

    def _expected(self, *, has_trips: bool) -> tuple[str | None, str | None]:
        expect = self._fields.field("expect", "the sum that you expect")
        days = self._fields.field("expect_days", "the number of days for that sum")
        if not (expect.text or days.text):
            return None, None
        expect.money(may_be_zero=True)
        if has_trips:
            raise expect.mistake("is in place of planned trips, so give one or the other")
        if days.text:
            days.days("90")
        return expect.text, days.text or None

    def _holding(self, today: date) -> tuple[str | None, str | None]:
        held = self._fields.field("holding", "the card that you hold")
        last_day = self._fields.field("card_until", "the last day of the card that you hold")
        if not (held.text or last_day.text or self._fields.text("notice_given")):
            return None, None
        if not held.text:
            raise held.mistake("is missing: choose it, or clear what you entered about it")
        names = {name: name for name in PRESETS}
        names |= {f"own-{card.number}": card.called for card in self._own_cards}
        if held.text not in names:
            raise held.mistake("is one of your own that is blank: describe it above, or choose another")
        if last_day.day() < today:
            raise last_day.mistake(
                f"is before {day_in_words(today)}, the day that you ask about. If it renews, give its "
                "next last day"
            )
        return names[held.text], str(last_day.day())


class QuestionForm:
    """As it was typed; or at first, with the presets that are priced in the file's currency."""

    def __init__(self, draft: Draft, preview: Preview | None) -> None:
        currencies = (ledger.reading.currency for ledger in preview.ledgers) if preview else ()
        self.currency = next(filter(None, currencies), None)
        trip = EXAMPLE_TRIP if draft.upload and draft.upload.is_example else {"date": [str(date.today())]}
        typed = {**trip, **(draft.typed or {})}
        if not draft.is_typed_for_upload and (draft.typed is None or "card" in typed):
            typed["card"] = presets_in(self.currency, typed.get("card", ()))
        self._first_day = min(preview.trace.first_days.values()) if preview else None
        self.fields = Fields(typed)
        self.cards = CardsForm(self.fields, self.currency)
        self.trip = TripForm(self.fields, self.cards.own_cards, self._first_day)

    def flags(self) -> tuple[TypedCards, TypedTrip]:
        return self.cards.cards(has_file=self._first_day is not None), self.trip.trip()
