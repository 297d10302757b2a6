"""The exact offline optimum for one card or a menu, and the hindsight value of any plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import BETA, COST, VALIDITY, Card, Menu, terms_of
from bahncard_gym.problem.presets import checked_menu
from bahncard_gym.problem.stream import Stream, checked_stream
from bahncard_gym.support.arrays import Flags, Floats, Indices, Numbers
from bahncard_gym.support.kernels import hot_kernel, inline, kernel, smaller

_TIE = 1e-12  # Costs this close, relatively, differ by rounding alone.


@kernel
def backward_pass(
    prices: Floats, totals: Floats, expiry: Indices, card_cost: float, beta: float, plan: Flags | None
) -> tuple[float, Floats]:
    """For one card: the cost, and at each uncovered request what buying saves over waiting.

    Later requests are decided by `plan`, or optimally if it is None.
    """
    to_go = np.empty(len(prices) + 1)
    advantage = np.empty(len(prices))
    to_go[len(prices)] = later = 0.0
    for step in range(len(prices)):
        i = np.uint64(len(prices) - 1 - step)
        end = np.uint64(expiry[i])
        wait = prices[i] + later
        buy = card_cost + beta * (totals[end] - totals[i]) + to_go[end]
        later = smaller(wait, buy) if plan is None else (buy if plan[i] else wait)
        to_go[i] = later
        advantage[i] = wait - buy if abs(wait - buy) > _TIE * wait else 0.0
    return later, advantage


@kernel
def menu_edges(times: Floats, validities: Floats) -> tuple[Indices, Indices]:
    """`card_edges`, with a row for each card."""
    before = windows.calendar(times)
    shape = (len(validities), len(times))
    starts = np.empty(shape, np.int64)
    expiry = np.empty(shape, np.int64)
    for k in range(len(validities)):
        windows.fill_card_edges(times, before, validities[k], starts[k], expiry[k])
    return starts, expiry


@kernel
def menu_values(prices: Floats, totals: Floats, expiry: Indices, terms: Floats) -> Floats:
    """V(i), the least cost from request i on for someone without a card, in O(nK).

    V(i) = min(p_i + V(i+1), min over k and i < j ≤ e(i, k) of C_k + β_k·S(i, j) + V(j)). The inner
    minimum slides, in blocks: it is the least of a running minimum up to the block's `edge`, and of
    the minima from that edge to each later j, which are worked out once for each block.
    """
    n = len(prices)
    count = len(expiry)
    values = np.empty(n + 1)
    beyond = np.empty((count, n + 2))
    edge = np.empty(count, np.int64)
    running = np.empty(count)
    values[n] = later = 0.0
    for k in range(count):
        edge[k] = n + 1
        running[k] = np.inf
    for step in range(n):
        i = n - 1 - step
        best = prices[np.uint64(i)] + later
        for k in range(count):
            beta = terms[BETA, k]
            end = expiry[k, np.uint64(i)]
            if end < edge[k]:
                edge[k] = i + 1
                least = np.inf
                running[k] = np.inf
                for j in range(np.uint64(i + 1), np.uint64(end + 1)):
                    least = beyond[k, j] = smaller(least, beta * totals[j] + values[j])
            else:
                running[k] = smaller(running[k], beta * totals[np.uint64(i + 1)] + later)
            least = smaller(running[k], beyond[k, np.uint64(end)])
            best = smaller(best, terms[COST, k] - beta * totals[np.uint64(i)] + least)
        values[np.uint64(i)] = later = best
    return values


@kernel
def action_values(
    totals: Floats, values: Floats, expiry: Indices, terms: Floats, i: int, held: int, until: int
) -> Floats:
    """The least cost from request i on after each action, with card `held` valid before request `until`."""
    costs = np.empty(len(expiry) + 1)
    held_beta = terms[BETA, held - 1] if held else 1.0
    for action in range(len(costs)):
        cost = 0.0
        beta = held_beta
        end = until if held else i + 1
        if action:
            cost = terms[COST, action - 1]
            beta = terms[BETA, action - 1]
            end = expiry[action - 1, i]
        costs[action] = np.inf
        if not action or beta < held_beta:
            for j in range(i + 1, end + 1):
                costs[action] = smaller(costs[action], cost + beta * (totals[j] - totals[i]) + values[j])
    return costs


@kernel
def _menu_plan(prices: Floats, totals: Floats, values: Floats, expiry: Indices, terms: Floats) -> Indices:
    """OPT's actions. It waits on a tie, and keeps each card as long as it can, so each next one is deeper."""
    plan = np.zeros(len(prices), np.int64)
    i = 0
    held_beta = 1.0
    until = 0
    while i < len(prices):
        held_beta = held_beta if i < until else 1.0
        if i >= until and prices[i] + values[i + 1] <= values[i] * (1 + _TIE):
            i += 1
            continue
        best = np.inf
        card = 0
        stop = i + 1
        for k in range(len(expiry)):
            if terms[BETA, k] < held_beta:
                for j in range(expiry[k, i], i, -1):
                    cost = terms[COST, k] + terms[BETA, k] * (totals[j] - totals[i]) + values[j]
                    if cost < best * (1 - _TIE):
                        best = cost
                        card = k + 1
                        stop = j
        if card and (i >= until or best <= values[i] * (1 + 1e3 * _TIE)):
            plan[i] = card
            held_beta = terms[BETA, card - 1]
            until = expiry[card - 1, i]
            i = stop
        else:
            i += 1
    return plan


