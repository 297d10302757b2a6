"""What buying a card for one trip would bring, by the spend forecast."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.forecasts import horizons, spend
from bahncard_gym.forecasts.spend import SpendModel
from bahncard_gym.models.summaries import demand_summary
from bahncard_gym.problem.cards import MAX_CARDS, Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats

_KEPT_HORIZONS = 64  # Each is set between up to a dozen others.


class Held(NamedTuple):
    """The card that one holds, and for how many days from this trip on it is valid."""

    card: Card
    days: float


class Coming(NamedTuple):
    """The spend after this trip: what to expect, and its amount in equally likely futures, from the least."""

    expected: float
    futures: Floats


def certain(amount: float) -> Coming:
    return Coming(amount, np.array([amount]))


_NOTHING = certain(0.0)


@dataclass(frozen=True)
class Estimate:
    """`spend` is in full fares while the card lasts, with this trip. Ranges run from 10 to 90%."""

    spend: float
    spend_range: tuple[float, float]
    saving: float
    saving_range: tuple[float, float]
    chance: float


def counted_days(days: float) -> float:
    """Two years stand in for ever."""
    return days if days < np.inf else horizons.LONGEST


def _likely_range(futures: Floats) -> tuple[float, float]:
    low, high = np.quantile(futures, (0.1, 0.9), method="hazen").tolist()  # Each is the middle of its share.
    return low, high


def _saving(card: Card, price: float, coming: Any, held: Held | None, covered: Any) -> Any:
    """A new card replaces the one held, so all that the old one would still save is given up."""
    lost = (1 - held.card.beta) * (price + covered) if held else 0.0
    return (1 - card.beta) * (price + coming) - lost - card.card_cost


def estimate(card: Card, price: float, coming: Coming, held: Held | None, covered: Coming) -> Estimate:
    """`coming` is while the new card lasts, and `covered` while the one held does."""
    savings = _saving(card, price, coming.futures, held, covered.futures)
    return Estimate(
        spend=price + coming.expected,
        spend_range=_likely_range(price + coming.futures),
        saving=_saving(card, price, coming.expected, held, covered.expected),
        saving_range=_likely_range(savings),
        chance=float((savings >= -1e-9 * card.card_cost).mean()),
    )


class Outlook:
    """The forecast along a stream. At request i it knows that request and those before it."""

    def __init__(self, model: SpendModel, stream: Stream) -> None:
        self.stream = stream
        self._model = model
        self._unit = spend.first_fare(stream)
        summary = partial(demand_summary.inputs_for, stream.times, stream.prices / self._unit)
        self._summary = lru_cache(_KEPT_HORIZONS)(summary)
        self._on_whole_days = spend.on_whole_days(stream)
        self._too_short = lru_cache(MAX_CARDS)(partial(spend.is_too_short, stream))
        self._request = -1
        self._known: dict[float, Coming] = {}  # At that request, by horizon.
        self._unordered: dict[int, Floats] = {}

    def _futures(self, horizon: int) -> Floats:
        if horizon not in self._unordered:
            inputs, units = self._summary(horizon)
            self._unordered[horizon] = self._model.futures(inputs[self._request], units[self._request])
        return self._unordered[horizon]

    def coming(self, i: int, days: float) -> Coming:
        if i != self._request:
            self._request = i
            self._known = {}
            self._unordered = {}
        if days not in self._known:
            horizon, factor = spend.nearest_horizon(days)
            (ordered,) = horizons.in_order(self._futures, horizon, self._on_whole_days[i : i + 1])
            futures = ordered * factor * self._unit
            self._known[days] = Coming(float(spend.expected_spend(futures)), futures)
        return self._known[days]

    def is_too_short(self, i: int, card: Card) -> bool:
        return bool(self._too_short(counted_days(card.validity))[i])

    def _covered(self, i: int, held: Held | None) -> Coming:
        return self.coming(i, held.days) if held else _NOTHING

    def estimate(self, i: int, card: Card, held: Held | None) -> Estimate:
        price = float(self.stream.prices[i])
        return estimate(card, price, self.coming(i, card.validity), held, self._covered(i, held))

    def saving(self, i: int, card: Card, held: Held | None) -> float:
        """That of the estimate, sooner."""
        coming = self.coming(i, card.validity).expected
        return float(_saving(card, self.stream.prices[i], coming, held, self._covered(i, held).expected))
