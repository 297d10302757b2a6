"""Season tickets. A flat card replaces them, and no other card cuts their price."""

from dataclasses import replace

import numpy as np

from bahncard_advisor.advice.history import History, sum_of, total_of
from bahncard_advisor.files.provenance import FileTrace
from bahncard_gym.problem.cards import YEAR, Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats

_MOST = 0.999  # Of the spend, as a card must take something off.
_ALIKE = 1.5  # The ratio within which two prices may be those of one kind of pass.
_MONTH = 30
_YEARLY_PRICE = 1000


def without_passes(trace: FileTrace) -> FileTrace:
    streams = {
        name: Stream(times, np.maximum(prices - trace.passes[name], 0))
        for name, (times, prices) in trace.items()
    }
    return replace(trace, streams=streams, passes={name: 0 * each for name, each in trace.passes.items()})


def with_passes(history: History) -> History:
    """Each is spread over its days, and the cards that are not flat take so much less off the whole."""
    trace = history.trace
    passes = sum_of(trace.passes)
    if not passes:
        return history
    share = min(passes / total_of(trace), _MOST)

    def on_the_whole(card: Card) -> Card:
        return replace(card, beta=card.beta + share * (1 - card.beta)) if card.beta else card

    holding = history.holding
    if holding:
        holding = replace(holding, card=on_the_whole(holding.card))
    note = (
        f"Passes of {passes:,.2f} in all count too, each spread over its days, as a flat card replaces them."
    )
    if any(card.beta for card in history.cards.values()):
        note += " The other cards cut only your fares, and their discount is given as a share of the whole."
    streams = {name: _spread(stream, trace.passes[name]) for name, stream in trace.items()}
    cards = {name: on_the_whole(card) for name, card in history.cards.items()}
    spread = replace(trace, streams=streams, passes={}, saver_fares={})
    return replace(history, trace=spread, cards=cards, holding=holding, notes=[*history.notes, note])


def _spread(stream: Stream, passes: Floats) -> Stream:
    days = stream.times.astype(np.int64)
    daily = np.bincount(days, np.maximum(stream.prices - passes, 0), days[-1] + int(YEAR))
    for day, price in zip(days[passes > 0], passes[passes > 0], strict=True):
        lasts = _days_of(day, price, days[(passes > price / _ALIKE) & (passes < price * _ALIKE)].tolist())
        daily[day : day + lasts] += price / lasts
    times = np.flatnonzero(daily)
    return Stream(times.astype(np.float64), daily[times].astype(np.float64))


def _days_of(day: int, price: float, alike: list[int]) -> int:
    """Until the next of its kind, or as long as the one before. A lone one goes by its price."""
    place = alike.index(day)
    gaps = np.diff(alike).tolist() or [int(YEAR) if price >= _YEARLY_PRICE else _MONTH]
    return int(min(gaps[min(place, len(gaps) - 1)], YEAR))
