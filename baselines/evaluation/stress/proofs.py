"""Which proven bound an agent has: the most that its ratio can be, and where that comes from."""

import math
from typing import Any

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.forecasts.forecast import persisted
from bahncard_gym.problem import bounds

from ...agents.base import is_built_in
from ...agents.registry import make_agent
from ...agents.rules.dual import Dual
from ...agents.rules.menu import BestSaving
from ...agents.rules.published import Rule
from ...agents.safety.limits import (
    CAP,
    GUARD_ON_PERSISTENCE,
    GUARD_ON_PFSUM,
    GUARD_ON_SUM,
    LEAST_RATIO,
    Limit,
)
from ...agents.safety.shield import DEFAULT_BUDGET, Shield
from ..play import Player

_USUAL_GUARD = Limit(GUARD_ON_PFSUM, 1.0, DEFAULT_BUDGET)


def _outermost_limit(agent: Any) -> Limit | None:
    return agent.limit if isinstance(agent, Shield) and is_built_in(agent) else None


def guard_bound(agent: Any) -> tuple[float, str]:
    """Against PFSUM plus two cards."""
    if _outermost_limit(agent) == _USUAL_GUARD:
        return 1.0, "the guard's promise"
    return math.inf, "none without a guard"


def proven_bound(agent: Any, sampler: Sampler, eta: float, episode: Episode) -> tuple[float, str]:
    """Against OPT. It is infinite where there is none."""
    if limit := _outermost_limit(agent):
        return _of_cap(limit, episode) if limit.kind == CAP else _of_guard(limit, sampler, eta, episode)
    if not (is_built_in(agent) and isinstance(agent, Rule | BestSaving | Dual)):
        return math.inf, "none known"
    if agent.name == "dual":
        return _of_cap(Limit(CAP, LEAST_RATIO), episode)
    if len(episode.cards) > 1:
        return math.inf, "none known"
    (card,) = episode.cards
    if agent.name in ("sum", "osum"):
        return bounds.sum_ratio(card), "2 − β"
    if agent.name == "rand":
        return bounds.rand_ratio(card), "e/(e − 1 + β), in expectation"
    if agent.name == "pfsum":
        bound = bounds.pfsum_ratio(card, eta)
        return bound, "CR(η)" if bound < math.inf else "none with β = 0 and any forecast"
    if agent.name == "fsum" and eta == 0:
        return bounds.fsum_consistency(card), "2/(1 + β), with exact forecasts"
    if agent.name == "sum_w":
        return math.inf, f"none; its worst case is {bounds.sum_w_lower_bound(card):.4f} at least"
    return math.inf, "none with wrong forecasts" if agent.name == "fsum" else "none known"


def _of_cap(limit: Limit, episode: Episode) -> tuple[float, str]:
    if limit.factor != LEAST_RATIO:
        return limit.factor, "the cap's ρ, for any forecast"
    formula = "2 − β" if len(episode.cards) == 1 else "1 + Σ m(1 − β)"
    return bounds.dual_ratio(episode.cards), f"{formula}, for any forecast"


def _of_guard(limit: Limit, sampler: Sampler, eta: float, episode: Episode) -> tuple[float, str]:
    budget = limit.budget if limit.in_money else limit.budget * episode.card_cost
    pfsum_ratio = bounds.pfsum_ratio(episode.cards[0], eta) if len(episode.cards) == 1 else math.inf
    if limit == _USUAL_GUARD and pfsum_ratio < math.inf:
        return pfsum_ratio + budget / episode.opt_cost, "CR(η) + 2C/OPT, on this stream"
    reference = "sum" if limit.kind == GUARD_ON_SUM else "pfsum"
    label = reference.upper()
    if limit.kind == GUARD_ON_PERSISTENCE:
        episode = sampler.problem.build(episode.cards, episode.stream, persisted, episode.horizon)
        label += " on persistence"
    (shadow,) = Player(make_agent(reference, sampler), sampler).play([episode])
    promise = "PFSUM + twice the dearest card" if limit == _USUAL_GUARD else f"(1 + ε) {label} + B"
    return (limit.factor * shadow.cost + budget) / episode.opt_cost, f"({promise})/OPT, on this stream"
