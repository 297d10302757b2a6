"""A running summary of demand for one horizon: the spend forecast's inputs, and the menu policy's.

Stored networks depend on every input's place and meaning, so a change here needs a new NAME beside this one.
"""

import math

import numpy as np

from bahncard_gym.support.arrays import Floats, Floats32, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller

NAME = "demand-1"

# Noted for every request: its time; and before it, the spend, the trips, and the sum of their prices' roots.
PAST_COLUMNS = 4
TIME, BEFORE, _TRIPS, _ROOTS = range(PAST_COLUMNS)

# Guesses at the spend over the horizon H, each from another part of the past, and then single prices.
AMOUNTS = [
    "last_h",
    "last_4h",
    "all_time",
    "last_28",
    "last_7",
    "same_weekdays",
    "earlier_h",
    "last_quarter_h",
    "last_half_h",
    "last_2h",
    "last_91",
    "last_364",
    "last_year",
    "robust",
    "recent_pace",
    "sustained",
    "usual_outcome",
    "price",
    "mean_price",
    "recent_price",
    "last_price",
    "dearest",
]
_MAGNIFIED = 6  # The first so many are also shown close up.
LAST_H, LAST_4H, ALL_TIME, LAST_28 = range(4)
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
]
INPUT = np.dtype(
    [("amounts", "f4", len(AMOUNTS)), ("near", "f4", _MAGNIFIED), *((name, "f4") for name in _SHAPES)]
)
INPUTS = INPUT.itemsize // 4

_PACE = (
    "total trips roots squares trip_time fractions dearest recent_price recent_gap rough rough_now uneven "
    "weekly daily repeats"
)
PACE = np.dtype([*((name, "f8") for name in _PACE.split()), ("prices", "f8", 3), ("gaps", "f8", 3)])
_WINDOW = "within within_now closed outcome outcome_squares gain error"
WINDOW = np.dtype(
    [
        *((name, "f8") for name in _WINDOW.split()),
        ("amounts", "f8", len(AMOUNTS)),
        ("before_last_year", "f8"),
        ("edges", "i8", 15),
    ]
)


@inline
def versus(a: float, b: float) -> float:
    """tanh(log(a/b)/2): a logarithm that stays in [−1, 1] whatever the scale."""
    return (a - b) / (abs(a) + abs(b) + 1e-300)


@inline
def clipped(x: float) -> float:
    return smaller(larger(x, -1.0), 1.0)  # type: ignore[no-any-return]


@inline
def take_request(pace: Record, past: Floats, i: int, gap: float, price: float) -> None:
    """Take in request i. Free requests are no trips."""
    now = past[i, TIME] = past[i - 1, TIME] + gap if i else 0.0
    past[i, BEFORE] = pace["total"]
    past[i, _TRIPS] = pace["trips"]
    past[i, _ROOTS] = pace["roots"]
    pace["fractions"] += np.floor(gap) != gap
    if price <= 0:
        return
    earlier = pace["trips"]
    prices = pace["prices"]
    gaps = pace["gaps"]
    if earlier:
        gaps[2], gaps[1], gaps[0] = gaps[1], gaps[0], now - pace["trip_time"]
        slow = 1 / smaller(earlier, 40.0)
        fast = 1 / smaller(earlier, 4.0)
        jump = abs(versus(price, prices[0]))
        pace["recent_gap"] += fast * (gaps[0] - pace["recent_gap"])
        pace["rough"] += slow * (jump - pace["rough"])
        pace["rough_now"] += fast * (jump - pace["rough_now"])
        pace["repeats"] += slow * ((jump < 1e-4) - pace["repeats"])
        pace["weekly"] += slow * ((gaps[0] % 7 == 0) - pace["weekly"])
        pace["daily"] += slow * ((gaps[0] <= 1) - pace["daily"])
        if earlier > 1:
            pace["uneven"] += (abs(versus(gaps[0], gaps[1])) - pace["uneven"]) / smaller(earlier - 1, 30.0)
    prices[2], prices[1], prices[0] = prices[1], prices[0], price
    pace["recent_price"] += (math.sqrt(price) - pace["recent_price"]) / smaller(earlier + 1, 4.0)
    pace["total"] += price
    pace["trips"] += 1
    pace["roots"] += math.sqrt(price)
    pace["squares"] += price * price
    pace["trip_time"] = now
    pace["dearest"] = larger(pace["dearest"], price)


@inline
def _edge(window: Record, which: int, past: Floats, i: int, days: float) -> int:
    """The first request in the last so many days; request i at the latest."""
    edge: int = window["edges"][which]
    while edge < i and past[edge, TIME] + days <= past[i, TIME]:
        edge += 1
    window["edges"][which] = edge
    return edge


