"""When, within the next T days, the forecast spend will fall.

A forecast is only a sum, but successive windows overlap. A Kalman filter over bins of a tenth of T
(a day at least) recovers the parts, which tell a policy whether to start a card now or a little later.
"""

import numpy as np

from bahncard_gym.support.arrays import Floats32, Record
from bahncard_gym.support.kernels import inline

_SLOTS = 12  # A ring: bin b is in slot b % _SLOTS, and a window touches 11 bins at most.
_EARLY = 4  # The outputs are the first so many bins, and then the last ones, backwards.
OUTPUTS = 6
FIELDS = [
    ("open_bin", "i8"),
    ("open_spend", "f8"),
    ("bins", "f8", _SLOTS),
    ("covariance", "f8", (_SLOTS, _SLOTS)),
    ("gain", "f8", _SLOTS),
]


@inline
def _correct(running: Record, surprise: float, variance: float) -> None:
    """The Kalman update, where `gain` holds each bin's covariance with what was measured."""
    bins = running["bins"]
    covariance = running["covariance"]
    gain = running["gain"]
    for a in range(_SLOTS):
        share = gain[a] / variance
        bins[a] += share * surprise
        for b in range(_SLOTS):
            covariance[a, b] -= share * gain[b]


@inline
def _forget(running: Record, slot: int, usual: float) -> None:
    covariance = running["covariance"]
    for other in range(_SLOTS):
        covariance[slot, other] = covariance[other, slot] = 0
    covariance[slot, slot] = 1
    running["bins"][slot] = usual


@inline
def _measure(running: Record, start: float, end: float, total: float, noise: float) -> None:
    """Take in that the bins from `start` to `end`, which may be fractions, add up to `total`."""
    gain = running["gain"]
    covariance = running["covariance"]
    first = int(start)
    stop = min(int(np.ceil(end)), int(start) + _SLOTS)
    for a in range(_SLOTS):
        gain[a] = 0
    for b in range(first, stop):
        part = min(end, b + 1) - max(start, b)
        slot = np.uint64(b) % np.uint64(_SLOTS)
        total -= part * running["bins"][slot]
        for a in range(_SLOTS):
            gain[a] += part * covariance[slot, a]
    for b in range(first, stop):
        noise += (min(end, b + 1) - max(start, b)) * gain[np.uint64(b) % np.uint64(_SLOTS)]
    _correct(running, total, noise)


@inline
def look_ahead(
    running: Record,
    now: float,
    period: float,
    amounts: tuple[float, float, float],
    usual: tuple[float, float],
    trust: float,
    out: Floats32,
) -> None:
    """Write how far the first four bins and the last two stand above or below the usual.

    `amounts` are the price and both forecasts' future parts, `usual` the forecast and the true spend per
    day, and `trust` their correlation so far.
    """
    price, expected, short = amounts
    width = max(np.ceil(period / 10), 1.0)
    start = (now + 1) / width
    end = (now + max(period, 1.0)) / width
    forecast_per_day, spend_per_day = usual
    usual_forecast = forecast_per_day * width
    usual_spend = spend_per_day * width
    first = int(start)
    today = int(now / width)
    if now == 0 or first - running["open_bin"] > _SLOTS:
        for slot in range(_SLOTS):
            _forget(running, slot, usual_forecast)
        running["open_bin"] = first
        running["open_spend"] = 0.0
    for b in range(running["open_bin"], first):  # A bin that has passed shows what its forecast probably was.
        spent = running["open_spend"] + (price if b == today else 0.0)
        if trust > 0.3:
            _measure(running, b, b + 1, usual_forecast + spent - usual_spend, 1.001 / trust**2 - 1)
        _forget(running, b % _SLOTS, usual_forecast)
        running["open_spend"] = 0.0
    running["open_bin"] = first
    if today == first:
        running["open_spend"] += price
    noise = 1e-3 if width == 1 else 0.1
    _measure(running, start, end, expected, noise)
    _measure(running, start, start + np.floor(period / 2) / width, short, noise)
    last = max(int(np.ceil(end)) - 1, first)
    for k in range(OUTPUTS):
        b = min(first + k, last) if k < _EARLY else max(last + _EARLY - k, first)
        above = running["bins"][b % _SLOTS] - usual_forecast
        out[k] = 2 * trust * above / (abs(above) + 2 * usual_spend + 1e-3)
