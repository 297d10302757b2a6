"""The card's terms."""

import math
from dataclasses import dataclass

from bahncard_gym import checks

YEAR = 365.0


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
