"""The wide, made-up mixture that the shipped one-card policy is trained on. It holds no real trace.

The families regimes, drift and cycles and the shift suite's validities are kept out of it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bahncard_gym.demand import families, paper
from bahncard_gym.demand.seeding import log_uniform
from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.episodes.one_card import OneCard
from bahncard_gym.forecasts import faults
from bahncard_gym.forecasts.forecast import Prediction, from_sums, persisted
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream, from_daily, with_every_day
from bahncard_gym.support.arrays import Floats

from .curves import wandering
from .populations import Watched, daily_bill, with_leavers
from .samples import Sample

HELD_OUT_VALIDITIES = (14, 45, 180)
# The shares who leave after a request or two.
_LEAVING_SHOPPERS = 0.45
_LEAVING_WORKLOADS = 0.1
_FAMILIES = [families.FAMILIES[name] for name in ("seasonal", "bursty", "steady", "customers")]


def _pick(rng: Generator, count: int) -> int:
    return int(rng.random() * count)


def _card(rng: Generator, shortest: float = 3, longest: float = 365) -> Card:
    validity = round(log_uniform(rng, shortest, longest))
    if validity in HELD_OUT_VALIDITIES:
        validity += 1
    return Card(100, max(rng.uniform(-0.05, 0.92), 0), validity)


def _episode(card: Card, stream: Stream, prediction: Prediction, days: float) -> Episode:
    return OneCard().build((card,), stream, prediction, float(days))


def _prediction(rng: Generator, stream: Stream, card: Card, days: int, blind: float) -> Prediction:
    """No forecast with chance `blind`; otherwise one with any fault, or with two."""
    if rng.random() < blind:
        return persisted
    kind = rng.random()
    noise = rng.random() ** 1.5
    if kind < 0.08:
        return faults.hostile(rng, stream, card)
    if kind < 0.16:  # Fresh prices on any day, which swamps the forecast of a rare traveller.
        is_kept = rng.random(len(stream.times)) >= noise
        daily: Any = np.bincount(stream.times.astype(np.int64), np.where(is_kept, stream.prices, 0), days)
        fresh = rng.choice(stream.prices, days)
        return Stream(np.arange(float(days)), daily + np.where(rng.random(days) < noise, fresh, 0))
    if kind < 0.3:
        ahead = windows.spend_after(*stream, card.validity)[windows.FULL]
        guess: Floats = ahead * rng.lognormal(0, noise, len(ahead))
        if kind < 0.24:
            return partial(from_sums, guess)
        behind, _ = windows.spend_behind(*stream, card.validity, 0.0)  # A person's guess, now and then.
        return partial(from_sums, np.where(rng.random(len(ahead)) < 0.15, guess, behind - stream.prices))
    kinds = list(faults.WITH_NOISE.values())
    predicted = kinds[_pick(rng, len(kinds))](noise)(rng, stream, card)
    if kind > 0.85 and isinstance(predicted, Stream):
        return faults.Biased(0.3)(rng, predicted, card)
    return predicted


def _dressed(
    rng: Generator, stream: Stream, card: Card, days: int, blind: float, announced: float
) -> Episode:
    form = rng.random()
    if form < 0.03 and days < 8 * len(stream.times):
        stream = with_every_day(stream, days)
    elif form < 0.08:
        stream = Stream(stream.times + 0.99 * rng.random(len(stream.times)), stream.prices)
    prediction = _prediction(rng, stream, card, days, blind)
    return _episode(card, stream, prediction, days if rng.random() < announced else math.inf)


def _may_leave(rng: Generator, stream: Stream, days: int, chance: float) -> Stream:
    (member,) = with_leavers(rng, [Watched(stream, days)], chance)
    return member.stream


def traveller(rng: Generator) -> Episode:
    """The paper's streams and noise, on its cards and on others."""
    card = paper.CARDS[_pick(rng, len(paper.CARDS))]
    source = paper.Traveller(paper.PROFILES[_pick(rng, 2)], paper.PRICE_LAWS[_pick(rng, 3)])
    if rng.random() < 0.2:
        terms = _card(rng, 3, 40)
        gamma = terms.validity * (50 if source.profile == "commuter" else 23) * rng.lognormal(0, 0.4)
        card = Card(gamma * (1 - terms.beta), terms.beta, terms.validity)
    days = 2000 if rng.random() < 0.6 else round(log_uniform(rng, 100, 2000))
    stream = source(rng, days, card)
    if rng.random() < 0.04:
        stream = with_every_day(stream, days)
    noise = min(max(rng.uniform(-0.08, 1.05), 0), 1)
    predicted = faults.Noisy(noise, days, source.prices)(rng, stream, card)
    return _episode(card, stream, predicted, days if rng.random() < 0.7 else math.inf)


