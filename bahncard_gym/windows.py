"""Which requests fall in a window of time, and what they add up to, in O(n)."""

import numpy as np

from bahncard_gym.arrays import Floats, Indices
from bahncard_gym.kernels import kernel

# Increasing times; the same as whole days; and for each day d, how many of them come before d.
# The last two are empty unless the times are whole and fairly dense.
Calendar = tuple[Floats, Indices, Indices]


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
def whole_days(times: Floats) -> Indices:
    """The times as integers; empty unless they are whole and fairly dense."""
    days = np.empty(len(times) if len(times) and times[-1] < 64 * len(times) else 0, np.int64)
    fractions = 0
    for i in range(len(days)):
        days[i] = int(times[i])
        fractions += days[i] != times[i]
    return days[:0] if fractions else days


@kernel
def calendar(times: Floats) -> Calendar:
    days = whole_days(times)
    if not len(days):
        return times, days, days
    if days[-1] == len(days) - 1:
        return times, days, np.arange(len(days) + 1)
    before = np.zeros(days[-1] + 2, np.int64)
    for i in range(len(days)):
        before[np.uint64(days[i] + 1)] = 1
    count = 0
    for day in range(len(before)):
        count += before[day]
        before[day] = count
    return times, days, before


@kernel
def count_until(of: Calendar, moments: Floats, days: Indices, shift: float, inclusive: bool) -> Indices:
    """For each increasing moment, how many times come before moment + shift, or at it if inclusive.

    `days` is `whole_days(moments)`.
    """
    times, _, before = of
    counts = np.empty(len(moments), np.int64)
    if len(before) and len(days):  # A look-up has no branch to mispredict, and is far faster than the scan.
        offset = int(min(max(np.floor(shift) + 1 if inclusive else np.ceil(shift), -1e15), 1e15))
        for i in range(len(days)):
            counts[i] = before[np.uint64(min(max(days[i] + offset, 0), len(before) - 1))]
        return counts
    count = 0
    for i in range(len(moments)):
        edge = moments[i] + shift
        while count < len(times) and (times[count] < edge or (inclusive and times[count] == edge)):
            count += 1
        counts[i] = count
    return counts


@kernel
def card_edges(of: Calendar, validity: float) -> tuple[Indices, Indices]:
    """For each request: the first one in (t−T, t], and the first that a card bought at t does not cover."""
    times, days, _ = of
    expiry = count_until(of, times, days, validity, False)
    if len(days):
        return count_until(of, times, days, -validity, True), expiry
    starts, start = np.empty(len(times), np.int64), 0
    for i in range(len(times)):  # From the expiries, so that rounding cannot make the two edges disagree.
        expiry[i] = max(expiry[i], i + 1)
        while expiry[start] <= i:
            start += 1
        starts[i] = start
    return starts, expiry


@kernel
def spend_behind(times: Floats, prices: Floats, validity: float, short: float) -> tuple[Floats, Floats]:
    """At each request, the spend over (t−T, t] and over (t−w, t]."""
    of, totals = calendar(times), running_total(prices)
    short_start = count_until(of, times, of[1], -short, True)
    return totals[1:] - totals[card_edges(of, validity)[0]], totals[1:] - totals[short_start]


@kernel
def spend_ahead(
    times: Floats, prices: Floats, moments: Floats, validity: float, short: float
) -> tuple[Floats, Floats]:
    """At each moment, a stream's sum over (t, t+T) and over (t, t+w]."""
    of, days, totals = calendar(times), whole_days(moments), running_total(prices)
    now = count_until(of, moments, days, 0.0, True)
    end = count_until(of, moments, days, validity, False)
    short_end = count_until(of, moments, days, short, True)
    ahead, short_ahead = np.empty(len(moments)), np.empty(len(moments))
    for i in range(len(moments)):
        past = totals[np.uint64(now[i])]
        ahead[i] = max(totals[np.uint64(end[i])] - past, 0.0)
        short_ahead[i] = totals[np.uint64(short_end[i])] - past
    return ahead, short_ahead
