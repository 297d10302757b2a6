"""The native Stable-Baselines3 vector environment."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from bahncard_gym.envs.autoreset import SeededBatch
from bahncard_gym.envs.episodes.base import Privileged
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.single import checked_render_mode
from bahncard_gym.envs.stream_log import noting_actions
from bahncard_gym.support.arrays import Flags, Floats32, Indices

_COSTS = ("cost", "opt_cost", "cost_ratio")


class BahncardVecEnv(VecEnv):
    """Resets in the step that ends an episode, and leaves its last observation in the info."""

    def __init__(
        self,
        sampler: Sampler,
        num_envs: int,
        *,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
    ) -> None:
        self.render_mode = checked_render_mode(render_mode)
        self.batch = SeededBatch(
            sampler, num_envs, keep_episodes=render_mode is not None, max_steps=max_episode_steps
        )
        self.feature_names = sampler.problem.features
        actions = noting_actions(self.batch.stream_log, sampler, num_envs)
        super().__init__(num_envs, sampler.problem.space(), actions)
        self._next_seeds: Sequence[int | None] = [None] * num_envs
        self.set_options()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._next_seeds = super().seed(seed)
        return self._next_seeds

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        for_each = options if isinstance(options, list) else [options or {}] * self.num_envs
        self._next_options = copy.deepcopy(for_each)

    def reset(self) -> Floats32:
        obs = self.batch.new_observations()
        options = self._next_options
        for slot in range(self.num_envs):
            self.batch.seed(slot, self._next_seeds[slot])
        everyone = np.arange(self.num_envs)
        for slots in everyone[:, None] if any(options) else [everyone]:
            self._restart(slots, obs, options[slots[0]])
        self._next_seeds = [None] * self.num_envs
        self.set_options()
        return self.batch.shown(obs)

    def _restart(self, slots: Indices, obs: Floats32, options: dict[str, Any] | None = None) -> None:
        infos = self.batch.restart(slots, obs, options)
        for k, slot in enumerate(slots.tolist()):
            named = {key: names[k] for key, names in infos.items() if names[k] is not None}
            self.reset_infos[slot] = (
                dict(zip(_COSTS, (0.0, 0.0, 1.0), strict=True)) if self.batch.numeric else named
            )

    def step_async(self, actions: Any) -> None:
        self.batch.check_started()
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        obs, rewards, terminated, truncated, final, ended = self.batch.advance(self._actions)
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        costs = final
        reporting = np.flatnonzero(final["_cost"]).tolist() if final else []
        if self.batch.numeric:
            costs = self.batch.running_costs()
            reporting = list(range(self.num_envs))
        for slot in reporting:
            infos[slot].update({name: float(costs[name][slot]) for name in _COSTS})
        if len(ended):
            for slot, last in zip(ended.tolist(), self.batch.shown(obs[ended]), strict=True):
                infos[slot]["TimeLimit.truncated"] = bool(truncated[slot] and not terminated[slot])
                infos[slot]["terminal_observation"] = last
            self._restart(ended, obs)
        return self.batch.shown(obs), rewards.astype(np.float32), terminated | truncated, infos

    def action_masks(self) -> Flags:
        return self.batch.action_masks()

    def configure(self, indices: VecEnvIndices = None, **arguments: Any) -> None:
        """Change some of the arguments, for these environments or all, from each one's next reset on."""
        self.batch.configure(arguments, indices)

    def privileged(self) -> list[Privileged]:
        """Each episode's true stream and OPT's actions. **This is the future**: never act on it."""
        return self.env_method("privileged")

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        slots = self.batch.slots_from(indices)
        if method_name == "action_masks":
            return list(self.action_masks()[slots])
        if method_name == "privileged":
            return [self.batch.privileged(slot) for slot in slots]
        if method_name == "configure":
            self.configure(slots, **kwargs)
            return [None for _ in slots]
        if method_name == "render":
            return [self.batch.render(slot, self.render_mode) if self.render_mode else None for slot in slots]
        raise AttributeError(
            f"env_method offers action_masks, configure, privileged and render, got {method_name!r}"
        )

    def get_images(self) -> Sequence[Any]:
        return self.env_method("render")

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self, attr_name) for _ in self.batch.slots_from(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(
            f"cannot set {attr_name!r}; change arguments with env_method('configure', {attr_name}=...)"
        )

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self.batch.slots_from(indices)]

    def close(self) -> None:
        """There is nothing to release."""
