"""Step 3 as a whole: what its form starts with, and the question that it asks."""

from datetime import date

from bahncard_advisor.advice.question import TypedTrip
from bahncard_advisor.advice.typed_cards import TypedCards
from bahncard_advisor.files.preview import Preview
from bahncard_advisor.page.cards_form import CardsForm, presets_in
from bahncard_advisor.page.drafts import EXAMPLE_TRIP, Draft
from bahncard_advisor.page.fields import Fields
from bahncard_advisor.page.trip_form import TripForm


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
        self.cards = CardsForm(self.fields)
        self.trip = TripForm(self.fields, self.cards.own_cards, self._first_day)

    def flags(self) -> tuple[TypedCards, TypedTrip]:
        return self.cards.cards(has_file=self._first_day is not None), self.trip.trip()
