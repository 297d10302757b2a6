"""The cap: any policy, with a pure competitive ratio."""

import math
from typing import Any

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.problem.bounds import dual_ratio
from bahncard_gym.problem.cards import Menu
from bahncard_gym.support import checks

from ..environments.setup import setup_of
from .limits import CAP, LEAST_RATIO, Limit
from .shield import Shield

_LARGEST_BETA = 0.9999  # Past it, float32 no longer shows a single card's price well enough.


class Cap(Shield):
    """Plays `agent` while that is safe, so that cost ≤ `ratio` · OPT after every request, for any forecast.

    `ratio` is `bounds.dual_ratio` of each episode's cards by default, which is 2−β for one card, and may be
    anything from there up. Where the bound cannot be kept, it raises a ValueError. `agent` is a plain rule,
    or anything with Stable-Baselines3's `predict`.
    """

    name = "the cap"
    plays_menu = True
    _refuses = True

    def __init__(self, agent: Any, env: Any, ratio: float | None = None) -> None:
        setup = setup_of(env)
        menus = {cards for sampler in setup.samplers for cards in _extreme_menus(sampler)}
        if any(len(cards) == 1 and cards[0].beta > _LARGEST_BETA for cards in menus):
            self.misled(f"the observation is too coarse for a beta above {_LARGEST_BETA}")
        factor = LEAST_RATIO
        if ratio is not None:
            least = max(map(dual_ratio, menus))
            asked = checks.number("ratio", ratio, 1, math.inf, "[)")
            if asked < least - 1e-12:  # The message has every digit, so that they can be typed back.
                raise ValueError(f"ratio must be a number in [{least}, inf) with these cards, got {ratio!r}")
            factor = max(asked, least)
        super().__init__(agent, setup, Limit(CAP, factor))


def _extreme_menus(sampler: Sampler) -> list[Menu]:
    """Every menu that it offers; or, where it draws a card, both ends of the range."""
    return [sampler.cards, (sampler.last_card,)] if sampler.draws_card else sampler.menus
