"""The travellers, price laws and cards behind the figures of the PFSUM paper."""

import math
from dataclasses import dataclass

import numpy as np

from bahncard_gym.arrays import Floats
from bahncard_gym.card import Card
from bahncard_gym.draws import new_key, uniform
from bahncard_gym.kernels import hot_kernel, kernel
from bahncard_gym.stream import Stream

PROFILES = ("commuter", "occasional")
PRICE_LAWS = ("uniform", "normal", "pareto")
CARDS = tuple(
    Card(*terms) for terms in ((100, 0.8, 10), (100, 0.6, 5), (200, 0.6, 10), (2000, 0.6, 10), (400, 0.2, 10))
)
_MEAN_GAP = 2.0


@hot_kernel
def _whole(x: float) -> float:
    rounded: float = np.rint(x)
    return max(rounded, 1.0)


@kernel
def draw_prices(law: int, key: int, count: int) -> Floats:
    prices = np.empty(count)
    if law == 0:
        for i in range(count):
            prices[i] = _whole(100 * uniform(key, i))
    elif law == 1:  # By Box and Muller.
        for i in range(count):
            radius = math.sqrt(-2 * math.log(1 - uniform(key, 2 * i)))
            prices[i] = _whole(50 + 25 * radius * math.cos(2 * math.pi * uniform(key, 2 * i + 1)))
    else:  # Lomax with shape 2 and scale 50, by inversion.
        for i in range(count):
            prices[i] = _whole(50 / math.sqrt(1 - uniform(key, i)) - 50)
    return prices


@kernel
def trip_days(occasional: bool, key: int, days: int) -> Floats:
    """Every day, or gaps of max(1, round(Exponential(2))): drawn day by day, as that law has no memory."""
    if not occasional:
        return np.arange(days).astype(np.float64)
    after_trip, after_rest = -math.expm1(-1.5 / _MEAN_GAP), -math.expm1(-1 / _MEAN_GAP)
    times = np.empty(days)
    for day in range(days):
        times[day] = uniform(key, day)
    count, trip = 0, True
    times[0] = 0
    for day in range(days):  # The days overwrite draws that have been used.
        draw = times[day]
        trip = (draw < after_rest) | (trip & (draw < after_trip))
        times[np.uint64(count)] = day
        count += trip
    return times[:count]


@dataclass(frozen=True)
class Traveller:
    """A commuter or an occasional traveller, who starts with a trip on day 0."""

    profile: str
    prices: str

    def __call__(self, rng: np.random.Generator, days: int, card: Card) -> Stream:
        times = trip_days(self.profile == "occasional", new_key(rng), days)
        return Stream(times, self.draw_prices(rng, len(times)))

    def draw_prices(self, rng: np.random.Generator, count: int) -> Floats:
        return draw_prices(PRICE_LAWS.index(self.prices), new_key(rng), count)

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
        survival = np.exp(-(np.arange(longest + 1) + 0.5) / _MEAN_GAP) * (self.profile == "occasional")
        survival[0] = 1
        return -np.diff(survival, prepend=1.0)
