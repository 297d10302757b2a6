"""Ways to get a forecast wrong, and the forecast that an agent sees as a result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bahncard_gym import windows
from bahncard_gym.arrays import Floats, Indices
from bahncard_gym.card import Card
from bahncard_gym.draws import new_key, uniform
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
        full, short_ahead = windows.spend_ahead(*prediction, stream.times, card.validity, short)
        full += stream.prices
        return Forecast(full, short_ahead)
    share = 1.0 if short == card.validity else short / card.validity
    return Forecast(prediction + stream.prices, prediction * share)


@kernel
def days_with_chance(key: int, chance: float, days: int) -> Indices:
    chosen, count = np.empty(days, np.int64), 0
    for day in range(days):
        chosen[day] = uniform(key, day) < chance
    for day in range(days):
        hit = chosen[day]
        chosen[np.uint64(count)] = day
        count += hit
    return chosen[:count]


@kernel
def drop_and_add(
    times: Floats,
    prices: Floats,
    key: int,
    noise: float,
    fresh_days: Indices,
    fresh_prices: Floats,
    days: int,
) -> tuple[Floats, Floats]:
    """Drop each trip with chance `noise`, and add the fresh ones. Whole days give an entry for every day."""
    trip_days = windows.whole_days(times)
    if len(trip_days):
        moments = np.empty(days)
        for day in range(days):
            moments[day] = day
    else:
        moments = np.unique(np.concatenate((times, fresh_days.astype(np.float64))))
        trip_days, fresh_days = np.searchsorted(moments, times), np.searchsorted(moments, fresh_days)
    kept = np.empty(len(times))
    for i in range(len(times)):  # A trip's draw goes by its day, so `every_day` changes nothing.
        kept[i] = prices[i] * (uniform(key, days + trip_days[i]) >= noise)
    spend = np.zeros(len(moments))
    for i in range(len(times)):
        spend[np.uint64(trip_days[i])] = kept[i]
    for i in range(len(fresh_days)):
        spend[np.uint64(fresh_days[i])] += fresh_prices[i]
    return moments, spend


@dataclass(frozen=True)
class Noisy:
    """The paper's perturbation: drop each trip, and add one on each day, with chance `noise`.

    Without a price law, fresh prices come from the stream, and are as frequent as dropped ones.
    """

    noise: float
    days: int | None = None
    draw_prices: Callable[[Generator, int], Floats] | None = None

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream:
        days, key = self.days or int(stream.times[-1]) + 1, new_key(rng)
        if self.draw_prices:
            fresh_days = days_with_chance(key, self.noise, days)
            fresh_prices = self.draw_prices(rng, len(fresh_days))
        else:
            fares = stream.prices[stream.prices > 0]
            fresh_days = days_with_chance(key, self.noise * min(len(fares) / days, 1), days)
            fresh_prices = rng.choice(fares, len(fresh_days))
        return Stream(*drop_and_add(*stream, key, self.noise, fresh_days, fresh_prices, days))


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
