"""Agents from elsewhere: plain rules become ours, and others are called as they were built to be."""

import copy
import inspect
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from bahncard_gym.observations.scaled import scale, scaled_space

from .environments.setup import Setup, setup_of
from .rules.plain import PlainRule


class TakesNoBatch(ValueError):
    """The agent's `predict` takes one observation at a time."""


def as_agent(source: Any, setup: Setup) -> Any:
    if hasattr(source, "predict") and not isinstance(source, type):
        return source
    if not callable(source) or hasattr(source, "predict"):
        raise ValueError(f"an agent must have predict(), or be a plain rule; got {source!r}")
    return PlainRule(source, setup.usage)


def is_sb3_model(agent: Any) -> bool:
    return any(kind.__name__ == "BaseAlgorithm" for kind in type(agent).__mro__)


class ExternalAgent:
    """Calls someone else's `predict` on observations from `space`, in the form that it takes."""

    one_at_a_time = False

    def __init__(self, agent: Any, space: Any, wrappers: tuple[str, ...] = ()) -> None:
        self.agent = agent
        self._prepare = _preparation(agent, space, wrappers) if is_sb3_model(agent) else None
        self._takes_masks = False
        with suppress(TypeError, ValueError):
            self._takes_masks = "action_masks" in inspect.signature(agent.predict).parameters
        self._alone: bool | None = None  # Whether it gets an observation without a batch's axis.

    def act(
        self, obs: Any, state: Any, starts: Any, deterministic: bool, masks: Callable[[], Any]
    ) -> tuple[Any, Any]:
        """For a batch of observations."""
        obs = self._prepare(obs) if self._prepare else obs
        keywords = {"state": state, "episode_start": starts, "deterministic": deterministic}
        if self._takes_masks:
            keywords["action_masks"] = masks()
        if self._alone is None:
            return self._first_call(obs, keywords)
        if self._alone and len(starts) > 1:
            raise TakesNoBatch("the agent's predict() takes one observation, and not a batch")
        return self._call(self.agent, obs, keywords, self._alone)

    def _first_call(self, obs: Any, keywords: dict[str, Any]) -> tuple[Any, Any]:
        count = len(keywords["episode_start"])
        try:
            if np.shape(obs) == (count, count) and not is_sb3_model(self.agent):
                self._check_square(obs, keywords)
            result = self._call(self.agent, copy.deepcopy(obs), keywords, False)
            self._alone = False
        except Exception as error:
            if count > 1:
                raise TakesNoBatch(f"the agent's predict() failed on a batch: {error!r}") from error
            try:
                result = self._call(self.agent, obs, keywords, True)
                self._alone = True
            except Exception:
                raise error from None
        return result

    def _check_square(self, obs: Any, keywords: dict[str, Any]) -> None:
        """In a square batch, a row would pass for a feature. So try a copy of the agent on fewer rows."""
        try:
            copied = copy.deepcopy(self.agent)
        except Exception:
            return
        fewer = {
            name: value[:1] if isinstance(value, np.ndarray) else value for name, value in keywords.items()
        }
        self._call(copied, obs[:1].copy(), fewer, False)

    @staticmethod
    def _call(agent: Any, obs: Any, keywords: dict[str, Any], alone: bool) -> tuple[Any, Any]:
        count = len(keywords["episode_start"])
        if alone:
            masks = {"action_masks": keywords["action_masks"][0]} if "action_masks" in keywords else {}
            action, state = agent.predict(_first_of(obs), **keywords | masks)
            actions = np.reshape(action, 1) if np.size(action) == 1 else np.asarray(action)[None]
        else:
            actions, state = agent.predict(obs, **keywords)
        if np.shape(actions)[:1] != (count,):
            raise ValueError(f"the agent must return {count} actions, got shape {np.shape(actions)}")
        return np.asarray(actions), state


def _first_of(obs: Any) -> Any:
    if isinstance(obs, dict):
        return {name: _first_of(value) for name, value in obs.items()}
    return tuple(map(_first_of, obs)) if isinstance(obs, tuple) else obs[0]


def batch_of_one(obs: Any) -> Any:
    if isinstance(obs, dict):
        return {name: batch_of_one(value) for name, value in obs.items()}
    return tuple(map(batch_of_one, obs)) if isinstance(obs, tuple) else np.asarray(obs)[None]


def _preparation(model: Any, space: Any, wrappers: tuple[str, ...]) -> Callable[[Any], Any] | None:
    """What turns these observations into those that a Stable-Baselines3 model was trained on."""
    if (
        wrappers
        and not set(wrappers) <= {"TimeLimit", "max_episode_steps"}
        and not _lacks_normaliser(model, wrappers)
    ):
        return None
    normaliser = model.get_vec_normalize_env()
    trained_on = model.observation_space
    steps = []
    if trained_on != space and space.shape == trained_on.shape and trained_on == scaled_space(space.shape[0]):
        steps.append(scale)
    elif trained_on != space and "Normalize" not in "".join(wrappers):
        raise ValueError(
            f"the model was trained on other observations, {trained_on}, such as normalised ones; "
            "give it the environment in the same wrappers, with the same arguments"
        )
    if normaliser is not None and normaliser.norm_obs:
        steps.append(normaliser.normalize_obs)
    elif normaliser is None and _was_normalised(model):
        raise ValueError(
            "the model was trained under VecNormalize, whose statistics are not saved with it; "
            "wrap the environment with VecNormalize.load(...)"
        )
    if model.get_env() is not None and model.num_timesteps:
        with suppress(ValueError):
            trained = setup_of(model.get_env())
            if (
                (missing := set(trained.wrappers) - {"VecNormalize", *wrappers})
                and not steps
                and trained.obstacle(needs_every_request=False)
            ):
                warnings.warn(
                    f"the model was trained through the wrappers {', '.join(sorted(missing))}, "
                    "and now gets observations without them",
                    stacklevel=5,
                )
    return _Chain(steps) if steps else None


class _Chain(list[Callable[[Any], Any]]):
    def __call__(self, obs: Any) -> Any:
        for step in self:
            obs = step(obs)
        return obs


def _lacks_normaliser(model: Any, wrappers: tuple[str, ...]) -> bool:
    """Whether it was trained under VecNormalize, and none of these wrappers can stand in for that."""
    normaliser = model.get_vec_normalize_env()
    trained_so = normaliser.norm_obs if normaliser is not None else _was_normalised(model)
    return trained_so and not any("Normalize" in name or "Observation" in name for name in wrappers)


def _was_normalised(model: Any) -> bool:
    """A saved model keeps its last observation, both before and after normalisation."""
    before = getattr(model, "_last_original_obs", None)
    after = getattr(model, "_last_obs", None)
    if not isinstance(before, np.ndarray) or not isinstance(after, np.ndarray):
        return False
    # Off-policy models note it without a normaliser too, and then it is the same array or an earlier one.
    return not np.array_equal(before, after) and not all(map(model.observation_space.contains, after))
