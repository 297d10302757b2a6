"""The card that a person holds."""

from collections.abc import Mapping
from dataclasses import dataclass

from bahncard_advisor.advice.currencies import Priced, priced_card, priced_presets
from bahncard_advisor.advice.tariff import Term
from bahncard_gym.problem.cards import Card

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
