"""The cheapest steps for trips that are known: OPT's problem, with renewals, notice and refunds.

A card is bought for a trip, or else on the last day for a refund. No other day can be cheaper.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bahncard_advisor.advice.plans import PlannedTrips
from bahncard_advisor.advice.players import shortlist
from bahncard_advisor.advice.steps import Step, buying, ending, renewing
from bahncard_advisor.advice.tariff import Tariff, Term, are_of_one_railway
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import YEAR
from bahncard_gym.problem.presets import PRESETS

_TIE = 1e-12  # Costs this close, relatively, differ by rounding alone.
_MOST_YEARS = 100  # Each renewal is one call deeper.


class _Way(NamedTuple):
    """The `cost` from some day on, and the `step` that starts the next term, if there is one."""

    cost: float
    step: Step | None


class _Search:
    """From the last trip back to the first. Of plans that cost the same, it takes that of fewest steps."""

    def __init__(self, planned: PlannedTrips, tariff: Tariff, held: Term | None) -> None:
        times, prices = planned.trips
        self._tariff = tariff
        self._times: list[float] = times.tolist()
        self._spent = windows.running_total(prices)
        scale = float(self._spent[-1]) + (held.card.card_cost if held else 0.0)
        self._bother = 4 * _TIE * scale  # What a step counts for.
        # A card that another beats may still have the better terms.
        unbeaten = shortlist(list(tariff.cards.values()))
        names = (name for k, name in enumerate(tariff.cards) if k in unbeaten or name in PRESETS)
        self._names = sorted(names, key=lambda name: tariff.cards[name].beta)
        self._ways: dict[Term, _Way] = {}
        # The cost from each trip on, and after the last.
        self._if_bought = {
            name: np.full(len(times) + 1, tariff.cards[name].card_cost) for name in self._names
        }
        self._without_card = [_Way(math.inf, None)] * len(times) + [_Way(0.0, None)]
        for i in reversed(range(len(times))):
            ways = [_Way(prices[i] + self._without_card[i + 1].cost, self._without_card[i + 1].step)]
            for name in self._names:
                term = tariff.bought(name, self._times[i])
                self._if_bought[name][i] = self._if_paid_for(term)
                ways.append(_Way(self._if_bought[name][i], buying(term)))
            self._without_card[i] = self._least(ways)

    def steps(self, held: Term | None) -> list[Step]:
        steps = []
        term = held
        while step := self._way_on(term).step if term else self._without_card[0].step:
            if step.before is None or _is_cancelled_first(step, self._tariff):
                steps += ending(term, self._tariff)
            steps.append(step)
            term = step.term
        return steps + ending(term, self._tariff)

    def _least(self, ways: list[_Way]) -> _Way:
        least = min(way.cost for way in ways)
        return next(way for way in ways if way.cost <= least + self._bother / 4)

    def _trip(self, day: float) -> int:
        """The first from that day on."""
        return bisect_left(self._times, day)

    def _fares(self, term: Term, stop: float) -> float:
        """What is paid with this card before that day."""
        return float(term.card.beta * (self._spent[self._trip(stop)] - self._spent[self._trip(term.start)]))

    def _if_paid_for(self, term: Term) -> float:
        return term.card.card_cost + self._bother + self._way_on(term).cost

    def _way_on(self, term: Term) -> _Way:
        if term not in self._ways:
            ways = list(self._to_its_end(term))
            for name in self._names:
                if self._tariff.cards[name].beta < term.card.beta:
                    ways += self._upgrades(term, name, min(way.cost for way in ways))
            self._ways[term] = self._least(ways)
        return self._ways[term]

    def _to_its_end(self, term: Term) -> Iterator[_Way]:
        fares = self._fares(term, term.end)
        following = self._tariff.renewed(term)
        is_overdue = self._tariff.is_overdue(term)
        if not is_overdue:
            after = self._without_card[self._trip(term.end)]
            yield _Way(fares + after.cost + (self._bother if following else 0.0), after.step)
        if following and (is_overdue or self._trip(following.end) > self._trip(following.start)):
            yield _Way(fares + self._if_paid_for(following), renewing(term, following))

    def _upgrades(self, term: Term, name: str, to_beat: float) -> Iterator[_Way]:
        """To this card. Those that cannot cost less than `to_beat` may be left out."""
        first, stop = self._trip(term.start), self._trip(term.end)
        # If it is bought for each of the term's trips, or the next. To buy it before a trip costs no less.
        costs = term.card.beta * (self._spent[first : stop + 1] - self._spent[first])
        costs += self._if_bought[name][first : stop + 1] + self._bother + self._tariff.wasted(term, name)
        if costs.min() - term.card.card_cost > to_beat:
            return
        refunded = np.zeros(stop - first)
        refunds = self._tariff.refunds(term) if are_of_one_railway(term.name, name) else []
        for last_day, _, amount in reversed(refunds):
            refunded[: bisect_right(self._times, last_day) - first] = amount
        if first < stop:
            net = costs[:-1] - refunded
            k = int(np.flatnonzero(net <= net.min() + self._bother / 4)[-1])
            yield _Way(net[k], buying(self._tariff.bought(name, self._times[first + k]), term))
            to_beat = min(to_beat, net[k])
        for last_day, _, amount in refunds:
            if costs[self._trip(last_day) - first] - amount < to_beat:
                new = self._tariff.bought(name, last_day)
                cost = self._fares(term, last_day) - amount + self._bother + self._if_paid_for(new)
                yield _Way(cost, buying(new, term))


def _is_cancelled_first(step: Step, tariff: Tariff) -> bool:
    """The railway knows nothing of a card from elsewhere that is to replace its own."""
    old = step.replaced
    if old is None or are_of_one_railway(old.name, step.term.name):
        return False
    notice_day = tariff.notice_day(old)
    return notice_day is not None and old.start <= notice_day < step.day


def cheapest_steps(planned: PlannedTrips, tariff: Tariff, held: Term | None) -> list[Step]:
    has_renewals = not PRESETS.keys().isdisjoint([*tariff.cards, held and held.name])
    if has_renewals and planned.between(planned.day + _MOST_YEARS * YEAR, math.inf):
        raise ValueError(f"the planned trips must all be within {_MOST_YEARS} years")
    return _Search(planned, tariff, held).steps(held)
