"""What every built-in agent shares: Stable-Baselines3's `predict`, and a memory of the episode so far."""

import copy
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.view import PriceSource
from bahncard_gym.observations import decoding, features
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records

IDLE = -1.0  # Evaluation writes this as the gap of an episode that has ended while others go on.
NO_UPGRADES = np.zeros((0, 0, 0), np.float32)


class Predicts(Protocol):
    """Anything with the `predict` of a Stable-Baselines3 model."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]: ...


class Proposals(NamedTuple):
    """An agent's decisions over a whole episode, whatever it has done before.

    `first` is its action at each request if it holds no card. `upgrades` are a menu policy's outputs.
    """

    first: Indices
    upgrades: Floats32 = NO_UPGRADES


class Agent(ABC):
    """Decides from observations alone, for one environment or a batch."""

    name = "this agent"
    uses_advice = False
    plays_card = True
    plays_menu = False
    remembers = False  # Whether it must see every request.
    one_at_a_time = False  # Whether it may have a memory that a batch would mix up.
    money_from: PriceSource | None = None  # The environment whose card price it relies on, if any.
    _masked_state: Any = None

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Indices, Any]:
        """Return the action and the state, which the next call must get back.

        `deterministic` matters only to a model under a guard or cap. `action_masks` is there for
        sb3-contrib; the action is always one that has an effect.
        """
        obs = np.ascontiguousarray(observation, np.float32)
        self.check_width(obs.shape[-1] if obs.ndim in (1, 2) else 0, f"; got shape {obs.shape}")
        batch = obs.reshape(-1, obs.shape[-1])
        starts = batch[:, decoding.gap_column(obs.shape[-1])] == 0  # Only a first request has no gap.
        if episode_start is not None:
            starts |= np.asarray(episode_start, np.bool_)
        if action_masks is not None and state is None and not starts.all():
            state = self._masked_state  # sb3-contrib's evaluate_policy never passes the state back.
        actions, state = self.decide(batch, state, starts, deterministic)
        if action_masks is not None:
            self._masked_state = state
        if not decoding.menu_size(obs.shape[-1]):
            actions = actions * (batch[:, features.CARD_LEFT] == 0)
        return actions.astype(np.int64).reshape(obs.shape[:-1]), state

    def check_width(self, width: int, got: str = "") -> None:
        if decoding.menu_size(width):
            if not self.plays_menu:
                raise ValueError(f"{self.name} knows only one card, and cannot play a menu{got}")
        elif not self.plays_card:
            raise ValueError(f"{self.name} was trained on a menu, and needs its observations{got}")
        elif width not in (widths := decoding.CARD_WIDTHS[self.uses_advice :]):
            raise ValueError(
                f"expected an observation of {' or '.join(map(str, widths))} features, or a batch of them"
                f"{', from advice=True' if self.uses_advice else ''}{got}"
            )

    @abstractmethod
    def decide(self, obs: Floats32, state: Any, starts: Flags, deterministic: bool) -> tuple[Any, Any]:
        """The actions for a batch of observations, and the new state."""

    def proposals_for(self, episodes: Sequence[Episode]) -> list[Proposals] | None:
        """Only for an agent that ignores its own past actions."""
        return None

    def actions_for(self, episodes: Sequence[Episode]) -> list[Any] | None:
        """The actions that `predict` would take over whole episodes, if there is a quicker way."""
        return None

    def following(self, source: PriceSource) -> "Agent":
        """The same agent for a copy of its environment, whose card may change."""
        copied = copy.copy(self)
        copied.money_from = self.money_from and source
        return copied

    def sampling(self, seed: int) -> "Agent":
        """The agent that draws its actions from its policy, where it has a distribution over them."""
        return self


_PREDICT = Agent.predict


def is_built_in(agent: object) -> bool:
    """Whether this is one of our agents, untouched: only then may a quicker way stand in for `predict`."""
    kind = type(agent)
    return (
        issubclass(kind, Agent)
        and kind.__module__.startswith(f"{__package__}.")
        and kind.predict is _PREDICT
        and not any(callable(getattr(kind, name, None)) for name in vars(agent))
    )


class Memory(NamedTuple):
    """For each environment: the current request's number, running values, and notes by request."""

    position: Indices
    running: Records
    past: Floats


def next_memory(state: Memory | None, starts: Flags, blank: Records, columns: int) -> Memory:
    """Move on to the next request; an episode that starts gets `blank` as its running values."""
    if state is None:
        if not starts.all():
            warnings.warn(
                "this agent has a memory, and got state=None in mid-episode; pass back the state that "
                "predict() returned. If this is a first request, a wrapper has changed the observation",
                stacklevel=4,
            )
        position = np.zeros(len(starts), np.int64)
        running = np.repeat(blank[None], len(starts), axis=0)
        return Memory(position, running, np.zeros((len(starts), 16, columns)))
    if (
        not isinstance(state, Memory)
        or (state.running.dtype, state.running.shape[1:]) != (blank.dtype, blank.shape)
        or state.past.shape[::2] != (len(starts), columns)
    ):
        raise ValueError(f"state must be what this agent returned for a batch of {len(starts)} observations")
    position = state.position + 1
    running = state.running.copy()
    past = state.past
    if starts.any():
        position[starts] = 0
        running[starts] = blank
    if position.max() >= past.shape[1]:
        past = np.concatenate((past, np.zeros_like(past)), axis=1)
    return Memory(position, running, past)


def card_price(usage: PriceSource | None) -> float:
    """The dearest card's price in the environment that an agent was made for."""
    price = 1.0 if usage is None else usage.card_cost
    if price != price:
        raise ValueError("this agent counts in money, so all environments of a vector need one card price")
    return price
