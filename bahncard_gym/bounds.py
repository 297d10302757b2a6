"""The proven worst-case ratios to OPT."""

from collections.abc import Sequence
from typing import Any

from bahncard_gym.problem import bounds
from bahncard_gym.problem.bounds import (
    fsum_consistency,
    pfsum_ratio,
    rand_ratio,
    sum_ratio,
    sum_w_lower_bound,
)
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import checked_menu

__all__ = ["dual_ratio", "fsum_consistency", "pfsum_ratio", "rand_ratio", "sum_ratio", "sum_w_lower_bound"]


def dual_ratio(cards: Card | Sequence[Any]) -> float:
    """The rule `dual` and the cap, for a `Card` or for cards as a menu takes them. For one card it is 2−β."""
    return bounds.dual_ratio(checked_menu([cards] if isinstance(cards, Card | str) else cards))
