"""What every built-in agent shares: Stable-Baselines3's `predict`, and what it is shown at a step."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.observations import decoding, features
from bahncard_gym.support.arrays import Flags, Floats32, Indices

from .environments.layers import View
from .turns import Columns, Memory, Turn, with_ends_marked

RAW = "raw"
SCALED = "scaled"
AS_GIVEN = "as given"
NO_UPGRADES = np.zeros((0, 0, 0), np.float32)


class Predicts(Protocol):
    """Anything with the `predict` of a Stable-Baselines3 model."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]: ...


class Needs(NamedTuple):
    """What an agent says of itself, once, when it is adopted."""

    observation: str  # RAW, SCALED, or AS_GIVEN by the outermost layer.
    batches: bool = False  # Whether it may play several episodes at once, away from its own environment.
    masks: bool = False
    advice: bool = False
    every_request: bool = False
    quantiles: bool = False


class Plan(NamedTuple):
    """An agent's decisions over a whole episode.

    `first` is its action at each request if it holds no card. `upgrades` are a menu policy's outputs. For an
    agent that `reads_own_cards`, `first` is simply what it does, and holds only if it is played as it is.
    """

    first: Any
    upgrades: Floats32 = NO_UPGRADES


class Agent(ABC):
    """A subclass writes `decide`, for one step of a batch, and may add `plan`, for whole episodes."""

    name = "this agent"
    plays_card = True
    plays_menu = False
    uses_advice = False
    uses_quantiles = False
    uses_money = False
    remembers = False  # Whether it must see every request.
    reads_own_cards = False  # Whether its own past actions change its `plan`.
    takes_batches = True
    takes_masks = False
    runs_users_code = False
    is_random = False
    minds_ends = False  # Whether it matters that an episode's last request may be shown again.

    # Of the environment that it was made for. Only `predict` reads these; evaluation brings its own.
    view: View | None = None
    columns = Columns()
    find_masks: Callable[[Floats32], Flags | None] | None = None
    find_change: Callable[[Floats32], str | None] | None = None  # What its wrappers did to an observation.

    _masked_state: Any = None

    @property
    def needs(self) -> Needs:
        return Needs(
            RAW, self.takes_batches, self.takes_masks, self.uses_advice, self.remembers, self.uses_quantiles
        )

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = True,
        action_masks: Any = None,
    ) -> tuple[Indices, Any]:
        """Return the action, which always has an effect, and the state, which the next call must get back.

        `deterministic` matters only to a model under a guard or cap. `action_masks` bind a guard, a cap and
        a policy that was trained with masks.
        """
        obs = np.ascontiguousarray(observation, np.float32)
        whole = np.atleast_2d(obs)
        batch, quantiles = self.columns.split(whole)
        self.check_width(batch.shape[-1] if obs.ndim in (1, 2) else 0, f"; got shape {obs.shape}")
        starts = batch[:, decoding.gap_column(batch.shape[1])] == 0  # Only a first request has no gap.
        if episode_start is not None:
            starts |= np.asarray(episode_start, np.bool_)
        if self.find_change and (cause := self.find_change(whole)):
            self.misled(cause)
        masks = None
        if action_masks is not None:
            masks = np.asarray(action_masks, np.bool_).reshape(len(batch), -1)
            if state is None and not starts.all():
                state = self._masked_state  # sb3-contrib's evaluate_policy never passes the state back.
        elif self.find_masks:
            masks = self.find_masks(whole)
        turn = Turn(
            batch, starts, np.ones(len(batch), np.bool_), deterministic, self.view, masks, quantiles=quantiles
        )
        if self.minds_ends and isinstance(state, Memory):
            turn = with_ends_marked(turn, state)
        actions, state = self.act(turn, state)
        if action_masks is not None:
            self._masked_state = state
        return actions.reshape(obs.shape[:-1]), state

    def act(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        """`predict`, for a caller that knows the turn."""
        if self.uses_quantiles and turn.quantiles is None:
            raise ValueError(f"{self.name} needs the observations of an environment with quantiles=True")
        actions, state = self.decide(turn, state)
        if not decoding.menu_size(turn.obs.shape[1]):
            actions = np.where(turn.obs[:, features.CARD_LEFT] == 0, actions, 0)
        return actions.astype(np.int64), state

    def misled(self, cause: str) -> None:
        warnings.warn(f"{self.name} will be misled: {cause}", stacklevel=3)

    def check_width(self, width: int, got: str = "") -> None:
        if decoding.menu_size(width):
            if not self.plays_menu:
                raise ValueError(f"{self.name} knows only one card, and cannot play a menu{got}")
        elif not self.plays_card:
            raise ValueError(f"{self.name} was trained on a menu, and needs its observations{got}")
        elif self.uses_advice and width != features.width(advice=True):
            raise ValueError(
                f"expected an observation of {features.width(advice=True)} features, or a batch of them, "
                f"from advice=True{got}"
            )
        elif width not in decoding.CARD_WIDTHS:
            widths = " or ".join(map(str, decoding.CARD_WIDTHS))
            raise ValueError(f"expected an observation of {widths} features, or a batch of them{got}")

    @abstractmethod
    def decide(self, turn: Turn, state: Any) -> tuple[Any, Any]:
        """An action for each slot, and the new state."""

    def plan(self, episodes: Sequence[Episode]) -> list[Plan] | None:
        """What `decide` would do, without a Python call for each step; None if there is no such way."""
        return None

    def seeded(self, seed: int) -> "Agent":
        """The agent whose random rule draws from `seed`, unless that was made with a seed of its own."""
        return self

    def sampling(self, seed: int) -> "Agent":
        """The agent that draws its actions from its policy, where it has a distribution over them."""
        return self


_PREDICT = Agent.predict


def is_built_in(agent: object) -> bool:
    """Whether this is one of our agents, untouched: only then may `act` or `plan` stand in for `predict`."""
    kind = type(agent)
    return (
        issubclass(kind, Agent)
        and kind.__module__.startswith(f"{__package__}.")
        and kind.predict is _PREDICT
        and not any(callable(getattr(kind, name, None)) for name in vars(agent))
    )
