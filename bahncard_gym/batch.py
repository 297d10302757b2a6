"""Many episodes stepped together: the core of both vector environments and of evaluation."""

from typing import Any

import numpy as np

from bahncard_gym import checks
from bahncard_gym.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.episode import Episode, act, final_info, look
from bahncard_gym.kernels import hot_kernel
from bahncard_gym.wallet import REQUEST, WALLET, covered, empty_wallet

MAX_SLOTS = 65_536
MAX_HELD_REQUESTS = 40_000_000  # About 5 GB.


@hot_kernel
def _step(
    wallets: Records,
    requests: Records,
    table: Floats32,
    bought: Flags,
    actions: Flags,
    regret: bool,
    skip_covered: bool,
    rewards: Floats,
    seen: Floats32,
    ended: Indices,
) -> int:
    count = 0
    for slot in range(len(wallets)):
        wallet = wallets[slot]
        reward = 0.0
        if wallet["cursor"] < wallet["length"]:
            reward = act(wallets, slot, requests[slot], bought[slot], actions[slot], regret)
            while (
                skip_covered
                and wallet["cursor"] < wallet["length"]
                and covered(wallet, requests[slot, wallet["cursor"]])
            ):
                reward += act(wallets, slot, requests[slot], bought[slot], False, regret)
            if wallet["cursor"] == wallet["length"]:
                ended[count] = slot
                count += 1
        rewards[slot] = reward
        look(wallets, slot, requests[slot], table[slot], seen[slot])
    return count


class Batch:
    """Holds one episode in each slot. A finished slot stands still until it is loaded again."""

    def __init__(self, slots: int, capacity: int, width: int, *, keep_episodes: bool = False) -> None:
        self.slots = checks.whole("the number of environments", slots, 1, MAX_SLOTS)
        self.width = width
        self.wallets = np.zeros(slots, WALLET)
        self.episodes: dict[int, Episode] = {}
        self._keep_episodes = keep_episodes
        self._endings = [(0.0, False)] * slots
        self._ended = np.empty(slots, np.int64)
        self._requests, self._table, self.bought = self._allocate(capacity)

    def _allocate(self, capacity: int) -> tuple[Records, Floats32, Flags]:
        if self.slots * capacity > MAX_HELD_REQUESTS:
            raise ValueError(
                f"{self.slots:,} environments of {capacity:,} requests are past the limit of "
                f"{MAX_HELD_REQUESTS:,} requests in all; use fewer environments or days"
            )
        shape = (self.slots, capacity | 1)  # An odd length keeps the slots in different cache sets.
        return np.zeros(shape, REQUEST), np.zeros((*shape, self.width), np.float32), np.zeros(shape, np.bool_)

    def load(self, slot: int, episode: Episode, seen: Floats32) -> None:
        """Start `episode` in `slot`, and write its first observation into `seen[slot]`."""
        length, capacity = len(episode), self.bought.shape[1]
        if length > capacity:
            larger = self._allocate(max(length, min(2 * capacity, MAX_HELD_REQUESTS // self.slots)))
            for new, old in zip(larger, (self._requests, self._table, self.bought), strict=True):
                new[:, :capacity] = old
            self._requests, self._table, self.bought = larger
        _copy_in(self._requests, self._table, self.bought, slot, episode.requests, episode.table)
        self.wallets[slot] = empty_wallet(episode.card, length)
        self._endings[slot] = (episode.opt_cost, episode.end_is_known)
        if self._keep_episodes:
            self.episodes[slot] = episode
        look(self.wallets, slot, episode.requests, episode.table, seen[slot])

    def new_observations(self) -> Floats32:
        return np.empty((self.slots, self.width), np.float32)

    def step(
        self, actions: Any, *, regret: bool = False, skip_covered: bool = False
    ) -> tuple[Floats32, Floats, list[int]]:
        """Return the observations, the rewards, and the slots that have just finished."""
        seen, rewards = self.new_observations(), np.empty(self.slots)
        state = (self.wallets, self._requests, self._table, self.bought)
        count = _step(*state, self._checked(actions), regret, skip_covered, rewards, seen, self._ended)
        return seen, rewards, self._ended[:count].tolist()

    def ending(self, slot: int) -> tuple[bool, dict[str, float]]:
        """For a finished slot: whether it terminated (or else was truncated), and its last info."""
        opt_cost, end_is_known = self._endings[slot]
        return end_is_known, final_info(float(self.wallets["cost"][slot]), opt_cost)

    def render(self, slot: int, mode: str) -> Any:
        from bahncard_gym.rendering import render

        return render(mode, self.episodes[slot], self.bought[slot], int(self.wallets["cursor"][slot]))

    def _checked(self, actions: Any) -> Flags:
        actions = np.asarray(actions)
        if actions.shape != (self.slots,):
            raise ValueError(f"expected actions of shape ({self.slots},), got {actions.shape}")
        buys: Flags = actions.astype(np.bool_) if actions.dtype.kind in "biu" else np.zeros(0, np.bool_)
        if len(buys) != self.slots or (buys != actions).any():
            raise ValueError(f"each action must be 0 (wait) or 1 (buy), got {actions!r}")
        return buys


@hot_kernel
def _copy_in(
    all_requests: Records, all_tables: Floats32, bought: Flags, slot: int, requests: Records, table: Floats32
) -> None:
    for i in range(len(requests)):
        all_requests[slot, i] = requests[i]
        bought[slot, i] = False
        for feature in range(all_tables.shape[2]):
            all_tables[slot, i, feature] = table[i, feature]
