"""Simulated forecasts of recorded demand, whose times may count from any day."""

import numpy as np
from numpy.random import Generator

from bahncard_gym.forecasts.forecast import Prediction, Simulator
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream


def from_day_zero(stream: Stream) -> Stream:
    return Stream(stream.times - stream.times[0], stream.prices)


def simulated(simulator: Simulator, rng: Generator, stream: Stream, card: Card) -> Prediction:
    """The simulators take day 0 for the start of time, so they are shown the stream from there."""
    origin = stream.times[0]
    if not origin:
        return simulator(rng, stream, card)
    moved = from_day_zero(stream)
    predicted = simulator(rng, moved, card)
    if not isinstance(predicted, Stream):
        return predicted
    times = predicted.times + origin
    # Rounding must not part a predicted trip from its request, or it would count twice.
    _, among_predicted, among_true = np.intersect1d(predicted.times, moved.times, return_indices=True)
    times[among_predicted] = stream.times[among_true]
    return Stream(times, predicted.prices)
