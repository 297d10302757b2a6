"""What a person says of the days ahead, which is taken as certain: a sum, or the trips themselves."""

from dataclasses import dataclass

from bahncard_advisor.advice.players import counted_days
from bahncard_gym.problem.stream import Stream


@dataclass(frozen=True)
class Expectation:
    """A trip's `price`, and the `later` spend, spread evenly over so many `days`.

    After those it `stops`, or else goes on at the same pace.
    """

    price: float
    later: float
    days: float
    stops: bool

    def within(self, days: float) -> float:
        busy_days = min(days, self.days) if self.stops else counted_days(days)
        return self.later * busy_days / self.days if self.days else 0.0

    def after(self, days: float) -> "Expectation":
        """The part that comes so many days from now, or later."""
        if not self.stops:
            return Expectation(0.0, self.later, self.days, stops=False)
        return Expectation(0.0, self.later - self.within(days), max(self.days - days, 0.0), stops=True)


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

    def between(self, first_day: float, end: float) -> float:
        times, prices = self.trips
        return float(prices[(times >= first_day) & (times < end)].sum())

    def after(self, days: float) -> "PlannedTrips":
        is_later = self.trips.times >= self.day + days
        return PlannedTrips(Stream(self.trips.times[is_later], self.trips.prices[is_later]), self.day + days)


Plans = Expectation | PlannedTrips
