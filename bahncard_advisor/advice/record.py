"""The stream that the adviser is shown for a trip after the end of a record.

The days in between are unknown, and not empty. They are cut out, so that the trip comes after the
traveller's usual gap. That would shift the seasons, so a record that has some is continued instead.
Unknown days within a record are always cut out.
"""

import statistics
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from bahncard_advisor.advice.typed import Trips
from bahncard_advisor.files.provenance import Days
from bahncard_gym.problem import windows
from bahncard_gym.problem.stream import Stream

_RECENT_TRIPS = 20  # They give the usual fare and the usual gap.
_LEAST_TRIPS = 5  # For a usual gap.
_YEAR = 364  # Whole weeks.
_QUARTER = 91
_MOST_YEARS = 10  # For which a record is continued.


def usual_fare(past: Stream) -> float:
    fares = past.prices[past.prices > 0][-_RECENT_TRIPS:]
    return float(np.median(fares)) if len(fares) else 0.0


def without_days(trips: Trips, unknown: Sequence[Days], until: date | None) -> tuple[Trips, date | None]:
    """Earlier trips move up to close the gaps. Also return where the record then ends, if any is left."""
    if until is None or not unknown:
        return trips, until
    start, _ = trips[0]
    is_known = np.ones(max((until - start).days + 1, 0), np.bool_)
    for first, last in unknown:
        is_known[max((first - start).days, 0) : max((last - start).days + 1, 0)] = False
    is_known = np.trim_zeros(is_known, "b")
    later_gaps = np.cumsum(~is_known[::-1])[::-1].tolist()
    places = (((day - start).days, day, fare) for day, fare in trips)
    moved = [
        (day + timedelta(later_gaps[k]), fare) for k, day, fare in places if k < len(is_known) and is_known[k]
    ]
    return moved, start + timedelta(len(is_known) - 1) if moved else None


def with_trip(past: Stream, until: float, day: float, fare: float) -> Stream:
    """`past` is all that happened up to `until`. Earlier trips on `day` tell of the pace, and no more."""
    if not len(past.times):
        return Stream(np.array([day]), np.array([fare]))
    last = past.times[-1]
    if last < day <= until:
        time = day
    elif last < day <= until + _MOST_YEARS * _YEAR and _has_seasons(past, until):
        past = _continued(past, until, day)
        time = day
    else:
        known_silence = min(until + 1, day) - last
        time = last + max(known_silence, _usual_gap(past) or max(day - last, 1))
    return Stream(np.append(past.times, time), np.append(past.prices, fare))


def _usual_gap(past: Stream) -> float | None:
    trips = past.times[past.prices > 0][-_RECENT_TRIPS:]
    return float(statistics.median_high(np.diff(trips))) if len(trips) >= _LEAST_TRIPS else None


def _has_seasons(past: Stream, until: float) -> bool:
    """Whether a quarter's spend is clearly more like that a year earlier than like the last quarter's."""
    ends = np.arange(until, max(past.times[0] + _YEAR, until - _MOST_YEARS * _YEAR), -7)
    totals = windows.running_total(past.prices)

    def spend_in_quarter(days_earlier: int) -> np.ndarray:
        first, last = np.searchsorted(
            past.times, [ends - days_earlier - _QUARTER, ends - days_earlier], "right"
        )
        spend: np.ndarray = totals[last] - totals[first]
        return spend

    spend = spend_in_quarter(0)
    if not spend.any():
        return False
    gain = np.abs(spend - spend_in_quarter(_QUARTER)).sum() - np.abs(spend - spend_in_quarter(_YEAR)).sum()
    trips = np.count_nonzero(past.prices[past.times > ends[-1] - _QUARTER])
    by_chance = 2 / np.sqrt(trips)
    return bool(gain / spend.sum() > 0.25 + by_chance)


def _continued(past: Stream, until: float, day: float) -> Stream:
    """Its last year again and again, up to the eve of `day`."""
    is_recent = past.times > until - _YEAR
    years = np.arange(1, (day - until) // _YEAR + 2)
    times = (past.times[is_recent] + _YEAR * years[:, None]).ravel()
    prices = np.tile(past.prices[is_recent], len(years))
    is_before = times < day
    return Stream(np.append(past.times, times[is_before]), np.append(past.prices, prices[is_before]))
