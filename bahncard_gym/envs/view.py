"""What an agent may read of the episodes in play, besides its observations."""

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

    def idle_at(self, card_cost: float) -> "EpisodeView":
        """A view of as many slots before their first reset, if they had this price."""
        wallets = np.zeros_like(self._wallets)
        wallets["card_cost"] = card_cost
        return EpisodeView(wallets)

    def card_costs(self) -> Floats:
        """The price of each slot's dearest card, which is the unit of money in observations."""
        return self._wallets["card_cost"].copy()

    def finished_lengths(self) -> Indices:
        """The number of requests of each episode that has ended, and 0 for one that goes on."""
        lengths = self._wallets["length"]
        return np.where(self._wallets["cursor"] == lengths, lengths, 0)
