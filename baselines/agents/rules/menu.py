"""The rules for a menu. They act only at a request that meets no card."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.observations.decoding import decode
from bahncard_gym.observations.offers import SO_FAR, best_card, optimum_so_far
from bahncard_gym.problem.optimum import QUEUE
from bahncard_gym.support.arrays import Floats, Indices, Records
from bahncard_gym.support.kernels import hot_kernel

from ..base import Agent, Plan
from ..turns import Turn, next_memory

Amount = Callable[[Records], Floats]  # From the offers, x_k for each card, in units of γ_k.


def full_price_spend(offers: Records) -> Floats:
    return offers["full_price_spend"]


def forecast(offers: Records) -> Floats:
    return offers["forecast"]


def spend_and_forecast(offers: Records) -> Floats:
    smaller: Floats = np.minimum(offers["forecast"], offers["spend"])
    return smaller


class MenuRule(Agent):
    """A subclass writes `choose`."""

    plays_menu = True

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        return np.where(requests["held"] == 0, self.choose(offers), 0), None

    @abstractmethod
    def choose(self, offers: Records) -> Indices:
        """For each row of offers, the card to buy if none is held."""


class Always(MenuRule):
    """Buys one card whenever it holds none; card 0 is never."""

    def __init__(self, card: int) -> None:
        self.name = f"always:{card}" if card else "never"
        self._card = card

    def choose(self, offers: Records) -> Indices:
        self._check(offers.shape[1])
        return np.full(len(offers), self._card)

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        self._check(len(episodes[0].cards))
        return [Plan(np.full(len(episode), self._card)) for episode in episodes]

    def _check(self, size: int) -> None:
        if self._card > size:
            raise ValueError(f"{self.name} needs a menu of {self._card} cards at least, got {size}")


@hot_kernel
def _best_cards(offers: Records, amounts: Floats, out: Indices) -> None:
    for row in range(len(offers)):
        out[row] = best_card(offers[row], amounts[row])


class BestSaving(MenuRule):
    """Of the cards whose `amount` reaches γ, buys that with the greatest saving per day."""

    def __init__(self, name: str, amount: Amount, *, reads_own_cards: bool) -> None:
        self.name = name
        self.reads_own_cards = reads_own_cards
        self._amount = amount

    def choose(self, offers: Records) -> Indices:
        cards = np.empty(len(offers), np.int64)
        _best_cards(offers, np.array(self._amount(offers)), cards)
        return cards

    def plan(self, episodes: Sequence[Episode]) -> list[Plan] | None:
        if self.reads_own_cards:
            return None
        decoded = (decode(episode.table) for episode in episodes)
        return [Plan(self.choose(offers)) for _, offers in decoded]


@hot_kernel
def _follow(
    requests: Records,
    offers: Records,
    slots: Indices,
    position: Indices,
    running: Records,
    past: Floats,
    out: Indices,
) -> None:
    for row in range(len(requests)):
        slot = slots[row]
        out[row] = optimum_so_far(
            running[slot], past[slot], position[row], requests[row]["price"], offers[row]
        )


class Follow(Agent):
    """Buys the card that OPT on the stream so far holds at this request, after Meyerson."""

    name = "follow"
    plays_menu = True
    remembers = True

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        memory = next_memory(state, turn, np.zeros((), SO_FAR), QUEUE * offers.shape[1])
        cards = np.empty(len(requests), np.int64)
        _follow(requests, offers, np.arange(len(cards)), memory.position, memory.running, memory.past, cards)
        return np.where(requests["held"] == 0, cards, 0), memory

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        plans = []
        for episode in episodes:
            count = len(episode)
            requests, offers = decode(episode.table)
            past = np.empty((1, count, QUEUE * offers.shape[1]))
            cards = np.empty(count, np.int64)
            one_slot = np.zeros(count, np.int64)
            _follow(requests, offers, one_slot, np.arange(count), np.zeros(1, SO_FAR), past, cards)
            plans.append(Plan(cards))
        return plans
