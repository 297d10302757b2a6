"""Adopting an agent: it says what it needs, once, and that is compared with what the environment gives."""

from operator import itemgetter
from typing import Any

import numpy as np

from bahncard_gym.observations.decoding import masks_from
from bahncard_gym.support.arrays import Flags

from . import models
from .base import AS_GIVEN, Agent, Needs, is_built_in
from .environments.driver import map_arrays
from .environments.setup import Setup
from .models import Feed
from .rules.plain import PlainRule
from .turns import Columns, Turn


class ExternalAgent:
    """One that takes no batches gets one observation at a time, even in a vector."""

    def __init__(self, source: Any, needs: Needs, setup: Setup) -> None:
        self.source = source
        self.needs = needs
        self._action_shape = setup.action_space.shape or ()
        self._slots = len(setup.samplers)

    def act(self, turn: Turn, state: Any) -> tuple[Any, Any]:
        size = len(turn.starts)
        if self.needs.batches or (turn.only is None and size > 1):  # Or a user's own loop gave it a batch.
            actions, state = self._predict(turn, state, slice(None), turn.starts)
            if len(actions) != size:
                raise ValueError(f"the agent must return {size} actions, got {len(actions)}")
            return actions, state
        slot = turn.only or 0
        actions, state = self._predict(turn, state, slot, turn.starts[slot : slot + 1])
        if len(actions) == self._slots > 1:  # It has asked its vector, and answers for every slot.
            actions = actions[slot : slot + 1]
        if len(actions) != 1:
            raise ValueError(
                f"the agent must return one action for one observation, got {len(actions)}; if it takes "
                "batches, set its batched = True"
            )
        return actions.repeat(size, axis=0), state

    def _predict(self, turn: Turn, state: Any, rows: int | slice, starts: Flags) -> tuple[Any, Any]:
        keywords = {"state": state, "episode_start": starts, "deterministic": turn.deterministic}
        if self.needs.masks and turn.masks is not None:
            keywords["action_masks"] = turn.masks[rows]
        actions, state = self.source.predict(map_arrays(itemgetter(rows), turn.obs), **keywords)
        return np.reshape(actions, (-1, *self._action_shape)), state


def as_agent(source: Any, setup: Setup, seed: int | None = None) -> Any:
    """Something with `predict`, from that or from a plain rule."""
    if hasattr(source, "predict") and not isinstance(source, type):
        return source
    if not callable(source) or hasattr(source, "predict"):
        raise ValueError(f"an agent must have predict(), or be a plain rule; got {source!r}")
    return PlainRule(source, setup.view, seed)


def needs_of(agent: Any) -> Needs:
    """An unknown agent is played one stream at a time, which is always right, unless it says `batched`."""
    if is_built_in(agent):
        return agent.needs  # type: ignore[no-any-return]
    if models.is_model_or_policy(agent):
        return models.needs_of(agent)
    return Needs(
        AS_GIVEN,
        batches=getattr(agent, "batched", False) is True,
        masks=models.takes_masks(agent),
        advice=bool(getattr(agent, "uses_advice", False)),
        quantiles=bool(getattr(agent, "uses_quantiles", False)),
    )


def check_fit(agent: Any, setup: Setup, label: str = "the agent") -> None:
    """Refuse an agent that lacks its advice or quantiles here, or that is for another number of cards."""
    problem = setup.sampler.problem
    needs = needs_of(agent)
    lacks_advice = needs.advice and not problem.advice and not setup.sampler.is_menu
    lacks_quantiles = needs.quantiles and not problem.quantiles
    if (
        lacks_advice or lacks_quantiles
    ) and setup.observation_space == problem.space():  # Or a wrapper adds it.
        argument = "advice=True (--advice)" if lacks_advice else "quantiles=True"
        raise ValueError(f"{label} needs an environment with {argument}")
    if is_built_in(agent):
        agent.check_width(Columns.of(problem).usual)


class Adopted:
    """Any agent, with what it `needs`, and the `feed` that gives it that in this environment."""

    def __init__(self, source: Any, setup: Setup) -> None:
        source = as_agent(source, setup)
        self.needs = needs_of(source)
        self.agent: Agent | ExternalAgent = source
        self.feed = Feed()
        self._columns = Columns.of(setup.sampler.problem)
        if not is_built_in(source):
            self.agent = ExternalAgent(source, self.needs, setup)
            if models.is_model_or_policy(source):
                self.feed = models.feed_for(source, self.needs, setup)
        elif setup.sampler.problem.scaled:
            self.feed = Feed(from_raw=True)

    @property
    def innermost(self) -> "Adopted":
        """Itself, or the policy under its guards and caps."""
        inner: Adopted = getattr(self.agent, "policy", self)
        return inner

    @property
    def source(self) -> Any:
        """What the user gave, or our own agent."""
        return self.agent.source if isinstance(self.agent, ExternalAgent) else self.agent

    @property
    def is_all_ours(self) -> bool:
        return isinstance(self.agent, Agent) and not self.agent.runs_users_code

    def act(self, turn: Turn, state: Any) -> tuple[Any, Any]:
        obs = self.feed.observations(turn)
        quantiles = None
        if isinstance(self.agent, Agent):
            obs, quantiles = self._columns.split(np.ascontiguousarray(obs, np.float32))
            if state is None:  # A wrapper may have changed the shape.
                self.agent.check_width(obs.shape[-1] if obs.ndim == 2 else 0, f"; got shape {obs.shape[1:]}")
        shown = turn if obs is turn.obs else turn._replace(obs=obs, quantiles=quantiles)
        actions, new_state = self.agent.act(shown, state)
        if self.feed.skips_covered and state is not None:
            new_state = self._kept_where_covered(state, new_state, turn)
        return actions, new_state

    def _kept_where_covered(self, old: Any, new: Any, turn: Turn) -> Any:
        """An LSTM's states, by layer and slot. It never met such a request in training."""
        obs = turn.obs if turn.unwrapped is None else turn.unwrapped
        usual, _ = self._columns.split(np.ascontiguousarray(obs, np.float32))
        has_choice = masks_from(usual)[:, 1:].any(axis=1, keepdims=True)
        return tuple(np.where(has_choice, after, before) for before, after in zip(old, new, strict=True))
