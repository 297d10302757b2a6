"""The card that a person holds, and how they say so."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta

from bahncard_advisor.advice.currencies import Priced, priced_card, priced_presets
from bahncard_advisor.advice.discounts import Discount
from bahncard_advisor.advice.tariff import Term
from bahncard_advisor.advice.typed import TypedCard, TypedTrip, named_cards
from bahncard_advisor.files.cells.typed import typed_date
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import PRESETS, months_later

UNNAMED = "the card you hold"


@dataclass(frozen=True)
class Holding:
    """`days` are those left, with today. If it `is_cancelled`, notice has been given.

    The `currency` is one that was typed with its price.
    """

    name: str
    card: Card
    days: float
    is_cancelled: bool
    currency: str | None = None

    def from_day(self, today: float) -> Term:
        return Term(self.name, self.card, today, today + self.days, self.is_cancelled)

    @property
    def priced(self) -> list[Priced]:
        return [priced_card(self.name, self.currency), *priced_presets([self.name])]


def name_of(card: Card, on_offer: Mapping[str, Card]) -> str:
    return next((name for name in on_offer if on_offer[name] == card), UNNAMED)


def _card_held(trip: TypedTrip, chosen: dict[str, Card], share: float) -> tuple[TypedCard, date] | None:
    """With its last day."""
    if trip.card_until is None:
        if trip.holding:
            raise ValueError("--holding needs --card-until, the card's last day")
        return None
    held = [TypedCard(name, card) for name, card in chosen.items()]
    if trip.holding in chosen:
        held = [TypedCard(trip.holding, chosen[trip.holding])]
    elif trip.holding:
        held = named_cards(trip.holding, share)
    if len(held) > 1:
        raise ValueError("say which one card you hold, with --holding CARD")
    return held[0], typed_date("--card-until", trip.card_until)


def typed_holding(trip: TypedTrip, chosen: dict[str, Card], share: float, day: date) -> Holding | None:
    if not (held := _card_held(trip, chosen, share)):
        return None
    (name, card, currency), last_day = held
    days = (last_day - day).days + 1
    return (
        Holding(name or name_of(card, chosen), card, days, trip.notice_given, currency) if days > 0 else None
    )


def days_held(trip: TypedTrip, chosen: dict[str, Card], share: float, day: date) -> Discount | None:
    """Its term, and any that it has renewed for already. For a card that never ends, a year stands in."""
    if not (held := _card_held(trip, chosen, share)):
        return None
    (name, card, _), last_day = held
    terms = max(math.ceil(((last_day - day).days + 1) / card.period), 1)
    if name in PRESETS:
        return Discount(
            months_later(last_day + timedelta(1), -terms * PRESETS[name].months), last_day, card.beta
        )
    first = last_day.toordinal() + 1 - math.floor(terms * card.period)
    return Discount(date.fromordinal(max(first, 1)), last_day, card.beta)
