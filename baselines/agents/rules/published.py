"""The published rules for one card. Each says whether to buy at a request that meets no card.

Money is in units of γ, so "at least γ" reads `reaches(amount, 1)`. To add a rule, write it here, and
give it a row in registry.py.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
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

from ..base import Agent, Plan
from ..environments.layers import View
from ..turns import Turn, next_memory

# The most that a rule may keep.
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


buys: Any = None  # In the next two kernels, each rule takes this place,
keeps_wallet = False  # and says whether it looks at its own cards.


def _across_batch(
    lam: float,
    card_costs: Floats,
    draws: Floats,
    obs: Floats32,
    playing: Flags,
    position: Indices,
    running: Floats,
    past: Floats,
    out: Flags,
) -> None:
    for slot in range(len(obs)):
        own = Own(lam, card_costs[slot], draws[slot], position[slot], running[slot], past[slot])
        out[slot] = playing[slot] and buys(obs[slot], own)


def _along_episode(
    lam: float,
    card_cost: float,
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
        out[i] = buys(table[i], Own(lam, card_cost, draw, i, running, past))
        if keeps_wallet:
            pay(wallets[0], requests[i], out[i])


@dataclass(frozen=True)
class Definition:
    """A rule, compiled for one step of a batch and for a whole episode, and what it reads."""

    address: str
    across_batch: Callable[..., None]
    along_episode: Callable[..., None]
    reads_own_cards: bool = False
    remembers: bool = False
    uses_advice: bool = False
    uses_money: bool = False  # At an episode's first request.
    draws: bool = False

    def __reduce__(self) -> str:
        """Pickled by name, so that a worker process finds the kernels in its cache."""
        return self.address


def published(**traits: bool) -> Callable[[Callable[[Floats32, Own], bool]], Definition]:
    def define(rule: Callable[[Floats32, Own], bool]) -> Definition:
        parts = {"buys": inline(rule), "keeps_wallet": traits.get("reads_own_cards", False)}
        across_batch = specialise(_across_batch, rule.__name__, **parts)
        along_episode = specialise(_along_episode, rule.__name__, **parts)
        return Definition(rule.__name__, across_batch, along_episode, **traits)

    return define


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


@published(reads_own_cards=True, uses_advice=True)
def drygala(obs: Floats32, own: Own) -> bool:
    return reaches(obs[FULL_PRICE_SPEND], own.lam if obs[ADVICE] else 1 / own.lam)


_THRESHOLD = 0  # The running value of `rand`.


@published(reads_own_cards=True, remembers=True, draws=True)
def rand(obs: Floats32, own: Own) -> bool:
    """r ≥ zγ, for a z drawn once an episode; never if z > 1."""
    if own.i == 0:
        own.running[_THRESHOLD] = math.log(1 + own.draw * (math.e - 1 + obs[BETA]))
    z: float = own.running[_THRESHOLD]
    return z <= 1 and reaches(obs[FULL_PRICE_SPEND], z)


_SPENT, _FIRST_HOPEFUL = range(2)  # The running values of `srl`,
_SPENT_BEFORE, _WAS_HOPEFUL = range(2)  # and its columns of the past.


@published(remembers=True)
def srl(obs: Floats32, own: Own) -> bool:
    """For some t′ in (t−T, t], the spend over [t′, t] exceeds λγ if its forecast was ≥ γ, else γ/λ.

    The spend is largest for the earliest t′, so only the earliest hopeful request and the whole
    window need checking.
    """
    lam, _, _, i, running, past = own
    past[i, _SPENT_BEFORE] = running[_SPENT]
    past[i, _WAS_HOPEFUL] = reaches(obs[FORECAST], 1)
    spent = running[_SPENT] + obs[PRICE]
    first = max(int(running[_FIRST_HOPEFUL]), window_start(obs, i))
    while first <= i and not past[first, _WAS_HOPEFUL]:
        first += 1
    running[_SPENT] = spent
    running[_FIRST_HOPEFUL] = first
    return exceeds(obs[SPEND], 1 / lam) or (first <= i and exceeds(spent - past[first, _SPENT_BEFORE], lam))


_ADDED, _STEP_IF_WAIT, _STEP_IF_BUY = range(3)  # The running values of `pdla`,
_ADDED_BEFORE = 0  # and its column of the past.


@published(remembers=True, uses_advice=True, uses_money=True)
def pdla(obs: Floats32, own: Own) -> bool:
    """X ≥ 1 and p > 0, where X sums the increments of the earlier requests in (t−T, t)."""
    lam, card_cost, _, i, running, past = own
    if i == 0:  # 1/(c−1) with c = (1+1/γ)^(kγ), for k = 1/λ and for k = λ.
        gamma = card_cost / (1 - np.float64(obs[BETA]))
        running[_STEP_IF_WAIT] = 1 / math.expm1(gamma / lam * math.log1p(1 / gamma))
        running[_STEP_IF_BUY] = 1 / math.expm1(gamma * lam * math.log1p(1 / gamma))
    past[i, _ADDED_BEFORE] = running[_ADDED]
    x = running[_ADDED] - past[window_start(obs, i), _ADDED_BEFORE]
    if x < 1:
        running[_ADDED] += obs[PRICE] * (x + running[_STEP_IF_BUY if obs[ADVICE] else _STEP_IF_WAIT])
    return bool(x >= 1 and obs[PRICE] > 0)


class Rule(Agent):
    """Plays a `Definition`."""

    def __init__(
        self,
        name: str,
        definition: Definition,
        view: View | None = None,
        lam: float = 1.0,
        seed: int | None = None,
    ) -> None:
        self.name = name
        self.uses_advice = definition.uses_advice
        self.uses_money = definition.uses_money
        self.is_random = definition.draws
        self.reads_own_cards = definition.reads_own_cards
        self.remembers = definition.remembers and not definition.draws  # A draw outlasts skipped requests.
        self.view = view if definition.uses_money else None
        self._definition = definition
        self._lam = float(lam)
        # The spawn key keeps these draws apart from those of an environment with the same seed.
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))

    def decide(self, turn: Turn, state: Any) -> tuple[Flags, Any]:
        rule = self._definition
        slots = len(turn.obs)
        if not rule.remembers:
            state = None
            turn = turn._replace(starts=np.ones(slots, np.bool_))
        memory = next_memory(state, turn, np.zeros(_RUNNING_VALUES), _PAST_COLUMNS if rule.remembers else 0)
        first = (memory.position == 0) & turn.playing
        card_costs = turn.card_costs() if rule.uses_money and first.any() else np.zeros(slots)
        draws = np.zeros(slots)
        if rule.draws:
            draws[first] = self._rng.random(np.count_nonzero(first))
        out = np.empty(slots, np.bool_)
        remembered = memory.position, memory.running, memory.past
        rule.across_batch(self._lam, card_costs, draws, turn.obs, turn.playing, *remembered, out)
        return out, memory if rule.remembers else None

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        rule = self._definition
        past = np.empty((max(map(len, episodes)), _PAST_COLUMNS))
        plans = []
        for episode, draw in zip(episodes, self._rng.random(len(episodes)).tolist(), strict=True):
            # Numba is slow to accept an array of records, so only rules that need them get them.
            played = (episode.new_wallet(), episode.requests) if rule.reads_own_cards else (None, None)
            terms = self._lam, episode.cards[0].card_cost, draw
            out = np.empty(len(episode), np.bool_)
            rule.along_episode(*terms, *played, episode.table, np.zeros(_RUNNING_VALUES), past, out)
            plans.append(Plan(out))
        return plans
