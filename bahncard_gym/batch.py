"""Many episodes stepped together: the core of both vector environments and of evaluation."""

from typing import Any

import numpy as np

from bahncard_gym import checks
from bahncard_gym.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.episode import Episode, act, final_info, look
from bahncard_gym.kernels import hot_kernel, prefetch
from bahncard_gym.wallet import REQUEST, WALLET, covered

_BYTES = REQUEST.itemsize

MAX_SLOTS = 65_536
MAX_HELD_REQUESTS = 40_000_000  # About 3 GB.


@hot_kernel
def _step(
    wallets: Records,
    requests: Records,
    bought: Flags,
    actions: Indices,
    regret: bool,
    skip_covered: bool,
    rewards: Floats,
    seen: Floats32,
    ended: Indices,
) -> int:
    """Return how many slots ended; or −1, with nothing changed, if an action is neither 0 nor 1."""
    bits = 0
    for slot in range(len(actions)):
        bits |= actions[slot]
    if bits & ~1:
        return -1
    count = 0
    for slot in range(len(wallets)):
        wallet = wallets[slot]
        reward = 0.0
        if wallet["cursor"] < wallet["length"]:
            reward = act(wallet, requests[slot], bought[slot], actions[slot] == 1, regret)
            while (
                skip_covered
                and wallet["cursor"] < wallet["length"]
                and covered(wallet, requests[slot, wallet["cursor"]])
            ):
                reward += act(wallet, requests[slot], bought[slot], False, regret)
            if wallet["cursor"] == wallet["length"]:
                ended[count] = slot
                count += 1
        rewards[slot] = reward
    for slot in range(len(wallets)):
        look(wallets, slot, requests[slot], seen[slot])
        # The processor cannot follow a thousand streams by itself, so ask now for the next request.
        end_of_next = requests[slot].ctypes.data + np.uint64((wallets[slot]["cursor"] + 2) * _BYTES - 1)
        prefetch(end_of_next)
        prefetch(end_of_next - np.uint64(64))
    return count


class Batch:
    """Holds one episode in each slot. A finished slot stands still until it is loaded again.

    Only with `keep_episodes` does it hold on to `episodes` and note what was `bought`.
    """

    def __init__(self, slots: int, capacity: int, width: int, *, keep_episodes: bool = False) -> None:
        self.slots = checks.whole("the number of environments", slots, 1, MAX_SLOTS)
        self.width = width
        self.wallets = np.zeros(slots, WALLET)
        self.episodes: dict[int, Episode] = {}
        self._keep_episodes = keep_episodes
        self._endings = [(0.0, False)] * slots
        self._ended = np.empty(slots, np.int64)
        self._requests, self.bought = self._allocate(capacity)

    def _allocate(self, capacity: int) -> tuple[Records, Flags]:
        if self.slots * capacity > MAX_HELD_REQUESTS:
            raise ValueError(
                f"{self.slots:,} environments of {capacity:,} requests are past the limit of "
                f"{MAX_HELD_REQUESTS:,} requests in all; use fewer environments or days"
            )
        shape = (self.slots, capacity | 1)  # An odd length keeps the slots in different cache sets.
        return np.zeros(shape, REQUEST), np.zeros(shape if self._keep_episodes else (self.slots, 0), np.bool_)

    def room(self, slot: int, length: int) -> Records:
        """The slot's own array of requests. An episode that is built in it needs no copying."""
        capacity = self._requests.shape[1]
        if length > capacity:
            larger = self._allocate(max(length, min(2 * capacity, MAX_HELD_REQUESTS // self.slots)))
            for new, old in zip(larger, (self._requests, self.bought), strict=True):
                new[:, : old.shape[1]] = old
            self._requests, self.bought = larger
        return self._requests[slot, :length]

    def load(self, slot: int, episode: Episode, seen: Floats32) -> None:
        """Copy `episode` into `slot`, and start it."""
        self.room(slot, len(episode)).view(np.uint8)[:] = episode.requests.view(np.uint8)
        self.start(slot, episode, seen)

    def start(self, slot: int, episode: Episode, seen: Floats32) -> None:
        """Start the episode that is in the slot's room, and write its first observation into `seen[slot]`."""
        self.wallets[slot] = episode.wallet_fields()
        self._endings[slot] = (episode.opt_cost, episode.end_is_known)
        if self._keep_episodes:
            self.episodes[slot] = episode
        look(self.wallets, slot, episode.requests, seen[slot])

    def new_observations(self) -> Floats32:
        return np.empty((self.slots, self.width), np.float32)

    def step(
        self, actions: Any, *, regret: bool = False, skip_covered: bool = False
    ) -> tuple[Floats32, Floats, list[int]]:
        """Return the observations, the rewards, and the slots that have just finished."""
        actions = np.asarray(actions)
        if actions.shape != (self.slots,):
            raise ValueError(f"expected actions of shape ({self.slots},), got {actions.shape}")
        if actions.dtype.kind not in "biu":
            raise _bad_actions(actions)
        seen, rewards = self.new_observations(), np.empty(self.slots)
        state = (self.wallets, self._requests, self.bought)
        count = _step(
            *state, np.ascontiguousarray(actions, np.int64), regret, skip_covered, rewards, seen, self._ended
        )
        if count < 0:
            raise _bad_actions(actions)
        return seen, rewards, self._ended[:count].tolist()

    def ending(self, slot: int) -> tuple[bool, dict[str, float]]:
        """For a finished slot: whether it terminated (or else was truncated), and its last info."""
        opt_cost, end_is_known = self._endings[slot]
        return end_is_known, final_info(float(self.wallets["cost"][slot]), opt_cost)

    def render(self, slot: int, mode: str) -> Any:
        from bahncard_gym.rendering import render

        return render(mode, self.episodes[slot], self.bought[slot], int(self.wallets["cursor"][slot]))


def _bad_actions(actions: Any) -> ValueError:
    return ValueError(f"each action must be 0 (wait) or 1 (buy), got {actions!r}")
