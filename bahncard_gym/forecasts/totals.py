"""A history as a series of totals, which is what time-series models read."""

import math

import numpy as np

from bahncard_gym.problem.stream import MAX_REQUESTS, Stream
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.kernels import hot_kernel


@hot_kernel
def _add_up(times: Floats, prices: Floats, days: float, totals: Floats) -> bool:
    """Work back from the last request. Return whether those that were met are in order."""
    now = times[len(times) - 1]
    back = 0  # Windows before the last.
    for i in range(len(times) - 1, -1, -1):
        if i < len(times) - 1:
            if not times[i] <= times[i + 1]:
                return False
            while times[i] + (back + 1) * days <= now:
                back += 1
                if back == len(totals):
                    return True
        totals[len(totals) - 1 - back] += prices[i]
    return True


def window_totals(history: Stream, days: float, count: int) -> Floats:
    """The spend in each of the last `count` windows of `days` days, oldest first.

    The last is (t − days, t], where t is the time of the last request. Windows before the first are 0.
    """
    days = checks.number("days", days, 0, math.inf, "(]")
    totals = np.zeros(checks.whole("count", count, 1, MAX_REQUESTS))
    times, prices = history
    times = np.asarray(times, np.float64)
    prices = np.asarray(prices, np.float64)
    if times.ndim != 1 or times.shape != prices.shape or not len(times):
        raise ValueError(
            "a history must have one request or more, with a time and a price for each; "
            f"got the shapes {times.shape} and {prices.shape}"
        )
    if not _add_up(times, prices, days, totals):
        raise ValueError("a history's times must be sorted")
    return totals
