"""The rules that may replace a card. They play one card too."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.observations import quantiles
from bahncard_gym.observations.decoding import decode, decode_quantiles
from bahncard_gym.observations.offers import best_upgrade
from bahncard_gym.support.arrays import Floats, Floats32, Indices, Records
from bahncard_gym.support.kernels import hot_kernel

from ..base import Agent, Plan
from ..turns import Turn, next_memory

# These two were tuned on the real challenge's split "validation".
_MOST_STRETCH = 6
_HALF_TRUSTED = 10  # Requests.


@hot_kernel
def _across_batch(requests: Records, offers: Records, amounts: Floats, out: Indices) -> None:
    for slot in range(len(out)):
        out[slot] = best_upgrade(offers[slot], amounts[slot], requests[slot]["held"])


@hot_kernel
def _along_episode(offers: Records, amounts: Floats, expiry: Indices, out: Indices) -> None:
    held = 0
    ends_at = 0
    for i in range(len(out)):
        if i == ends_at:
            held = 0
        out[i] = best_upgrade(offers[i], amounts[i], held)
        if out[i]:
            held = out[i]
            ends_at = expiry[held - 1, i]


def _best_upgrades(requests: Records, offers: Records, amounts: Floats) -> Indices:
    cards = np.empty(len(requests), np.int64)
    _across_batch(requests, offers, amounts, cards)
    return cards


class _Upgrading(Agent):
    """Buys the card with the greatest (β_held − β)·x − C, if that is positive. x is the spend it expects."""

    plays_menu = True
    reads_own_cards = True

    @abstractmethod
    def expected_along(self, episode: Episode, requests: Records, offers: Records) -> Floats:
        """For each request of an episode, and each card: x in units of its γ."""

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        plans = []
        for episode in episodes:
            requests, offers = decode(episode.table)
            cards = np.empty(len(episode), np.int64)
            _along_episode(offers, self.expected_along(episode, requests, offers), episode.expiry, cards)
            plans.append(Plan(cards))
        return plans


class Upgrade(_Upgrading):
    """x is the forecast."""

    name = "upgrade"

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        return _best_upgrades(requests, offers, np.array(offers["forecast"])), None

    def expected_along(self, episode: Episode, requests: Records, offers: Records) -> Floats:
        return np.array(offers["forecast"])


class Quantile(_Upgrading):
    """x is one of the forecast's quantiles."""

    uses_quantiles = True

    def __init__(self, level: float) -> None:
        self.name = f"quantile:{level:g}"
        self._place = quantiles.LEVELS.index(level)

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        return _best_upgrades(requests, offers, self._own(turn.obs, turn.quantiles)), None

    def expected_along(self, episode: Episode, requests: Records, offers: Records) -> Floats:
        return self._own(episode.table, episode.quantile_columns())

    def _own(self, obs: Floats32, columns: Any) -> Floats:
        return decode_quantiles(obs, columns)[:, :, self._place].copy()


def at_pace(requests: Records, offers: Records, days: Floats, counts: Indices) -> Floats:
    """This price, and the rest of the last T days' spend again. `days` and `counts` are those so far.

    A newcomer has had less than T days to spend in, so that rest is stretched. But most newcomers do not
    stay, so it is trusted only as the requests add up.
    """
    price = requests["price"][:, None] / offers["gamma"]
    stretch = np.clip(offers["validity"] / np.maximum(days, 1)[:, None], 1, _MOST_STRETCH)
    trust = counts / (counts + _HALF_TRUSTED)
    amounts: Floats = price + (offers["spend"] - price) * stretch * trust[:, None]
    return amounts


class Pace(_Upgrading):
    """x is `at_pace`. It reads no forecast."""

    name = "pace"
    remembers = True

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        memory = next_memory(state, turn, np.zeros(()), 0)
        days = memory.running
        days += requests["gap"]
        return _best_upgrades(requests, offers, at_pace(requests, offers, days, memory.position + 1)), memory

    def expected_along(self, episode: Episode, requests: Records, offers: Records) -> Floats:
        return at_pace(requests, offers, requests["gap"].cumsum(), np.arange(len(requests)) + 1)
