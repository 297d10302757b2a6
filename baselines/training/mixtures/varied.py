"""Real streams as they might also have been. A network would learn the few real ones by heart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.random import Generator

from bahncard_gym.envs.episodes.base import Allocator, Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.sets import SetsSampler
from bahncard_gym.problem.stream import Stream, with_every_day


def varied_episode(sampler: Sampler, stream: Stream, rng: Generator) -> Episode:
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
    return _episode_of(sampler, stream, rng)


def _episode_of(
    sampler: Sampler, stream: Stream, rng: Generator, allocate: Allocator | None = None
) -> Episode:
    if sampler.settings.every_day:
        stream = with_every_day(stream, None)
    prediction = sampler.predictor(rng, stream, sampler.middle_card)
    return sampler.assemble(sampler.cards, stream, prediction, None, allocate)


class VariedSets(SetsSampler):
    """Multiplies a stream's prices by one log-normal factor, and cuts a long one to any `max_requests`."""

    def __init__(self, sampler: SetsSampler, price_spread: float, max_requests: int | None) -> None:
        super().__init__(sampler.settings, sampler.sets)
        self._price_spread = price_spread
        self._max_requests = max_requests

    @property
    def replays_trace(self) -> bool:
        return False

    def episode(
        self, rng: Generator, options: Mapping[str, Any] | None = None, allocate: Allocator | None = None
    ) -> Episode:
        if options:
            return super().episode(rng, options, allocate)
        sampler, (times, prices) = self.draw_stream(rng)
        if self._max_requests and len(times) > self._max_requests:
            first = rng.integers(len(times) - self._max_requests + 1)
            times = times[first : first + self._max_requests]
            prices = prices[first : first + self._max_requests]
        stream = Stream(times, prices * rng.lognormal(0, self._price_spread))
        return _episode_of(sampler, stream, rng, allocate)
