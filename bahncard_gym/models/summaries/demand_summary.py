"""A running summary of demand for one horizon: the spend forecast's inputs, and the menu policy's.

Stored networks depend on every input's place and meaning, so only ever append one, to _SHAPES: see inputs.py.
"""

import math

import numpy as np

from bahncard_gym.models.summaries import years
from bahncard_gym.models.summaries.past import (
    BEFORE,
    PAST_COLUMNS,
    ROOTS,
    TIME,
    TRIPS,
    clipped,
    move_edge,
    versus,
)
from bahncard_gym.support.arrays import Floats, Floats32, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller

# Guesses at the spend over the horizon H, each from another part of the past, and then single prices.
(
    LAST_H,
    LAST_4H,
    ALL_TIME,
    LAST_28,
    LAST_7,
    SAME_WEEKDAYS,
    EARLIER_H,
    LAST_QUARTER_H,
    LAST_HALF_H,
    LAST_2H,
    LAST_91,
    LAST_364,
    LAST_YEAR,
    ROBUST,
    RECENT_PACE,
    SUSTAINED,
    USUAL_OUTCOME,
    PRICE,
    MEAN_PRICE,
    RECENT_PRICE,
    LAST_PRICE,
    DEAREST,
    AMOUNTS,
) = range(23)
_MAGNIFIED = SAME_WEEKDAYS + 1  # The first so many are also shown close up.

# An amount from a stretch of the past keeps that stretch's first request as the edge of its own number.
# These edges follow.
_WEEKDAYS_END, _LAST_YEAR_END, _BEFORE_LAST_YEAR, _BEFORE_CLOSED, _EDGES = range(LAST_YEAR + 1, LAST_YEAR + 6)

_LATEST, _SECOND, _THIRD = range(3)  # Of the three latest prices and gaps.

_SHAPES = [
    "horizon",
    "long_horizon",
    "short_horizon",
    "whole_days",
    "is_first",
    "age",
    "age_days",
    "long_age",
    "few_trips",
    "many_trips",
    "trips_in_h",
    "trips_in_4h",
    "trips_in_7",
    "trips_in_28",
    "trips_in_91",
    "gap",
    "gap_days",
    "gap_surprise",
    "second_gap",
    "third_gap",
    "mean_gap",
    "mean_gap_days",
    "recent_gap",
    "gaps_within",
    "gaps_within_now",
    "unevenness",
    "weekly_gaps",
    "daily_gaps",
    "roughness",
    "roughness_now",
    "concentration",
    "repeats",
    "has_last_year",
    "season",
    "closed",
    "outcome_spread",
    "outcome_gain",
    "outcome_error",
    "calendar",
]
_TYPES = {"calendar": years.INPUT}
INPUT = np.dtype(
    [
        ("amounts", "f4", AMOUNTS),
        ("near", "f4", _MAGNIFIED),
        *((name, _TYPES.get(name, "f4")) for name in _SHAPES),
    ]
)
INPUTS = INPUT.itemsize // 4

_PACE = (
    "total trips roots squares trip_time fractions dearest recent_price recent_gap rough rough_now uneven "
    "weekly daily repeats"
)
PACE = np.dtype(
    [
        *((name, "f8") for name in _PACE.split()),
        ("prices", "f8", 3),
        ("gaps", "f8", 3),
        ("match", years.MATCH),
    ]
)
_WINDOW = "within within_now closed outcome outcome_squares gain error"
WINDOW = np.dtype(
    [
        *((name, "f8") for name in _WINDOW.split()),
        ("amounts", "f8", AMOUNTS),
        ("before_last_year", "f8"),
        ("edges", "i8", _EDGES),
        ("same_days", years.SAME_DAYS),
    ]
)


@inline
def _push(latest: Floats, value: float) -> None:
    latest[_THIRD] = latest[_SECOND]
    latest[_SECOND] = latest[_LATEST]
    latest[_LATEST] = value


@inline
def take_request(pace: Record, past: Floats, i: int, gap: float, price: float) -> None:
    """Take in request i. Free requests are no trips."""
    now = past[i, TIME] = past[i - 1, TIME] + gap if i else 0.0
    past[i, BEFORE] = pace["total"]
    past[i, TRIPS] = pace["trips"]
    past[i, ROOTS] = pace["roots"]
    pace["fractions"] += np.floor(gap) != gap
    years.take_request(pace["match"], now, price)
    if price <= 0:
        return
    earlier = pace["trips"]
    prices = pace["prices"]
    gaps = pace["gaps"]
    if earlier:
        _push(gaps, now - pace["trip_time"])
        slow = 1 / smaller(earlier, 40.0)
        fast = 1 / smaller(earlier, 4.0)
        jump = abs(versus(price, prices[_LATEST]))
        pace["recent_gap"] += fast * (gaps[_LATEST] - pace["recent_gap"])
        pace["rough"] += slow * (jump - pace["rough"])
        pace["rough_now"] += fast * (jump - pace["rough_now"])
        pace["repeats"] += slow * ((jump < 1e-4) - pace["repeats"])
        pace["weekly"] += slow * ((gaps[_LATEST] % 7 == 0) - pace["weekly"])
        pace["daily"] += slow * ((gaps[_LATEST] <= 1) - pace["daily"])
        if earlier > 1:
            pace["uneven"] += (abs(versus(gaps[_LATEST], gaps[_SECOND])) - pace["uneven"]) / smaller(
                earlier - 1, 30.0
            )
    _push(prices, price)
    pace["recent_price"] += (math.sqrt(price) - pace["recent_price"]) / smaller(earlier + 1, 4.0)
    pace["total"] += price
    pace["trips"] += 1
    pace["roots"] += math.sqrt(price)
    pace["squares"] += price * price
    pace["trip_time"] = now
    pace["dearest"] = larger(pace["dearest"], price)


