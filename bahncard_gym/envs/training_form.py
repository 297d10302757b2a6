"""What `training=True` does on real demand: it varies the streams and cards, and tempers the reward.

A network would learn the real ones by heart.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from bahncard_gym.envs.settings import Settings
from bahncard_gym.problem.cards import Menu
from bahncard_gym.problem.derived_cards import typical_spend
from bahncard_gym.problem.stream import Stream

_LENGTHS = np.array([1, 3, 7, 14, 30, 60, 91, 182, 365], np.float64)
_MOST_PRICED = 200  # Streams from which the typical spend is taken.
_FEWEST_REQUESTS = 5
_MOST_SLOWNESS = 8.0


def any_part(stream: Stream, requests: int, rng: Generator) -> Stream:
    """So many requests in a row, of a stream that has more."""
    if len(stream.times) <= requests:
        return stream
    first = rng.integers(len(stream.times) - requests + 1)
    return Stream(stream.times[first : first + requests], stream.prices[first : first + requests])


def repriced(cards: Menu, spread: float, rng: Generator) -> Menu:
    """With one log-normal factor on the prices of all cards of one length."""
    lengths = sorted({card.validity for card in cards})
    factors = {length: rng.lognormal(0, spread) for length in lengths}
    return tuple(replace(card, card_cost=card.card_cost * factors[card.validity]) for card in cards)


class Paces:
    """One set, had all its people been slower or faster, and its cards been priced for that."""

    def __init__(self, streams: Iterable[Stream]) -> None:
        spending = [stream for stream in streams if stream.prices.all()]
        regulars = [stream for stream in spending if len(stream.times) >= _FEWEST_REQUESTS] or spending
        priced = regulars[:: len(regulars) // _MOST_PRICED + 1]
        typical = [typical_spend(priced, days) if priced else 1.0 for days in _LENGTHS]
        self._log_typical = np.log(typical)

    def vary(self, stream: Stream, cards: Menu, spread: float, rng: Generator) -> tuple[Stream, Menu]:
        slowness = min(max(rng.lognormal(0, spread), 1 / _MOST_SLOWNESS), _MOST_SLOWNESS)
        days = ((stream.times - stream.times[0]) * slowness + rng.random()).astype(np.int64)
        times, day_of_request = np.unique(days, return_inverse=True)
        # In T days, people who are so much slower spend what they used to in T / slowness.
        lengths = np.array([card.validity for card in cards])
        before, after = np.interp(np.log([lengths, lengths / slowness]), np.log(_LENGTHS), self._log_typical)
        factors = np.exp(after - before).tolist()
        cards = tuple(
            replace(card, card_cost=card.card_cost * factor)
            for card, factor in zip(cards, factors, strict=True)
        )
        prices = np.bincount(day_of_request, stream.prices).astype(np.float64)
        return Stream(times.astype(np.float64), prices), cards


def tempered(rewards: Any, opt_in_cards: Any, settings: Settings) -> Any:
    """One step's reward, or a batch's. `opt_in_cards` is OPT's cost over the dearest card's.

    Real streams differ in size a thousandfold, and the plain ratio fails at both ends. On a large stream one
    decision hardly shows in it, and a policy learns to put off buying. So `card_regret` times the regret
    reward is added. On a tiny stream one wrong card is a hundred times OPT, which drowns all else. So a loss
    x becomes c · ln(1 + x/c), where c is `soft_clip`.
    """
    losses = -rewards * (1 + settings.card_regret * opt_in_cards)
    if settings.soft_clip:
        losses = settings.soft_clip * np.log1p(losses / settings.soft_clip)
    return 0.0 - losses
