"""The cards worth weighing. The policy sees a menu as a whole, so any other would sway it."""

from collections.abc import Sequence

import numpy as np

from bahncard_gym.problem.cards import Card, terms_of
from bahncard_gym.support.arrays import Flags, Floats


def is_unbeaten(costs: Floats, betas: Floats, validities: Floats) -> Flags:
    """Along the last axis: whether no other card is as cheap, as deep and as long. Of equals, the first."""
    card = np.s_[..., :, None]
    rival = np.s_[..., None, :]
    rival_is_as_good = (
        (costs[rival] <= costs[card])
        & (betas[rival] <= betas[card])
        & (validities[rival] >= validities[card])
    )
    card_is_as_good = rival_is_as_good.swapaxes(-1, -2)
    rival_comes_first = np.tri(costs.shape[-1], k=-1, dtype=np.bool_)
    is_beaten = rival_is_as_good & (~card_is_as_good | rival_comes_first)
    return np.logical_not(is_beaten.any(axis=-1))


def shortlist(cards: Sequence[Card]) -> list[int]:
    """The places of the unbeaten cards."""
    places: list[int] = np.flatnonzero(is_unbeaten(*terms_of(tuple(cards)))).tolist()
    return places
