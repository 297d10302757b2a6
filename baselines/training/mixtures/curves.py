"""Random shapes over time, of which made-up demand is built."""

import numpy as np
from numpy.random import Generator

from bahncard_gym.support.arrays import Floats, Indices


def spell_numbers(rng: Generator, days: int, mean_length: float) -> Indices:
    """Number the days by spell, for spells of geometric length."""
    return np.cumsum(rng.random(days) < 1 / mean_length)


def wandering(rng: Generator, days: int, memory: float) -> Floats:
    """A smooth random curve with a standard deviation of about 1."""
    knots = np.arange(-rng.random() * memory, days + memory, memory)
    return np.interp(np.arange(days), knots, rng.standard_normal(len(knots)))
