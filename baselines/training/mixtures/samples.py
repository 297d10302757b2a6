"""An episode as a learner gets it."""

import math
from typing import NamedTuple

from bahncard_gym.envs.episodes.base import Episode


class Sample(NamedTuple):
    episode: Episode
    weight: float
    # What is lost by departing from PFSUM counts this many times, and what is gained counts once.
    # Above 1, a policy departs only on clear evidence, which suits demand that is known only roughly.
    caution: float = 1.0
    # Of a long stream, the menu's learner plays only the requests from `first` on. If the stream
    # `goes_on` past the episode, it must not learn from that false end.
    first: int = 0
    goes_on: bool = False
    # If it is finite, the record stops on this day and life goes on: a last card's later days are credited.
    record_ends: float = math.inf
