"""A running summary of past observations: the inputs of hindsight policies and learned forecasters.

It reads only features that no action can change. Stored networks depend on every input's place
and meaning, so only ever append one: see inputs.py.
"""

import numpy as np

from bahncard_gym.models.summaries import spend_timing
from bahncard_gym.observations.features import (
    BETA,
    ERROR_BIAS,
    ERROR_SIZE,
    FORECAST,
    GAP,
    HORIZON,
    HUGE,
    PRICE,
    SHORT_FORECAST,
    SPEND,
    VALIDITY,
    reaches,
    window_start,
)
from bahncard_gym.problem.cards import YEAR
from bahncard_gym.support.arrays import Floats, Floats32, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline

# The inputs, in order. Most are an amount against γ; "near" ones magnify the tenth of γ either side of it.
_NAMES = [
    "price",
    "small_price",
    "spend",
    "spend_near",
    "earlier_spend",
    "forecast",
    "forecast_near",
    "later_forecast",
    "short_forecast",
    "pfsum_buys",
    "is_persistence",
    "beta",
    "short_validity",
    "long_validity",
    "horizon",
    "last_period",
    "age",
    "long_age",
    "few_trips",
    "many_trips",
    "gap",
    "gap_surprise",
    "mean_gap_days",
    "mean_gap",
    "price_surprise",
    "price_jump",
    "rate",
    "rate_near",
    "capped_rate",
    "pace",
    "pace_near",
    "fading_rates",
    "week",
    "week_near",
    "half_window",
    "double_window",
    "recent_requests",
    "roughness",
    "roughness_now",
    "unevenness",
    "concentration",
    "sustained",
    "sustained_near",
    "price_record",
    "price_linear",
    "rate_with_price",
    "persistence_share",
    "error_size",
    "error_bias",
    "error_now",
    "last_error",
    "forecast_slope",
    "forecast_correlation",
    "persistence_correlation",
    "outcome_variance",
    "forecast_surprise",
    "by_forecast",
    "by_forecast_near",
    "by_persistence",
    "short_surprise",
    "mean_outcome",
    "by_forecast_linear",
    "paid_off_share",
    "timing",
]
_WIDTHS = {"fading_rates": (4,), "timing": (spend_timing.OUTPUTS,)}
INPUT = np.dtype([(name, "f4", _WIDTHS.get(name, ())) for name in _NAMES])
INPUTS = INPUT.itemsize // 4

# Kept for every past request: its time, the total spend before it, the spend then expected after it,
# and the spend over the T days up to it.
PAST_COLUMNS = 4
_TIME, _BEFORE, _EXPECTED, _RECENT = range(PAST_COLUMNS)

_WEEK, _HALF_WINDOW, _DOUBLE_WINDOW, _EDGES = range(4)  # The trailing windows whose edges are kept.
_MEMORIES = (0.125, 0.5, 2.0, 8.0)  # Of the fading spend rates, in units of T.
_CAP = 4.0  # In γ. Past it the decision is plain, and one outlier would swamp a correlation.

_TRIPS = (
    "total",
    "trips",
    "trip_time",
    "trip_price",
    "trip_gap",
    "rough",
    "rough_now",
    "uneven",
    "squares",
    "capped",
    "older_price",
    "dearest",
)
_FORECASTS = ("persistent", "short", "closed", "error_now", "last_error", "expected", "paid_off")
_MOMENTS = ("x", "xx", "xy", "p", "pp", "py", "y", "yy")  # Of forecast x, recent spend p and outcome y.
RUNNING = np.dtype(
    [(name, "f8") for name in (*_TRIPS, *_FORECASTS, *_MOMENTS)]
    + [("rates", "f8", 4), ("weights", "f8", 4), ("edges", "i8", _EDGES)]
    + spend_timing.FIELDS
)


@inline
def _versus(a: float, b: float) -> float:
    """tanh(log(a/b)/2): a logarithm that stays in [−1, 1] whatever the scale."""
    return (a - b) / (abs(a) + abs(b) + 1e-30)


@inline
def _near_gamma(amount: float) -> float:
    """A magnifier on the tenth of γ either side of the break-even spend."""
    return min(max(10 * (amount - 1), -1.0), 1.0)


@inline
def _edge(running: Record, which: int, past: Floats, i: int, length: float) -> int:
    """The first request in the last `length` days."""
    edge: int = running["edges"][which]
    while edge < i and past[edge, _TIME] + length <= past[i, _TIME]:
        edge += 1
    running["edges"][which] = edge
    return edge


