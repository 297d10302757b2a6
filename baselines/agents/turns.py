"""What an agent is shown at one step, and what it remembers from one step to the next."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.envs.episodes.base import Problem, appended_columns
from bahncard_gym.observations.decoding import request_columns
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records

from .environments.layers import View

_FIRST_CAPACITY = 16  # Requests. It doubles as needed.


class Turn(NamedTuple):
    """One step of a batch. Each array has a row for each slot."""

    obs: Any
    starts: Flags  # Whether this is an episode's first request.
    playing: Flags  # False where the action will not count. No rule, guard or cap looks at such a slot.
    deterministic: bool
    view: View | None
    masks: Flags | None = None  # The environment's, if they were asked for.
    only: int | None = None  # The one slot that is played, for an agent that takes no batches.
    repeats: Flags | None = None  # Where the caller did not say what has ended: the same request again.
    unwrapped: Floats32 | None = None  # Where a wrapper has changed the observations: the core's own.
    quantiles: Floats32 | None = None  # For our own agents, `obs` is cut short before these columns.

    def whole_obs(self) -> Floats32:
        """A copy of the observations, with any quantiles back in place."""
        return (
            self.obs.copy() if self.quantiles is None else np.concatenate((self.obs, self.quantiles), axis=1)
        )

    def card_costs(self) -> Floats:
        """The price of each slot's dearest card, in the episode that it is playing."""
        if self.view is None:
            raise ValueError("this agent counts in money, so make it for an environment")
        costs = self.view.card_costs()
        if len(costs) == len(self.starts):
            return costs
        if (costs != costs[0]).any():
            raise ValueError(
                f"this agent counts in money, and its {len(costs)} environments have more than one card "
                f"price; give it one observation from each, and not {len(self.starts)}"
            )
        return np.full(len(self.starts), costs[0])


class Columns(NamedTuple):
    """An environment's features. Their number alone does not tell one card with quantiles from a menu."""

    usual: int = 0
    quantiles: int = 0

    @classmethod
    def of(cls, problem: Problem) -> "Columns":
        appended = appended_columns(problem)
        return cls(len(problem.features) - appended, appended)

    def split(self, obs: Floats32) -> tuple[Floats32, Floats32 | None]:
        """The usual features and the quantiles. Observations of another width are left as they are."""
        if not self.quantiles or obs.shape[-1:] != (self.usual + self.quantiles,):
            return obs, None
        return np.ascontiguousarray(obs[..., : self.usual]), obs[..., self.usual :]


class Memory(NamedTuple):
    """For each slot: the current request's number, running values, and a row for each past request."""

    position: Indices
    running: Records
    past: Floats
    obs: Floats32  # The current observations.
    inner: Any = None  # The state of whatever the agent holds.


def next_memory(state: Memory | None, turn: Turn, blank: Records, columns: int) -> Memory:
    """Move on to the next request; an episode that starts gets `blank` as its running values."""
    slots = len(turn.starts)
    if state is None:
        if not turn.starts.all():
            warnings.warn(
                "this agent has a memory, and got state=None in mid-episode; pass back the state that "
                "predict() returned. If this is a first request, a wrapper has changed the observation",
                stacklevel=5,
            )
        running = np.repeat(blank[None], slots, axis=0)
        past = np.zeros((slots, _FIRST_CAPACITY, columns))
        return Memory(np.zeros(slots, np.int64), running, past, turn.obs.copy())
    if not _fits(state, slots, blank, columns):
        raise ValueError(f"state must be what this agent returned for a batch of {slots} observations")
    position = state.position + 1
    running = state.running.copy()
    past = state.past
    if np.count_nonzero(turn.starts):
        position[turn.starts] = 0
        running[turn.starts] = blank
    if np.count_nonzero(position >= past.shape[1]):
        past = np.concatenate((past, np.zeros_like(past)), axis=1)
    return Memory(position, running, past, turn.obs.copy(), state.inner)


def _fits(state: object, slots: int, blank: Records, columns: int) -> bool:
    return (
        isinstance(state, Memory)
        and state.running.dtype == blank.dtype
        and state.running.shape == (slots, *blank.shape)
        and state.past.shape[-1] == columns
    )


def with_ends_marked(turn: Turn, memory: Memory) -> Turn:
    """Gymnasium's autoreset shows an episode's last request again, and `predict` is not told.

    A steady stream repeats itself too, so only the view can say that an episode has ended. It is believed
    if it agrees with the agent's own count, since the agent may be playing in another environment.
    """
    if memory.obs.shape != turn.obs.shape:
        return turn
    repeats = (memory.obs == turn.obs).take(request_columns(turn.obs.shape[1]), axis=1).all(axis=1)
    if not np.count_nonzero(repeats):
        return turn
    turn = turn._replace(repeats=repeats)
    if turn.view is None or len(lengths := turn.view.finished_lengths()) != len(repeats):
        return turn
    return turn._replace(playing=~(repeats & (lengths == memory.position + 1)))
