"""The online limit: the best policy for a known law when forecasts are worthless."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from bahncard_gym.demand.paper import Traveller
from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.observations.features import BETA, GAP, HUGE, PRICE, VALIDITY
from bahncard_gym.problem.cards import Card
from bahncard_gym.support.arrays import Flags, Floats, Floats32
from bahncard_gym.support.kernels import kernel

from ..base import Agent, Plan
from ..environments.layers import View
from ..turns import Turn, next_memory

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
    uses_money = True

    def __init__(self, sampler: Sampler, view: View) -> None:
        self.view = view
        if sampler.days is None or sampler.draws_card or not isinstance(sampler.demand, Traveller):
            raise ValueError(
                "limit needs the paper's streams: one card, and a commuter or occasional profile"
            )
        card = self._card = sampler.cards[0]
        self._thresholds = np.maximum(price_thresholds(card, sampler.demand, sampler.days), 0) / card.gamma

    def _buys(self, days: Floats, obs: Floats32) -> Flags:
        last_day = len(self._thresholds) - 1
        buys: Flags = obs[:, PRICE] > self._thresholds[np.minimum(days, last_day).astype(int)]
        return buys

    def _check_card(self, card_cost: float, obs: Floats32) -> None:
        own = self._card
        shown = np.array([own.beta, min(own.validity, HUGE)], np.float32)
        if card_cost != own.card_cost or (obs[[BETA, VALIDITY]] != shown).any():
            warnings.warn(
                f"limit was worked out for {own}, and now plays another; make it again", stacklevel=2
            )

    def decide(self, turn: Turn, state: Any) -> tuple[Flags, Any]:
        memory = next_memory(state, turn, np.zeros(()), 0)
        if len(first := np.flatnonzero(turn.starts & turn.playing)):
            for card_cost, obs in zip(turn.card_costs()[first], turn.obs[first], strict=True):
                self._check_card(card_cost, obs)
        memory.running[:] += turn.obs[:, GAP]
        return self._buys(memory.running, turn.obs), memory

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        plans = []
        for episode in episodes:
            self._check_card(episode.card_cost, episode.table[0])
            days = episode.table[:, GAP].cumsum(dtype=np.float64)
            plans.append(Plan(self._buys(days, episode.table)))
        return plans
