"""Resetting and stepping any form of environment as a batch, and asking its core what was really played."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from bahncard_gym.envs.batch import Batch
from bahncard_gym.envs.episodes.base import Episode, Played, Problem
from bahncard_gym.envs.single import SingleEnv
from bahncard_gym.observations.scaled import scale
from bahncard_gym.support.arrays import Flags, Floats32

from .layers import View, batch_of, call_each, is_sb3_vector, layers_of, view_of


class Step(NamedTuple):
    """For each slot: the observation, whether its episode has just ended, and whether it starts a new one."""

    obs: Any
    ended: Flags
    starts: Flags


def map_arrays(function: Callable[[Any], Any], obs: Any) -> Any:
    """A wrapper may have made the observation a dict or a tuple."""
    if isinstance(obs, dict):
        return {name: map_arrays(function, part) for name, part in obs.items()}
    if isinstance(obs, tuple):
        return tuple(map_arrays(function, part) for part in obs)
    return function(obs)


def _batch_of_one(obs: Any) -> Any:
    return np.asarray(obs)[None]


class SingleDriver:
    size = 1
    _YES = np.ones(1, np.bool_)
    _NO = np.zeros(1, np.bool_)

    def __init__(self, env: Any) -> None:
        self._env = env
        self._core: SingleEnv = env.unwrapped
        self.view: View = self._core.episode_view

    def reset(self, seed: int, names: Sequence[str | None]) -> Any:
        obs, _ = self._env.reset(seed=seed, options=_options(names[0]))
        self._core.track_episode()
        return map_arrays(_batch_of_one, obs)

    def start(self, episode: Episode) -> Any:
        """In the place of `reset`, where there are no wrappers."""
        obs = self._core.start_episode(episode)
        self._core.track_episode()
        return obs[None]

    def step(self, actions: Any) -> Step:
        obs, _, terminated, truncated, _ = self._env.step(actions[0])
        ended = self._YES if terminated or truncated else self._NO
        return Step(map_arrays(_batch_of_one, obs), ended, self._NO.copy())

    def masks(self) -> Flags:
        return np.asarray(self._env.get_wrapper_attr("action_masks")(), np.bool_)[None]

    def raw_observations(self) -> Floats32:
        return self._core.raw_observation()[None]

    def played(self, slots: Sequence[int]) -> list[Played]:
        """The episodes that the last `reset` started."""
        return [self._core.tracked_episode()]


class VectorDriver:
    """Gymnasium's vectors and Stable-Baselines3's, native or of single environments."""

    def __init__(self, env: Any) -> None:
        self._env = env
        *self._wrappers, self._core = layers_of(env)
        self._batch = batch_of(self._core)
        self.is_sb3 = is_sb3_vector(env)
        self.size: int = env.num_envs
        self.view = view_of(self._core)
        usual = AutoresetMode.SAME_STEP if self.is_sb3 else AutoresetMode.NEXT_STEP
        self._autoreset = vars(self._core).get("autoreset_mode", usual)

    def reset(self, seed: int, names: Sequence[str | None]) -> Any:
        """Slot k gets the seed `seed + k`. Gymnasium gives all slots the same options, so the first name."""
        if self.is_sb3:
            self._env.seed(seed)
            self._env.set_options([_options(name) or {} for name in names])
            obs = self._env.reset()
        else:
            obs, _ = self._env.reset(seed=seed, options=_options(names[0]))
        if self._batch:
            self._batch.track_episodes()
        else:
            call_each(self._core, "track_episode")
        self._ended = np.zeros(self.size, np.bool_)
        return obs

    def step(self, actions: Any) -> Step:
        ended_before = self._ended
        if self.is_sb3:
            obs, _, self._ended, _ = self._env.step(actions)
        else:
            obs, _, terminated, truncated, _ = self._env.step(actions)
            self._ended = terminated | truncated
        if self._autoreset == AutoresetMode.NEXT_STEP:
            return Step(obs, self._ended, ended_before)
        if self._autoreset == AutoresetMode.DISABLED and self._ended.any():
            obs, _ = self._env.reset(options={"reset_mask": self._ended.copy()})
        return Step(obs, self._ended, self._ended)

    def masks(self) -> Flags:
        """Those of the outermost layer that has any."""
        for wrapper in self._wrappers:
            if "action_masks" in vars(wrapper) or hasattr(type(wrapper), "action_masks"):
                return np.asarray(wrapper.action_masks(), np.bool_)
        if self.is_sb3:
            return np.array(self._env.env_method("action_masks"), np.bool_)
        return np.array(
            self._core.action_masks() if self._batch else self._core.call("action_masks"), np.bool_
        )

    def raw_observations(self) -> Floats32:
        if self._batch:
            return self._batch.raw_observations()
        return np.array(call_each(self._core, "raw_observation"))

    def played(self, slots: Sequence[int]) -> list[Played]:
        if self._batch:
            return [self._batch.tracked_episode(slot) for slot in slots]
        every = call_each(self._core, "tracked_episode")
        return [every[slot] for slot in slots]


class BatchDriver:
    """Episodes that are already drawn, side by side. One that has ended stays at its last request."""

    def __init__(self, problem: Problem, episodes: Sequence[Episode], skip_covered: bool = False) -> None:
        self.size = len(episodes)
        self._skip_covered = skip_covered
        self._batch = Batch(problem, self.size, max(map(len, episodes)))
        for slot, episode in enumerate(episodes):
            self._batch.load(slot, episode)
        self.view: View = self._batch.episode_view
        self._obs = self._batch.raw_observations()
        # By slot and request. What a slot does after its end lands in the place after its last.
        self.actions = np.zeros((self.size, max(map(len, episodes)) + 1), np.int8)
        self._slots = np.arange(self.size)

    def observations(self) -> Floats32:
        return scale(self._obs) if self._batch.problem.scaled else self._obs

    def step(self, actions: Any) -> Step:
        requests = self._batch.wallets["cursor"].copy()
        self._obs, _, slots = self._batch.step(actions, skip_covered=self._skip_covered)
        self.actions[self._slots, requests] = actions
        ended = np.zeros(self.size, np.bool_)
        ended[slots] = True
        return Step(self.observations(), ended, np.zeros(self.size, np.bool_))

    def masks(self) -> Flags:
        return self._batch.action_masks()

    def raw_observations(self) -> Floats32:
        return self._obs


Driver = SingleDriver | VectorDriver | BatchDriver


def driver_for(env: Any) -> SingleDriver | VectorDriver:
    return SingleDriver(env) if isinstance(env, gym.Env) else VectorDriver(env)


def _options(name: str | None) -> dict[str, str] | None:
    return None if name is None else {"stream": name}
