"""Made-up travellers of five years, to test the advice on. It learns from others, of more kinds."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from bahncard_gym.demand.seeding import between, log_uniform
from bahncard_gym.problem.stream import Stream, from_daily
from bahncard_gym.support.arrays import Floats

DAYS = 1826
_DAY = np.arange(DAYS)
_SEED = 15_000  # Training never draws these.


def _steady(rng: Generator) -> Floats:
    return np.full(DAYS, log_uniform(rng, 0.03, 0.5))


def _busy_when(rng: Generator, is_busy: np.ndarray) -> Floats:
    return np.where(is_busy, between(rng, 0.2, 0.7), between(rng, 0.005, 0.04))


def _seasonal(rng: Generator) -> Floats:
    return _busy_when(rng, (_DAY - rng.integers(365)) % 365 < rng.integers(45, 150))


def _one_off(rng: Generator) -> Floats:
    first = rng.integers(365, 3 * 365)
    return _busy_when(rng, (first <= _DAY) & (first + rng.integers(45, 150) > _DAY))


# Each gives the chance of a trip on each day.
KINDS: dict[str, Callable[[Generator], Floats]] = {
    "steady": _steady,
    "seasonal": _seasonal,
    "one-off spell": _one_off,
}


def made_up(kind: str, count: int) -> list[Stream]:
    """Always the same ones, with fares in euros. Each is watched from day 0 for DAYS."""
    streams = []
    for number in range(count):
        rng = np.random.default_rng([_SEED, list(KINDS).index(kind), number])
        travels = rng.random(DAYS) < KINDS[kind](rng)
        fares = between(rng, 20, 70) * rng.lognormal(0, 0.4, DAYS)
        streams.append(from_daily(np.where(travels, fares, 0.0)))
    return streams
