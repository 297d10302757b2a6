"""Made-up demand with memory. Each family draws its own level, pace and prices for every episode.

Levels are set around the card's break-even spend, so that there is always something to decide.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bahncard_gym.demand.seeding import (
    bit_source,
    fill_poisson,
    next_below,
    next_between,
    next_log_uniform,
    next_lognormal,
    next_uniform,
    pick,
)
from bahncard_gym.problem.cards import YEAR, Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller


class Demand(Protocol):
    """Draws the `(times, prices)` of one stream, with times in [0, days)."""

    def __call__(self, rng: Generator, days: int, card: Card, /) -> tuple[ArrayLike, ArrayLike]: ...


@hot_kernel
def _poisson_trips(
    source: int, gamma: float, period: float, busiest: float, shape: Floats, times: Floats, prices: Floats
) -> int:
    """Poisson trips with lognormal prices, as frequent on each day as `shape` says. Return how many days."""
    level = next_lognormal(source, 0.0, 0.5)
    per_day = next_log_uniform(source, smaller(2 / period, busiest / 2), busiest)
    spread = next_between(source, 0.1, 1.0)
    for day in range(len(shape)):
        shape[day] *= per_day
    fill_poisson(source, shape, prices, times)
    count = 0
    for day in range(len(shape)):
        trips = prices[day]
        times[np.uint64(count)] = day
        prices[np.uint64(count)] = trips
        count += trips > 0
    if not count:
        count = 1
        times[0] = 0
        prices[0] = 1
    for i in range(count):
        factor = next_lognormal(source, -(spread * spread) / 2, spread)
        prices[i] = prices[i] * (level * gamma / (period * per_day)) * factor
    return count


def poisson_trips(rng: Generator, shape: Floats, card: Card, busiest: float = 2.0) -> Stream:
    """This overwrites `shape`."""
    times = np.empty(len(shape))
    prices = np.empty(len(shape))
    count = _poisson_trips(bit_source(rng), card.gamma, card.period, busiest, shape, times, prices)
    return Stream(times[:count], prices[:count])


@dataclass(frozen=True)
class _Poisson:
    """A family of Poisson trips. Its kernel writes how busy each day is, given a bit source and T."""

    name: str
    busiest: float = 2.0

    def __call__(self, rng: Generator, days: int, card: Card) -> Stream:
        shape = np.empty(days)
        _SHAPES[self.name](bit_source(rng), card.period, shape)
        return poisson_trips(rng, shape, card, self.busiest)


@inline
def _number_spells(source: int, mean_length: float, spells: Floats) -> None:
    """Number the days by spell, for spells of geometric length."""
    spell = 0
    for day in range(len(spells)):
        spell += next_uniform(source) < 1 / mean_length
        spells[day] = spell


@hot_kernel
def _seasonal(source: int, period: float, shape: Floats) -> None:
    """A weekly pattern under a yearly wave."""
    weekend = next_log_uniform(source, 0.1, 3.0)
    shift = next_below(source, 7)
    height = next_between(source, 0.3, 0.95)
    phase = 2 * math.pi * next_uniform(source)
    sine = math.sin(phase)
    cosine = math.cos(phase)
    turn = 2 * math.pi / YEAR
    for day in range(smaller(len(shape), 365)):
        shape[day] = (1 + height * sine) * (7 / (5 + 2 * weekend))
        sine, cosine = (
            sine * math.cos(turn) + cosine * math.sin(turn),
            cosine * math.cos(turn) - sine * math.sin(turn),
        )
    for day in range(365, len(shape)):
        shape[np.uint64(day)] = shape[np.uint64(day - 365)]
    for weekday in range(5, 7):
        for day in range((weekday + shift) % 7, len(shape), 7):
            shape[np.uint64(day)] *= weekend


@hot_kernel
def _bursty(source: int, period: float, shape: Floats) -> None:
    """A quiet base, and bursts that start at once and fade."""
    fade = period * next_log_uniform(source, 0.4, 3.0)
    for day in range(len(shape)):
        shape[day] = next_uniform(source)
    chance = 1 / (fade * next_between(source, 2.0, 8.0))
    daily = math.exp(-1 / fade)
    burst = math.exp(-3 * next_uniform(source)) * next_lognormal(source, 1.2, 0.5)  # It began before day 0.
    for day in range(len(shape)):
        if shape[day] < chance:
            burst = next_lognormal(source, 1.2, 0.5)
        shape[day] = burst
        burst *= daily
    base = next_between(source, 0.05, 0.5)
    for day in range(len(shape)):
        shape[day] += base


@hot_kernel
def _regimes(source: int, period: float, shape: Floats) -> None:
    """Switches at random between a low and a high level."""
    _number_spells(source, period * next_log_uniform(source, 1.5, 15.0), shape)
    first = next_below(source, 2)
    high = next_between(source, 1.3, 3.0)
    low = next_between(source, 0.1, 0.7)
    for day in range(len(shape)):
        shape[day] = high if (np.int64(shape[day]) + first) & 1 else low


@hot_kernel
def _drift(source: int, period: float, shape: Floats) -> None:
    """Grows or shrinks at a constant rate, by a factor of 2 to 20 over the stream."""
    growth = (2 * next_below(source, 2) - 1) * math.log(next_log_uniform(source, 2.0, 20.0))
    level = math.exp(-growth / 2)
    daily = math.exp(growth / larger(len(shape) - 1, 1))
    for day in range(len(shape)):
        shape[day] = level
        level *= daily


@hot_kernel
def _cycles(source: int, period: float, shape: Floats) -> None:
    """Busy and quiet by turns on a fixed calendar, like school terms."""
    length = period * next_log_uniform(source, 1.5, 10.0)
    phase = next_uniform(source)
    busy = next_between(source, 0.4, 0.8)
    quiet = next_between(source, 0.0, 0.3)
    for day in range(len(shape)):
        terms = day / length + phase
        shape[day] = 1.6 if terms - np.floor(terms) < busy else quiet


@hot_kernel
def _customers(source: int, period: float, shape: Floats) -> None:
    """Someone who starts, stops, and may come back at another level."""
    _number_spells(source, period * next_log_uniform(source, 1.5, 12.0), shape)
    spell = -1
    level = 0.0
    for day in range(len(shape)):
        while spell < shape[day]:
            spell += 1
            level = next_lognormal(source, 0.2, 0.4) * (1 - (spell & 1))
        shape[day] = level


@hot_kernel
def _steady(source: int, gamma: float, period: float, prices: Floats) -> None:
    daily = next_lognormal(source, 0.0, 0.4) * gamma / period
    spread = next_log_uniform(source, 0.005, 0.2)
    for day in range(len(prices)):
        prices[day] = daily * next_lognormal(source, 0.0, spread)


def steady(rng: Generator, days: int, card: Card) -> Stream:
    """Nearly the same amount every day."""
    prices = np.empty(days)
    _steady(bit_source(rng), card.gamma, card.period, prices)
    return Stream(np.arange(float(days)), prices)


@hot_kernel
def _ski_season(source: int, times: Floats, prices: Floats) -> int:
    count = 1 + next_below(source, len(times))
    for day in range(count):
        times[day] = day
        prices[day] = 1
    return count


def ski_season(rng: Generator, days: int, card: Card) -> Stream:
    """A price of 1 each day, until a last day drawn uniformly."""
    times = np.empty(days)
    prices = np.empty(days)
    count = _ski_season(bit_source(rng), times, prices)
    return Stream(times[:count], prices[:count])


_SHAPES = {each.__name__[1:]: each for each in (_seasonal, _bursty, _regimes, _drift, _cycles, _customers)}
FAMILIES: dict[str, Callable[[Generator, int, Card], Stream]] = {
    **{name: _Poisson(name) for name in ("seasonal", "bursty", "regimes", "drift", "cycles")},
    "steady": steady,
    "customers": _Poisson("customers", busiest=1.0),
}
_LISTED = tuple(FAMILIES.values())


def mixed(rng: Generator, days: int, card: Card) -> Stream:
    """One of the families, drawn for each episode."""
    return _LISTED[pick(bit_source(rng), len(_LISTED))](rng, days, card)


NAMED = {**FAMILIES, "mixed": mixed, "ski_season": ski_season}
