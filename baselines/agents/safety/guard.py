"""The guard: any policy, with a worst case that follows a reference rule's."""

import math
from typing import Any

from bahncard_gym.support import checks

from ..environments.setup import setup_of
from .limits import GUARD_ON_PFSUM, GUARD_ON_SUM, Limit
from .shield import Shield

DEFAULT_BUDGET = 2.0  # In cards.


class Guard(Shield):
    """Plays `agent` while that is safe, so that own cost ≤ (1 + `epsilon`) · reference's cost + `budget`.

    That holds after every request of every stream; where it cannot, a warning says why. `budget` is B,
    in money, and twice the dearest card by default. `reference` is "pfsum" or "sum". `agent` is a plain
    rule, or anything with Stable-Baselines3's `predict`.
    """

    name = "the guard"
    plays_menu = True

    def __init__(
        self,
        agent: Any,
        env: Any,
        *,
        epsilon: float = 0.0,
        budget: float | None = None,
        reference: str = "pfsum",
    ) -> None:
        kinds = {"pfsum": GUARD_ON_PFSUM, "sum": GUARD_ON_SUM}
        kind = kinds[checks.choice("reference", reference, kinds)]
        factor = 1 + checks.number("epsilon", epsilon, 0, math.inf, "[)")
        if budget is None:
            limit = Limit(kind, factor, DEFAULT_BUDGET)
        else:
            limit = Limit(kind, factor, checks.number("budget", budget, 0, math.inf, "[)"), in_money=True)
        super().__init__(agent, setup_of(env), limit)
