"""Real cards. Prices change, so each carries the month in which it held."""

import calendar
from collections.abc import Iterable
from dataclasses import fields, replace
from datetime import date
from typing import Any, NamedTuple

from bahncard_gym.problem.cards import MAX_CARDS, Card, Menu
from bahncard_gym.support import checks

_YEAR = 365
_THREE_MONTHS = 91


class Notice(NamedTuple):
    """How long before its end a card must be cancelled."""

    days: int = 0
    months: int = 0


class Renewal(NamedTuple):
    """Unless it is cancelled with this `notice`, a card goes on as the preset `into`."""

    into: str
    notice: Notice
    share: float = 1.0  # Of that one's price.


class Preset(NamedTuple):
    """`as_of` dates the price and the terms. It cuts the fares of its `railway`, and no others.

    Only the advice counts renewals and refunds. An environment takes just the `card`.
    """

    card: Card
    currency: str
    as_of: str
    saver_beta: float | None = None  # Where a saver fare gets less off than a flexible one.
    renewal: Renewal | None = None
    railway: str = "Deutsche Bahn"
    least_refund: float | None = None  # If an upgrade gets the unused months back: from which sum on.

    @property
    def months(self) -> int:
        """It is sold for so many, which may be a day or two more or less than the card's days."""
        return round(12 * self.card.validity / _YEAR)

    def price_text(self, card: Card) -> str:
        """That of the card on offer under this name, which may have today's price."""
        dated = f" as of {self.as_of}" if card.card_cost == self.card.card_cost else ""
        return f"{self.currency} {card.card_cost:,.2f}{dated}"

    def for_saver_share(self, share: float) -> Card:
        """The card with its effective β, if this share of one's spend is on saver fares."""
        if self.saver_beta is None:
            return self.card
        return replace(self.card, beta=self.card.beta + share * (self.saver_beta - self.card.beta))


_AS_25 = Renewal("bahncard25", Notice(days=28))
_AS_50 = Renewal("bahncard50", Notice(days=28))
_AS_HALF_FARE = Renewal("swiss-half-fare", Notice(months=1), share=170 / 190)

PRESETS = {
    "bahncard25": Preset(Card(62.90, 0.75, _YEAR), "EUR", "August 2026", renewal=_AS_25, least_refund=15),
    "bahncard50": Preset(Card(244, 0.5, _YEAR), "EUR", "August 2026", 0.75, renewal=_AS_50, least_refund=15),
    "bahncard100": Preset(Card(4899, 0, _YEAR), "EUR", "August 2026"),
    "bahncard25-trial": Preset(Card(19.90, 0.75, _THREE_MONTHS), "EUR", "August 2026", renewal=_AS_25),
    "bahncard50-trial": Preset(Card(76.90, 0.5, _THREE_MONTHS), "EUR", "August 2026", 0.75, renewal=_AS_50),
    "bahncard100-trial": Preset(Card(1459, 0, _THREE_MONTHS), "EUR", "August 2026"),
    "swiss-half-fare": Preset(
        Card(190, 0.5, _YEAR), "CHF", "October 2025", renewal=_AS_HALF_FARE, railway="SBB"
    ),
    "uk-railcard": Preset(Card(35, 0.666, _YEAR), "GBP", "March 2025", railway="National Rail"),
}
FAMILIES = {"bahncard": tuple(name for name in PRESETS if name.startswith("bahncard"))}
BAHNCARDS = tuple(PRESETS[name].card for name in FAMILIES["bahncard"])


def checked_menu(cards: Any) -> Menu:
    """A menu from 1 to 8 `Card`s, (C, β, T) tuples or preset names."""
    if isinstance(cards, str | Card) or not isinstance(cards, Iterable) or isinstance(cards, set | dict):
        raise ValueError(f"cards must be a list of (C, β, T) tuples, Cards or preset names, got {cards!r}")
    listed = list(cards)
    if not 1 <= len(listed) <= MAX_CARDS:
        raise ValueError(f"cards must have from 1 to {MAX_CARDS} cards, got {len(listed) or 'an empty menu'}")
    menu = []
    for number, card in enumerate(listed, 1):
        try:
            menu.append(checked_card(card))
        except ValueError as error:
            raise ValueError(f"card {number} of cards: {error}") from None
    return tuple(menu)


def checked_card(card: Any) -> Card:
    if isinstance(card, str):
        return PRESETS[checks.choice("preset", card, PRESETS)].card
    if isinstance(card, Card):
        return card
    if isinstance(card, dict) and card.keys() == {each.name for each in fields(Card)}:
        return Card(**card)  # As a spec's JSON has it.
    if isinstance(card, set | dict) or not isinstance(card, Iterable) or len(terms := list(card)) != 3:
        raise ValueError(
            f"a card must be (card_cost, beta, validity), a Card or a preset's name, got {card!r}"
        )
    return Card(*terms)


def months_later(day: date, months: int) -> date:
    """The same day of that month, or its last. `months` may be negative."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    _, length = calendar.monthrange(year, month + 1)
    return date(year, month + 1, min(day.day, length))
