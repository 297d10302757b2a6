"""The travellers, price laws and cards behind the figures of the PFSUM paper."""

import math
from dataclasses import dataclass

import numpy as np

from bahncard_gym.arrays import Floats
from bahncard_gym.card import Card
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
def _prices(law: int, draws: Floats) -> Floats:
    """Prices from standard normal draws for the normal law, and from uniform ones otherwise."""
    prices = np.empty(len(draws))
    for i in range(len(draws)):
        if law == 0:
            prices[i] = _whole(100 * draws[i])
        elif law == 1:
            prices[i] = _whole(50 + 25 * draws[i])
        else:  # Lomax with shape 2 and scale 50, by inversion.
            prices[i] = _whole(50 / math.sqrt(1 - draws[i]) - 50)
    return prices


@kernel
def _trip_days(first: float, exponentials: Floats, days: int) -> tuple[Floats, float]:
    """Trip days from `first` until the draws or the days run out, and the next trip's day."""
    times = np.empty(len(exponentials))
    day, count = first, 0
    while count < len(exponentials) and day < days:
        times[count] = day
        day += _whole(_MEAN_GAP * exponentials[count])
        count += 1
    return times[:count], day


@dataclass(frozen=True)
class Traveller:
    """A commuter or an occasional traveller, who starts with a trip on day 0."""

    profile: str
    prices: str

    def __call__(self, rng: np.random.Generator, days: int, card: Card) -> Stream:
        if self.profile == "commuter":
            times = np.arange(days, dtype=np.float64)
        else:
            times, day = _trip_days(0.0, rng.standard_exponential(days // 2 + 16), days)
            while day < days:
                more, day = _trip_days(day, rng.standard_exponential(64), days)
                times = np.concatenate((times, more))
        return Stream(times, self.draw_prices(rng, len(times)))

    def draw_prices(self, rng: np.random.Generator, count: int) -> Floats:
        draws = rng.standard_normal(count) if self.prices == "normal" else rng.random(count)
        return _prices(PRICE_LAWS.index(self.prices), draws)

    def price_survival(self, largest: int) -> Floats:
        """Entry k is the chance that a price exceeds k."""
        edge = np.arange(largest) + 0.5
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
