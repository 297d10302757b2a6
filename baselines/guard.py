"""The guard: any policy, with a worst case that follows a reference rule's. docs/guard.md has the proof."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from bahncard_gym import checks
from bahncard_gym.arrays import Flags, Floats, Floats32, Indices, Record, Records
from bahncard_gym.episode import Episode
from bahncard_gym.evaluation import Predicts
from bahncard_gym.kernels import hot_kernel, kernel
from bahncard_gym.observation import BETA, FULL_PRICE_SPEND, PRICE, window_start
from bahncard_gym.wallet import REQUEST, WALLET, charge, covered, full_price_spend, pay
from baselines import rules
from baselines.agent import Agent, turn_page
from baselines.worlds import world_of

_ROUNDING = 1e-6  # In cards. Equality lets the action stand, and prices are seen in float32.
_Terms = tuple[int, float, float]  # The reference rule, ε, and B in cards.


@hot_kernel
def _guarded(
    terms: _Terms, wish: bool, seen: Floats32, wallets: Records, totals: Floats, i: int, request: Record
) -> bool:
    """Play request i for the shadow and for the guard, in units of γ. `seen` is overwritten."""
    reference, epsilon, budget = terms
    own, shadow = wallets[0], wallets[1]
    if i == 0:
        for wallet in (own, shadow):
            wallet["beta"], wallet["card_cost"], wallet["bought_at"] = seen[BETA], 1.0 - seen[BETA], -1
    card_cost = own["card_cost"]
    request["price"], request["window_start"] = seen[PRICE], window_start(seen, i)
    request["spent"] = totals[i] = seen[PRICE] + (totals[i - 1] if i else 0.0)
    before_window = totals[request["window_start"] - 1] if request["window_start"] else 0.0

    seen[FULL_PRICE_SPEND] = full_price_spend(shadow, request, before_window)
    pay(shadow, request, rules.memoryless_rule(reference, 1.0, seen))

    allowed = (1 + epsilon) * shadow["cost"] + (budget + _ROUNDING) * card_cost
    stands = own["cost"] + charge(own, request, wish) + card_cost <= allowed
    buy = wish if stands else covered(shadow, request)
    pay(own, request, buy)
    return buy


@kernel
def _across_batch(
    terms: _Terms, wishes: Flags, seen: Floats32, position: Indices, wallets: Records, notes: Floats
) -> Flags:
    buys, request, scratch = np.empty(len(seen), np.bool_), np.empty(1, REQUEST), seen.copy()
    for e in range(len(seen)):
        buys[e] = _guarded(terms, wishes[e], scratch[e], wallets[e], notes[e, :, 0], position[e], request[0])
    return buys


@kernel
def _along_episode(terms: _Terms, wishes: Flags, table: Floats32, wallets: Records) -> Flags:
    buys, request, scratch = np.empty(len(table), np.bool_), np.empty(1, REQUEST), table.copy()
    totals = np.empty(len(table))
    for i in range(len(table)):
        buys[i] = _guarded(terms, wishes[i], scratch[i], wallets, totals, i, request[0])
    return buys


class Guard(Agent):
    """Plays `agent` while that is safe, so that own cost ≤ (1 + `epsilon`) · reference's cost + `budget`.

    That holds after every request of every stream. `budget` is B, in money, and 2C by default.
    `reference` is "pfsum" or "sum". `agent` is anything with Stable-Baselines3's `predict`.
    """

    def __init__(
        self,
        agent: Predicts,
        env: Any,
        *,
        epsilon: float = 0.0,
        budget: float | None = None,
        reference: str = "pfsum",
    ) -> None:
        card_cost = world_of(env).cards[0].card_cost
        self.agent = agent
        self.uses_advice = getattr(agent, "uses_advice", False)
        self._terms = (
            rules.NAMES.index(checks.choice("reference", reference, ("pfsum", "sum"))),
            checks.number("epsilon", epsilon, 0, math.inf, "[)"),
            2.0 if budget is None else checks.number("budget", budget, 0, math.inf, "[)") / card_cost,
        )

    def _decide(self, seen: Floats32, state: Any, starts: Flags) -> tuple[Flags, Any]:
        if state is not None and (not isinstance(state, tuple) or len(state) != 2):
            raise ValueError("state must be what this agent returned")
        inner, book = state or (None, None)
        book = turn_page(book, starts, np.zeros(2, WALLET), 1)
        wishes, inner = self.agent.predict(
            seen, state=inner, episode_start=book.position == 0, deterministic=True
        )
        if np.shape(wishes) != (len(seen),):
            raise ValueError(
                f"the guarded agent must return {len(seen)} actions, got shape {np.shape(wishes)}"
            )
        return _across_batch(self._terms, np.array(wishes, np.bool_), seen, *book), (inner, book)

    def _actions_for(self, episodes: Sequence[Episode]) -> list[Flags] | None:
        plans = self.agent._plans_for(episodes) if isinstance(self.agent, Agent) else None
        if plans is None:
            return None
        return [
            _along_episode(self._terms, plan, episode.table, np.zeros(2, WALLET))
            for episode, plan in zip(episodes, plans, strict=True)
        ]