@inline
def _between(
    window: Record, first_edge: int, last_edge: int, past: Floats, i: int, back: float, length: float
) -> float:
    """The spend over (t − back, t − back + length)."""
    start = move_edge(window["edges"], first_edge, past, i, back)
    end = move_edge(window["edges"], last_edge, past, i, back - length + 1e-6)
    return larger(past[end, BEFORE] - past[start, BEFORE], 0.0)  # type: ignore[no-any-return]


@inline
def slide(pace: Record, window: Record, past: Floats, i: int, horizon: float) -> None:
    """Move the windows on to request i, and work out the AMOUNTS."""
    now = past[i, TIME]
    total = pace["total"]
    trips = pace["trips"]
    amounts = window["amounts"]
    price = total - past[i, BEFORE]
    prices = pace["prices"]
    # The days ahead that can have a request.
    ahead = horizon if pace["fractions"] else larger(np.ceil(horizon) - 1, 0.02)
    mean_gap = now / (trips - 1) if trips > 1 else horizon
    watched = now + mean_gap
    for which, days in (
        (LAST_H, horizon),
        (LAST_4H, 4 * horizon),
        (LAST_28, 28.0),
        (LAST_7, 7.0),
        (LAST_QUARTER_H, horizon / 4),
        (LAST_HALF_H, horizon / 2),
        (LAST_2H, 2 * horizon),
        (LAST_91, 91.0),
        (LAST_364, 364.0),
    ):
        spend = total - past[move_edge(window["edges"], which, past, i, days), BEFORE]
        amounts[which] = spend * ahead / smaller(days, watched)
    start = window["edges"][LAST_H]
    long_start = window["edges"][LAST_4H]
    if price > 0 and trips > 1:
        within = pace["gaps"][_LATEST] < horizon
        window["within"] += (within - window["within"]) / smaller(trips - 1, 40.0)
        window["within_now"] += (within - window["within_now"]) / smaller(trips - 1, 4.0)
    for j in range(np.int64(window["closed"]), start):  # These requests' horizons have now passed.
        outcome = past[i, BEFORE] - past[j + 1, BEFORE]
        window_start = move_edge(window["edges"], _BEFORE_CLOSED, past, j, horizon)
        change = versus(outcome, past[j + 1, BEFORE] - past[window_start, BEFORE])
        window["closed"] += 1
        share = 1 / smaller(window["closed"], 200.0)
        window["outcome"] += share * (math.sqrt(outcome) - window["outcome"])
        window["outcome_squares"] += share * (outcome - window["outcome_squares"])
        window["gain"] += share * (change - window["gain"])
        window["error"] += share * (abs(change) - window["error"])

    count = larger(trips - past[long_start, TRIPS], 1.0)
    typical = ((pace["roots"] - past[long_start, ROOTS]) / count) ** 2
    pace_ahead = ahead / (pace["recent_gap"] if trips > 1 else horizon)
    amounts[ALL_TIME] = total * ahead / watched
    amounts[SAME_WEEKDAYS] = _between(
        window, SAME_WEEKDAYS, _WEEKDAYS_END, past, i, 7 * np.ceil(horizon / 7), horizon
    )
    amounts[EARLIER_H] = past[i, BEFORE] - past[start, BEFORE]
    amounts[LAST_YEAR] = window["before_last_year"] = amounts[ALL_TIME]
    if horizon <= 365 and now >= 364:
        amounts[LAST_YEAR] = _between(window, LAST_YEAR, _LAST_YEAR_END, past, i, 364.0, horizon)
        earlier = move_edge(window["edges"], _BEFORE_LAST_YEAR, past, i, 364 + horizon)
        window["before_last_year"] = past[window["edges"][LAST_YEAR], BEFORE] - past[earlier, BEFORE]
    amounts[ROBUST] = typical * count * ahead / smaller(4 * horizon, watched)
    amounts[RECENT_PACE] = pace["recent_price"] ** 2 * pace_ahead
    amounts[SUSTAINED] = smaller(prices[_LATEST], smaller(prices[_SECOND], prices[_THIRD])) * pace_ahead
    amounts[USUAL_OUTCOME] = window["outcome"] ** 2 if window["closed"] else amounts[ALL_TIME]
    amounts[PRICE] = price
    amounts[MEAN_PRICE] = total / larger(trips, 1.0)
    amounts[RECENT_PRICE] = pace["recent_price"] ** 2
    amounts[LAST_PRICE] = prices[_SECOND]
    amounts[DEAREST] = pace["dearest"]


