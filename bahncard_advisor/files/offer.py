"""The cards that a history is read for. They decide which payments are its fares."""

from collections.abc import Mapping
from dataclasses import dataclass

from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import PRESETS


@dataclass(frozen=True)
class Offer:
    """If it `is_open`, the cards are yet to be chosen, and are those of the railway that was paid most."""

    cards: tuple[tuple[str, Card], ...]
    is_open: bool = False

    @classmethod
    def of(cls, cards: Mapping[str, Card]) -> "Offer":
        return cls(tuple(cards.items()))

    @property
    def railways(self) -> list[str]:
        """Those whose fares its presets cut."""
        return list(dict.fromkeys(PRESETS[name].railway for name, _ in self.cards if name in PRESETS))

    @property
    def has_own_card(self) -> bool:
        return any(name not in PRESETS for name, _ in self.cards)


OPEN_OFFER = Offer(tuple((name, preset.card) for name, preset in PRESETS.items()), is_open=True)
