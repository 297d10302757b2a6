"""The exact offline optimum, and the hindsight value of any plan, by one backward pass."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bahncard_gym import windows
from bahncard_gym.arrays import Flags, Floats, Indices
from bahncard_gym.card import Card
from bahncard_gym.kernels import kernel
from bahncard_gym.stream import Stream, checked_stream

_TIE = 1e-12  # Costs this close, relatively, differ by rounding alone.


@kernel
def backward_pass(
    prices: Floats, totals: Floats, expiry: Indices, card_cost: float, beta: float, plan: Flags | None
) -> tuple[float, Floats]:
    """Return the cost, and at each uncovered request what buying saves over waiting.

    Later requests are decided by `plan`, or optimally if it is None.
    """
    to_go = np.empty(len(prices) + 1)
    advantage = np.empty(len(prices))
    to_go[-1] = later = 0.0
    for i in range(len(prices) - 1, -1, -1):
        end = np.uint64(expiry[i])
        wait = prices[i] + later
        buy = card_cost + beta * (totals[end] - totals[i]) + to_go[end]
        later = min(wait, buy) if plan is None else (buy if plan[i] else wait)
        to_go[i] = later
        advantage[i] = wait - buy if abs(wait - buy) > _TIE * wait else 0.0
    return later, advantage


@kernel
def _optimal_purchases(
    times: Floats, prices: Floats, card_cost: float, beta: float, validity: float
) -> tuple[float, Flags]:
    _, expiry = windows.card_edges(windows.calendar(times), validity)
    cost, advantage = backward_pass(prices, windows.running_total(prices), expiry, card_cost, beta, None)
    bought = np.zeros(len(times), np.bool_)
    i = 0
    while i < len(times):
        bought[i] = advantage[i] > 0
        i = expiry[i] if bought[i] else i + 1
    return cost, bought


@dataclass(frozen=True)
class Optimum:
    """The least possible `cost` of a stream, and the times at which it `buys` a card."""

    cost: float
    buys: Floats


def solve(card: Card, stream: Stream) -> Optimum:
    cost, bought = _optimal_purchases(*stream, card.card_cost, card.beta, card.validity)
    return Optimum(cost, stream.times[bought])


def optimum(card: Card, times: ArrayLike, prices: ArrayLike) -> Optimum:
    """OPT: exact and O(n). It buys only at requests, and waits on a tie."""
    return solve(card, checked_stream(times, prices))


def holds_card(card: Card, buys: Floats, moments: Floats) -> Flags:
    """Whether a card bought at one of `buys` is valid at each moment."""
    expires = np.concatenate(([-np.inf], buys + card.validity))
    return moments < expires[np.searchsorted(buys, moments, side="right")]


def cost_ratio(cost: ArrayLike, opt_cost: ArrayLike) -> Floats:
    """Cost over OPT's cost, where 0/0 is 1."""
    cost, opt_cost = np.asarray(cost, np.float64), np.asarray(opt_cost, np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(cost == opt_cost, 1.0, cost / opt_cost)