@inline
def describe(
    pace: Record, window: Record, past: Floats, i: int, horizon: float, unit: float, out: Record
) -> None:
    """Write the inputs, with amounts set against `unit`."""
    amounts = window["amounts"]
    edges = window["edges"]
    gaps = pace["gaps"]
    now = past[i, TIME]
    trips = pace["trips"]
    for k in range(len(amounts)):
        out["amounts"][k] = 1.5 * versus(amounts[k], unit)
    for k in range(_MAGNIFIED):
        out["near"][k] = clipped(8 * versus(amounts[k], unit))
    mean_gap = now / (trips - 1) if trips > 1 else 0.0
    out["horizon"] = versus(horizon, 20.0)
    out["long_horizon"] = versus(horizon, 200.0)
    out["short_horizon"] = versus(horizon - 1, 1.0)
    out["whole_days"] = pace["fractions"] == 0
    out["is_first"] = trips <= 1
    out["age"] = versus(now, horizon)
    out["age_days"] = versus(now, 30.0)
    out["long_age"] = versus(now, 365.0)
    out["few_trips"] = versus(trips, 5.0)
    out["many_trips"] = versus(trips, 60.0)
    out["trips_in_h"] = versus(trips - past[edges[LAST_H], TRIPS], 4.0)
    out["trips_in_4h"] = versus(trips - past[edges[LAST_4H], TRIPS], 12.0)
    out["trips_in_7"] = versus(trips - past[edges[LAST_7], TRIPS], 3.0)
    out["trips_in_28"] = versus(trips - past[edges[LAST_28], TRIPS], 6.0)
    out["trips_in_91"] = versus(trips - past[edges[LAST_91], TRIPS], 15.0)
    out["gap"] = versus(gaps[_LATEST], horizon)
    out["gap_days"] = versus(gaps[_LATEST], 3.0)
    out["gap_surprise"] = versus(gaps[_LATEST], mean_gap)
    out["second_gap"] = versus(gaps[_SECOND], horizon)
    out["third_gap"] = versus(gaps[_THIRD], horizon)
    out["mean_gap"] = versus(mean_gap, horizon / 2)
    out["mean_gap_days"] = versus(mean_gap, 4.0)
    out["recent_gap"] = versus(pace["recent_gap"], mean_gap)
    out["gaps_within"] = 2 * window["within"] - 1
    out["gaps_within_now"] = 2 * window["within_now"] - 1
    out["unevenness"] = versus(pace["uneven"], 0.15)
    out["weekly_gaps"] = 2 * pace["weekly"]
    out["daily_gaps"] = 2 * pace["daily"] - 1
    out["roughness"] = versus(pace["rough"], 0.15)
    out["roughness_now"] = versus(pace["rough_now"], 0.1)
    out["concentration"] = 2 * versus(pace["squares"] * trips, 2 * pace["total"] ** 2)
    out["repeats"] = pace["repeats"]
    out["has_last_year"] = horizon <= 365 and now >= 364 + horizon
    out["season"] = 2 * versus(amounts[LAST_YEAR], window["before_last_year"]) * out["has_last_year"]
    out["closed"] = versus(window["closed"], 8.0)
    spread = larger(window["outcome_squares"] - window["outcome"] ** 2, 0.0)
    out["outcome_spread"] = versus(spread, 0.03 * window["outcome_squares"])
    out["outcome_gain"] = 2 * window["gain"]
    out["outcome_error"] = versus(window["error"], 0.15)
    years.describe(pace["match"], window["same_days"], past, i, horizon, unit, out["calendar"])


@hot_kernel
def _summarise(
    times: Floats,
    prices: Floats,
    horizon: float,
    pace: Records,
    window: Records,
    past: Floats,
    units: Floats,
    out: Records,
) -> None:
    for i in range(len(times)):
        take_request(pace[0], past, i, times[i] - times[i - 1] if i else 0.0, prices[i])
        slide(pace[0], window[0], past, i, horizon)
        amounts = window[0]["amounts"]
        units[i] = (amounts[LAST_H] + amounts[LAST_4H] + 0.5 * (amounts[LAST_28] + amounts[ALL_TIME])) / 3
        describe(pace[0], window[0], past, i, horizon, units[i], out[i])


def inputs_for(times: Floats, prices: Floats, horizon: float) -> tuple[Floats32, Floats]:
    """At each request: the inputs, and the plain guess at the coming spend that they are set against."""
    units = np.empty(len(times))
    out = np.empty(len(times), INPUT)
    state = np.zeros(1, PACE), np.zeros(1, WINDOW), np.empty((len(times), PAST_COLUMNS))
    _summarise(times, prices, float(horizon), *state, units, out)
    return out.view(np.float32).reshape(-1, INPUTS), units
