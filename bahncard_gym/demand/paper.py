"""The travellers, price laws and cards behind the figures of the PFSUM paper."""

import math
from dataclasses import dataclass

import numpy as np

from bahncard_gym.demand.seeding import bit_source, next_key, uniform
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.kernels import hot_kernel, inline, larger, subroutine

PROFILES = ("commuter", "occasional")
PRICE_LAWS = ("uniform", "normal", "pareto")
_UNIFORM, _NORMAL, _PARETO = range(len(PRICE_LAWS))
CARDS = tuple(
    Card(*terms) for terms in ((100, 0.8, 10), (100, 0.6, 5), (200, 0.6, 10), (2000, 0.6, 10), (400, 0.2, 10))
)
_MEAN_GAP = 2.0
# The chances of a trip, after a day with one and after a day without.
_AFTER_TRIP = -math.expm1(-1.5 / _MEAN_GAP)
_AFTER_REST = -math.expm1(-1 / _MEAN_GAP)


@inline
def _whole(x: float) -> float:
    rounded: float = larger(np.rint(x), 1.0)
    return rounded


@subroutine
def fill_prices(law: int, key: int, prices: Floats, count: int) -> None:
    if law == _UNIFORM:
        for i in range(count):
            prices[i] = _whole(100 * uniform(key, i))
    elif law == _NORMAL:  # By Box and Muller.
        for i in range(count):
            radius = math.sqrt(-2 * math.log(1 - uniform(key, 2 * i)))
            prices[i] = _whole(50 + 25 * radius * math.cos(2 * math.pi * uniform(key, 2 * i + 1)))
    else:  # Lomax with shape 2 and scale 50, by inversion.
        for i in range(count):
            prices[i] = _whole(50 / math.sqrt(1 - uniform(key, i)) - 50)


@hot_kernel
def _trips(occasional: bool, law: int, source: int, times: Floats, prices: Floats) -> int:
    """Every day, or gaps of max(1, round(Exponential(2))): drawn day by day, as that law has no memory."""
    days_key = next_key(source)
    prices_key = next_key(source)
    after_trip, after_rest = (_AFTER_TRIP, _AFTER_REST) if occasional else (1.0, 1.0)
    for day in range(len(times)):
        prices[day] = uniform(days_key, day)  # Room for the draws, until the prices come.
    count = 0
    trip = True
    prices[0] = 0
    for day in range(len(times)):
        trip = (prices[day] < after_rest) | (trip & (prices[day] < after_trip))
        times[np.uint64(count)] = day
        count += trip
    fill_prices(law, prices_key, prices, count)
    return count


@dataclass(frozen=True)
class Traveller:
    """A commuter or an occasional traveller, who starts with a trip on day 0."""

    profile: str
    prices: str

    def __call__(self, rng: np.random.Generator, days: int, card: Card) -> Stream:
        times = np.empty(days)
        prices = np.empty(days)
        laws = self.profile == "occasional", PRICE_LAWS.index(self.prices)
        count = _trips(*laws, bit_source(rng), times, prices)
        return Stream(times[:count], prices[:count])

    def price_survival(self, largest: int) -> Floats:
        """Entry k is the chance that a price exceeds k."""
        edge = np.arange(largest) + 0.5
        survival: Floats
        if self.prices == "uniform":
            survival = np.maximum(1 - edge / 100, 0)
        elif self.prices == "normal":
            survival = np.zeros(largest)
            survival[:400] = [math.erfc((x - 50) / (25 * math.sqrt(2))) / 2 for x in edge[:400]]
        else:
            survival = (1 + edge / 50) ** -2
        survival[0] = 1
        return survival

    def gap_chances(self, longest: int) -> Floats:
        """Entry k is the chance that the next trip comes k days after a trip."""
        survival = np.zeros(longest + 1)
        if self.profile == "occasional":
            survival = np.exp(-(np.arange(longest + 1) + 0.5) / _MEAN_GAP)
        survival[0] = 1
        return -np.diff(survival, prepend=1.0)
