"""One view of the episodes in play, for any form of environment."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bahncard_gym.envs.view import EpisodeView
from bahncard_gym.support.arrays import Floats, Indices

from .layers import batch_of, call_each, has_workers, members_of


@dataclass
class JoinedView:
    views: list[EpisodeView]

    def current(self) -> list[EpisodeView]:
        return self.views

    def card_costs(self) -> Floats:
        return np.concatenate([view.card_costs() for view in self.current()])

    def finished_lengths(self) -> Indices:
        return np.concatenate([view.finished_lengths() for view in self.current()])


@dataclass
class WorkersView(JoinedView):
    """Asks the worker processes each time. Once they have gone, and in a copy, it keeps their last answer."""

    views: list[EpisodeView] = field(compare=False)
    vector: Any

    def current(self) -> list[EpisodeView]:
        if not self.vector.closed:
            self.views = call_each(self.vector, "get_wrapper_attr", "episode_view")
        return self.views

    def __reduce__(self) -> tuple[Any, ...]:
        return JoinedView, (self.current(),)


View = EpisodeView | JoinedView


def view_of(core: Any) -> View:
    """For the innermost layer of any form of environment."""
    if has_workers(core):
        return WorkersView(call_each(core, "get_wrapper_attr", "episode_view"), core)
    if members := members_of(core):
        return JoinedView([member.unwrapped.episode_view for member in members])
    return (batch_of(core) or core).episode_view
