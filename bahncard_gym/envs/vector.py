"""The native Gymnasium vector environments."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from bahncard_gym.envs.autoreset import SeededBatch
from bahncard_gym.envs.episodes.base import Privileged
from bahncard_gym.envs.sets import sampler_for
from bahncard_gym.envs.settings import CardSettings, Settings, menu_settings, real_settings
from bahncard_gym.envs.single import RENDER_METADATA, checked_render_mode, not_settable
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices


class BahncardVectorEnv(VectorEnv[Floats32, Any, Any]):
    """`num_envs` copies of `BahncardEnv`, with its arguments and next-step autoreset.

    Seeded with s, the i-th environment equals the single one seeded with s+i, across episode ends.
    """

    metadata = {**RENDER_METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        self.render_mode = checked_render_mode(render_mode)
        sampler = sampler_for(self._settings(arguments))
        self.batch = SeededBatch(
            sampler, num_envs, keep_episodes=render_mode is not None, max_steps=max_episode_steps
        )
        self.num_envs = num_envs
        self.feature_names = sampler.problem.features
        self.single_observation_space = sampler.problem.space()
        self.single_action_space = gym.spaces.Discrete(sampler.problem.actions)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    def _settings(self, arguments: dict[str, Any]) -> Settings:
        return CardSettings.from_arguments(arguments)

    def configure(self, indices: Sequence[int] | None = None, **arguments: Any) -> None:
        """Change some of the arguments, from each environment's next reset on.

        `indices` are the environments' numbers, or a boolean for each; by default all.
        """
        self.batch.configure(arguments, indices)

    def set_attr(self, name: str, values: Any) -> None:
        raise not_settable(name)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        options = dict(options or {})
        slots = np.arange(self.num_envs)
        obs = self.batch.new_observations()
        if "reset_mask" in options:
            slots = self._masked(options.pop("reset_mask"))
            if len(slots) < self.num_envs:
                self.batch.check_started()
                obs = self.batch.raw_observations()
        if isinstance(seed, Sequence):
            if len(seed) != self.num_envs:
                raise ValueError(f"expected {self.num_envs} seeds, got {len(seed)}")
            seeds = seed
        else:
            super().reset(seed=seed)
            seeds = [None if seed is None else seed + slot for slot in range(self.num_envs)]
        for slot in slots.tolist():
            self.batch.seed(slot, seeds[slot])
        infos = self._restart(slots, obs, options)
        self.batch.due_for_reset = np.setdiff1d(self.batch.due_for_reset, slots)
        return self.batch.shown(obs), self._running_costs(slots) if self.batch.numeric else infos

    def step(self, actions: Any) -> tuple[Floats32, Floats, Flags, Flags, dict[str, Any]]:
        obs, rewards, terminated, truncated, infos, ended = self.batch.advance(actions)
        if len(self.batch.due_for_reset):
            infos |= self._restart(self.batch.due_for_reset, obs)
        self.batch.due_for_reset = ended
        if self.batch.numeric:
            infos = self._running_costs(slice(None))
        return self.batch.shown(obs), rewards, terminated, truncated, infos

    def _masked(self, mask: Any) -> Indices:
        if not isinstance(mask, np.ndarray) or mask.dtype != np.bool_ or mask.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be a NumPy array of {self.num_envs} booleans, got {mask!r}")
        return np.flatnonzero(mask)

    def _restart(
        self, slots: Indices, obs: Floats32, options: dict[str, Any] | None = None
    ) -> dict[str, Any]:
        infos: dict[str, Any] = {}
        for key, names in self.batch.restart(slots, obs, options).items():
            infos[key] = np.empty(self.num_envs, object)
            infos[key][slots] = names
            infos[f"_{key}"] = np.zeros(self.num_envs, np.bool_)
            infos[f"_{key}"][slots] = True
        return infos

    def _running_costs(self, slots: Any) -> dict[str, Any]:
        has = np.zeros(self.num_envs, np.bool_)
        infos = {}
        has[slots] = True
        for name, values in self.batch.running_costs().items():
            infos[name] = np.where(has, values, 0.0)
            infos[f"_{name}"] = has.copy()
        return infos

    def action_masks(self) -> Flags:
        """One row for each environment: which actions have an effect."""
        return self.batch.action_masks()

    def privileged(self) -> tuple[Privileged, ...]:
        """Each episode's true stream and OPT's actions. **This is the future**: never act on it."""
        return tuple(map(self.batch.privileged, range(self.num_envs)))

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        return tuple(self.batch.render(slot, self.render_mode) for slot in range(self.num_envs))


class BahncardMenuVectorEnv(BahncardVectorEnv):
    """`num_envs` copies of `BahncardMenuEnv`, likewise."""

    def _settings(self, arguments: dict[str, Any]) -> Settings:
        return menu_settings(arguments)


class BahncardRealVectorEnv(BahncardVectorEnv):
    """`num_envs` copies of `BahncardRealEnv`, likewise."""

    def _settings(self, arguments: dict[str, Any]) -> Settings:
        return real_settings(arguments)
