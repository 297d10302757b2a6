"""Copying, resetting and stepping an environment, single or in either vector form."""

import copy
from typing import Any

import gymnasium as gym
import numpy as np

from bahncard_gym.envs.episodes.base import Played


def _inner(layer: Any) -> Any:
    if isinstance(layer, gym.Wrapper | gym.vector.VectorWrapper):
        return layer.env
    return getattr(layer, "__dict__", {}).get("venv")


def layers_of(env: Any) -> list[Any]:
    return [env, *([] if (inner := _inner(env)) is None else layers_of(inner))]


def call_each(vector: Any, method: str) -> list[Any]:
    return list(vector.env_method(method) if hasattr(vector, "env_method") else vector.call(method))


def copy_of(env: Any) -> tuple[Any, bool]:
    """A copy to play in, and whether it is whole. What cannot be copied, such as a process, is shared."""
    layers = layers_of(env)
    everything = [*layers, *(each for sub in vars(layers[-1]).get("envs", ()) for each in layers_of(sub))]
    memo: dict[int, Any] = {}
    for layer in everything:
        if members := vars(layer).get("class_attributes"):
            memo[id(members)] = members
        if writer := vars(layer).get("results_writer"):  # A monitor's log stays the user's own.
            memo[id(writer)] = None
        for sampler in (vars(layer).get("sampler"), *getattr(vars(layer).get("batch"), "samplers", ())):
            memo[id(sampler)] = sampler
    try:
        if "venv" not in vars(env):
            remote = {"processes", "remotes"} & set(vars(layers[-1]))
            return (env, False) if remote else (copy.deepcopy(env, memo), True)
        inner, is_whole = copy_of(env.venv)  # These wrappers leave their inside out of a copy.
        copied = object.__new__(type(env))
        vars(copied).update(copy.deepcopy(vars(env), {**memo, id(env.venv): inner}))
        return copied, is_whole
    except Exception:
        return env, False


class Driver:
    """Resets and steps any form of environment, and asks its innermost layer what was really played."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self._core = layers_of(env)[-1]
        self.is_single = isinstance(env, gym.Env)
        self.is_sb3 = hasattr(env, "step_async") and hasattr(env, "env_method")
        self.size = 1 if self.is_single else env.num_envs
        self._batch = None if self.is_single else vars(self._core).get("batch")
        if self._batch:
            self._batch.keep_episodes = True

    def reset(self, seed: int, options: Any) -> Any:
        """`options` is for all environments; with Stable-Baselines3 it may be a list."""
        if self.is_sb3:
            self.env.seed(seed)
            self.env.set_options(options)
            obs = self.env.reset()
        else:
            obs = self.env.reset(seed=seed, options=options)[0]
        if self.is_single or self._batch:
            (self._batch or self._core).mark()
        else:
            call_each(self._core, "mark")
        return obs

    def step(self, actions: Any) -> tuple[Any, np.ndarray]:
        obs, _, *ends, _ = self.env.step(actions)
        done = np.any(ends, axis=0).reshape(-1)
        mode = getattr(self.env, "metadata", {}).get("autoreset_mode")
        if done.any() and not self.is_single and mode == gym.vector.AutoresetMode.DISABLED:
            obs = self.env.reset(options={"reset_mask": done.copy()})[0]
        return obs, done

    def masks(self) -> Any:
        if self.is_single:
            return self.env.get_wrapper_attr("action_masks")()
        return self._batch.action_masks() if self._batch else np.array(call_each(self._core, "action_masks"))

    def played(self, slot: int) -> Played:
        """The episode that the last `reset` started in a slot."""
        if self.is_single or self._batch:
            return self._batch.marked(slot) if self._batch else self._core.marked()  # type: ignore[no-any-return]
        return call_each(self._core, "marked")[slot]  # type: ignore[no-any-return]
