"""The published rules. Money is in units of γ, so "at least γ" reads `reaches(amount, 1)`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bahncard_gym.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.episode import Episode
from bahncard_gym.kernels import hot_kernel
from bahncard_gym.observation import (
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
from bahncard_gym.wallet import pay
from baselines.agent import Agent, turn_page

NAMES = ("never", "always", "sum", "osum", "sum_w", "fsum", "pfsum", "drygala", "rand", "srl", "pdla")
NEVER, ALWAYS, SUM, OSUM, SUM_W, FSUM, PFSUM, DRYGALA, RAND, SRL, PDLA = range(len(NAMES))
WITH_LAMBDA = ("srl", "pdla", "drygala")
WITH_ADVICE = ("pdla", "drygala")
_IGNORE_OWN_CARDS = (NEVER, ALWAYS, FSUM, PFSUM, SRL, PDLA)
_NOTES = 2


@hot_kernel
def memoryless_rule(rule: int, lam: float, seen: Floats32) -> bool:
    """Whether a rule that needs only this observation buys at an uncovered request."""
    r = np.float64(seen[FULL_PRICE_SPEND])
    if rule == SUM:
        return reaches(r, 1)
    if rule == OSUM:
        return reaches(r + seen[PRICE], 1)
    if rule == SUM_W:
        return reaches(np.float64(seen[SHORT_FULL_PRICE_SPEND]) + seen[SHORT_FORECAST], 1)
    if rule == FSUM:
        return reaches(seen[FORECAST], 1)
    if rule == PFSUM:
        return reaches(seen[SPEND], 1) & reaches(seen[FORECAST], 1)
    if rule == DRYGALA:
        return reaches(r, lam if seen[ADVICE] else 1 / lam)
    return rule == ALWAYS


@hot_kernel
def _rand(seen: Floats32, kept: Floats, i: int, draw: float) -> bool:
    """r ≥ zγ, for a z drawn once an episode; never if z > 1."""
    if i == 0:
        kept[0] = math.log(1 + draw * (math.e - 1 + seen[BETA]))
    z: float = kept[0]
    return z <= 1 and reaches(seen[FULL_PRICE_SPEND], z)


@hot_kernel
def _srl(lam: float, seen: Floats32, kept: Floats, notes: Floats, i: int) -> bool:
    """For some t′ in (t−T, t], the spend over [t′, t] exceeds λγ if its forecast was ≥ γ, else γ/λ.

    The spend is largest for the earliest t′, so only the earliest hopeful request and the whole
    window need checking.
    """
    spent_before, was_hopeful = notes[:, 0], notes[:, 1]
    spent_before[i], was_hopeful[i] = kept[0], reaches(seen[FORECAST], 1)
    spent = kept[0] + seen[PRICE]
    first = max(int(kept[1]), window_start(seen, i))
    while first <= i and not was_hopeful[first]:
        first += 1
    kept[0], kept[1] = spent, first
    return exceeds(seen[SPEND], 1 / lam) or (first <= i and exceeds(spent - spent_before[first], lam))


@hot_kernel
def _pdla(lam: float, card_cost: float, seen: Floats32, kept: Floats, notes: Floats, i: int) -> bool:
    """X ≥ 1 and p > 0, where X sums the increments of the earlier requests in (t−T, t)."""
    if i == 0:  # 1/(c−1) with c = (1+1/γ)^(kγ), for k = 1/λ and for k = λ.
        gamma = card_cost / (1 - np.float64(seen[BETA]))
        kept[1] = 1 / math.expm1(gamma / lam * math.log1p(1 / gamma))
        kept[2] = 1 / math.expm1(gamma * lam * math.log1p(1 / gamma))
    added_before = notes[:, 0]
    added_before[i] = kept[0]
    x = added_before[i] - added_before[window_start(seen, i)]
    if x < 1:
        kept[0] += seen[PRICE] * (x + (kept[2] if seen[ADVICE] else kept[1]))
    return bool(x >= 1 and seen[PRICE] > 0)


@hot_kernel
def _buys(
    rule: int, lam: float, card_cost: float, draw: float, seen: Floats32, kept: Floats, notes: Floats, i: int
) -> bool:
    if rule == RAND:
        return _rand(seen, kept, i, draw)
    if rule == SRL:
        return _srl(lam, seen, kept, notes, i)
    if rule == PDLA:
        return _pdla(lam, card_cost, seen, kept, notes, i)
    return memoryless_rule(rule, lam, seen)


@hot_kernel
def _across_batch(
    terms: tuple[int, float, float],
    draws: Floats,
    seen: Floats32,
    position: Indices,
    kept: Floats,
    notes: Floats,
    buys: Flags,
) -> None:
    rule, lam, card_cost = terms
    for e in range(len(seen)):
        buys[e] = _buys(rule, lam, card_cost, draws[e], seen[e], kept[e], notes[e], position[e])


@hot_kernel
def _along_table(
    terms: tuple[int, float, float], table: Floats32, kept: Floats, notes: Floats, buys: Flags
) -> None:
    """For a rule that never looks at its own cards."""
    rule, lam, card_cost = terms
    for i in range(len(table)):
        buys[i] = _buys(rule, lam, card_cost, 0.0, table[i], kept, notes, i)


@hot_kernel
def _along_episode(
    terms: tuple[int, float, float],
    draw: float,
    wallets: Records,
    requests: Records,
    table: Floats32,
    kept: Floats,
    notes: Floats,
    buys: Flags,
) -> None:
    rule, lam, card_cost = terms
    for i in range(len(requests)):
        observe_cards(wallets[0], requests[i], table[i])  # The table's columns for these are scratch space.
        buys[i] = _buys(rule, lam, card_cost, draw, table[i], kept, notes, i)
        pay(wallets[0], requests[i], buys[i])


class Rule(Agent):
    """One of the rules in NAMES."""

    def __init__(self, name: str, card_cost: float, lam: float = 1.0, seed: int | None = None) -> None:
        self.uses_advice = name in WITH_ADVICE
        self._terms = (NAMES.index(name), float(lam), float(card_cost))
        # The spawn key keeps these draws apart from those of an environment with the same seed.
        self._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))

    def _decide(self, seen: Floats32, state: Any, starts: Flags) -> tuple[Flags, Any]:
        remembers = self._terms[0] >= RAND
        if not remembers:
            state, starts = None, np.ones(len(seen), np.bool_)
        book = turn_page(state, starts, np.zeros(3), _NOTES if remembers else 0)
        draws, buys = np.zeros(len(seen)), np.empty(len(seen), np.bool_)
        if self._terms[0] == RAND:
            first = book.position == 0
            draws[first] = self._rng.random(np.count_nonzero(first))
        _across_batch(self._terms, draws, seen, *book, buys)
        return buys, book if remembers else None

    def _plans_for(self, episodes: Sequence[Episode]) -> list[Flags] | None:
        return self._actions_for(episodes) if self._terms[0] in _IGNORE_OWN_CARDS else None

    def _actions_for(self, episodes: Sequence[Episode]) -> list[Flags]:
        if self.uses_advice and not episodes[0].has_advice:
            raise ValueError(f"{NAMES[self._terms[0]]} needs an environment with advice=True")
        notes = np.empty((max(map(len, episodes)), _NOTES))
        actions = [np.empty(len(episode), np.bool_) for episode in episodes]
        for episode, draw, buys in zip(episodes, self._rng.random(len(episodes)), actions, strict=True):
            if self._terms[0] in _IGNORE_OWN_CARDS:
                _along_table(self._terms, episode.table, np.zeros(3), notes, buys)
            else:
                played = (episode.new_wallet(), episode.requests, episode.table)
                _along_episode(self._terms, draw, *played, np.zeros(3), notes, buys)
        return actions
