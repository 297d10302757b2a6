"""What the cap keeps back on a menu, so that it can turn to `dual`. docs/guarantees.md has the proof."""

import numpy as np

from bahncard_gym.problem.cards import MAX_CARDS
from bahncard_gym.support.arrays import Record, Records
from bahncard_gym.support.kernels import inline, larger, smaller, subroutine

from ..rules.dual import has_virtual

# `bounds.dual_ratio` and each card's m, for the menu as it is observed.
WEIGHTS = np.dtype([("ratio", "f8"), ("of_card", "f8", MAX_CARDS)])

_SURELY_TWICE = 2.002  # Lengths are seen in float32.


@subroutine
def weigh_cards(weights: Record, offers: Records) -> None:
    weights["ratio"] = 1.0
    for k in range(len(offers)):
        offer = offers[k]
        displaced = 0.0
        for other in offers:
            if other["beta"] > offer["beta"] and other["validity"] > offer["validity"]:
                displaced = larger(displaced, other["cost"])
        weights["of_card"][k] = 1 + displaced / offer["cost"]
        weights["ratio"] += weights["of_card"][k] * (1 - offer["beta"])


@inline
def _shelter(bought: Record, offers: Records) -> tuple[float, bool]:
    """L, the days for which a card this deep is sure to be held; and whether it is sheltered itself."""
    days = bought["validity"]
    shelters_itself = True
    for other in offers:
        if other["beta"] < bought["beta"] and other["validity"] <= bought["validity"]:
            days = smaller(days, other["validity"])
            shelters_itself = False
    return days, shelters_itself


@subroutine
def reserve(dual: Record, weights: Record, action: int, offers: Records) -> float:
    """The most that following the shadow can cost after `action`, beyond its ratio times the later shares."""
    shelter, shelters_itself = _shelter(offers[action - 1], offers) if action else (0.0, False)
    exposed = 0.0
    sheltered_tallies = 0.0
    least_lack = np.inf
    for k in range(len(offers)):
        offer = offers[k]
        tally = dual["tally"][k]
        # Strictly shorter, since lengths that look equal in float32 may differ.
        is_sheltered = shelters_itself if k + 1 == action else offer["validity"] < shelter
        if not is_sheltered:
            exposed += offer["cost"] if has_virtual(dual, k) else weights["of_card"][k] * tally
        elif not has_virtual(dual, k) and _SURELY_TWICE * offer["validity"] >= shelter:
            sheltered_tallies += tally
            least_lack = smaller(least_lack, offer["cost"] - tally)
    amount: float = exposed + larger(sheltered_tallies - least_lack, 0.0)
    return amount
