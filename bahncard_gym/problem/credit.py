"""Costs where a record stops but life goes on: the days that a last card has left are credited."""

import numpy as np

from bahncard_gym.problem import optimum, windows
from bahncard_gym.problem.cards import BETA, COST, VALIDITY, Menu, terms_of
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats, Indices


def unused_value(cards: Menu, times: Floats, end: float) -> Floats:
    """A row for each card: if it is bought at each time, the part of its price for the days from `end` on.

    A card that never expires has no such part.
    """
    terms = terms_of(cards)
    values = np.zeros((len(cards), len(times)))
    for k in np.flatnonzero(np.isfinite(terms[VALIDITY])):
        days_left = np.maximum(times + terms[VALIDITY, k] - end, 0)
        values[k] = terms[COST, k] * days_left / terms[VALIDITY, k]
    return values


def last_card_credit(cards: Menu, times: Floats, bought: Indices, end: float) -> float:
    """What comes off the cost of someone who `bought` these cards at these times."""
    purchases = np.flatnonzero(bought)
    if not len(purchases):
        return 0.0
    last = purchases[-1]
    return float(unused_value(cards, times[last : last + 1], end)[bought[last] - 1, 0])


def credited_optimum(cards: Menu, stream: Stream, end: float) -> float:
    """The least cost, with that credit: the best plan up to some request, and then one last card."""
    terms = terms_of(cards)
    so_far = optimum.costs_so_far(cards, stream)
    totals = windows.running_total(stream.prices)
    credits = unused_value(cards, stream.times, end)
    later_fares = terms[BETA, :, None] * (totals[-1] - totals[:-1])
    costs = so_far[:-1] + terms[COST, :, None] - credits + later_fares
    return float(costs.min(where=credits > 0, initial=so_far[-1]))
