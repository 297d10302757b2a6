"""The forecasts that the menu policy is trained on. Its dial λ is the chance that one is worthless."""

import numpy as np
from numpy.random import Generator

from bahncard_gym.demand.seeding import between, log_uniform
from bahncard_gym.forecasts import faults
from bahncard_gym.forecasts.forecast import Forecast, Prediction, forecast_from, from_sums
from bahncard_gym.forecasts.spend import quantiles_for
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats


def informed(
    rng: Generator, stream: Stream, card: Card, noise: float, other: Stream | None, law: str | None = None
) -> Prediction:
    """The true future with some fault. Fresh trips are the `other` stream's, if there is one."""
    if rng.random() < 0.67:
        return faults.Noisy(noise, None, law)(rng, stream, card, other)
    return (faults.Biased, faults.Blurred, faults.Stale)[rng.integers(3)](noise**1.5)(rng, stream, card)


def worthless(rng: Generator, other: Stream) -> Prediction:
    """One that tells nothing beyond what the past does."""
    kind = rng.random()
    if kind < 0.27:
        return _spend_forecast(0.5 if rng.random() < 0.6 else between(rng, 0.2, 0.85))
    if kind < 0.78:
        return _made_up_predictor(rng)
    return other if kind < 0.86 else _hostile_to(other)


def _spend_forecast(level: float) -> Prediction:
    by_length: dict[float, Floats] = {}

    def forecast(stream: Stream, card: Card, short: float) -> Forecast:
        if card.validity not in by_length:
            by_length[card.validity] = quantiles_for(stream, card.validity, (level,))[:, 0]
        return from_sums(by_length[card.validity], stream, card, short)

    return forecast


def _made_up_predictor(rng: Generator) -> Prediction:
    """A moving average with the habits of fitted models: a bias, a prior, too much or too little spread."""
    memory = log_uniform(rng, 0.5, 20)  # These two are in units of T.
    patience = log_uniform(rng, 0.1, 2)
    own_share = (0.0, 1.0, 1.0, rng.random())[rng.integers(4)]  # Of the current price, in the average.
    bias = rng.lognormal(-0.1, 0.45)
    prior = 0.0 if rng.random() < 0.45 else log_uniform(rng, 0.03, 1.5)
    prior_weight = log_uniform(rng, 0.5, 10)  # In requests.
    power = 1.0 if rng.random() < 0.5 else log_uniform(rng, 0.5, 3)
    by_card = 0.0 if rng.random() < 0.5 else between(rng, 0, 1)
    jitter = 0.0 if rng.random() < 0.3 else log_uniform(rng, 0.03, 0.6)

    def forecast(stream: Stream, card: Card, short: float) -> Forecast:
        days = memory * card.period
        spend = windows.spend_behind(*stream, days, 0.0)[windows.FULL] - (1 - own_share) * stream.prices
        watched = np.minimum(stream.times - stream.times[0] + patience * card.period, days)
        guess = np.maximum(spend, 0) * card.period / watched / card.gamma
        if prior:
            guess += (prior - guess) * prior_weight / (prior_weight + np.arange(len(guess)) + 1)
        errors = rng.lognormal(rng.normal(0, by_card), jitter, len(guess))
        return from_sums(np.minimum(bias * guess**power * errors, 1e4) * card.gamma, stream, card, short)

    return forecast


def _hostile_to(other: Stream) -> Prediction:
    """The mirror image of someone else's future. The policy would learn to read its own backwards."""

    def forecast(stream: Stream, card: Card, short: float) -> Forecast:
        ahead = forecast_from(other, stream, card, 0.0)[windows.FULL] - stream.prices
        return faults.mirrored(ahead, stream, card, short)

    return forecast
