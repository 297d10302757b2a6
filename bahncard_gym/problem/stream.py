"""A stream of requests in continuous time."""

import hashlib
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bahncard_gym.support.arrays import Floats

MAX_REQUESTS = 1_000_000
MAX_TIME = 1e15


class Stream(NamedTuple):
    """Requests at increasing `times`, in days, with their full `prices`."""

    times: Floats
    prices: Floats


def stream_digest(stream: Stream) -> str:
    return hashlib.sha256(stream.times.tobytes() + stream.prices.tobytes()).hexdigest()[:12]


def checked_amounts(name: str, values: ArrayLike) -> Floats:
    """Return a copy of a list of finite numbers that are not negative."""
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a list of numbers: {error}") from None
    if array.ndim != 1:
        raise ValueError(f"{name} must be a flat list of numbers, got shape {array.shape}")
    if len(array) > MAX_REQUESTS:
        raise ValueError(f"{name} has {len(array):,} entries; the limit is {MAX_REQUESTS:,}")
    bad = np.flatnonzero(~np.isfinite(array) | (array < 0))
    if len(bad):
        raise ValueError(
            f"{name} must be finite (no NaN) and not negative, but {name}[{bad[0]}] is {array[bad[0]]}"
        )
    return array


def checked_stream(times: ArrayLike, prices: ArrayLike, *, predicted: bool = False) -> Stream:
    """Return a validated copy. Only a predicted stream may be empty."""
    prefix = "predicted_" if predicted else ""
    times = checked_amounts(f"{prefix}times", times)
    prices = checked_amounts(f"{prefix}prices", prices)
    if len(times) != len(prices):
        raise ValueError(f"{prefix}times and {prefix}prices differ in length: {len(times)} and {len(prices)}")
    if not len(times) and not predicted:
        raise ValueError("the stream is empty: times and prices need at least one request")
    unsorted = np.flatnonzero(times[1:] <= times[:-1])
    if len(unsorted):
        at = unsorted[0] + 1
        raise ValueError(
            f"{prefix}times must be sorted and strictly increasing, "
            f"but {prefix}times[{at}] is {times[at]} after {times[at - 1]}"
        )
    if len(times) and times[-1] > MAX_TIME:
        raise ValueError(f"{prefix}times must be at most {MAX_TIME:g}, got {times[-1]:g}")
    return Stream(times, prices)


def from_daily(spend: Floats) -> Stream:
    """The days with spend, from one amount for each day."""
    days = np.flatnonzero(spend)
    return Stream(days.astype(np.float64), spend[days])


def with_every_day(stream: Stream, days: int | None) -> Stream:
    """Add a request of price 0 on each day without a trip: all `days`, or first to last request."""
    if np.any(stream.times % 1):
        raise ValueError("every_day=True needs times that are whole days")
    first, end = (0, days) if days else (int(stream.times[0]), int(stream.times[-1]) + 1)
    if end - first > MAX_REQUESTS:
        raise ValueError(f"every_day=True would make {end - first:,} requests; the limit is {MAX_REQUESTS:,}")
    prices = np.zeros(end - first)
    prices[stream.times.astype(np.int64) - first] = stream.prices
    return Stream(np.arange(first, end, dtype=np.float64), prices)
