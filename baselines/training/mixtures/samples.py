"""An episode as a learner gets it."""

from typing import NamedTuple

from bahncard_gym.envs.episode import Episode


class Sample(NamedTuple):
    episode: Episode
    weight: float
    # What is lost by departing from PFSUM counts this many times, and what is gained counts once.
    # Above 1, a policy departs only on clear evidence, which suits demand that is known only roughly.
    caution: float = 1.0
