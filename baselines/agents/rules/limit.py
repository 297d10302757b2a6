"""The online limit: the best policy for a known law when forecasts are worthless."""

import math
from typing import Any

import numpy as np

from bahncard_gym.demand.paper import Traveller
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.view import PriceSource
from bahncard_gym.observations.features import GAP, PRICE
from bahncard_gym.problem.cards import Card
from bahncard_gym.support.arrays import Flags, Floats, Floats32
from bahncard_gym.support.kernels import kernel

from ..base import Agent, Proposals, next_memory

_LONGEST_GAP = 80  # A longer one has a chance below 1e-17.
_LARGEST_PRICE = 1_000_000  # The Pareto tail past it holds 0.005% of the mean price.


@kernel
def _backward_induction(
    days: int, validity: int, card_cost: float, beta: float, gaps: Floats, survival: Floats
) -> Floats:
    """For each day, the price above which buying has the lower expected cost."""
    capped_mean = np.concatenate((np.zeros(1), np.cumsum(survival)))  # Entry k is E[min(price, k)].
    mean = capped_mean[-1]
    trip = np.zeros(validity)  # Entry k is the chance of a trip k days after a trip.
    trip[0] = 1
    for k in range(1, validity):
        for gap in range(1, min(k + 1, len(gaps))):
            trip[k] += trip[k - gap] * gaps[gap]
    trips_within = np.cumsum(trip) - 1
    first_after = np.zeros(len(gaps))  # Entry k is the chance that the first uncovered trip is on day T+k.
    for k in range(len(gaps)):
        for gap in range(k + 1, min(validity + k + 1, len(gaps))):
            first_after[k] += trip[validity + k - gap] * gaps[gap]

    to_go = np.zeros(days + validity + len(gaps))  # From an uncovered trip, before its price is seen.
    thresholds = np.empty(days)
    for day in range(days - 1, -1, -1):
        wait = (gaps * to_go[day : day + len(gaps)]).sum()
        buy = card_cost + beta * mean * trips_within[min(validity, days - day) - 1]
        buy += (first_after * to_go[day + validity : day + validity + len(gaps)]).sum()
        threshold = thresholds[day] = (buy - wait) / (1 - beta)
        k = int(min(max(threshold, 0.0), len(survival) - 1.0))
        capped = capped_mean[k] + (threshold - k) * survival[k]
        to_go[day] = beta * mean + wait + (1 - beta) * capped
    return thresholds


def price_thresholds(card: Card, traveller: Traveller, days: int) -> Floats:
    validity = math.ceil(min(card.validity, days))
    laws = traveller.gap_chances(_LONGEST_GAP), traveller.price_survival(_LARGEST_PRICE)
    return _backward_induction(days, validity, card.card_cost, card.beta, *laws)


class OnlineLimit(Agent):
    """Buys above a price threshold for each day. A reference line: it is told the law and the horizon."""

    name = "limit"
    remembers = True

    def __init__(self, sampler: Sampler, usage: PriceSource) -> None:
        self.money_from = usage
        if sampler.days is None or sampler.draws_card or not isinstance(sampler.demand, Traveller):
            raise ValueError(
                "limit needs the paper's streams: one card, and a commuter or occasional profile"
            )
        card = sampler.cards[0]
        self._thresholds = np.maximum(price_thresholds(card, sampler.demand, sampler.days), 0) / card.gamma

    def _buys(self, days: Floats, obs: Floats32) -> Flags:
        buys: Flags = (
            obs[:, PRICE] > self._thresholds[np.minimum(days, len(self._thresholds) - 1).astype(int)]
        )
        return buys

    def decide(self, obs: Floats32, state: Any, starts: Flags, deterministic: bool) -> tuple[Flags, Any]:
        memory = next_memory(state, starts, np.zeros(()), 0)
        memory.running[:] += obs[:, GAP]
        return self._buys(memory.running, obs), memory

    def proposals_for(self, episodes: Any) -> list[Proposals]:
        return [Proposals(plan.astype(np.int64)) for plan in self.actions_for(episodes)]

    def actions_for(self, episodes: Any) -> list[Flags]:
        return [
            self._buys(episode.table[:, GAP].cumsum(dtype=np.float64), episode.table) for episode in episodes
        ]
