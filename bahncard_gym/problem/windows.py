"""Which requests fall in a window of time, and what they add up to, in O(n)."""

import numpy as np

from bahncard_gym.support.arrays import Floats, Indices
from bahncard_gym.support.kernels import kernel, larger, smaller, subroutine

FULL, SHORT = range(2)  # The rows of a pair of sums: over a card's T, and over the short window w.


@kernel
def running_total(prices: Floats) -> Floats:
    """Entry i is the sum of the first i prices."""
    totals = np.empty(len(prices) + 1)
    totals[0] = total = 0.0
    for i in range(len(prices)):
        total += prices[i]
        totals[i + 1] = total
    return totals


@subroutine
def are_whole_days(times: Floats) -> bool:
    """Whether the times are whole, and dense enough for a table with an entry for each day."""
    fractions = 0
    for i in range(len(times)):
        fractions += np.floor(times[i]) != times[i]
    return len(times) > 0 and fractions == 0 and times[len(times) - 1] < 64 * len(times)


@kernel
def calendar(times: Floats) -> Indices:
    """For each day d, how many of the times come before d. Empty unless they are whole days."""
    before = np.empty(np.int64(times[len(times) - 1]) + 2 if are_whole_days(times) else 0, np.int64)
    every_day = len(before) == len(times) + 1
    for day in range(len(before)):
        before[day] = day * every_day
    if len(before) and not every_day:
        for i in range(len(times)):
            before[np.uint64(np.int64(times[i]) + 1)] = 1
        count = 0
        for day in range(len(before)):
            count += before[day]
            before[day] = count
    return before


@subroutine
def count_until(
    times: Floats, before: Indices, moments: Floats, shift: float, inclusive: bool, out: Indices
) -> None:
    """For each increasing moment, write how many times come before moment + shift, or at it if inclusive.

    `before` is the calendar of `times`, or empty if the moments are not whole days.
    """
    if len(before):  # A look-up has no branch to mispredict, and is far faster than the scan.
        offset = np.floor(shift) + 1 if inclusive else np.ceil(shift)
        last = len(before) - 1.0
        for i in range(len(moments)):
            out[i] = before[np.uint64(np.int64(smaller(larger(moments[i] + offset, 0.0), last)))]
        return
    count = 0
    for i in range(len(moments)):
        edge = moments[i] + shift
        while count < len(times) and (times[count] < edge or (inclusive and times[count] == edge)):
            count += 1
        out[i] = count


@subroutine
def fill_card_edges(
    times: Floats, before: Indices, validity: float, starts: Indices, expiry: Indices
) -> None:
    count_until(times, before, times, validity, False, expiry)
    if len(before):
        count_until(times, before, times, -validity, True, starts)
        return
    start = 0
    for i in range(len(times)):  # From the expiries, so that rounding cannot make the two edges disagree.
        expiry[i] = larger(expiry[i], i + 1)
        while expiry[start] <= i:
            start += 1
        starts[i] = start


@kernel
def card_edges(times: Floats, validity: float) -> tuple[Indices, Indices]:
    """For each request: the first one in (t−T, t], and the first that a card bought at t does not cover."""
    starts = np.empty(len(times), np.int64)
    expiry = np.empty(len(times), np.int64)
    fill_card_edges(times, calendar(times), validity, starts, expiry)
    return starts, expiry


@kernel
def spend_behind(times: Floats, prices: Floats, validity: float, short: float) -> Floats:
    """Two rows: at each request, the spend over (t−T, t] and over (t−w, t]."""
    before = calendar(times)
    totals = running_total(prices)
    sums = np.empty((2, len(times)))
    starts = np.empty(len(times), np.int64)
    expiry = np.empty(len(times), np.int64)
    fill_card_edges(times, before, validity, starts, expiry)
    short_starts = expiry
    count_until(times, before, times, -short, True, short_starts)
    for i in range(len(times)):
        sums[FULL, i] = totals[i + 1] - totals[np.uint64(starts[i])]
        sums[SHORT, i] = totals[i + 1] - totals[np.uint64(short_starts[i])]
    return sums


@subroutine
def _fill_sums(totals: Floats, now: Indices, end: Indices, present: Floats, out: Floats) -> None:
    for i in range(len(out)):
        out[i] = larger(totals[np.uint64(end[i])] - totals[np.uint64(now[i])], 0.0) + present[i]


@kernel
def spend_ahead(
    times: Floats, prices: Floats, moments: Floats, present: Floats, validity: float, short: float
) -> Floats:
    """Two rows: at each moment, `present` plus a stream's sum over (t, t+T); and its sum over (t, t+w]."""
    n = len(moments)
    before = calendar(times)
    totals = running_total(prices)
    before = before[: len(before) * are_whole_days(moments)]
    sums = np.empty((2, n))
    now = np.empty(n, np.int64)
    end = np.empty(n, np.int64)
    count_until(times, before, moments, 0.0, True, now)
    count_until(times, before, moments, validity, False, end)
    _fill_sums(totals, now, end, present, sums[FULL])
    count_until(times, before, moments, short, True, end)
    for i in range(n):
        sums[SHORT, i] = totals[np.uint64(end[i])] - totals[np.uint64(now[i])]
    return sums


@kernel
def spend_ahead_for_each(
    times: Floats, prices: Floats, moments: Floats, present: Floats, validities: Floats
) -> Floats:
    """The first row of `spend_ahead`, for each T."""
    n = len(moments)
    before = calendar(times)
    totals = running_total(prices)
    before = before[: len(before) * are_whole_days(moments)]
    sums = np.empty((len(validities), n))
    now = np.empty(n, np.int64)
    end = np.empty(n, np.int64)
    count_until(times, before, moments, 0.0, True, now)
    for k in range(len(validities)):
        count_until(times, before, moments, validities[k], False, end)
        _fill_sums(totals, now, end, present, sums[k])
    return sums


def spend_after(times: Floats, prices: Floats, days: float, short: float = 0.0) -> Floats:
    """Two rows: at each request, the true spend over (t, t + days) and over (t, t + short]."""
    return spend_ahead(times, prices, times, np.zeros(len(times)), float(days), float(short))
