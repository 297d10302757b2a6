"""The primal-dual rule for a menu. docs/guarantees.md has its terms, and the proof of its ratio."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.observations.decoding import decode, first_in_window, masks_from
from bahncard_gym.problem.cards import MAX_CARDS
from bahncard_gym.support.arrays import Flags, Floats, Indices, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller, subroutine

from ..base import Agent, Plan
from ..turns import Turn, next_memory

DUAL = np.dtype(
    [
        ("lower_bound", "f8"),  # Y, the sum of the shares.
        ("tally", "f8", MAX_CARDS),
        ("oldest", "i8", MAX_CARDS),  # The first request in each card's (t−T, t].
        ("after_purchase", "i8", MAX_CARDS),  # The request after its latest virtual purchase, or 0.
    ]
)
_SHARE, _PRICE, DUAL_COLUMNS = range(3)  # Of each past request.

# Amounts are seen in float32, so a tally that is this near its price has reached it.
_ROUNDING = 2.5e-7  # In γ,
_MOST_ROUNDING = 1e-3  # but no more than this, in C.


@inline
def _part_for(offer: Record, share: float, price: float) -> float:
    """What a request adds to a card's tally."""
    part: float = larger(share - offer["beta"] * price, 0.0)
    return part


@inline
def _move_windows(dual: Record, past: Floats, i: int, offers: Records) -> None:
    """Take out of the tallies the requests that are no longer in each card's (t−T, t]."""
    for k in range(len(offers)):
        start = first_in_window(offers[k], i)
        for gone in range(dual["oldest"][k], start):
            dual["tally"][k] -= _part_for(offers[k], past[gone, _SHARE], past[gone, _PRICE])
        dual["oldest"][k] = larger(dual["oldest"][k], start)
        if start == i:  # Nothing is left but rounding.
            dual["tally"][k] = 0.0


@inline
def has_virtual(dual: Record, k: int) -> bool:
    """Whether a virtual card of this kind is valid."""
    is_valid: bool = dual["after_purchase"][k] > dual["oldest"][k]
    return is_valid


@inline
def _top(dual: Record, offers: Records) -> tuple[int, float]:
    """The number and β of the deepest valid virtual card; or 0 and 1."""
    top = 0
    beta = 1.0
    for k in range(len(offers)):
        if has_virtual(dual, k) and offers[k]["beta"] < beta:
            top = k + 1
            beta = offers[k]["beta"]
    return top, beta


@inline
def _filling_share(offer: Record, tally: float, price: float) -> float:
    """f: the share at which a card's tally would reach its price."""
    share: float = offer["beta"] * price + offer["cost"] - tally
    return share


@subroutine
def take_request(dual: Record, past: Floats, i: int, price: float, offers: Records) -> int:
    """Give request i its share, buy a virtual card if one fills, and return the top's number, or 0."""
    _move_windows(dual, past, i, offers)
    top, top_beta = _top(dual, offers)

    share = top_beta * price
    # A share at which a card fills has that card's rounding, and passes it on to the other tallies.
    other_gamma = offers[top - 1]["gamma"] if top else 0.0
    for k in range(len(offers)):
        filling = _filling_share(offers[k], dual["tally"][k], price)
        if offers[k]["beta"] < top_beta and filling < share:
            share = filling
            other_gamma = larger(other_gamma, offers[k]["gamma"])

    for k in range(len(offers)):
        offer = offers[k]
        rounding = smaller(_ROUNDING * (offer["gamma"] + other_gamma), _MOST_ROUNDING * offer["cost"])
        if offer["beta"] < top_beta and _filling_share(offer, dual["tally"][k], price) <= share + rounding:
            dual["after_purchase"][k] = i + 1
            top = k + 1
            break

    for k in range(len(offers)):
        dual["tally"][k] += _part_for(offers[k], share, price)
    dual["lower_bound"] += share
    past[i, _SHARE] = share
    past[i, _PRICE] = price
    return top


@hot_kernel
def _across_batch(
    requests: Records,
    offers: Records,
    playing: Flags,
    position: Indices,
    duals: Records,
    past: Floats,
    tops: Indices,
) -> None:
    for slot in range(len(requests)):
        if playing[slot]:
            price = requests[slot]["price"]
            tops[slot] = take_request(duals[slot], past[slot], position[slot], price, offers[slot])


@hot_kernel
def _along_episode(requests: Records, offers: Records, duals: Records, past: Floats, tops: Indices) -> None:
    for i in range(len(requests)):
        tops[i] = take_request(duals[0], past, i, requests[i]["price"], offers[i])


class Dual(Agent):
    """Buys the top virtual card whenever that is deeper than the card held. With one card it is SUM."""

    name = "dual"
    plays_menu = True
    remembers = True
    reads_own_cards = True

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        memory = next_memory(state, turn, np.zeros((), DUAL), DUAL_COLUMNS)
        tops = np.zeros(len(requests), np.int64)
        _across_batch(requests, offers, turn.playing, memory.position, memory.running, memory.past, tops)
        is_deeper = masks_from(turn.obs)[np.arange(len(tops)), tops]
        return np.where(is_deeper, tops, 0), memory

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        """It asks for the top at every request, which has no effect unless the top is deeper."""
        plans = []
        for episode in episodes:
            requests, offers = decode(episode.table)
            tops = np.empty(len(episode), np.int64)
            _along_episode(requests, offers, np.zeros(1, DUAL), np.empty((len(episode), DUAL_COLUMNS)), tops)
            plans.append(Plan(tops))
        return plans
