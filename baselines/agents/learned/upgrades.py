"""How a menu policy's outputs become an action."""

import math

import numpy as np

from bahncard_gym.support.arrays import Floats, Floats32, Records
from bahncard_gym.support.kernels import inline

# For each card: the score of buying it without a card, against 0 for waiting; the score of changing to
# it; and three terms of the score of keeping it, which depends on the share of it that is left.
BUY, CHANGE, KEEP, KEEP_LEFT, KEEP_ROOT, OUTPUTS = range(6)


def keep_score(own: Floats32, left: Floats) -> Floats:
    """For rows of the held card's outputs, as in `upgrade`."""
    score: Floats = own[:, KEEP] + own[:, KEEP_LEFT] * left + own[:, KEEP_ROOT] * np.sqrt(left)
    return score


@inline
def upgrade(scores: Floats32, offers: Records, held: int, left: float) -> int:
    """The deeper card to change to, or 0 to keep the one held."""
    own = scores[held - 1]
    card = 0
    best = np.float64(own[KEEP]) + own[KEEP_LEFT] * left + own[KEEP_ROOT] * math.sqrt(left)
    for k in range(len(offers)):
        if offers[k]["beta"] < offers[held - 1]["beta"] and scores[k, CHANGE] > best:
            card = k + 1
            best = scores[k, CHANGE]
    return card
