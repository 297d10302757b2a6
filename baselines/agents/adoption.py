"""Adopting an agent: it says what it needs, once, and that is compared with what the environment gives."""

from typing import Any

import numpy as np

from bahncard_gym.observations.decoding import masks_from

from . import models
from .base import AS_GIVEN, Agent, Needs, is_built_in
from .environments.setup import Setup
from .external import ExternalAgent, takes_masks
from .models import Feed
from .rules.plain import PlainRule
from .turns import Turn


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
        masks=takes_masks(agent),
        advice=bool(getattr(agent, "uses_advice", False)),
    )


def check_fit(agent: Any, setup: Setup, label: str = "the agent") -> None:
    """Refuse an agent that lacks its advice here, or that is for another number of cards."""
    problem = setup.sampler.problem
    lacks_advice = needs_of(agent).advice and not problem.advice and not setup.sampler.is_menu
    if lacks_advice and setup.observation_space == problem.space():  # Or a wrapper may add it.
        raise ValueError(f"{label} needs an environment with advice=True (--advice)")
    if is_built_in(agent):
        agent.check_width(len(problem.features))


class Adopted:
    """Any agent, with what it `needs`, and the `feed` that gives it that in this environment."""

    def __init__(self, source: Any, setup: Setup) -> None:
        source = as_agent(source, setup)
        self.needs = needs_of(source)
        self.agent: Agent | ExternalAgent = source
        self.feed = Feed()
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
        if isinstance(self.agent, Agent):
            obs = np.ascontiguousarray(obs, np.float32)
            if state is None:  # A wrapper may have changed the shape.
                self.agent.check_width(obs.shape[-1] if obs.ndim == 2 else 0, f"; got shape {obs.shape[1:]}")
        actions, new_state = self.agent.act(turn if obs is turn.obs else turn._replace(obs=obs), state)
        if self.feed.skips_covered and state is not None:
            new_state = _kept_where_covered(state, new_state, turn)
        return actions, new_state


def _kept_where_covered(old: Any, new: Any, turn: Turn) -> Any:
    """An LSTM's states, by layer and slot. It never met such a request in training."""
    obs = turn.obs if turn.unwrapped is None else turn.unwrapped
    has_choice = masks_from(np.ascontiguousarray(obs, np.float32))[:, 1:].any(axis=1, keepdims=True)
    return tuple(np.where(has_choice, after, before) for before, after in zip(old, new, strict=True))
