"""Someone's own model as a forecaster. It is shown the past, and no more."""

import math
import pkgutil
import reprlib
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.forecasts import answers
from bahncard_gym.forecasts.forecast import Forecast, Prediction, from_quantiles, from_sums
from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.problem.stream import MAX_REQUESTS, Stream
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.kernels import hot_kernel

MOST_BATCHED = 4096  # Histories in one call.
_FIRST_CAPACITY = 16  # Requests. It doubles as needed.


def predictor(
    fn: Callable[..., Any], batched: bool = False, *, levels: Sequence[float] | str | None = None
) -> "Predictor":
    """A `forecaster=` for any id, from a function that sees only the past.

    At the request at time t, for each card, `fn(history, card)` gets the `Stream` up to and including that
    request, read-only, and returns the spend that it expects over (t, t+T). With `batched=True` it gets a
    list of such histories and one card, and returns a number for each. It must treat them apart, since
    the list holds later histories of the same stream.

    With `levels`, such as (0.1, 0.5, 0.9), it returns those quantiles in the place of each number; and with
    `levels="samples"`, any number of samples. The forecast is then their median.
    """
    if isinstance(fn, Predictor):
        raise ValueError(f"{fn} is a predictor already")
    if not callable(fn):
        raise ValueError(f"predictor() takes a function of a history and a card, got {fn!r}")
    return Predictor(fn, checks.switch("batched", batched), answers.kind_for(levels))


def histories(stream: Stream) -> Iterator[Stream]:
    """The stream up to each request, read-only.

    They are not slices of the stream, through which the rest of it could be reached.
    """
    known = np.zeros((2, 0))
    for index, request in enumerate(zip(stream.times.tolist(), stream.prices.tolist(), strict=True)):
        if index == known.shape[1]:
            known = np.concatenate((known, np.zeros((2, max(index, _FIRST_CAPACITY)))), axis=1)
            shown = known.view()
            shown.flags.writeable = False
            times, prices = shown
        known[:, index] = request
        yield Stream(times[: index + 1], prices[: index + 1])


class NamedStream(NamedTuple):
    stream: Stream
    name: str | None = None


class Predictor:
    """What `predictor` returns. Calling it calls the function."""

    def __init__(self, fn: Callable[..., Any], batched: bool, kind: answers.Kind = answers.POINT) -> None:
        self.fn = fn
        self.batched = batched
        self.kind = kind
        named = getattr(fn, "func", fn)  # A partial goes by its function.
        self.__name__: str = getattr(named, "__name__", type(named).__name__)

    def __call__(self, history: Any, card: Card) -> Any:
        return self.fn(history, card)

    def __repr__(self) -> str:
        batched = ", batched=True" if self.batched else ""
        levels = f", levels={self.kind.levels!r}" if self.kind.levels else ""
        return f"predictor({self.__name__}{batched}{levels})"

    def __reduce__(self) -> tuple[Any, ...]:
        """As a decorator it has taken its function's name, under which pickle would look for that."""
        module = getattr(self.fn, "__module__", "__main__")
        if module != "__main__" and getattr(sys.modules.get(module), self.__name__, None) is self:
            return pkgutil.resolve_name, (f"{module}:{self.__name__}",)
        return Predictor, (self.fn, self.batched, self.kind)

    def predictions(self, streams: Sequence[NamedStream], cards: Menu) -> list[Prediction]:
        distinct = tuple(dict.fromkeys(cards))
        asked = ((history, name) for stream, name in streams for history in histories(stream))
        spends = self._in_batches(asked, distinct) if self.batched else self._in_turn(asked, distinct)
        ends = np.cumsum([len(stream.times) for stream, _ in streams])
        return [
            partial(_of_card, {card: own[:, k].T for k, card in enumerate(distinct)})
            for own in np.split(spends, ends[:-1])
        ]

    def _in_turn(self, asked: Iterator[tuple[Stream, str | None]], cards: Menu) -> Floats:
        """All cards come before the next request, so that a function with a memory has seen no later one."""
        return np.array(
            [
                [self._checked(self.fn(history, card), history, name, card) for card in cards]
                for history, name in asked
            ]
        )

    def _in_batches(self, asked: Iterator[tuple[Stream, str | None]], cards: Menu) -> Floats:
        parts = []
        while batch := list(islice(asked, MOST_BATCHED)):
            parts.append(np.stack([self._batch(batch, card) for card in cards], axis=1))
        return np.concatenate(parts)

    def _batch(self, batch: list[tuple[Stream, str | None]], card: Card) -> Floats:
        given = self.fn([history for history, _ in batch], card)
        listed = given.tolist() if hasattr(given, "tolist") else given
        if isinstance(listed, Iterator):
            listed = list(listed)
        if not isinstance(listed, list | tuple) or len(listed) != len(batch):
            got = len(listed) if isinstance(listed, list | tuple) else reprlib.repr(given)
            raise ValueError(
                f"the predictor {self.__name__} must return {self.kind.wanted} for each of the {len(batch)} "
                f"histories from {_place(*batch[0], card)}; it returned {got}"
            )
        pairs = zip(listed, batch, strict=True)
        return np.array([self._checked(answer, history, name, card) for answer, (history, name) in pairs])

    def _checked(self, answer: Any, history: Stream, name: str | None, card: Card) -> float | Floats:
        spend = self.kind.read(answer)
        if spend is None:
            raise ValueError(
                f"the predictor {self.__name__} returned {reprlib.repr(answer)} at "
                f"{_place(history, name, card)}; it must return {self.kind.wanted}, finite and not negative"
            )
        return spend


def _of_card(spends: dict[Card, Floats], stream: Stream, card: Card, short: float) -> Forecast:
    own = spends[card]
    return (from_sums if own.ndim == 1 else from_quantiles)(own, stream, card, short)


def _place(history: Stream, name: str | None, card: Card) -> str:
    of_stream = "" if name is None else f" of the stream {name!r}"
    return f"request {len(history.times) - 1} (day {history.times[-1]:g}){of_stream}, for {card}"


@hot_kernel
def _add_up(times: Floats, prices: Floats, days: float, totals: Floats) -> bool:
    """Work back from the last request. Return whether those that were met are in order."""
    now = times[len(times) - 1]
    back = 0  # Windows before the last.
    for i in range(len(times) - 1, -1, -1):
        if i < len(times) - 1:
            if not times[i] <= times[i + 1]:
                return False
            while times[i] + (back + 1) * days <= now:
                back += 1
                if back == len(totals):
                    return True
        totals[len(totals) - 1 - back] += prices[i]
    return True


def window_totals(history: Stream, days: float, count: int) -> Floats:
    """The spend in each of the last `count` windows of `days` days, oldest first.

    The last is (t − days, t], where t is the time of the last request. Windows before the first are 0.
    """
    days = checks.number("days", days, 0, math.inf, "(]")
    totals = np.zeros(checks.whole("count", count, 1, MAX_REQUESTS))
    times, prices = history
    times = np.asarray(times, np.float64)
    prices = np.asarray(prices, np.float64)
    if times.ndim != 1 or times.shape != prices.shape or not len(times):
        raise ValueError(
            "a history must have one request or more, with a time and a price for each; "
            f"got the shapes {times.shape} and {prices.shape}"
        )
    if not _add_up(times, prices, days, totals):
        raise ValueError("a history's times must be sorted")
    return totals
