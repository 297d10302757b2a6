"""What each card has cost someone whose trips are much the same all year, and are expected to go on."""

from dataclasses import replace

import numpy as np

from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import YEAR, Card, Menu
from bahncard_gym.problem.credit import credited_optimum
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats

from .outlook import Outlook, counted_days

TOLERANCE = 1.07  # On a routine, a choice may cost so many times as much as the cheapest.
_NEAR_OPT = 1.03
_MOST_DAYS = 364  # Whole weeks.
_LEAST_DAYS = 170
_PARTS = 4
_MOST_SHORTFALL = 0.5  # Of the quietest part, against the mean. A shorter record must be that much more even.
_MOST_CHANGE = 0.1  # Of the forecast, against the pace so far.


def routine(outlook: Outlook, i: int) -> Stream | None:
    """The last year's requests up to request i, if they were steady and the forecast keeps their pace."""
    times, prices = outlook.stream
    days = min(times[i] - times[0], _MOST_DAYS)
    if days < _LEAST_DAYS:
        return None
    edges = np.searchsorted(times, times[i] - np.linspace(days, 0, _PARTS + 1), side="right")
    if not np.diff(edges).all():
        return None
    spend = np.add.reduceat(prices[: i + 1], edges[:-1])
    if spend.min() <= (1 - _MOST_SHORTFALL * days / _MOST_DAYS) * spend.mean():
        return None
    first = edges[0]
    in_a_year = prices[first + 1 : i + 1].sum() * YEAR / (times[i] - times[first])
    if abs(outlook.coming(i, YEAR).expected / in_a_year - 1) > _MOST_CHANGE:
        return None
    return Stream(times[first : i + 1], prices[first : i + 1])


def costs_by_action(cards: Menu, trips: Stream) -> Floats | None:
    """With no card, and then with each card at every trip. Unused days are credited.

    None unless one of these is about as cheap as the best plan in hindsight. Otherwise it matters when a card
    is bought, and that is for the policy to judge.
    """
    end = trips.times[-1] + np.diff(trips.times).mean()
    ending = tuple(replace(card, validity=counted_days(card.validity)) for card in cards)
    costs = np.array([trips.prices.sum(), *(_always(card, trips, end) for card in ending)])
    return costs if costs.min() <= _NEAR_OPT * credited_optimum(ending, trips, end) else None


def _always(card: Card, trips: Stream, end: float) -> float:
    _, expiry = windows.card_edges(trips.times, card.validity)
    bought = 1
    i = 0
    while i < expiry[i] < len(expiry):
        bought += 1
        i = expiry[i]
    days_unused = max(trips.times[i] + card.validity - end, 0)
    return float(card.card_cost * (bought - days_unused / card.validity) + card.beta * trips.prices.sum())