@inline
def _present(obs: Floats32, period: float, out: Record) -> None:
    """This observation alone."""
    price = np.float64(obs[PRICE])
    spend = np.float64(obs[SPEND])
    forecast = np.float64(obs[FORECAST])
    out["price"] = _versus(price, 1)
    out["small_price"] = _versus(price, 0.1)
    out["spend"] = _versus(spend, 1)
    out["spend_near"] = _near_gamma(spend)
    out["earlier_spend"] = _versus(spend - price, 1)
    out["forecast"] = _versus(forecast, 1)
    out["forecast_near"] = _near_gamma(forecast)
    out["later_forecast"] = _versus(forecast - price, 1)
    out["short_forecast"] = _versus(obs[SHORT_FORECAST], 0.5)
    out["pfsum_buys"] = 1 if reaches(spend, 1) and reaches(forecast, 1) else -1
    out["is_persistence"] = 1 if forecast == spend else -1
    out["beta"] = 2 * obs[BETA] - 1
    out["short_validity"] = _versus(period, 10)
    out["long_validity"] = _versus(period, 90)
    out["horizon"] = obs[HORIZON] - 2
    out["last_period"] = min(obs[HORIZON], 1) - 1


@inline
def _trips(obs: Floats32, running: Record, past: Floats, i: int, period: float, out: Record) -> None:
    """The level, pace and roughness of demand. Free requests are no trips."""
    price = np.float64(obs[PRICE])
    now = past[i, _TIME]
    before = past[i, _BEFORE]
    earlier = running["trips"]
    last_price = running["trip_price"]
    gap = now - running["trip_time"] if earlier else 0.0
    if price > 0 and earlier:
        for k in range(len(_MEMORIES)):  # The last trip's price is spread over the gap that followed it.
            fresh = 1 / (_MEMORIES[k] * period + gap)
            running["rates"][k] += fresh * (last_price * period - gap * running["rates"][k])
            running["weights"][k] += fresh * gap * (1 - running["weights"][k])
        jump = abs(_versus(price, last_price))
        running["rough"] += (jump - running["rough"]) / min(earlier, 60)
        running["rough_now"] += (jump - running["rough_now"]) / min(earlier, 4)
        if earlier > 1:
            running["uneven"] += (abs(_versus(gap, running["trip_gap"])) - running["uneven"]) / min(
                earlier - 1, 30
            )
    mean_gap = now / earlier if earlier else 0.0
    rate = before * period / now if now > 0 else 0.0
    pace = price * period / gap if gap > 0 else price * period
    out["age"] = _versus(now, period)
    out["long_age"] = _versus(now, 10 * period)
    out["few_trips"] = _versus(earlier, 3)
    out["many_trips"] = _versus(earlier, 50)
    out["gap"] = _versus(gap, 0.1 * period)
    out["gap_surprise"] = _versus(gap, mean_gap)
    out["mean_gap_days"] = _versus(mean_gap, 2)
    out["mean_gap"] = _versus(mean_gap, 0.3 * period)
    out["price_surprise"] = _versus(price * earlier, before)
    out["price_jump"] = _versus(price, last_price)
    out["rate"] = _versus(rate, 1)
    out["rate_near"] = _near_gamma(rate)
    out["capped_rate"] = _versus(running["capped"] * period, now)
    out["pace"] = _versus(pace, 1)
    out["pace_near"] = _near_gamma(pace)
    for k in range(len(_MEMORIES)):
        out["fading_rates"][k] = _versus(running["rates"][k], running["weights"][k])
    total = before + price
    week = (total - past[_edge(running, _WEEK, past, i, 7.0), _BEFORE]) * period / min(now + 1, 7)
    half = total - past[_edge(running, _HALF_WINDOW, past, i, period / 2), _BEFORE]
    double = total - past[_edge(running, _DOUBLE_WINDOW, past, i, 2 * period), _BEFORE]
    out["week"] = _versus(week, 1)
    out["week_near"] = _near_gamma(week)
    out["half_window"] = _versus(half, 0.5)
    out["double_window"] = _versus(double, 2)
    out["recent_requests"] = _versus(i + 1 - window_start(obs, i), 4)
    out["roughness"] = _versus(running["rough"], 0.15)
    out["roughness_now"] = _versus(running["rough_now"], 0.05)
    out["unevenness"] = 3 * running["uneven"] - 0.5
    out["concentration"] = _versus(running["squares"] * earlier, 2 * before * before)
    sustained = (
        min(price, last_price, running["older_price"]) * period / max(gap, 1.0)
    )  # No spike lifts this.
    out["sustained"] = _versus(sustained, 1)
    out["sustained_near"] = _near_gamma(sustained)
    out["price_record"] = _versus(price, running["dearest"])
    out["price_linear"] = min(4 * price, 3.0) - 0.5
    out["rate_with_price"] = min(max(2 * (rate + price - 1), -1.0), 1.0)
    if price > 0:
        running["trips"] += 1
        running["older_price"] = last_price
        running["dearest"] = max(running["dearest"], price)
        running["trip_time"] = now
        running["trip_price"] = price
        running["trip_gap"] = gap
        running["squares"] += price * price
        running["capped"] += min(price, 0.5)


