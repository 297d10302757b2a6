"""The cap: any policy, with a pure competitive ratio."""

import math
from typing import Any

from bahncard_gym.observations.decoding import menu_size
from bahncard_gym.support import checks

from ..environments.setup import setup_of
from .limits import CAP, LEAST_RATIO, Limit
from .shield import Shield

_LARGEST_BETA = 0.9999  # Past it, float32 no longer shows the card's price well enough.


class Cap(Shield):
    """Plays `agent` while that is safe, so that cost ≤ `ratio` · OPT after every request, for any forecast.

    `ratio` is 2−β by default, and may be anything from there up. Where the bound cannot be kept, it
    raises a ValueError. `agent` is a plain rule, or anything with Stable-Baselines3's `predict`.
    """

    name = "the cap"
    plays_menu = True
    _refuses = True

    def __init__(self, agent: Any, env: Any, ratio: float | None = None) -> None:
        setup = setup_of(env)
        self._check_size(len(setup.sampler.cards))
        betas = [card.beta for sampler in setup.samplers for card in (sampler.cards[0], sampler.last_card)]
        if max(betas) > _LARGEST_BETA:
            self._cannot(f"the observation is too coarse for a beta above {_LARGEST_BETA}")
        factor = LEAST_RATIO
        if ratio is not None:
            least = 2 - min(betas)
            factor = max(checks.number("ratio", ratio, least - 1e-12, math.inf, "[)"), least)
        super().__init__(agent, setup, Limit(CAP, factor))

    def check_width(self, width: int, got: str = "") -> None:
        self._check_size(menu_size(width) or 1)
        super().check_width(width, got)

    def _check_size(self, cards: int) -> None:
        if cards > 1:
            raise ValueError(f"the cap knows only one card, and cannot play a menu of {cards}; use the guard")
