"""OPT for cards and a stream as a user gives them."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from bahncard_gym.data.presets import checked_menu
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.optimum import Optimum, solve
from bahncard_gym.problem.stream import checked_stream


def optimum(card: Card | Sequence[Any], times: ArrayLike, prices: ArrayLike) -> Optimum:
    """OPT for a `Card`, or for a list of K cards as a menu takes them: exact, and O(nK).

    It buys only at requests, and waits on a tie.
    """
    return solve(
        checked_menu([card] if isinstance(card, Card | str) else card), checked_stream(times, prices)
    )