@kernel
def _card_plan(advantage: Floats, expiry: Indices) -> Indices:
    plan = np.zeros(len(expiry), np.int64)
    i = 0
    while i < len(expiry):
        plan[i] = advantage[i] > 0
        i = expiry[i] if plan[i] else i + 1
    return plan


@dataclass(frozen=True)
class Optimum:
    """The least possible `cost` of a stream, and the times at which it `buys` a card.

    `actions` has one for each request, and playing them costs that much.
    """

    cost: float
    buys: Floats
    actions: Indices


def solve(cards: Menu, stream: Stream) -> Optimum:
    totals = windows.running_total(stream.prices)
    if len(cards) == 1:
        (card,) = cards
        _, expiry = windows.card_edges(stream.times, card.validity)
        cost, advantage = backward_pass(stream.prices, totals, expiry, card.card_cost, card.beta, None)
        plan = _card_plan(advantage, expiry)
    else:
        terms = terms_of(cards)
        _, expiry = menu_edges(stream.times, terms[VALIDITY])
        values = menu_values(stream.prices, totals, expiry, terms)
        cost = float(values[0])
        plan = _menu_plan(stream.prices, totals, values, expiry, terms)
    return Optimum(cost, stream.times[plan > 0], plan)


def best_action(cards: Menu, stream: Stream, i: int, held: int, bought_at: int) -> int:
    """What OPT would do at request i in the place of someone who bought card `held` at `bought_at`."""
    terms = terms_of(cards)
    totals = windows.running_total(stream.prices)
    _, expiry = menu_edges(stream.times, terms[VALIDITY])
    values = menu_values(stream.prices, totals, expiry, terms)
    until = int(expiry[held - 1, bought_at])
    costs = action_values(totals, values, expiry, terms, i, held, until)
    return int(np.argmax(costs <= costs.min() * (1 + _TIE)))


# OPT on the stream so far is kept online. For each card, a queue holds the requests in its window at
# which a purchase could still be the best, each with OPT's cost before it less β times the spend before it.
_REQUEST, _KEY, QUEUE = range(3)  # An entry's two numbers.
_HEAD, _TAIL = range(2)  # A queue's ends.


@inline
def least_in_window(
    ends: Indices, queue: Floats, i: int, start: int, so_far: float, spent: float, beta: float
) -> float:
    """The least key over request i's window, given OPT's cost and the spend before request i."""
    key = so_far - beta * spent
    head = ends[_HEAD]
    tail = ends[_TAIL]
    while tail > head and queue[tail - 1, _KEY] >= key:
        tail -= 1
    queue[tail, _REQUEST] = i
    queue[tail, _KEY] = key
    while queue[head, _REQUEST] < start:
        head += 1
    ends[_HEAD] = head
    ends[_TAIL] = tail + 1
    least: float = queue[head, _KEY]
    return least


@kernel
def _costs_so_far(prices: Floats, starts: Indices, terms: Floats) -> Floats:
    costs = np.zeros(len(prices) + 1)
    spent = 0.0
    ends = np.zeros((len(starts), 2), np.int64)
    queues = np.empty((len(starts), len(prices), QUEUE))
    for i in range(len(prices)):
        best = costs[i] + prices[i]
        for k in range(len(starts)):
            least = least_in_window(ends[k], queues[k], i, starts[k, i], costs[i], spent, terms[BETA, k])
            best = smaller(best, terms[COST, k] + least + terms[BETA, k] * (spent + prices[i]))
        costs[i + 1] = best
        spent = spent + prices[i]
    return costs


def costs_so_far(cards: Menu, stream: Stream) -> Floats:
    """Entry i is OPT's cost on the first i requests alone."""
    terms = terms_of(cards)
    starts, _ = menu_edges(stream.times, terms[VALIDITY])
    return _costs_so_far(stream.prices, starts, terms)


@hot_kernel
def _fill_held(validities: Floats, times: Floats, bought: Indices, moments: Floats, held: Indices) -> None:
    i = 0
    card = 0
    until = -np.inf
    for k in range(len(moments)):
        while i < len(times) and times[i] <= moments[k]:
            if bought[i] > 0:
                card = bought[i]
                until = times[i] + validities[bought[i] - 1]
            i += 1
        held[k] = card * (moments[k] < until)


def cards_held(cards: Menu, times: Floats, bought: Numbers, moments: Floats) -> Indices:
    """The card held at each increasing moment, or 0, by someone who `bought` these cards at these times."""
    held = np.empty(len(moments), np.int64)
    validities = np.array([card.validity for card in cards], float)
    _fill_held(validities, times, np.asarray(bought, np.int64), moments, held)
    return held


def cost_ratio(cost: ArrayLike, opt_cost: ArrayLike) -> Floats:
    """Cost over OPT's cost, where 0/0 is 1."""
    cost = np.asarray(cost, np.float64)
    opt_cost = np.asarray(opt_cost, np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(cost == opt_cost, 1.0, cost / opt_cost)


def optimum(card: Card | Sequence[Any], times: ArrayLike, prices: ArrayLike) -> Optimum:
    """OPT for a `Card`, or for a list of K cards as a menu takes them: exact, and O(nK).

    It buys only at requests, and waits on a tie.
    """
    return solve(
        checked_menu([card] if isinstance(card, Card | str) else card), checked_stream(times, prices)
    )