@inline
def _between(window: Record, which: int, past: Floats, i: int, back: float, length: float) -> float:
    """The spend over (t − back, t − back + length)."""
    start = _edge(window, which, past, i, back)
    end = _edge(window, which + 1, past, i, back - length + 1e-6)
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
    ahead = (
        horizon if pace["fractions"] else larger(np.ceil(horizon) - 1, 0.02)
    )  # Days that can have a request.
    mean_gap = now / (trips - 1) if trips > 1 else horizon
    watched = now + mean_gap
    lengths = (
        horizon,
        4 * horizon,
        0.0,
        28.0,
        7.0,
        0.0,
        0.0,
        horizon / 4,
        horizon / 2,
        2 * horizon,
        91.0,
        364.0,
    )
    for k in range(len(lengths)):
        if lengths[k]:
            spend = total - past[_edge(window, k, past, i, lengths[k]), BEFORE]
            amounts[k] = spend * ahead / smaller(lengths[k], watched)
    start = window["edges"][LAST_H]
    long_start = window["edges"][LAST_4H]
    if price > 0 and trips > 1:
        within = pace["gaps"][0] < horizon
        window["within"] += (within - window["within"]) / smaller(trips - 1, 40.0)
        window["within_now"] += (within - window["within_now"]) / smaller(trips - 1, 4.0)
    for j in range(np.int64(window["closed"]), start):  # These requests' horizons have now passed.
        outcome = past[i, BEFORE] - past[j + 1, BEFORE]
        change = versus(outcome, past[j + 1, BEFORE] - past[_before(window, past, j, horizon), BEFORE])
        window["closed"] += 1
        share = 1 / smaller(window["closed"], 200.0)
        window["outcome"] += share * (math.sqrt(outcome) - window["outcome"])
        window["outcome_squares"] += share * (outcome - window["outcome_squares"])
        window["gain"] += share * (change - window["gain"])
        window["error"] += share * (abs(change) - window["error"])

    count = larger(trips - past[long_start, _TRIPS], 1.0)
    typical = ((pace["roots"] - past[long_start, _ROOTS]) / count) ** 2
    pace_ahead = ahead / (pace["recent_gap"] if trips > 1 else horizon)
    amounts[ALL_TIME] = total * ahead / watched
    amounts[5] = _between(window, 5, past, i, 7 * np.ceil(horizon / 7), horizon)
    amounts[6] = past[i, BEFORE] - past[start, BEFORE]
    amounts[12] = window["before_last_year"] = amounts[ALL_TIME]
    if horizon <= 365 and now >= 364:
        amounts[12] = _between(window, 12, past, i, 364.0, horizon)
        earlier = _edge(window, 14, past, i, 364 + horizon)
        window["before_last_year"] = past[window["edges"][12], BEFORE] - past[earlier, BEFORE]
    amounts[13] = typical * count * ahead / smaller(4 * horizon, watched)
    amounts[14] = pace["recent_price"] ** 2 * pace_ahead
    amounts[15] = smaller(prices[0], smaller(prices[1], prices[2])) * pace_ahead
    amounts[16] = window["outcome"] ** 2 if window["closed"] else amounts[ALL_TIME]
    amounts[17] = price
    amounts[18] = total / larger(trips, 1.0)
    amounts[19] = pace["recent_price"] ** 2
    amounts[20] = prices[1]
    amounts[21] = pace["dearest"]


@inline
def _before(window: Record, past: Floats, j: int, horizon: float) -> int:
    return _edge(window, ALL_TIME, past, j, horizon)  # All time needs no edge, so its place is free.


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
    out["trips_in_h"] = versus(trips - past[edges[LAST_H], _TRIPS], 4.0)
    out["trips_in_4h"] = versus(trips - past[edges[LAST_4H], _TRIPS], 12.0)
    out["trips_in_7"] = versus(trips - past[edges[4], _TRIPS], 3.0)
    out["trips_in_28"] = versus(trips - past[edges[LAST_28], _TRIPS], 6.0)
    out["trips_in_91"] = versus(trips - past[edges[10], _TRIPS], 15.0)
    out["gap"] = versus(gaps[0], horizon)
    out["gap_days"] = versus(gaps[0], 3.0)
    out["gap_surprise"] = versus(gaps[0], mean_gap)
    out["second_gap"] = versus(gaps[1], horizon)
    out["third_gap"] = versus(gaps[2], horizon)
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
    out["season"] = 2 * versus(amounts[12], window["before_last_year"]) * out["has_last_year"]
    out["closed"] = versus(window["closed"], 8.0)
    spread = larger(window["outcome_squares"] - window["outcome"] ** 2, 0.0)
    out["outcome_spread"] = versus(spread, 0.03 * window["outcome_squares"])
    out["outcome_gain"] = 2 * window["gain"]
    out["outcome_error"] = versus(window["error"], 0.15)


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
