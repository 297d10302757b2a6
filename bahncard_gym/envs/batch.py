"""Many episodes stepped together: the core of both vector environments and of evaluation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode, Problem
from bahncard_gym.envs.episodes.stepping import COST, Shared
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records

MAX_SLOTS = 65_536
MAX_BYTES = 4 * 2**30  # For the requests of all slots.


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


class Batch:
    """Holds one episode in each slot. A finished slot stands still until it is loaded again."""

    def __init__(self, problem: Problem, slots: int, capacity: int) -> None:
        self.problem = problem
        self.slots = checks.whole("the number of environments", slots, 1, MAX_SLOTS)
        self.wallets = np.zeros(slots, problem.wallet_type)
        self.episode_view = EpisodeView(self.wallets)
        self._bytes_per_request = self.slots * problem.new_rows(1).nbytes  # Over all slots.
        self.requests = self._allocate(capacity)
        self._shape = (slots, len(problem.features))
        self._choices = problem.actions
        self._ended = np.empty(slots, np.int64)
        self._shared: Shared | None = None

    def check_capacity(self, capacity: int) -> None:
        if capacity * self._bytes_per_request > MAX_BYTES:
            raise self._too_large(capacity, f"past the limit of {MAX_BYTES / 2**30:g} GiB")

    def out_of_memory(self, capacity: int) -> ValueError:
        return self._too_large(capacity, "more than this process can get")

    def _too_large(self, capacity: int, why: str) -> ValueError:
        return ValueError(
            f"{self.slots:,} environments of {capacity:,} requests need "
            f"{capacity * self._bytes_per_request / 2**30:.1f} GiB of memory, which is {why}; "
            "use fewer environments, days or cards"
        )

    def _allocate(self, capacity: int) -> Records:
        self.check_capacity(capacity)
        try:
            # An odd length keeps the slots in different cache sets.
            return self.problem.new_rows(self.slots, capacity | 1)
        except MemoryError:
            raise self.out_of_memory(capacity) from None

    def slots_from(self, indices: Any) -> list[int]:
        """From None for all, a number, several numbers, or a boolean for each slot."""
        every = np.arange(self.slots)
        if indices is None:
            return every.tolist()
        chosen = np.array(list(indices) if np.iterable(indices) else [indices])
        is_mask = chosen.dtype == np.bool_ and chosen.shape == every.shape
        are_numbers = chosen.dtype.kind in "iu" and chosen.ndim == 1
        if is_mask or (are_numbers and np.all((-self.slots <= chosen) & (chosen < self.slots))):
            return list(map(int, every[chosen]))
        if not chosen.size:
            return []
        raise ValueError(
            f"indices must be numbers from 0 to {self.slots - 1}, or {self.slots} booleans; got {indices!r}"
        )

    def rows_for(self, slot: int, length: int) -> Records:
        """The slot's own array of requests. An episode that is built in it needs no copying."""
        capacity = self.requests.shape[1]
        if length > capacity:
            larger = self._allocate(max(length, min(2 * capacity, MAX_BYTES // self._bytes_per_request)))
            larger[:, :capacity] = self.requests
            self.requests = larger
        return self.requests[slot, :length]

    def load(self, slot: int, episode: Episode) -> None:
        """Copy `episode` into `slot`, at its first request."""
        self.rows_for(slot, len(episode)).view(np.uint8)[:] = episode.requests.view(np.uint8)
        episode.write_wallet(self.wallets, slot)

    def new_observations(self) -> Floats32:
        return np.empty(self._shape, np.float32)

    def raw_observations(self) -> Floats32:
        """The current ones, and zeros for a slot that has no episode yet."""
        obs = np.zeros(self._shape, np.float32)
        self.observe_slots(np.flatnonzero(self.wallets["length"]), obs)
        return obs

    def observe_slots(self, slots: Indices, obs: Floats32) -> None:
        """Write these slots' observations."""
        self.problem.kernels.observe_slots(self.wallets, self.requests, slots, obs, self._shared)

    def step(
        self, actions: Any, reward: int = COST, skip_covered: bool = False
    ) -> tuple[Floats32, Floats, Indices]:
        """Return the observations, the rewards, and the slots that have just finished."""
        actions = np.asarray(actions)
        if actions.shape != (self.slots,):
            raise ValueError(f"expected actions of shape ({self.slots},), got {actions.shape}")
        obs = np.empty(self._shape, np.float32)
        rewards = np.empty(self.slots)
        count = -1
        if actions.dtype.kind in "biu":
            how = (np.ascontiguousarray(actions, np.int64), self._choices, reward, skip_covered)
            count = self.problem.kernels.step_all(
                self.wallets, self.requests, *how, rewards, obs, self._ended, self._shared
            )
        if count < 0:
            raise ValueError(f"each action must be {describe_actions(self._choices)}, got {actions!r}")
        return obs, rewards, self._ended[:count].copy()

    def action_masks(self) -> Flags:
        return self.problem.action_masks(self.wallets, self.requests)


def describe_actions(choices: int) -> str:
    return "0 (wait) or 1 (buy)" if choices == 2 else f"0 (wait) or a card's number, from 1 to {choices - 1}"
