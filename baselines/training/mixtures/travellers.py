"""Made-up travellers over years: steady ones, those with seasons of their own, and one-off busy spells."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from bahncard_gym.demand.seeding import between, log_uniform
from bahncard_gym.problem.cards import CALENDAR_YEAR
from bahncard_gym.support.arrays import Flags, Floats

from .curves import spell_numbers, wandering

_WEEK = 7


def _steady(rng: Generator, days: int) -> Floats:
    return np.full(days, min(log_uniform(rng, 0.02, 1.3), 1.0))


def _busy_and_quiet(rng: Generator) -> tuple[float, float]:
    """Trips a day, in a season or a spell and outside it."""
    busy = log_uniform(rng, 0.1, 1.0)
    return busy, 0.0 if rng.random() < 0.35 else busy * log_uniform(rng, 0.015, 0.35)


def _seasons(rng: Generator, days: int) -> Floats:
    """One to three seasons, which come a little earlier or later and busier or quieter each year."""
    busy, quiet = _busy_and_quiet(rng)
    count = (1, 1, 1, 1, 2, 2, 3)[rng.integers(7)]
    shift = 0.0 if rng.random() < 0.4 else log_uniform(rng, 1, 15)
    variety = 0.0 if rng.random() < 0.4 else between(rng, 0, 0.35)
    skipped = 0.0 if rng.random() < 0.85 else 0.2
    day = np.arange(days)
    rate = np.full(days, quiet)
    for _ in range(count):
        start = CALENDAR_YEAR * rng.random()
        length = between(rng, 25, 150) / count**0.5 if rng.random() < 0.85 else log_uniform(rng, 10, 280)
        for year in range(-1, math.ceil(days / CALENDAR_YEAR)):
            first = start + year * CALENDAR_YEAR + rng.normal(0, shift)
            last = first + length + rng.normal(0, shift / 2)
            if rng.random() >= skipped:
                rate[(day >= first) & (day < last)] = busy * rng.lognormal(0, variety)
    return rate


def _waves(rng: Generator, days: int) -> Floats:
    """A smooth rise and fall over each year."""
    wave = np.cos(2 * math.pi * (np.arange(days) / CALENDAR_YEAR + rng.random()))
    if rng.random() < 0.5:
        shape = np.exp(between(rng, 0.5, 4) * (wave - 1))
    else:
        shape = np.maximum(1 + between(rng, 0.5, 1.3) * wave, 0) / 2
    rate: Floats = log_uniform(rng, 0.1, 1.0) * shape
    return rate


def _spells(rng: Generator, days: int) -> Floats:
    """Busy spells that look like seasons, and keep to no calendar."""
    busy, quiet = _busy_and_quiet(rng)
    rate = np.full(days, quiet or 0.03 * busy)
    for _ in range(1 + rng.poisson(days / CALENDAR_YEAR * log_uniform(rng, 0.05, 1))):
        length = round(between(rng, 20, 160))
        first = rng.integers(-length // 2, days)
        rate[max(first, 0) : first + length] = busy * rng.lognormal(0, 0.2)
    return rate


_HABITS: dict[Callable[[Generator, int], Floats], float] = {
    _steady: 0.3,
    _seasons: 0.38,
    _waves: 0.1,
    _spells: 0.22,
}


def _rate(rng: Generator, days: int) -> Floats:
    """Trips a day. Some people change their lives, some drift, and some stop."""
    habits = list(_HABITS)
    lives = spell_numbers(rng, days, 700 if rng.random() < 0.15 else math.inf)
    rate = np.empty(days)
    for life in np.unique(lives):
        habit = habits[rng.choice(len(habits), p=list(_HABITS.values()))]
        rate[lives == life] = habit(rng, days)[lives == life]
    if rng.random() < 0.25:
        rate *= np.exp(between(rng, 0, 0.4) * wandering(rng, days, log_uniform(rng, 60, 700)))
    if rng.random() < 0.2:
        rate[30 + int(rng.exponential(600)) :] = 0
    return rate


def _trips(rng: Generator, rate: Floats) -> Floats:
    """On each day: at random, at even gaps, or on some days of the week."""
    manner = rng.random()
    if manner < 0.15:
        return np.diff(np.floor(np.cumsum(rate) + rng.random()), prepend=0.0)
    if manner < 0.25:
        gaps = np.maximum(np.rint(1 / np.maximum(rate, 1e-9)), 1)
        is_due: Flags = (np.arange(len(rate)) + rng.integers(1, 1000)) % gaps == 0
        return is_due.astype(np.float64)
    if manner < 0.45:
        weekdays = rng.choice((1, 2, 2, 3, 5, 5))
        week = np.roll(np.arange(_WEEK) < weekdays, rng.integers(_WEEK))
        rate = rate * np.resize(week, len(rate)) * _WEEK / weekdays
    trips = rng.poisson(rate) if rng.random() < 0.25 else rng.random(len(rate)) < rate
    return trips.astype(np.float64)


def traveller(rng: Generator, days: int) -> Floats:
    """The fares of each day, in about euros."""
    usual = log_uniform(rng, 10, 110)
    spread = 0.0 if rng.random() < 0.2 else between(rng, 0.1, 0.8)
    fares: Floats = _trips(rng, _rate(rng, days)) * usual * rng.lognormal(0, spread, days)
    return fares
