"""Made-up demand with memory. Each family draws its own level, pace and prices for every episode.

Levels are set around the card's break-even spend, so that there is always something to decide.
"""

import math
from typing import Protocol

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bahncard_gym.arrays import Floats
from bahncard_gym.card import YEAR, Card
from bahncard_gym.stream import Stream, from_daily


class Demand(Protocol):
    """Draws the `(times, prices)` of one stream, with times in [0, days)."""

    def __call__(self, rng: Generator, days: int, card: Card, /) -> tuple[ArrayLike, ArrayLike]: ...


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return low * math.exp(rng.random() * math.log(high / low))


def poisson_trips(rng: Generator, shape: Floats, card: Card, *, busiest: float = 2.0) -> Stream:
    """Poisson trips with lognormal prices, as frequent on each day as `shape` says."""
    level = rng.lognormal(0, 0.5)
    per_day = log_uniform(rng, min(2 / card.period, busiest / 2), busiest)
    spread = rng.uniform(0.1, 1.0)
    counts = rng.poisson(per_day * shape)
    if not counts.any():
        counts[0] = 1
    times, trips = from_daily(counts.astype(np.float64))
    fare = level * card.gamma / (card.period * per_day)
    return Stream(times, trips * fare * rng.lognormal(-(spread**2) / 2, spread, len(times)))


def spell_numbers(rng: Generator, days: int, mean_length: float) -> np.ndarray:
    """Number the days by spell, for spells of geometric length."""
    return np.cumsum(rng.random(days) < 1 / mean_length)


def seasonal(rng: Generator, days: int, card: Card) -> Stream:
    """A weekly pattern under a yearly wave."""
    day = np.arange(days)
    week = np.roll([1.0] * 5 + [log_uniform(rng, 0.1, 3)] * 2, rng.integers(7))
    year = 1 + rng.uniform(0.3, 0.95) * np.sin(2 * math.pi * (day / YEAR + rng.random()))
    return poisson_trips(rng, year * week[day % 7] / week.mean(), card)


def bursty(rng: Generator, days: int, card: Card) -> Stream:
    """A quiet base, and bursts that start at once and fade."""
    fade = card.period * log_uniform(rng, 0.4, 3)
    starts = rng.random(days) < 1 / (fade * rng.uniform(2, 8))
    day = np.arange(days)
    since = day - np.maximum.accumulate(np.where(starts, day, -3 * fade * rng.random()))
    heights = rng.lognormal(1.2, 0.5, starts.sum() + 1)[np.cumsum(starts)]
    return poisson_trips(rng, rng.uniform(0.05, 0.5) + heights * np.exp(-since / fade), card)


def regimes(rng: Generator, days: int, card: Card) -> Stream:
    """Switches at random between a low and a high level."""
    spell = spell_numbers(rng, days, card.period * log_uniform(rng, 1.5, 15)) + rng.integers(2)
    return poisson_trips(rng, np.where(spell % 2, rng.uniform(1.3, 3), rng.uniform(0.1, 0.7)), card)


def drift(rng: Generator, days: int, card: Card) -> Stream:
    """Grows or shrinks at a constant rate, by a factor of 2 to 20 over the stream."""
    growth = rng.choice((-1, 1)) * math.log(log_uniform(rng, 2, 20))
    return poisson_trips(rng, np.exp(growth * np.linspace(-0.5, 0.5, days)), card)


def cycles(rng: Generator, days: int, card: Card) -> Stream:
    """Busy and quiet by turns on a fixed calendar, like school terms."""
    length = card.period * log_uniform(rng, 1.5, 10)
    busy = (np.arange(days) / length + rng.random()) % 1 < rng.uniform(0.4, 0.8)
    return poisson_trips(rng, np.where(busy, 1.6, rng.uniform(0, 0.3)), card)


def steady(rng: Generator, days: int, card: Card) -> Stream:
    """Nearly the same amount every day."""
    daily = rng.lognormal(0, 0.4) * card.gamma / card.period
    return from_daily(daily * rng.lognormal(0, log_uniform(rng, 0.005, 0.2), days))


def customers(rng: Generator, days: int, card: Card) -> Stream:
    """Someone who starts, stops, and may come back at another level."""
    spell = spell_numbers(rng, days, card.period * log_uniform(rng, 1.5, 12))
    levels = rng.lognormal(0.2, 0.4, spell[-1] + 1)
    return poisson_trips(rng, levels[spell] * (spell % 2 == 0), card, busiest=1.0)


def ski_season(rng: Generator, days: int, card: Card) -> Stream:
    """A price of 1 each day, until a last day drawn uniformly."""
    return from_daily(np.ones(rng.integers(1, days + 1)))


FAMILIES = {
    family.__name__: family for family in (seasonal, bursty, regimes, drift, cycles, steady, customers)
}


def mixed(rng: Generator, days: int, card: Card) -> Stream:
    """One of the families, drawn for each episode."""
    return list(FAMILIES.values())[rng.integers(len(FAMILIES))](rng, days, card)


NAMED = {**FAMILIES, "mixed": mixed, "ski_season": ski_season}
