"""Ways to get a forecast wrong, and the forecast that an agent sees as a result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bahncard_gym import windows
from bahncard_gym.arrays import Floats, Floats32, Indices
from bahncard_gym.card import Card
from bahncard_gym.episode import Forecast
from bahncard_gym.kernels import kernel
from bahncard_gym.stream import Stream


class Forecaster(Protocol):
    """Returns a predicted `Stream`, or for each request the spend expected over (t, t+T).

    It is handed the whole true stream, so that it can simulate a forecast of any quality.
    """

    def __call__(self, rng: Generator, stream: Stream, card: Card, /) -> Stream | ArrayLike: ...


def forecast_from(prediction: Stream | Floats | None, stream: Stream, card: Card, short: float) -> Forecast:
    """The forecast from a predicted stream, from expected sums, or by persistence if there is neither."""
    if prediction is None:
        return Forecast(*windows.spend_behind(*stream, card.validity, short))
    if isinstance(prediction, Stream):
        ahead, short_ahead = windows.spend_ahead(*prediction, stream.times, card.validity, short)
        return Forecast(ahead + stream.prices, short_ahead)
    share = 1.0 if short == card.validity else short / card.validity
    return Forecast(prediction + stream.prices, prediction * share)


@kernel
def _drop_and_add(
    times: Floats, prices: Floats, draws: Floats32, noise: float, fresh_days: Indices, fresh_prices: Floats
) -> tuple[Floats, Floats]:
    """Merge the trips whose draw is at least `noise` with the fresh ones."""
    merged_times = np.empty(len(times) + len(fresh_days))
    merged_prices = np.empty(len(merged_times))
    i = j = count = 0
    while i < len(times) and j < len(fresh_days):
        own, fresh = times[i] <= fresh_days[j], fresh_days[j] <= times[i]
        price = prices[i] * (own & (draws[i] >= noise)) + fresh_prices[j] * fresh
        merged_times[count], merged_prices[count] = min(times[i], fresh_days[j]), price
        i, j, count = i + own, j + fresh, count + (price > 0)
    for k in range(i, len(times)):
        merged_times[count], merged_prices[count] = times[k], prices[k]
        count += draws[k] >= noise
    for k in range(j, len(fresh_days)):
        merged_times[count], merged_prices[count] = fresh_days[k], fresh_prices[k]
        count += 1
    return merged_times[:count], merged_prices[:count]


@dataclass(frozen=True)
class Noisy:
    """The paper's perturbation: drop each trip, and add one on each day, with chance `noise`.

    Without a price law, fresh prices come from the stream, and are as frequent as dropped ones.
    """

    noise: float
    days: int | None = None
    draw_prices: Callable[[Generator, int], Floats] | None = None

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream:
        days = self.days or int(stream.times[-1]) + 1
        paid = stream.prices > 0  # Free requests take no draws, so `every_day` leaves the prediction as it is.
        trips = stream if paid.all() else Stream(stream.times[paid], stream.prices[paid])
        draws = rng.random(days + len(trips.times), np.float32)
        if self.draw_prices:
            fresh_days = (draws[:days] < self.noise).nonzero()[0]
            fresh_prices = self.draw_prices(rng, len(fresh_days))
        else:
            fresh_days = (draws[:days] < self.noise * min(len(trips.times) / days, 1)).nonzero()[0]
            fresh_prices = rng.choice(trips.prices, len(fresh_days))
        return Stream(*_drop_and_add(*trips, draws[days:], self.noise, fresh_days, fresh_prices))


@dataclass(frozen=True)
class Biased:
    """Every price times one factor, drawn for the episode from Lognormal(0, 2 · noise)."""

    noise: float

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream:
        return Stream(stream.times, stream.prices * rng.lognormal(0, 2 * self.noise))


@dataclass(frozen=True)
class Blurred:
    """Every trip moved by whole days, drawn from Normal(0, 2 · noise · T)."""

    noise: float

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream:
        moved = stream.times + np.rint(rng.normal(0, 2 * self.noise * card.period, len(stream.times)))
        times, slots = np.unique(np.maximum(moved, 0), return_inverse=True)
        return Stream(times, np.bincount(slots, stream.prices).astype(np.float64))


@dataclass(frozen=True)
class Stale:
    """The true stream, 2 · noise · T days late."""

    noise: float

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream:
        return Stream(stream.times + round(2 * self.noise * card.period), stream.prices)


def hostile(rng: Generator, stream: Stream, card: Card) -> Floats:
    """The true spend mirrored in γ: it says buy when that loses, and wait when buying pays."""
    ahead, _ = windows.spend_ahead(*stream, stream.times, card.validity, 0.0)
    return np.maximum(2 * card.gamma - ahead - 2 * stream.prices, 0)


def persistence(rng: Generator, stream: Stream, card: Card) -> None:
    """No prediction at all: the last T days stand in for the next."""


def mixed(rng: Generator, stream: Stream, card: Card) -> Stream | Floats | None:
    """One of the other forecasters, and its noise, drawn for each episode."""
    noise = rng.random()
    faults = (*(fault(noise) for fault in WITH_NOISE.values()), persistence, hostile)
    return faults[rng.integers(len(faults))](rng, stream, card)


Predictor = Callable[[Generator, Stream, Card], Stream | Floats | None]

# Only the first four make a predicted stream, which advice needs.
WITH_NOISE: dict[str, Callable[[float], Predictor]] = {
    "noisy": Noisy,
    "biased": Biased,
    "blurred": Blurred,
    "stale": Stale,
}
WITHOUT_NOISE: dict[str, Predictor] = {"persistence": persistence, "hostile": hostile, "mixed": mixed}
NAMES = (*WITH_NOISE, *WITHOUT_NOISE)
