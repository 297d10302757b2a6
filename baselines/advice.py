"""Whether to buy a card for today's trip."""

from dataclasses import dataclass

import numpy as np

from bahncard_gym import forecasts, memory
from bahncard_gym.card import Card
from bahncard_gym.episode import build_episode
from bahncard_gym.stream import Stream
from baselines.policies import SHIPPED, MemoryPolicy, load_policy
from baselines.rules import Rule


@dataclass(frozen=True)
class Advice:
    """`recent` is the spend over the last T days and `forecast` over the next, both with today's trip."""

    recent: float
    forecast: float
    pfsum_buys: bool
    learned_buys: bool


def advise(history: Stream, today: float, price: float, card: Card, expected: float | None) -> Advice:
    """`history` ends on or before day `today`. `expected` is the spend after this trip, within T."""
    if len(history.times) and history.times[-1] == today:
        today += 0.5  # Earlier trips today count as recent, but a new card cannot discount them.
    stream = Stream(np.append(history.times, today), np.append(history.prices, price))
    forecast = forecasts.forecast_from(None, stream, card, card.validity / 2)
    recent = float(forecast.full[-1])
    if expected is not None:
        forecast.full[-1], forecast.short[-1] = price + expected, expected / 2
    table = build_episode(card, stream, forecast, short_window=card.validity / 2).table
    pfsum_buys, _ = Rule("pfsum", card.card_cost).predict(table[-1])
    # No guard: its promise is about following the policy from the start, which this person did not do.
    policy = MemoryPolicy(load_policy(SHIPPED).network)
    learned_buys = policy.wishes(memory.inputs_for(table)[-1:], table[-1:])[0]
    return Advice(recent, float(forecast.full[-1]), bool(pfsum_buys), bool(learned_buys))
