"""The rules for a menu. They act only at a request that meets no card."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.observations.decoding import decode
from bahncard_gym.observations.offers import SO_FAR, best_card, optimum_so_far
from bahncard_gym.problem.optimum import QUEUE
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.support.kernels import hot_kernel

from ..base import Agent, Proposals, next_memory
from ..safety.shield import play_proposals

# x_k, in units of γ_k.
AMOUNTS = {
    "sum": lambda offers: offers["full_price_spend"],
    "fsum": lambda offers: offers["forecast"],
    "pfsum": lambda offers: np.minimum(offers["forecast"], offers["spend"]),
}
NAMES = ("never", "always", *AMOUNTS, "follow")


@hot_kernel
def _best_cards(offers: Records, amounts: Floats, out: Indices) -> None:
    for i in range(len(offers)):
        out[i] = best_card(offers[i], amounts[i])


class _MenuRule(Agent):
    plays_menu = True

    def actions_for(self, episodes: Sequence[Episode]) -> list[Indices] | None:
        return play_proposals(self.proposals_for(episodes), episodes)


class Always(_MenuRule):
    """Buys one card whenever it holds none; card 0 is never."""

    def __init__(self, card: int) -> None:
        self.name = f"always:{card}" if card else "never"
        self._card = card

    def decide(self, obs: Floats32, state: Any, starts: Flags, deterministic: bool) -> tuple[Indices, None]:
        requests, offers = decode(obs)
        self._check(offers.shape[1])
        return self._card * (requests["held"] == 0), None

    def proposals_for(self, episodes: Sequence[Episode]) -> list[Proposals]:
        self._check(len(episodes[0].cards))
        return [Proposals(np.full(len(episode), self._card)) for episode in episodes]

    def _check(self, size: int) -> None:
        if self._card > size:
            raise ValueError(f"{self.name} needs a menu of {self._card} cards at least, got {size}")


class BestSaving(_MenuRule):
    """`sum`, `fsum` or `pfsum`."""

    def __init__(self, name: str) -> None:
        self.name = name

    def _choose(self, offers: Records) -> Indices:
        cards = np.empty(len(offers), np.int64)
        _best_cards(offers, np.array(AMOUNTS[self.name](offers)), cards)
        return cards

    def decide(self, obs: Floats32, state: Any, starts: Flags, deterministic: bool) -> tuple[Indices, None]:
        requests, offers = decode(obs)
        return self._choose(offers) * (requests["held"] == 0), None

    def proposals_for(self, episodes: Sequence[Episode]) -> list[Proposals] | None:
        if self.name == "sum":  # Its full-price spend depends on its own cards.
            return None
        return [Proposals(self._choose(decode(episode.table)[1])) for episode in episodes]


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
        so_far = running[slots[row]]
        out[row] = optimum_so_far(
            so_far, past[slots[row]], position[row], requests[row]["price"], offers[row]
        )


class Follow(_MenuRule):
    """Buys the card that OPT on the stream so far holds at this request, after Meyerson."""

    name = "follow"
    remembers = True

    def decide(self, obs: Floats32, state: Any, starts: Flags, deterministic: bool) -> tuple[Indices, Any]:
        requests, offers = decode(obs)
        cards = np.empty(len(obs), np.int64)
        memory = next_memory(state, starts, np.zeros((), SO_FAR), QUEUE * offers.shape[1])
        _follow(requests, offers, np.arange(len(obs)), *memory, cards)
        return cards * (requests["held"] == 0), memory

    def proposals_for(self, episodes: Sequence[Episode]) -> list[Proposals]:
        proposals = []
        for episode in episodes:
            n = len(episode)
            requests, offers = decode(episode.table)
            proposals.append(Proposals(np.empty(n, np.int64)))
            memory = np.arange(n), np.zeros(1, SO_FAR), np.empty((1, n, QUEUE * offers.shape[1]))
            _follow(requests, offers, np.zeros(n, np.int64), *memory, proposals[-1].first)
        return proposals
