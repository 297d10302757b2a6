"""What an agent may read of the episodes in play, besides its observations."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from bahncard_gym.support.arrays import Floats, Indices, Records


class EpisodeView:
    """A read-only view of each slot's episode. An environment keeps one for life, and agents hold on to it.

    Before the first reset, it shows the price that the first episode will have, or the first set's.
    """

    def __init__(self, wallets: Records) -> None:
        self.follow(wallets)

    def follow(self, wallets: Records) -> None:
        """For the environment alone, when it has new wallets."""
        self._wallets = wallets

    @contextmanager
    def idle_at(self, card_cost: float) -> Iterator[None]:
        """Within the block, every slot has this price, and no episode has ended."""
        own = self._wallets
        self._wallets = np.zeros_like(own)
        self._wallets["card_cost"] = card_cost
        try:
            yield
        finally:
            self._wallets = own

    def card_costs(self) -> Floats:
        """The price of each slot's dearest card, which is the unit of money in observations."""
        return self._wallets["card_cost"].copy()

    def finished_lengths(self) -> Indices:
        """The number of requests of each episode that has ended, and 0 for one that goes on."""
        lengths = self._wallets["length"]
        return np.where(self._wallets["cursor"] == lengths, lengths, 0)
