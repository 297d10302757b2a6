"""A running summary of past observations: the inputs of hindsight policies and learned forecasters.

It reads only features that no action can change. Stored networks depend on every input's place
and meaning, so a change here needs a new NAME beside this one.
"""

import numpy as np

from bahncard_gym import outlook
from bahncard_gym.arrays import Floats, Floats32, Record, Records
from bahncard_gym.card import YEAR
from bahncard_gym.kernels import hot_kernel
from bahncard_gym.observation import (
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

NAME = "memory-1"
INPUTS = 72

# Noted for every request: its time, the total spend before it, the spend then expected after it,
# and the spend over the T days up to it.
NOTES = 4
_TIME, _BEFORE, _EXPECTED, _RECENT = range(NOTES)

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
    + [("rates", "f8", 4), ("weights", "f8", 4), ("edges", "i8", 3)]
    + outlook.FIELDS
)


@hot_kernel
def _versus(a: float, b: float) -> float:
    """tanh(log(a/b)/2): a logarithm that stays in [−1, 1] whatever the scale."""
    return (a - b) / (abs(a) + abs(b) + 1e-30)


@hot_kernel
def _near_gamma(amount: float) -> float:
    """A magnifier on the tenth of γ either side of the break-even spend."""
    return min(max(10 * (amount - 1), -1.0), 1.0)


@hot_kernel
def _edge(run: Record, which: int, notes: Floats, i: int, length: float) -> int:
    """The first request in the last `length` days."""
    edge: int = run["edges"][which]
    while edge < i and notes[edge, _TIME] + length <= notes[i, _TIME]:
        edge += 1
    run["edges"][which] = edge
    return edge


@hot_kernel
def _present(seen: Floats32, period: float, out: Floats32) -> None:
    """Inputs 0 to 15: this observation alone."""
    price, spend, forecast = np.float64(seen[PRICE]), np.float64(seen[SPEND]), np.float64(seen[FORECAST])
    out[0] = _versus(price, 1)
    out[1] = _versus(price, 0.1)
    out[2] = _versus(spend, 1)
    out[3] = _near_gamma(spend)
    out[4] = _versus(spend - price, 1)
    out[5] = _versus(forecast, 1)
    out[6] = _near_gamma(forecast)
    out[7] = _versus(forecast - price, 1)
    out[8] = _versus(seen[SHORT_FORECAST], 0.5)
    out[9] = 1 if reaches(spend, 1) and reaches(forecast, 1) else -1
    out[10] = 1 if forecast == spend else -1
    out[11] = 2 * seen[BETA] - 1
    out[12] = _versus(period, 10)
    out[13] = _versus(period, 90)
    out[14] = seen[HORIZON] - 2
    out[15] = min(seen[HORIZON], 1) - 1


@hot_kernel
def _trips(seen: Floats32, run: Record, notes: Floats, i: int, period: float, out: Floats32) -> None:
    """Inputs 16 to 48: the level, pace and roughness of demand. Free requests are no trips."""
    price, now, before = np.float64(seen[PRICE]), notes[i, _TIME], notes[i, _BEFORE]
    earlier, last_price = run["trips"], run["trip_price"]
    gap = now - run["trip_time"] if earlier else 0.0
    if price > 0 and earlier:
        for k in range(len(_MEMORIES)):  # The last trip's price is spread over the gap that followed it.
            fresh = 1 / (_MEMORIES[k] * period + gap)
            run["rates"][k] += fresh * (last_price * period - gap * run["rates"][k])
            run["weights"][k] += fresh * gap * (1 - run["weights"][k])
        jump = abs(_versus(price, last_price))
        run["rough"] += (jump - run["rough"]) / min(earlier, 60)
        run["rough_now"] += (jump - run["rough_now"]) / min(earlier, 4)
        if earlier > 1:
            run["uneven"] += (abs(_versus(gap, run["trip_gap"])) - run["uneven"]) / min(earlier - 1, 30)
    mean_gap = now / earlier if earlier else 0.0
    rate = before * period / now if now > 0 else 0.0
    pace = price * period / gap if gap > 0 else price * period
    out[16] = _versus(now, period)
    out[17] = _versus(now, 10 * period)
    out[18] = _versus(earlier, 3)
    out[19] = _versus(earlier, 50)
    out[20] = _versus(gap, 0.1 * period)
    out[21] = _versus(gap, mean_gap)
    out[22] = _versus(mean_gap, 2)
    out[23] = _versus(mean_gap, 0.3 * period)
    out[24] = _versus(price * earlier, before)
    out[25] = _versus(price, last_price)
    out[26] = _versus(rate, 1)
    out[27] = _near_gamma(rate)
    out[28] = _versus(run["capped"] * period, now)
    out[29] = _versus(pace, 1)
    out[30] = _near_gamma(pace)
    for k in range(len(_MEMORIES)):
        out[31 + k] = _versus(run["rates"][k], run["weights"][k])
    total = before + price
    week = (total - notes[_edge(run, 0, notes, i, 7.0), _BEFORE]) * period / min(now + 1, 7)
    half = total - notes[_edge(run, 1, notes, i, period / 2), _BEFORE]
    double = total - notes[_edge(run, 2, notes, i, 2 * period), _BEFORE]
    out[35] = _versus(week, 1)
    out[36] = _near_gamma(week)
    out[37] = _versus(half, 0.5)
    out[38] = _versus(double, 2)
    out[39] = _versus(i + 1 - window_start(seen, i), 4)
    out[40] = _versus(run["rough"], 0.15)
    out[41] = _versus(run["rough_now"], 0.05)
    out[42] = 3 * run["uneven"] - 0.5
    out[43] = _versus(run["squares"] * earlier, 2 * before * before)
    sustained = min(price, last_price, run["older_price"]) * period / max(gap, 1.0)  # No spike lifts this.
    out[44] = _versus(sustained, 1)
    out[45] = _near_gamma(sustained)
    out[46] = _versus(price, run["dearest"])
    out[47] = min(4 * price, 3.0) - 0.5
    out[48] = min(max(2 * (rate + price - 1), -1.0), 1.0)
    if price > 0:
        run["trips"] += 1
        run["older_price"], run["dearest"] = last_price, max(run["dearest"], price)
        run["trip_time"], run["trip_price"], run["trip_gap"] = now, price, gap
        run["squares"] += price * price
        run["capped"] += min(price, 0.5)


