"""What every built-in agent shares: Stable-Baselines3's `predict`, and notes on the episode so far."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.episode import Episode
from bahncard_gym.observation import CARD_LEFT, GAP, width


class Agent(ABC):
    """Decides from observations alone, for one environment or a batch."""

    uses_advice = False

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Indices, Any]:
        """Return the action and the state, which the next call must get back.

        `deterministic` is there for Stable-Baselines3, and changes nothing.
        """
        seen = np.ascontiguousarray(observation, np.float32)
        widths = [width(True)] if self.uses_advice else [width(False), width(True)]
        if seen.ndim not in (1, 2) or seen.shape[-1] not in widths:
            raise ValueError(
                f"expected an observation of {' or '.join(map(str, widths))} features, or a batch of them"
                f"{', from advice=True' if self.uses_advice else ''}; got shape {seen.shape}"
            )
        batch = seen.reshape(-1, seen.shape[-1])
        starts = batch[:, GAP] == 0  # Only an episode's first request has no gap.
        if episode_start is not None:
            starts |= np.asarray(episode_start, np.bool_)
        buys, state = self._decide(batch, state, starts)
        return (buys & (batch[:, CARD_LEFT] == 0)).astype(np.int64).reshape(seen.shape[:-1]), state

    @abstractmethod
    def _decide(self, seen: Floats32, state: Any, starts: Flags) -> tuple[Flags, Any]:
        """Whether to buy, for a batch of observations."""

    def _plans_for(self, episodes: Sequence[Episode]) -> list[Flags] | None:
        """Where it would buy if uncovered; only for an agent that ignores its own past actions."""
        return None

    def _actions_for(self, episodes: Sequence[Episode]) -> list[Flags] | None:
        """The actions that `predict` would take over whole episodes, if there is a quicker way."""
        return self._plans_for(episodes)


class Notebook(NamedTuple):
    """For each environment: the current request's number, running values, and notes by request."""

    position: Indices
    running: Records
    notes: Floats


def turn_page(state: Notebook | None, starts: Flags, blank: Records, columns: int) -> Notebook:
    """Move on to the next request; an episode that starts gets `blank` as its running values."""
    if state is None:
        if not starts.all():
            warnings.warn(
                "this agent has a memory, and got state=None in mid-episode; "
                "pass back the state that predict() returned",
                stacklevel=4,
            )
        position, running = np.zeros(len(starts), np.int64), np.repeat(blank[None], len(starts), axis=0)
        return Notebook(position, running, np.zeros((len(starts), 16, columns)))
    if (
        not isinstance(state, Notebook)
        or state.running.dtype != blank.dtype
        or state.notes.shape[::2] != (len(starts), columns)
    ):
        raise ValueError(f"state must be what this agent returned for a batch of {len(starts)} observations")
    position, running, notes = np.where(starts, 0, state.position + 1), state.running.copy(), state.notes
    if starts.any():
        running[starts] = blank
    if position.max() >= notes.shape[1]:
        notes = np.concatenate((notes, np.zeros_like(notes)), axis=1)
    return Notebook(position, running, notes)
