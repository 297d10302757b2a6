"""The published rules for one card. Each says whether to buy at a request that meets no card.

Money is in units of γ, so "at least γ" reads `reaches(amount, 1)`. To add a rule, write it here.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.view import PriceSource
from bahncard_gym.observations.features import (
    ADVICE,
    BETA,
    FORECAST,
    FULL_PRICE_SPEND,
    PRICE,
    SHORT_FORECAST,
    SHORT_FULL_PRICE_SPEND,
    SPEND,
    exceeds,
    observe_cards,
    reaches,
    window_start,
)
from bahncard_gym.problem.accounting import pay
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices
from bahncard_gym.support.kernels import inline, specialise

from ..base import Agent, Proposals, card_price, next_memory

_RUNNING_VALUES = 3
_PAST_COLUMNS = 2


class Own(NamedTuple):
    """What a rule has besides the observation."""

    lam: float
    card_cost: float
    draw: float  # Uniform, and the same throughout an episode.
    i: int  # The request's number.
    running: Floats  # A few running values, which start at 0.
    past: Floats  # A row for each request.


@dataclass(frozen=True)
class Definition:
    across_batch: Callable[..., None]
    along_episode: Callable[..., None]
    reads_own_cards: bool = False
    remembers: bool = False
    has_lambda: bool = False
    uses_advice: bool = False
    uses_money: bool = False
    draws: bool = False


RULES: dict[str, Definition] = {}
buys: Any = None  # In the two drivers, each rule takes this place,
keeps_wallet = False  # and says whether it looks at its own cards.


def _across_batch(
    terms: tuple[float, float],
    draws: Floats,
    obs: Floats32,
    position: Indices,
    running: Floats,
    past: Floats,
    out: Flags,
) -> None:
    for e in range(len(obs)):
        out[e] = buys(obs[e], Own(terms[0], terms[1], draws[e], position[e], running[e], past[e]))


def _along_episode(
    terms: tuple[float, float],
    draw: float,
    wallets: Any,
    requests: Any,
    table: Floats32,
    running: Floats,
    past: Floats,
    out: Flags,
) -> None:
    for i in range(len(table)):
        if keeps_wallet:  # The table's columns for the cards are scratch space.
            observe_cards(wallets[0], requests[i], table[i])
        out[i] = buys(table[i], Own(terms[0], terms[1], draw, i, running, past))
        if keeps_wallet:
            pay(wallets[0], requests[i], out[i])


def published(**traits: bool) -> Callable[[Callable[[Floats32, Own], bool]], None]:
    def register(rule: Callable[[Floats32, Own], bool]) -> None:
        name = rule.__name__.rstrip("_")
        parts = {"buys": inline(rule), "keeps_wallet": traits.get("reads_own_cards", False)}
        drivers = [specialise(driver, name, **parts) for driver in (_across_batch, _along_episode)]
        RULES[name] = Definition(drivers[0], drivers[1], **traits)

    return register


@published()
def never(obs: Floats32, own: Own) -> bool:
    return False


@published()
def always(obs: Floats32, own: Own) -> bool:
    return True


@published(reads_own_cards=True)
def sum_(obs: Floats32, own: Own) -> bool:
    return reaches(obs[FULL_PRICE_SPEND], 1)


@published(reads_own_cards=True)
def osum(obs: Floats32, own: Own) -> bool:
    return reaches(np.float64(obs[FULL_PRICE_SPEND]) + obs[PRICE], 1)


@published(reads_own_cards=True)
def sum_w(obs: Floats32, own: Own) -> bool:
    return reaches(np.float64(obs[SHORT_FULL_PRICE_SPEND]) + obs[SHORT_FORECAST], 1)


@published()
def fsum(obs: Floats32, own: Own) -> bool:
    return reaches(obs[FORECAST], 1)


@published()
def pfsum(obs: Floats32, own: Own) -> bool:
    return reaches(obs[SPEND], 1) & reaches(obs[FORECAST], 1)


@published(reads_own_cards=True, has_lambda=True, uses_advice=True)
def drygala(obs: Floats32, own: Own) -> bool:
    return reaches(obs[FULL_PRICE_SPEND], own.lam if obs[ADVICE] else 1 / own.lam)


@published(reads_own_cards=True, remembers=True, draws=True)
def rand(obs: Floats32, own: Own) -> bool:
    """r ≥ zγ, for a z drawn once an episode; never if z > 1."""
    if own.i == 0:
        own.running[0] = math.log(1 + own.draw * (math.e - 1 + obs[BETA]))
    z: float = own.running[0]
    return z <= 1 and reaches(obs[FULL_PRICE_SPEND], z)


@published(remembers=True, has_lambda=True)
def srl(obs: Floats32, own: Own) -> bool:
    """For some t′ in (t−T, t], the spend over [t′, t] exceeds λγ if its forecast was ≥ γ, else γ/λ.

    The spend is largest for the earliest t′, so only the earliest hopeful request and the whole
    window need checking.
    """
    lam, _, _, i, running, past = own
    spent_before = past[:, 0]
    was_hopeful = past[:, 1]
    spent_before[i] = running[0]
    was_hopeful[i] = reaches(obs[FORECAST], 1)
    spent = running[0] + obs[PRICE]
    first = max(int(running[1]), window_start(obs, i))
    while first <= i and not was_hopeful[first]:
        first += 1
    running[0] = spent
    running[1] = first
    return exceeds(obs[SPEND], 1 / lam) or (first <= i and exceeds(spent - spent_before[first], lam))


@published(remembers=True, has_lambda=True, uses_advice=True, uses_money=True)
def pdla(obs: Floats32, own: Own) -> bool:
    """X ≥ 1 and p > 0, where X sums the increments of the earlier requests in (t−T, t)."""
    lam, card_cost, _, i, running, past = own
    if i == 0:  # 1/(c−1) with c = (1+1/γ)^(kγ), for k = 1/λ and for k = λ.
        gamma = card_cost / (1 - np.float64(obs[BETA]))
        running[1] = 1 / math.expm1(gamma / lam * math.log1p(1 / gamma))
        running[2] = 1 / math.expm1(gamma * lam * math.log1p(1 / gamma))
    added_before = past[:, 0]
    added_before[i] = running[0]
    x = added_before[i] - added_before[window_start(obs, i)]
    if x < 1:
        running[0] += obs[PRICE] * (x + (running[2] if obs[ADVICE] else running[1]))
    return bool(x >= 1 and obs[PRICE] > 0)


class Rule(Agent):
    """One of the RULES."""

    def __init__(
        self, name: str, usage: PriceSource | None = None, lam: float = 1.0, seed: int | None = None
    ) -> None:
        self.name = name
        self._lam = float(lam)
        rule = RULES[name]
        self.uses_advice = rule.uses_advice
        self.remembers = rule.remembers and not rule.draws
        self.money_from = usage if rule.uses_money else None
        # The spawn key keeps these draws apart from those of an environment with the same seed.
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))

    def decide(self, obs: Floats32, state: Any, starts: Flags, deterministic: bool) -> tuple[Flags, Any]:
        rule = RULES[self.name]
        if not rule.remembers:
            state = None
            starts = np.ones(len(obs), np.bool_)
        memory = next_memory(state, starts, np.zeros(_RUNNING_VALUES), _PAST_COLUMNS * rule.remembers)
        draws = np.zeros(len(obs))
        out = np.empty(len(obs), np.bool_)
        if rule.draws:
            first = memory.position == 0
            draws[first] = self._rng.random(np.count_nonzero(first))
        rule.across_batch((self._lam, card_price(self.money_from)), draws, obs, *memory, out)
        return out, memory if rule.remembers else None

    def proposals_for(self, episodes: Sequence[Episode]) -> list[Proposals] | None:
        if RULES[self.name].reads_own_cards:
            return None
        return [Proposals(plan.astype(np.int64)) for plan in self.actions_for(episodes)]

    def actions_for(self, episodes: Sequence[Episode]) -> list[Flags]:
        rule = RULES[self.name]
        terms = (self._lam, card_price(self.money_from))
        past = np.empty((max(map(len, episodes)), _PAST_COLUMNS))
        actions = [np.empty(len(episode), np.bool_) for episode in episodes]
        for episode, draw, out in zip(episodes, self._rng.random(len(episodes)), actions, strict=True):
            # Numba is slow to accept an array of records, so only rules that need them get them.
            played = (episode.new_wallet(), episode.requests) if rule.reads_own_cards else (None, None)
            rule.along_episode(terms, draw, *played, episode.table, np.zeros(_RUNNING_VALUES), past, out)
        return actions
