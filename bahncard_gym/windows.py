"""Which requests fall in a window of time, and what they add up to, in O(n)."""

import numpy as np

from bahncard_gym.arrays import Floats, Indices
from bahncard_gym.kernels import kernel


@kernel
def running_total(prices: Floats) -> Floats:
    """Entry i is the sum of the first i prices."""
    totals = np.empty(len(prices) + 1)
    totals[0] = total = 0.0
    for i in range(len(prices)):
        total += prices[i]
        totals[i + 1] = total
    return totals


@kernel
def day_index(times: Floats) -> Indices:
    """Entry d counts the requests before day d. Empty unless the times are whole and fairly dense."""
    whole = len(times) > 0 and times[-1] < 16 * len(times)
    for i in range(len(times)):
        whole &= times[i] == np.floor(times[i])
    if not whole:
        return np.empty(0, np.int64)
    index = np.zeros(int(times[-1]) + 2, np.int64)
    for i in range(len(times)):
        index[int(times[i]) + 1] = 1
    count = 0
    for day in range(len(index)):
        count += index[day]
        index[day] = count
    return index


@kernel
def count_until(times: Floats, index: Indices, moments: Floats, shift: float, inclusive: bool) -> Indices:
    """For each increasing moment, how many `times` come before moment + shift, or at it if inclusive."""
    counts = np.empty(len(moments), np.int64)
    if len(index):  # A look-up has no branch to mispredict, and is several times faster than the scan.
        last = len(index) - 1.0
        for i in range(len(moments)):
            edge = moments[i] + shift
            day = np.floor(edge) + 1 if inclusive else np.ceil(edge)
            counts[i] = index[np.uint64(min(max(day, 0.0), last))]
        return counts
    count = 0
    for i in range(len(moments)):
        edge = moments[i] + shift
        while count < len(times) and (times[count] < edge or (inclusive and times[count] == edge)):
            count += 1
        counts[i] = count
    return counts


@kernel
def expiries(times: Floats, index: Indices, validity: float) -> Indices:
    """For each request, the first one that a card bought there does not cover."""
    expiry = count_until(times, index, times, validity, False)
    for i in range(len(times)):
        expiry[i] = max(expiry[i], i + 1)
    return expiry


@kernel
def window_starts(expiry: Indices) -> Indices:
    """For each request, the first one in (t−T, t]. Derived from expiries so that the edges agree."""
    starts = np.zeros(len(expiry) + 1, np.int64)
    for i in range(len(expiry)):
        starts[np.uint64(expiry[i])] = i + 1
    start = 0
    for i in range(len(expiry)):
        start = max(start, starts[i])
        starts[i] = start
    return starts[:-1]


@kernel
def spend_behind(times: Floats, prices: Floats, validity: float, short: float) -> tuple[Floats, Floats]:
    """At each request, the spend over (t−T, t] and over (t−w, t]."""
    index, totals = day_index(times), running_total(prices)
    start = window_starts(expiries(times, index, validity))
    short_start = count_until(times, index, times, -short, True)
    return totals[1:] - totals[start], totals[1:] - totals[short_start]


@kernel
def spend_ahead(
    times: Floats, prices: Floats, moments: Floats, validity: float, short: float
) -> tuple[Floats, Floats]:
    """At each moment, a stream's sum over (t, t+T) and over (t, t+w]."""
    index, totals = day_index(times), running_total(prices)
    now = count_until(times, index, moments, 0.0, True)
    end = count_until(times, index, moments, validity, False)
    short_end = count_until(times, index, moments, short, True)
    ahead, short_ahead = np.empty(len(moments)), np.empty(len(moments))
    for i in range(len(moments)):
        past = totals[np.uint64(now[i])]
        ahead[i] = max(totals[np.uint64(end[i])] - past, 0.0)
        short_ahead[i] = totals[np.uint64(short_end[i])] - past
    return ahead, short_ahead
