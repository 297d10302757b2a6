"""A card's terms, and a menu of cards."""

import math
from dataclasses import dataclass

import numpy as np

from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Floats

YEAR = 365.0
CALENDAR_YEAR = 365.25  # With leap days, for what keeps to the seasons.
MAX_CARDS = 8


@dataclass(frozen=True)
class Card:
    """Costs `card_cost` (C), is valid on [t, t + `validity`) and turns a price p into `beta` · p."""

    card_cost: float
    beta: float
    validity: float

    def __post_init__(self) -> None:
        for name, high, ends in (
            ("card_cost", math.inf, "()"),
            ("beta", 1, "[)"),
            ("validity", math.inf, "(]"),
        ):
            object.__setattr__(self, name, checks.number(name, getattr(self, name), 0, high, ends))

    @property
    def gamma(self) -> float:
        """The break-even spend γ = C/(1−β)."""
        return self.card_cost / (1 - self.beta)

    @property
    def period(self) -> float:
        """T as a unit of time: a year stands in for a card that never expires."""
        return self.validity if self.validity < math.inf else YEAR


Menu = tuple[Card, ...]


COST, BETA, VALIDITY = range(3)  # The rows of `terms_of`.


def terms_of(cards: Menu) -> Floats:
    """For kernels: a column for each card, with its C, β and T."""
    return np.array([[card.card_cost, card.beta, card.validity] for card in cards]).T.copy()


def dearest_price(cards: Menu) -> float:
    """A menu's unit of money."""
    return max(card.card_cost for card in cards)


def middle_card(cards: Menu) -> Card:
    """The card that stands for a menu where demand or a forecast needs a scale. The order plays no part."""
    return sorted(cards, key=lambda card: (card.validity, card.gamma, card.beta))[len(cards) // 2]
