"""From what a forecaster predicts to the forecast that an agent sees."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from bahncard_gym.observations.quantiles import MEDIAN
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats

# Two rows: at each request, the money expected over [t, t+T) and over (t, t+w]. Unless it is a single number,
# a row for each of the first's quantiles follows.
Forecast: TypeAlias = Floats
FIRST_QUANTILE = 2

# A predicted stream, or a function that gives the forecast for a stream, a card and w.
Prediction: TypeAlias = Stream | Callable[[Stream, Card, float], Forecast]
Simulator: TypeAlias = Callable[[Generator, Stream, Card], Prediction]


class Forecaster(Protocol):
    """Returns a predicted `Stream`, or for each request the spend expected over (t, t+T).

    It is handed the whole true stream, so that it can simulate a forecast of any quality, and its scores
    are marked `sees_future`. For a model that is to see only the past, use `predictor`.
    """

    def __call__(self, rng: Generator, stream: Stream, card: Card, /) -> Stream | ArrayLike: ...


def forecast_from(prediction: Prediction, stream: Stream, card: Card, short: float) -> Forecast:
    if isinstance(prediction, Stream):
        return windows.spend_ahead(*prediction, *stream, card.validity, short)
    return prediction(stream, card, short)


def persisted(stream: Stream, card: Card, short: float) -> Forecast:
    """Persistence: the last T days stand in for the next."""
    return windows.spend_behind(*stream, card.validity, short)


def from_sums(sums: Floats, stream: Stream, card: Card, short: float) -> Forecast:
    """From the spend that is expected over (t, t+T), at each request."""
    share = 1.0 if short == card.validity else short / card.validity
    return np.array((sums + stream.prices, sums * share))


def from_quantiles(quantiles: Floats, stream: Stream, card: Card, short: float) -> Forecast:
    """Likewise, from a row for each of the observed levels."""
    return np.array((*from_sums(quantiles[MEDIAN], stream, card, short), *(quantiles + stream.prices)))
