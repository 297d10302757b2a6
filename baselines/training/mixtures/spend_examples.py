"""What the spend forecast is trained on. Only the past and the calendar decide whether a request is."""

import numpy as np
from numpy.random import Generator

from bahncard_gym.demand.seeding import log_uniform
from bahncard_gym.forecasts.horizons import LONGEST
from bahncard_gym.models.summaries import demand_summary
from bahncard_gym.models.summaries.inputs import latest
from bahncard_gym.problem import windows
from bahncard_gym.problem.stream import Stream, with_every_day
from bahncard_gym.support.arrays import Floats, Floats32, Indices

from .populations import Watched, creatures_of_habit, made_up_travellers, with_leavers
from .real import SetMixture

VERSION = latest("demand")
_MEMBERS = 8
_ROWS = 400  # From each set, at each of two horizons.
_MOST_REPEATS = 8  # Of one request, where streams are short.
# Shares of the sets drawn.
_TRAVELLERS = 0.14
_CREATURES_OF_HABIT = 0.07
_LEAVING_TRAVELLERS = 0.25
# Rows that ask about one more trip, for each that asks at a trip of the stream's own.
_ONE_MORE_OF_CREATURES = 0.6
_ONE_MORE_OF_TRAVELLERS = 0.25
_ONE_MORE_OF_OTHERS = 0.01
_MONTH = 30.0
_NOTHING = -0.15  # What a spend of 0 is taught as.
_NO_ROWS = np.zeros((0, VERSION.width + 1), np.float32)


def _horizon(rng: Generator) -> float:
    if rng.random() < 0.6:
        return (7.0, 30.0, 91.0, 365.0)[rng.integers(4)]
    return float(round(log_uniform(rng, 1, LONGEST)))


def _as_exported(rng: Generator, member: Watched, form: float) -> Stream:
    """An export may start on any day, and so be empty; and may have times of day, or a row for every day."""
    stream, end = member
    if rng.random() < 0.3:
        is_kept = stream.times >= 0.8 * end * rng.random()
        stream = Stream(stream.times[is_kept], stream.prices[is_kept])
    if form < 0.06:
        return Stream(stream.times + 0.99 * rng.random(len(stream.times)), stream.prices)
    if form < 0.09 and len(stream.times):
        return with_every_day(stream, None)
    return stream


def _picks(rng: Generator, requests: int, repeats: float) -> Indices:
    """Each request's number, `repeats` times on average."""
    return np.repeat(np.arange(requests), (repeats + rng.random(requests)).astype(np.int64))


def _rows(inputs: Floats32, units: Floats, spend: Floats) -> Floats32:
    targets = np.where(spend > 0, np.log1p(spend / units), _NOTHING).astype(np.float32)
    return np.concatenate((VERSION.select(inputs), targets[:, None]), axis=1)


def _one_more_trip(rng: Generator, member: Watched, after: int, days: float) -> Floats32:
    """As the advice asks: on some day after a request, with a trip that the pattern need not have."""
    (times, prices), end = member
    usual_gap = (times[after] - times[0]) / after if after else _MONTH
    is_stale = rng.random() < 0.15  # The export ends at that request, and lacks the trips since.
    latest_gap = 14 if is_stale else min(max(usual_gap, 3), _MONTH)
    day = times[after] + round(log_uniform(rng, 0.5, latest_gap + 0.5))
    if day + days > end or day <= times[after]:
        return _NO_ROWS
    known = after + 1 if is_stale else int(np.searchsorted(times, day))
    fares = prices[:known][prices[:known] > 0]
    fare = fares[rng.integers(len(fares))] * (rng.lognormal(0, 0.7) if rng.random() < 0.3 else 1)
    inputs, units = demand_summary.inputs_for(
        np.append(times[:known], day), np.append(prices[:known], fare), days
    )
    spend = prices[(times > day) & (times < day + days)].sum(keepdims=True)
    return _rows(inputs[-1:], units[-1:], spend)


def _known(member: Watched, days: float) -> int:
    """How many requests have a window that ends before the set does. The others' spend is unknown."""
    return int(np.searchsorted(member.stream.times, member.end - days, side="right"))


def _of_set(rng: Generator, members: list[Watched], days: float, one_more: float) -> list[Floats32]:
    counts = [_known(member, days) for member in members]
    rows = []
    for member, known in zip(members, counts, strict=True):
        # Sets weigh about the same. The others' lengths tell the set's size, as one's own is the future.
        usual_count = (sum(counts) - known + 1) / (len(members) - 1)
        repeats = min(_ROWS / (len(members) * usual_count), _MOST_REPEATS)
        if not known:
            continue
        stream = member.stream
        inputs, units = demand_summary.inputs_for(stream.times[:known], stream.prices[:known], days)
        spend = windows.spend_after(*stream, days)[windows.FULL]
        picks = _picks(rng, known, repeats)
        rows.append(_rows(inputs[picks], units[picks], spend[picks]))
        for after in _picks(rng, known, one_more * repeats).tolist():
            rows.append(_one_more_trip(rng, member, after, days))
    return rows


def examples(demand: SetMixture, rng: Generator) -> Floats32:
    """From one set, at two horizons: rows of inputs, and last the target."""
    kind = rng.random()
    if kind < _CREATURES_OF_HABIT:
        members = creatures_of_habit(rng, _MEMBERS)
        one_more = _ONE_MORE_OF_CREATURES
    elif kind < _CREATURES_OF_HABIT + _TRAVELLERS:
        members = with_leavers(rng, made_up_travellers(rng, _MEMBERS, 2200), _LEAVING_TRAVELLERS)
        one_more = _ONE_MORE_OF_TRAVELLERS
    else:
        members = demand.draw(rng, _MEMBERS, 2500).members
        one_more = _ONE_MORE_OF_OTHERS
    form = rng.random()
    rows = [_NO_ROWS]
    for days in (_horizon(rng), _horizon(rng)):
        exported = [Watched(_as_exported(rng, member, form), member.end) for member in members]
        rows += _of_set(rng, exported, days, one_more)
    return np.concatenate(rows)