def _wanderer(rng: Generator, days: int, card: Card) -> Stream:
    """Trips whose rate wanders on two time scales."""
    shape = sum(
        rng.uniform(0, 0.9) * wandering(rng, days, card.period * log_uniform(rng, low, high))
        for low, high in ((0.5, 5), (5, 60))
    )
    return families.poisson_trips(rng, np.exp(shape - 0.2), card, busiest=4.0)


def family(rng: Generator) -> Episode:
    """Demand with memory, on any card, with any forecast."""
    card = _card(rng)
    days = min(round(card.validity * log_uniform(rng, 4, 300)), 2000)
    source = (*_FAMILIES, _wanderer, _wanderer)[_pick(rng, len(_FAMILIES) + 2)]
    times, prices = source(rng, days, card)
    scale = rng.lognormal(0, 0.3 if rng.random() < 0.85 else 1.5)
    return _dressed(rng, Stream(times, prices * scale), card, days, 0.2, 0.5)


def workload(rng: Generator) -> Episode:
    """A daily bill."""
    card = _card(rng, 3, 100)
    days = max(round(log_uniform(rng, 90, 1200)), 4 * int(card.validity))
    level = rng.normal(-0.1, 0.5 if rng.random() < 0.5 else 1.5)
    daily = daily_bill(rng, days, level) * card.gamma / card.validity
    stream = _may_leave(rng, from_daily(daily), days, _LEAVING_WORKLOADS)
    return _dressed(rng, stream, card, days, 0.85, 0.1)


def shopper(rng: Generator) -> Episode:
    """A handful of purchases by someone who is watched for a few cards' time, and may stop."""
    card = _card(rng, 10, 365)
    days = round(card.validity * log_uniform(rng, 2, 20))
    per_period = rng.lognormal(0.3, 0.9)
    count = min(1 + rng.poisson(per_period * days / card.validity), 300)
    active = days * (1 if rng.random() < 0.7 else rng.uniform(0.3, 1))
    gaps = rng.gamma(log_uniform(rng, 0.5, 4), 1, count + 1)
    times = np.unique(np.floor(active * (np.cumsum(gaps[:-1]) - gaps[0]) / gaps.sum()))
    fare = card.gamma * rng.lognormal(-0.8, 0.9) / per_period**0.7
    prices = fare * rng.lognormal(0, log_uniform(rng, 0.2, 1.0), len(times))
    stream = _may_leave(rng, Stream(times, prices), days, _LEAVING_SHOPPERS)
    return _dressed(rng, stream, card, days, 0.8, 0.1)


class Ingredient(NamedTuple):
    draw: Callable[[Generator], Episode]
    episodes: int  # In one round.
    weight: float  # Where every sensible policy is close to OPT, it takes more to be learned as precisely.
    caution: float = 1.0


SOURCES = (
    Ingredient(traveller, 60, weight=10.0),
    Ingredient(family, 45, weight=1.0),
    Ingredient(workload, 50, weight=3.0, caution=3.0),
    Ingredient(shopper, 120, weight=0.5),
)


def draw_round(rng: Generator) -> list[Sample]:
    return [
        Sample(source.draw(rng), source.weight / source.episodes, source.caution)
        for source in SOURCES
        for _ in range(source.episodes)
    ]
