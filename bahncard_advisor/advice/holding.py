"""The card that a person holds, and what becomes of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import PRESETS

UNNAMED = "the card you hold"


@dataclass(frozen=True)
class Holding:
    """`days` are those left, with today. To renew it is to have the `next_card`.

    That happens by itself, unless it is cancelled so many `notice_days` before it ends, if it has any.
    """

    name: str
    card: Card
    days: float
    next_name: str
    next_card: Card
    notice_days: int | None

    @classmethod
    def of(
        cls,
        name: str | None,
        card: Card,
        days: float,
        on_offer: Mapping[str, Card],
        saver_share: float = 0.0,
        first_day_after: date | None = None,
    ) -> "Holding":
        """A card with a preset's name has its terms. A card on offer has the price of today."""
        name = name or next((each for each in on_offer if on_offer[each] == card), UNNAMED)
        renewal = PRESETS[name].renewal if name in PRESETS else None
        next_name = renewal.into if renewal else name
        next_card = card if next_name == name else PRESETS[next_name].for_saver_share(saver_share)
        notice_days = renewal.notice.in_days(first_day_after) if renewal else None
        return cls(name, card, days, next_name, on_offer.get(next_name, next_card), notice_days)