@hot_kernel
def _close_windows(run: Record, notes: Floats, start: int, i: int) -> None:
    """Pair each forecast whose window closed at request i with what came true."""
    for j in range(int(run["closed"]), start):
        y = min(notes[i, _BEFORE] - notes[j + 1, _BEFORE], _CAP)
        x, p = min(notes[j, _EXPECTED], _CAP), min(notes[j, _RECENT], _CAP)
        run["closed"] += 1
        run["paid_off"] += y >= 1
        run["x"] += x
        run["xx"] += x * x
        run["xy"] += x * y
        run["p"] += p
        run["pp"] += p * p
        run["py"] += p * y
        run["y"] += y
        run["yy"] += y * y
        run["last_error"] = x - y
        run["error_now"] += (abs(x - y) - run["error_now"]) / min(run["closed"], 10)


@hot_kernel
def _forecasts(seen: Floats32, run: Record, notes: Floats, i: int, period: float, out: Floats32) -> None:
    """Inputs 49 to 71: how far forecasts and persistence have deserved trust, and what they imply."""
    price, start = np.float64(seen[PRICE]), window_start(seen, i)
    _close_windows(run, notes, start, i)
    run["persistent"] += (out[10] - run["persistent"]) / min(i + 1, 20)
    short = min(seen[SHORT_FORECAST], _CAP)
    run["short"] += (short - run["short"]) / (i + 1)
    share = 1 / max(run["closed"], 1)
    x, p, y = run["x"] * share, run["p"] * share, run["y"] * share
    x_spread = max(run["xx"] * share - x * x, 0) + 1e-4
    p_spread = max(run["pp"] * share - p * p, 0) + 1e-4
    y_spread = max(run["yy"] * share - y * y, 0) + 1e-4
    xy, py = run["xy"] * share - x * y, run["py"] * share - p * y
    slope = min(max(xy / x_spread, -2.0), 2.0)
    surprise = min(notes[i, _EXPECTED], _CAP) - x
    by_forecast = max(y + slope * surprise, 0)
    by_persistence = max(y + min(max(py / p_spread, -1.0), 1.0) * (min(seen[SPEND], _CAP) - p), 0)
    out[49] = run["persistent"]
    out[50] = _versus(seen[ERROR_SIZE], 0.2)
    out[51] = seen[ERROR_BIAS] / (seen[ERROR_SIZE] + 0.01)
    out[52] = _versus(run["error_now"], 0.2)
    out[53] = run["last_error"] / (abs(run["last_error"]) + 0.5)
    out[54] = slope
    out[55] = xy / np.sqrt(x_spread * y_spread)
    out[56] = py / np.sqrt(p_spread * y_spread)
    out[57] = _versus(y_spread, 0.1)
    out[58] = surprise / (abs(surprise) + 0.5)
    out[59] = 2 * _versus(by_forecast, 1)
    out[60] = _near_gamma(by_forecast + price)
    out[61] = 2 * _versus(by_persistence + price, 1)
    out[62] = min(max(2 * slope * (short - run["short"]), -1.0), 1.0)
    out[63] = _versus(y, 1)

    out[64] = min(max(2 * (by_forecast + price - 1), -1.0), 1.0)
    out[65] = 2 * run["paid_off"] * share - 1

    run["expected"] += (notes[i, _EXPECTED] - run["expected"]) / (i + 1)
    usual = run["expected"] / max(period - 1, 1), run["total"] / (notes[i, _TIME] + 1)
    trust = min(max(np.float64(out[55]), 0.0), 1.0) if run["closed"] > 5 else 0.5
    amounts = price, notes[i, _EXPECTED], np.float64(seen[SHORT_FORECAST])
    outlook.look_ahead(run, notes[i, _TIME], period, amounts, usual, trust, out[66:])


@hot_kernel
def remember(seen: Floats32, run: Record, notes: Floats, i: int, out: Floats32) -> None:
    """Take in the observation of request i, and write the network's inputs into `out`."""
    notes[i, _TIME] = notes[i - 1, _TIME] + seen[GAP] if i else 0.0
    notes[i, _BEFORE] = run["total"]
    notes[i, _EXPECTED] = max(np.float64(seen[FORECAST]) - seen[PRICE], 0.0)
    notes[i, _RECENT] = seen[SPEND]
    run["total"] += seen[PRICE]
    period = np.float64(seen[VALIDITY]) if seen[VALIDITY] < HUGE else YEAR
    _present(seen, period, out)
    _trips(seen, run, notes, i, period, out)
    _forecasts(seen, run, notes, i, period, out)


@hot_kernel
def _remember_all(table: Floats32, running: Records, notes: Floats, out: Floats32) -> None:
    for i in range(len(table)):
        remember(table[i], running[0], notes, i, out[i])


def inputs_for(table: Floats32) -> Floats32:
    """The inputs at every request of an episode, from its observations in order."""
    out = np.empty((len(table), INPUTS), np.float32)
    _remember_all(table, np.zeros(1, RUNNING), np.empty((len(table), NOTES)), out)
    return out
