"""What an environment tells the agents that were made for it, and those who score them."""

import math
from collections.abc import Iterable, Sequence

from bahncard_gym.envs.sampler import Sampler

_MAX_SEEDS = 200_000


class Usage:
    """Follows one environment through `configure` and `reset`.

    Observations show money in cards, so an agent that needs money reads `card_cost` here: the dearest
    card's price, or NaN if a vector's environments differ in it. `seeds` and `streams` have been played.
    `looks` counts questions about the episode in play, which an agent can only ask of this very object.
    """

    def __init__(self, sampler: Sampler) -> None:
        self.seeds: set[int] = set()
        self.streams: set[str | None] = set()
        self.looks = 0
        self.follow([sampler])

    def follow(self, samplers: Sequence[Sampler]) -> None:
        self.card_cost = _common({max(card.card_cost for card in sampler.cards) for sampler in set(samplers)})
        self._all_streams = len(samplers[0].streams)

    def note_seed(self, seed: int) -> None:
        if len(self.seeds) < _MAX_SEEDS:
            self.seeds.add(seed)

    def note_streams(self, names: Iterable[str | None]) -> None:
        if len(self.streams) < self._all_streams:
            self.streams.update(names)


class SharedUsage:
    """The card price of several single environments in a vector."""

    def __init__(self, usages: Sequence[Usage]) -> None:
        self._usages = usages

    @property
    def card_cost(self) -> float:
        return _common({usage.card_cost for usage in self._usages})


PriceSource = Usage | SharedUsage


def _common(prices: set[float]) -> float:
    return prices.pop() if len(prices) == 1 else math.nan
