"""The calendar's part of the demand's summary: the same days in earlier years, and how well years match."""

import math

import numpy as np

from bahncard_gym.models.summaries.past import BEFORE, TIME, clipped, move_edge, versus
from bahncard_gym.problem.cards import CALENDAR_YEAR, YEAR
from bahncard_gym.support.arrays import Floats, Record
from bahncard_gym.support.kernels import inline, larger, smaller

_YEARS = 4  # Looked back on.
_MONTHS = 12  # They count from the first request, and are all equally long.
_MONTHS_REMEMBERED = 36.0
_LONGEST_SILENCE = 120  # In months. A longer one would change nothing more.
_RECENT = 91.0  # Days before a request that are set against the same days of earlier years.

INPUT = np.dtype(
    [
        (name, "f4")
        for name in (
            "years",
            "year_ago",
            "two_years_ago",
            "least",
            "most",
            "mean",
            "mean_near",
            "mean_log",
            "rescaled",
            "rescaled_near",
            "soon",
            "soon_share",
            "share_of_year",
            "as_in_earlier_years",
            "months_compared",
            "year_error",
            "year_over_last_month",
            "year_over_other_months",
        )
    ]
)

# How far the root of each month's spend was from that a year before, from the last month's, and from those of
# the eleven months between.
_ERRORS = ("year_error", "month_error", "other_error")
MATCH = np.dtype(
    [
        *((name, "f8") for name in ("month", "spend", "level", *_ERRORS)),
        ("closed", "i8"),
        ("roots", "f8", _MONTHS),
    ]
)

# In each earlier year, around today's date: where the recent days start, today, the end of the horizon's
# first quarter, and its end.
_RECENT_START, _TODAY, _SOON_END, _END, _EDGES = range(5)
SAME_DAYS = np.dtype([("edges", "i8", (_YEARS + 1, _EDGES))])  # Row 0 is this year's.


@inline
def _close_month(match: Record) -> None:
    roots = match["roots"]
    root = math.sqrt(match["spend"])
    month = match["closed"] % _MONTHS
    if match["closed"] >= _MONTHS:
        share = 1 / smaller(match["closed"] - _MONTHS + 1.0, _MONTHS_REMEMBERED)
        from_year = abs(root - roots[month])
        from_month = abs(root - roots[(month + _MONTHS - 1) % _MONTHS])
        from_all = 0.0
        for other in roots:
            from_all += abs(root - other)
        match["year_error"] += share * (from_year - match["year_error"])
        match["month_error"] += share * (from_month - match["month_error"])
        match["other_error"] += share * ((from_all - from_year) / (_MONTHS - 1) - match["other_error"])
        match["level"] += share * ((root + roots[month]) / 2 - match["level"])
    roots[month] = root
    match["spend"] = 0.0
    match["closed"] += 1


@inline
def take_request(match: Record, now: float, price: float) -> None:
    month = np.floor(now * _MONTHS / CALENDAR_YEAR)
    for _ in range(np.int64(smaller(month - match["month"], _LONGEST_SILENCE))):
        _close_month(match)
    match["month"] = month
    match["spend"] += price


@inline
def _spend_before(same_days: Record, year: int, which: int, past: Floats, i: int, days: float) -> float:
    """All spend up to so many days ago."""
    spend: float = past[move_edge(same_days["edges"][year], which, past, i, days), BEFORE]
    return spend


@inline
def _describe_match(match: Record, out: Record) -> None:
    floor = 0.05 * match["level"]  # Errors below this are all as good.
    error = match["year_error"] + floor
    out["months_compared"] = versus(larger(match["closed"] - _MONTHS, 0), 8.0) + 1
    out["year_error"] = 2 * versus(error, 0.4 * match["level"])
    out["year_over_last_month"] = 2 * versus(match["month_error"] + floor, error)
    out["year_over_other_months"] = 2 * versus(match["other_error"] + floor, error)


@inline
def describe(
    match: Record, same_days: Record, past: Floats, i: int, horizon: float, unit: float, out: Record
) -> None:
    """Write the inputs, with amounts set against `unit`. Those of years that have not been seen are 0."""
    now = past[i, TIME]
    span = smaller(horizon, YEAR)
    recent = smaller(span, _RECENT)
    years = 0
    year_ago = two_years_ago = most = 0.0
    least = np.inf
    ahead_sum = soon_sum = recent_sum = 0.0
    today = last_year = 0.0
    for year in range(1, _YEARS + 1):
        back = np.rint(year * CALENDAR_YEAR)
        unseen = larger(back - now, 0.0)  # Days of that year's horizon from before the first request.
        if unseen > span / 8:
            break
        years = year
        today = _spend_before(same_days, year, _TODAY, past, i, back)
        end = _spend_before(same_days, year, _END, past, i, back - span + 1e-6)
        soon_end = _spend_before(same_days, year, _SOON_END, past, i, back - span / 4)
        ahead = (end - today) * horizon / (span - unseen)
        ahead_sum += ahead
        soon_sum += (soon_end - today) * horizon / (span / 4 - unseen)
        recent_sum += today - _spend_before(same_days, year, _RECENT_START, past, i, back + recent)
        least = smaller(least, ahead)
        most = larger(most, ahead)
        if year == 1:
            year_ago = ahead
            last_year = past[i, BEFORE] - today
        elif year == 2:
            two_years_ago = ahead

    seen = years > 0
    count = larger(years, 1)
    mean = ahead_sum / count
    usual_year = (past[i, BEFORE] - today) / count
    rescaled = mean * last_year / (usual_year + 1e-300)  # At the last year's level.
    lately = past[i, BEFORE] - _spend_before(same_days, 0, _RECENT_START, past, i, recent)
    little = 0.1 * usual_year * recent / YEAR
    out["years"] = years / 2
    out["year_ago"] = seen * 1.5 * versus(year_ago, unit)
    out["two_years_ago"] = (years > 1) * 1.5 * versus(two_years_ago, unit)
    out["least"] = seen * 1.5 * versus(smaller(least, most), unit)
    out["most"] = seen * 1.5 * versus(most, unit)
    out["mean"] = seen * 1.5 * versus(mean, unit)
    out["mean_near"] = seen * clipped(5 * versus(mean, unit))
    out["mean_log"] = smaller(math.log1p(mean / (unit + 1e-300)), 4.0)
    out["rescaled"] = seen * 1.5 * versus(rescaled, unit)
    out["rescaled_near"] = seen * clipped(5 * versus(rescaled, unit))
    out["soon"] = seen * 1.5 * versus(soon_sum / count, unit)
    out["soon_share"] = 1.5 * versus(soon_sum, ahead_sum)
    out["share_of_year"] = 1.5 * versus(mean, usual_year * horizon / YEAR) * seen
    out["as_in_earlier_years"] = seen * 1.5 * versus(lately + little, recent_sum / count + little)
    _describe_match(match, out)
