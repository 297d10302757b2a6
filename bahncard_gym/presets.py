"""Real cards. Prices change, so each carries the month in which it held."""

from typing import NamedTuple

from bahncard_gym.card import Card

_YEAR, _THREE_MONTHS = 365, 91


class Preset(NamedTuple):
    card: Card
    currency: str
    as_of: str


PRESETS = {
    "bahncard25": Preset(Card(62.90, 0.75, _YEAR), "EUR", "August 2026"),
    "bahncard50": Preset(Card(244, 0.5, _YEAR), "EUR", "August 2026"),
    "bahncard100": Preset(Card(4899, 0, _YEAR), "EUR", "August 2026"),
    "bahncard25-trial": Preset(Card(19.90, 0.75, _THREE_MONTHS), "EUR", "August 2026"),
    "bahncard50-trial": Preset(Card(76.90, 0.5, _THREE_MONTHS), "EUR", "August 2026"),
    "bahncard100-trial": Preset(Card(1459, 0, _THREE_MONTHS), "EUR", "August 2026"),
    "swiss-half-fare": Preset(Card(190, 0.5, _YEAR), "CHF", "October 2025"),
    "uk-railcard": Preset(Card(35, 0.666, _YEAR), "GBP", "March 2025"),
}
