"""What a person says of the days ahead, which is taken as certain: a sum, or the trips themselves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bahncard_advisor.advice.players import Held, counted_days
from bahncard_gym.problem import optimum, windows
from bahncard_gym.problem.cards import VALIDITY, Card, terms_of
from bahncard_gym.problem.stream import Stream

_TIE = 1e-12  # Costs this close, relatively, differ by rounding alone.


@dataclass(frozen=True)
class Expectation:
    """A trip's `price`, and the `later` spend, spread evenly over so many `days`.

    After those it `stops`, or else goes on at the same pace.
    """

    price: float
    later: float
    days: float
    stops: bool

    def busy_days(self, days: float) -> float:
        """Of so many from now on."""
        return min(days, self.days) if self.stops else counted_days(days)

    def within(self, days: float) -> float:
        return self.later * self.busy_days(days) / self.days


@dataclass(frozen=True)
class PlannedTrips:
    """All `trips` from `day` on."""

    trips: Stream
    day: float

    @property
    def price(self) -> float:
        return float(self.trips.prices[self.trips.times == self.day].sum())

    def within(self, days: float) -> float:
        times, prices = self.trips
        return float(prices[(times > self.day) & (times < self.day + days)].sum())

    def from_day(self, day: float) -> "PlannedTrips":
        is_later = self.trips.times >= day
        return PlannedTrips(Stream(self.trips.times[is_later], self.trips.prices[is_later]), day)


Plans = Expectation | PlannedTrips


class PlannedPurchase(NamedTuple):
    day: float
    card: str


class BestPlan(NamedTuple):
    cost: float
    cost_without: float  # A new card.
    purchases: list[PlannedPurchase]


def best_plan(planned: PlannedTrips, cards: Mapping[str, Card], held: Held | None) -> BestPlan:
    """OPT's. It keeps the card held for as long as that costs nothing, and goes on as if it had none."""
    times, prices = planned.trips
    if not len(times):
        return BestPlan(0.0, 0.0, [])
    menu = tuple(cards.values())
    terms = terms_of(menu)
    totals = windows.running_total(prices)
    _, expiry = optimum.menu_edges(times, terms[VALIDITY])
    least_from = optimum.menu_values(prices, totals, expiry, terms)

    covered = int(np.searchsorted(times, planned.day + held.days)) if held else 0
    paid_before = (held.card.beta if held else 1.0) * totals[: covered + 1]
    costs = paid_before + least_from[: covered + 1]
    kept = int(np.flatnonzero(costs <= costs.min() * (1 + _TIE))[-1])

    purchases = []
    if kept < len(times):
        rest = optimum.solve(menu, Stream(times[kept:], prices[kept:]))
        names = [list(cards)[number - 1] for number in rest.actions if number]
        purchases = list(map(PlannedPurchase, rest.buys.tolist(), names))
    return BestPlan(float(costs[kept]), float(paid_before[-1] + totals[-1] - totals[covered]), purchases)
