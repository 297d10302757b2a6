"""The native Stable-Baselines3 vector environment."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from bahncard_gym.arrays import Flags, Floats32
from bahncard_gym.env import checked_render_mode
from bahncard_gym.observation import CARD_LEFT, FEATURES, observation_space
from bahncard_gym.vector import SeededBatch, action_masks
from bahncard_gym.world import World


class BahncardVecEnv(VecEnv):
    """Resets in the step that ends an episode, and leaves its last observation in the info."""

    def __init__(
        self, world: World, num_envs: int, *, skip_covered: bool = False, render_mode: str | None = None
    ) -> None:
        self.world = world
        self.render_mode = checked_render_mode(render_mode)
        self._batch = SeededBatch(world, num_envs, keep_episodes=render_mode is not None)
        self.feature_names = FEATURES[: self._batch.width]
        self._skip_covered = skip_covered
        self._seen: Floats32 | None = None
        super().__init__(num_envs, observation_space(world.settings.advice), gym.spaces.Discrete(2))

    def reset(self) -> Floats32:
        seen = self._batch.new_observations()
        for slot in range(self.num_envs):
            self.reset_infos[slot] = self._batch.restart(slot, seen, self._seeds[slot], self._options[slot])
        self._reset_seeds()
        self._reset_options()
        self._seen = seen
        return seen

    def step_async(self, actions: Any) -> None:
        self._started()
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        regret = self.world.settings.reward == "regret"
        seen, rewards, ended = self._batch.step(self._actions, regret=regret, skip_covered=self._skip_covered)
        dones = np.zeros(self.num_envs, np.bool_)
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        for slot in ended:
            end_is_known, info = self._batch.ending(slot)
            dones[slot] = True
            infos[slot] = {
                **info,
                "TimeLimit.truncated": not end_is_known,
                "terminal_observation": seen[slot].copy(),
            }
            self.reset_infos[slot] = self._batch.restart(slot, seen)
        self._seen = seen
        return seen, rewards.astype(np.float32), dones, infos

    def action_masks(self) -> Flags:
        return action_masks(self._started()[:, CARD_LEFT])

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        slots = list(self._get_indices(indices))
        if method_name == "action_masks":
            return list(self.action_masks()[slots])
        if method_name == "render":
            self._started()
            return [
                self._batch.render(slot, self.render_mode) if self.render_mode else None for slot in slots
            ]
        raise AttributeError(f"env_method offers action_masks and render, got {method_name!r}")

    def get_images(self) -> Sequence[Any]:
        return self.env_method("render")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(
            f"cannot set {attr_name!r}: the arguments are fixed when the environment is made"
        )

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """There is nothing to release."""

    def _started(self) -> Floats32:
        if self._seen is None:
            raise RuntimeError("the episodes have not started; call reset() first")
        return self._seen