@inline
def _close_windows(running: Record, past: Floats, start: int, i: int) -> None:
    """Pair each forecast whose window closed at request i with what came true."""
    for j in range(int(running["closed"]), start):
        y = min(past[i, _BEFORE] - past[j + 1, _BEFORE], _CAP)
        x = min(past[j, _EXPECTED], _CAP)
        p = min(past[j, _RECENT], _CAP)
        running["closed"] += 1
        running["paid_off"] += y >= 1
        running["x"] += x
        running["xx"] += x * x
        running["xy"] += x * y
        running["p"] += p
        running["pp"] += p * p
        running["py"] += p * y
        running["y"] += y
        running["yy"] += y * y
        running["last_error"] = x - y
        running["error_now"] += (abs(x - y) - running["error_now"]) / min(running["closed"], 10)


@inline
def _forecasts(obs: Floats32, running: Record, past: Floats, i: int, period: float, out: Record) -> None:
    """How far forecasts and persistence have deserved trust, and what they imply."""
    price = np.float64(obs[PRICE])
    start = window_start(obs, i)
    _close_windows(running, past, start, i)
    running["persistent"] += (out["is_persistence"] - running["persistent"]) / min(i + 1, 20)
    short = min(obs[SHORT_FORECAST], _CAP)
    running["short"] += (short - running["short"]) / (i + 1)
    share = 1 / max(running["closed"], 1)
    x = running["x"] * share
    p = running["p"] * share
    y = running["y"] * share
    x_spread = max(running["xx"] * share - x * x, 0) + 1e-4
    p_spread = max(running["pp"] * share - p * p, 0) + 1e-4
    y_spread = max(running["yy"] * share - y * y, 0) + 1e-4
    xy = running["xy"] * share - x * y
    py = running["py"] * share - p * y
    slope = min(max(xy / x_spread, -2.0), 2.0)
    surprise = min(past[i, _EXPECTED], _CAP) - x
    by_forecast = max(y + slope * surprise, 0)
    by_persistence = max(y + min(max(py / p_spread, -1.0), 1.0) * (min(obs[SPEND], _CAP) - p), 0)
    out["persistence_share"] = running["persistent"]
    out["error_size"] = _versus(obs[ERROR_SIZE], 0.2)
    out["error_bias"] = obs[ERROR_BIAS] / (obs[ERROR_SIZE] + 0.01)
    out["error_now"] = _versus(running["error_now"], 0.2)
    out["last_error"] = running["last_error"] / (abs(running["last_error"]) + 0.5)
    out["forecast_slope"] = slope
    out["forecast_correlation"] = xy / np.sqrt(x_spread * y_spread)
    out["persistence_correlation"] = py / np.sqrt(p_spread * y_spread)
    out["outcome_variance"] = _versus(y_spread, 0.1)
    out["forecast_surprise"] = surprise / (abs(surprise) + 0.5)
    out["by_forecast"] = 2 * _versus(by_forecast, 1)
    out["by_forecast_near"] = _near_gamma(by_forecast + price)
    out["by_persistence"] = 2 * _versus(by_persistence + price, 1)
    out["short_surprise"] = min(max(2 * slope * (short - running["short"]), -1.0), 1.0)
    out["mean_outcome"] = _versus(y, 1)

    out["by_forecast_linear"] = min(max(2 * (by_forecast + price - 1), -1.0), 1.0)
    out["paid_off_share"] = 2 * running["paid_off"] * share - 1

    running["expected"] += (past[i, _EXPECTED] - running["expected"]) / (i + 1)
    usual = running["expected"] / max(period - 1, 1), running["total"] / (past[i, _TIME] + 1)
    trust = min(max(np.float64(out["forecast_correlation"]), 0.0), 1.0) if running["closed"] > 5 else 0.5
    amounts = price, past[i, _EXPECTED], np.float64(obs[SHORT_FORECAST])
    spend_timing.look_ahead(running, past[i, _TIME], period, amounts, usual, trust, out["timing"])


@inline
def remember(obs: Floats32, running: Record, past: Floats, i: int, out: Record) -> None:
    """Take in the observation of request i, and write the network's inputs into `out`."""
    past[i, _TIME] = past[i - 1, _TIME] + obs[GAP] if i else 0.0
    past[i, _BEFORE] = running["total"]
    past[i, _EXPECTED] = max(np.float64(obs[FORECAST]) - obs[PRICE], 0.0)
    past[i, _RECENT] = obs[SPEND]
    running["total"] += obs[PRICE]
    period = np.float64(obs[VALIDITY]) if obs[VALIDITY] < HUGE else YEAR
    _present(obs, period, out)
    _trips(obs, running, past, i, period, out)
    _forecasts(obs, running, past, i, period, out)


@hot_kernel
def _remember_all(table: Floats32, running: Records, past: Floats, out: Records) -> None:
    for i in range(len(table)):
        remember(table[i], running[0], past, i, out[i])


def inputs_for(table: Floats32) -> Floats32:
    """The inputs at every request of an episode, from its observations in order."""
    out = np.empty(len(table), INPUT)
    _remember_all(table, np.zeros(1, RUNNING), np.empty((len(table), PAST_COLUMNS)), out)
    return out.view(np.float32).reshape(-1, INPUTS)
