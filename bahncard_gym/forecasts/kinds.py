"""What `forecaster=` stands for: a forecast that is simulated from the true future, or made from the past."""

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from bahncard_gym.forecasts import faults
from bahncard_gym.forecasts.forecast import Forecast, Forecaster, Prediction, from_sums, persisted
from bahncard_gym.forecasts.predictors import NamedStream, Predictor
from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.problem.stream import Stream, checked_amounts, checked_stream
from bahncard_gym.support import addresses

DEFAULT_NOISE = 0.2


@dataclass(frozen=True)
class Simulated:
    """`simulate` takes a generator, the true stream and a card; and an `other` stream if it `takes_other`."""

    name: str
    simulate: Callable[..., Prediction]
    noise: float | None = None
    draws: bool = True
    takes_other: bool = False
    is_users: bool = False

    def of_record(self, rng: Generator, stream: Stream, card: Card, other: Stream | None) -> Prediction:
        """Recorded times may count from any day. Our simulators take day 0 for the start of time."""
        if self.is_users:
            return self.simulate(rng, stream, card)
        moved = from_day_zero(stream)
        others = [] if other is None else [from_day_zero(other)]
        predicted = self.simulate(rng, moved, card, *others)
        if not stream.times[0] or not isinstance(predicted, Stream):
            return predicted
        times = predicted.times + stream.times[0]
        # Rounding must not part a predicted trip from its request, or it would count twice.
        _, among_predicted, among_true = np.intersect1d(predicted.times, moved.times, return_indices=True)
        times[among_predicted] = stream.times[among_true]
        return Stream(times, predicted.prices)


@dataclass(frozen=True)
class FromThePast:
    """A predictor, a user's or our own. `predict` gives a prediction for each stream."""

    name: str
    predict: Callable[[Sequence[NamedStream], Menu], list[Prediction]]
    batched: bool = False
    is_users: bool = False


def from_day_zero(stream: Stream) -> Stream:
    return Stream(stream.times - stream.times[0], stream.prices)


def _learned(stream: Stream, card: Card, short: float) -> Forecast:
    from bahncard_gym.forecasts.spend import as_forecast  # It is slow to load.

    return as_forecast(stream, card, short)


def _for_each(prediction: Prediction, streams: Sequence[NamedStream], cards: Menu) -> list[Prediction]:
    return [prediction] * len(streams)


_WITHOUT_NOISE: dict[str, Simulated | FromThePast] = {
    "persistence": FromThePast("persistence", partial(_for_each, persisted)),
    "hostile": Simulated("hostile", faults.hostile, draws=False),
    "mixed": Simulated("mixed", faults.mixed, takes_other=True),
    "learned": FromThePast("learned", partial(_for_each, _learned)),
}
NAMES = (*faults.WITH_NOISE, *_WITHOUT_NOISE)


def is_run_folder(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and given not in NAMES and Path(given).is_dir()


def forecaster_for(
    given: Any, noise: float | None, advice: bool, days: int | None, law: str | None
) -> Simulated | FromThePast:
    """From anything but a run folder. `days` and the paper's price `law` are those of generated demand."""
    if isinstance(given, str) and given in faults.WITH_NOISE:
        noise = DEFAULT_NOISE if noise is None else float(noise)
        if given == "noisy":
            return Simulated(given, faults.Noisy(noise, days, law), noise, takes_other=True)
        return Simulated(given, faults.WITH_NOISE[given](noise), noise)
    forecaster = _WITHOUT_NOISE[given] if given in NAMES else _users(given)
    if noise is not None:
        raise ValueError(f"noise has no effect with the forecaster {forecaster.name!r}")
    may_advise = isinstance(forecaster, Simulated) and (forecaster.is_users or forecaster.name == "hostile")
    if advice and not may_advise:
        raise ValueError(
            f"advice=True needs a predicted stream, and the forecaster {forecaster.name!r} has none"
        )
    return forecaster


def _users(given: Any) -> Simulated | FromThePast:
    if addresses.is_address(given):
        address, given = given, addresses.imported(given, "forecaster", "predictor")
        if not callable(given):
            raise ValueError(f"the forecaster {address} must be a predictor or a function, got {given!r}")
        if not isinstance(given, Predictor) and _takes_history_and_card(given):
            given = Predictor(given, batched=False)
    if isinstance(given, Predictor):
        return FromThePast(given.__name__, given.predictions, given.batched, is_users=True)
    if not callable(given):
        raise ValueError(
            f"unknown forecaster {given!r}; give a run folder, module:name of a predictor, or one of "
            f"{', '.join(NAMES)}"
        )
    if _takes_history_and_card(given):
        raise ValueError(
            "a plain forecaster takes (rng, stream, card); for a function of (history, card), give "
            "forecaster=bahncard_gym.predictor(fn)"
        )
    return Simulated(getattr(given, "__name__", str(given)), partial(_checked, given), is_users=True)


def _checked(source: Forecaster, rng: Generator, stream: Stream, card: Card) -> Prediction:
    prediction = source(rng, Stream(stream.times.copy(), stream.prices.copy()), card)
    if isinstance(prediction, Stream):
        return checked_stream(*prediction, predicted=True)
    sums = checked_amounts("forecasts", prediction)
    if len(sums) != len(stream.times):
        raise ValueError(f"the forecaster gave {len(sums)} forecasts for {len(stream.times)} requests")

    def forecast(stream: Stream, each: Card, short: float) -> Forecast:
        if each.validity != card.validity:
            raise ValueError(
                "for cards of several lengths, a forecaster must return a Stream, not sums; "
                "bahncard_gym.predictor(fn) asks a function of the past for each card's sum"
            )
        return from_sums(sums, stream, each, short)

    return forecast


def _takes_history_and_card(function: Any) -> bool:
    return _takes(function, 2) and not _takes(function, 3)


def _takes(function: Any, count: int) -> bool:
    try:
        inspect.signature(function).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True
