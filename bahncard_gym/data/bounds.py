"""The proven ratio for cards as a user gives them."""

from collections.abc import Sequence
from typing import Any

from bahncard_gym.data.presets import checked_menu
from bahncard_gym.problem import bounds
from bahncard_gym.problem.cards import Card


def dual_ratio(cards: Card | Sequence[Any]) -> float:
    """The rule `dual` and the cap, for a `Card` or for cards as a menu takes them. For one card it is 2−β."""
    return bounds.dual_ratio(checked_menu([cards] if isinstance(cards, Card | str) else cards))
