"""The simulated forecasts: ways to get the true future wrong."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from bahncard_gym.demand import paper
from bahncard_gym.demand.seeding import bit_source, next_below, next_key, next_normal, pick, uniform
from bahncard_gym.forecasts.forecast import Forecast, Prediction, Simulator, from_sums, persisted
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller

_MAX_NOISY_DAYS = 10_000_000
_DAYS, _FRESH, _SPEND = range(3)  # The rows that `_perturb` writes.


@inline
def _fresh_days(key: int, chance: float, days: Floats) -> int:
    """Write the days that are drawn with this chance, and return how many."""
    for day in range(len(days)):
        days[day] = uniform(key, day)
    count = 0
    for day in range(len(days)):
        hit = days[day] < chance
        days[np.uint64(count)] = day
        count += hit
    return count


@hot_kernel
def _perturb(
    source: int, noise: float, law: int, times: Floats, prices: Floats, out: Floats
) -> tuple[int, int]:
    """Draw the key and the fresh trips, with their _DAYS and _FRESH prices, and count them.

    For a stream of whole days go on, and return a count of −1: _DAYS is then every day, and _SPEND its
    predicted spend.
    """
    key = next_key(source)
    days = out[_DAYS]
    fresh = out[_FRESH]
    spend = out[_SPEND]
    fares = 0
    if law < 0:
        for i in range(len(prices)):
            spend[np.uint64(fares)] = prices[i]
            fares += prices[i] > 0
    length = len(days) - len(prices) - 1  # The rows also have room for the fares.
    count = _fresh_days(key, noise * (smaller(fares / length, 1.0) if law < 0 else 1.0), days[:length])
    if law < 0:
        for i in range(count):
            fresh[i] = spend[np.uint64(next_below(source, fares))]
    else:
        paper.fill_prices(law, next_key(source), fresh, count)
    if not windows.are_whole_days(times):
        return key, count
    for day in range(length):
        spend[day] = 0
    for i in range(len(times)):
        spend[np.uint64(np.int64(times[i]))] = prices[i]
    for day in range(length):  # A trip's draw goes by its day, so `every_day` changes nothing.
        spend[day] *= uniform(key, length + day) >= noise
    for i in range(count):
        spend[np.uint64(np.int64(days[i]))] += fresh[i]
    for day in range(length):
        days[day] = day
    return key, -1


@hot_kernel
def _drop(key: int, noise: float, days: int, spend: Floats) -> None:
    for i in range(len(spend)):
        spend[i] *= uniform(key, days + i) >= noise


def days_spanned(stream: Stream) -> int:
    """From day 0 to the last request. `Noisy` draws for each of them, so there is a limit."""
    last = stream.times[-1]
    if last >= _MAX_NOISY_DAYS:
        raise ValueError(
            f"the noisy forecast draws for each day, up to {_MAX_NOISY_DAYS:,}, and these times span "
            f"{last:g}; give times in days, and not in seconds or milliseconds"
        )
    return int(last) + 1


def _thinned(rng: Generator, stream: Stream, chance: float) -> Stream:
    """Each trip is kept with this chance. Free requests get no draw, so `every_day` changes nothing."""
    trips = np.flatnonzero(stream.prices)
    kept = trips[rng.random(len(trips)) < chance]
    return Stream(stream.times[kept], stream.prices[kept])


def _merged(first: Stream, second: Stream) -> Stream:
    times, places = np.unique(np.concatenate((first.times, second.times)), return_inverse=True)
    spend = np.bincount(places, np.concatenate((first.prices, second.prices)))
    return Stream(times, spend.astype(np.float64))


@dataclass(frozen=True)
class Noisy:
    """The paper's perturbation: drop each trip, and add one on each day, with chance `noise`.

    Given an `other` stream, the fresh trips are that one's, so at noise 1 nothing is left of the true stream.
    Without that, or one of the paper's price laws, fresh prices come from the stream, as often as trips drop.
    """

    noise: float
    days: int | None = None
    law: str | None = None

    def __call__(self, rng: Generator, stream: Stream, card: Card, other: Stream | None = None) -> Stream:
        if other is not None:
            return _merged(_thinned(rng, stream, 1 - self.noise), _thinned(rng, other, self.noise))
        times, prices = stream
        length = self.days or days_spanned(stream)
        law = paper.PRICE_LAWS.index(self.law) if self.law else -1
        out = np.empty((3, length + len(times) + 1))
        key, count = _perturb(bit_source(rng), self.noise, law, times, prices, out)
        if count < 0:
            return Stream(out[_DAYS, :length], out[_SPEND, :length])
        moments = np.union1d(times, out[_DAYS, :count])
        spend = np.zeros(len(moments))
        spend[np.searchsorted(moments, times)] = prices
        _drop(key, self.noise, length, spend)
        spend[np.searchsorted(moments, out[_DAYS, :count])] += out[_FRESH, :count]
        return Stream(moments, spend)


@dataclass(frozen=True)
class Biased:
    """Every price times one factor, drawn for the episode from Lognormal(0, 2 · noise)."""

    noise: float

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream:
        return Stream(stream.times, stream.prices * rng.lognormal(0.0, 2 * self.noise))


@hot_kernel
def _move(source: int, spread: float, times: Floats, moved: Floats) -> bool:
    """Return whether the new times are whole days, and dense."""
    latest = 0.0
    for i in range(len(times)):
        moved[i] = larger(times[i] + np.rint(spread * next_normal(source)), 0.0)
        latest = larger(latest, moved[i])
    return windows.are_whole_days(times) and latest < 64 * len(times)


@dataclass(frozen=True)
class Blurred:
    """Every trip moved by whole days, drawn from Normal(0, 2 · noise · T)."""

    noise: float

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream:
        moved = np.empty(len(stream.times))
        if _move(bit_source(rng), 2 * self.noise * card.period, stream.times, moved):  # No need to sort.
            spend = np.bincount(moved.astype(np.int64), stream.prices).astype(np.float64, copy=False)
            return Stream(np.arange(float(len(spend))), spend)
        times, slots = np.unique(moved, return_inverse=True)
        return Stream(times, np.bincount(slots, stream.prices).astype(np.float64))


@dataclass(frozen=True)
class Stale:
    """The true stream, 2 · noise · T days late."""

    noise: float

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream:
        return Stream(stream.times + round(2 * self.noise * card.period), stream.prices)


def mirrored(ahead: Floats, stream: Stream, card: Card, short: float) -> Forecast:
    """The forecast that lies as far on one side of γ as this spend over (t, t+T) puts it on the other."""
    return from_sums(np.maximum(2 * card.gamma - ahead - 2 * stream.prices, 0), stream, card, short)


def mirrored_truth(stream: Stream, card: Card, short: float) -> Forecast:
    return mirrored(windows.spend_after(*stream, card.validity)[windows.FULL], stream, card, short)


def hostile(rng: Generator, stream: Stream, card: Card) -> Prediction:
    """The true spend mirrored in γ: it says buy when that loses, and wait when buying pays."""
    return mirrored_truth


def mixed(rng: Generator, stream: Stream, card: Card, other: Stream | None = None) -> Prediction:
    """One of the simulated forecasters or persistence, and its noise, drawn for each episode."""
    noise = rng.random()
    k = pick(bit_source(rng), len(WITH_NOISE) + 2)
    faults = list(WITH_NOISE.values())
    if k >= len(faults):
        return (persisted, mirrored_truth)[k - len(faults)]
    fault = faults[k](noise)
    return fault(rng, stream, card, other) if isinstance(fault, Noisy) else fault(rng, stream, card)


# Only these four make a predicted stream.
WITH_NOISE: dict[str, Callable[[float], Simulator]] = {
    "noisy": Noisy,
    "biased": Biased,
    "blurred": Blurred,
    "stale": Stale,
}
