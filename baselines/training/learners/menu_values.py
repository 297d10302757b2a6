"""A menu policy's exact cost after each action, on a stream whose future is known."""

import numpy as np

from bahncard_gym.problem.cards import BETA, COST, VALIDITY
from bahncard_gym.support.arrays import Floats, Floats32, Indices, Records
from bahncard_gym.support.kernels import inline, kernel

from ...agents.learned.upgrades import upgrade

# For each request: the cost to go after waiting without a card, and how much that state counts; then the
# same for keeping a card that is held there, with its number and the share of it that is left.
WAIT, WAIT_WEIGHT, KEEP, KEEP_WEIGHT, HELD, LEFT, FIRST_BUY = range(
    7
)  # Then the cost after buying each card.


@inline
def _is_deepest(terms: Floats, card: int) -> bool:
    deeper = 0
    for beta in terms[BETA]:
        deeper += beta < terms[BETA, card - 1]
    return deeper == 0


@inline
def _left(times: Floats, terms: Floats, card: int, bought: int, i: int) -> float:
    left: float = 1 - (times[i] - times[bought]) / terms[VALIDITY, card - 1]
    return left


@inline
def _after_card(to_go: Floats, credits: Floats, card: int, bought: int, end: int) -> float:
    """The cost from request `end` on, for someone who keeps a card until then."""
    later: float = to_go[end] - credits[card - 1, bought]
    return later


@inline
def _next_change(
    scores: Floats32, offers: Records, times: Floats, terms: Floats, card: int, bought: int, end: int
) -> tuple[int, int]:
    """Where, before `end`, the policy gives up this card, and for which; or `end` and 0."""
    if not _is_deepest(terms, card):
        for i in range(bought + 1, end):
            deeper = upgrade(scores[i], offers, card, _left(times, terms, card, bought, i))
            if deeper > 0:
                return i, deeper
    return end, 0


@inline
def _note_keeping(
    scores: Floats32,
    offers: Records,
    times: Floats,
    prices: Floats,
    terms: Floats,
    card: int,
    bought: int,
    stop: int,
    end: int,
    later: float,
    weight: float,
    out: Floats,
) -> None:
    """Write the cost of keeping a card, up to request `stop`. `later` is the cost from its `end` on."""
    if _is_deepest(terms, card):
        return
    for i in range(end - 1, bought, -1):
        left = _left(times, terms, card, bought, i)
        keep = terms[BETA, card - 1] * prices[i] + later
        if i <= stop and prices[i] > 0:
            out[i, KEEP] = keep
            out[i, KEEP_WEIGHT] = weight
            out[i, HELD] = card
            out[i, LEFT] = left
        deeper = upgrade(scores[i], offers, card, left)
        later = out[i, FIRST_BUY + deeper - 1] if deeper else keep


@kernel
def action_costs(
    scores: Floats32,
    first: Indices,
    offers: Records,
    times: Floats,
    prices: Floats,
    totals: Floats,
    expiry: Indices,
    terms: Floats,
    credits: Floats,
    draws: Floats,
    unreached: float,
) -> Floats:
    """A row for each request. States that the policy reaches count 1, and others less.

    `credits` has what comes back of each card, if it is bought at each request and never replaced.
    """
    n = len(times)
    size = len(expiry)
    out = np.zeros((n, FIRST_BUY + size))
    to_go = np.zeros(n + 1)
    for i in range(n - 1, -1, -1):
        for k in range(size):
            stop, deeper = _next_change(scores, offers, times, terms, k + 1, i, expiry[k, i])
            later = (
                out[stop, FIRST_BUY + deeper - 1] if deeper else _after_card(to_go, credits, k + 1, i, stop)
            )
            out[i, FIRST_BUY + k] = terms[COST, k] + terms[BETA, k] * (totals[stop] - totals[i]) + later
        out[i, WAIT] = prices[i] + to_go[i + 1]
        out[i, WAIT_WEIGHT] = unreached * (prices[i] > 0)
        to_go[i] = out[i, FIRST_BUY + first[i] - 1] if first[i] else out[i, WAIT]
    i = 0
    while i < n:  # Cards at random.
        card = 1 + int(draws[i] * size)
        end = expiry[card - 1, i]
        later = _after_card(to_go, credits, card, i, end)
        _note_keeping(scores, offers, times, prices, terms, card, i, end, end, later, unreached, out)
        i = end
    i = card = 0
    while i < n:  # The policy's own play.
        if not card:
            card = first[i]
            out[i, WAIT_WEIGHT] = prices[i] > 0
        if card:
            end = expiry[card - 1, i]
            stop, deeper = _next_change(scores, offers, times, terms, card, i, end)
            later = _after_card(to_go, credits, card, i, end)
            _note_keeping(scores, offers, times, prices, terms, card, i, stop, end, later, 1.0, out)
            i = stop
            card = deeper
        else:
            i += 1
    return out
