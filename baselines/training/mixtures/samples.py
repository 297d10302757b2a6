"""An episode as a learner gets it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.models.summaries.menu_summary import RECOMMENDED
from bahncard_gym.problem.stream import Stream, with_every_day


class Sample(NamedTuple):
    episode: Episode
    weight: float
    # What is lost by departing from PFSUM counts this many times, and what is gained counts once.
    # Above 1, a policy departs only on clear evidence, which suits demand that is known only roughly.
    caution: float = 1.0
    # Of a long stream, the menu's learner plays only the requests from `first` on. If the stream
    # `goes_on` past the episode, it must not learn from that false end.
    first: int = 0
    goes_on: bool = False
    # If it is finite, the record stops on this day and life goes on: a last card's later days are credited.
    record_ends: float = math.inf
    lam: float = RECOMMENDED  # The setting of a menu policy's dial that it teaches.


def varied_episode(sampler: Sampler, stream: Stream, rng: Generator) -> Episode:
    """A real stream as it might also have been. A network would learn the few real ones by heart."""
    gaps = np.diff(stream.times)
    prices = stream.prices
    if (
        len(gaps) and np.median(gaps) > 2 and rng.random() < 0.9
    ):  # Rare purchases; a daily bill's order matters.
        gaps = rng.permutation(gaps)
        prices = rng.permutation(prices)
    else:
        if rng.random() < 0.5:
            gaps = gaps[::-1]
            prices = prices[::-1]
        if rng.random() < 0.3:
            first = rng.integers(len(gaps) // 2 + 1)
            gaps = gaps[first:]
            prices = prices[first:]
    stream = Stream(np.concatenate(([0.0], np.cumsum(gaps))), prices * rng.lognormal(0, 0.5))
    if sampler.settings.every_day:
        stream = with_every_day(stream, None)
    prediction = sampler.prediction(rng, stream, sampler.cards)
    return sampler.assemble(sampler.cards, stream, prediction)
