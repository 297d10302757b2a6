"""The native Gymnasium vector environment."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from bahncard_gym.arrays import Flags, Floats, Floats32
from bahncard_gym.batch import Batch
from bahncard_gym.env import RENDER_METADATA, checked_render_mode
from bahncard_gym.express import express_for
from bahncard_gym.observation import CARD_LEFT, FEATURES, observation_space, width
from bahncard_gym.settings import Settings
from bahncard_gym.world import World


class SeededBatch(Batch):
    """A batch whose slots each draw episodes from their own generator, as single environments do."""

    def __init__(self, world: World, slots: int, *, keep_episodes: bool) -> None:
        capacity = world.days or max(int(stream.times[-1]) + 1 for stream in world.streams.values())
        if world.streams and not world.settings.every_day:
            capacity = max(len(stream.times) for stream in world.streams.values())
        super().__init__(slots, capacity, width(world.settings.advice), keep_episodes=keep_episodes)
        self.world = world
        self._express = None if keep_episodes else express_for(world)
        self._generators: dict[int, np.random.Generator] = {}

    def restart(
        self, slot: int, seen: Floats32, seed: int | None = None, options: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """Reset one slot, and return its info."""
        if seed is not None or slot not in self._generators:
            self._generators[slot] = seeding.np_random(seed)[0]
        if self._express and not options:
            opt_cost = self._express.start(self._generators[slot], self.wallets, self._requests, seen, slot)
            self._endings[slot] = (opt_cost, True)
            return {}
        episode = self.world.episode(self._generators[slot], options, partial(self.room, slot))
        self.start(slot, episode, seen)
        return {} if episode.name is None else {"stream": episode.name}


def action_masks(card_left: Floats32) -> Flags:
    return np.stack((np.ones(len(card_left), np.bool_), card_left == 0), axis=1)


class BahncardVectorEnv(VectorEnv[Floats32, Any, Any]):
    """`num_envs` copies of `BahncardEnv`, with its arguments and next-step autoreset.

    Seeded with s, the i-th environment equals the single one seeded with s+i, across episode ends.
    """

    metadata = {**RENDER_METADATA, "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(self, num_envs: int = 1, render_mode: str | None = None, **arguments: Any) -> None:
        self.render_mode = checked_render_mode(render_mode)
        self.world = World(Settings(**arguments))
        self._batch = SeededBatch(self.world, num_envs, keep_episodes=render_mode is not None)
        self.num_envs = num_envs
        self.feature_names = FEATURES[: self._batch.width]
        self.single_observation_space = observation_space(self.world.settings.advice)
        self.single_action_space = gym.spaces.Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._regret = self.world.settings.reward == "regret"
        self._ended: list[int] = []
        self._seen: Floats32 | None = None

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Floats32, dict[str, Any]]:
        if isinstance(seed, Sequence):
            if len(seed) != self.num_envs:
                raise ValueError(f"expected {self.num_envs} seeds, got {len(seed)}")
            seeds = seed
        else:
            super().reset(seed=seed)
            seeds = [None if seed is None else seed + slot for slot in range(self.num_envs)]
        seen = self._batch.new_observations()
        infos: dict[str, Any] = {}
        for slot in range(self.num_envs):
            infos = self._add_info(infos, self._batch.restart(slot, seen, seeds[slot], options), slot)
        self._ended, self._seen = [], seen
        return seen, infos

    def step(self, actions: Any) -> tuple[Floats32, Floats, Flags, Flags, dict[str, Any]]:
        self._started()
        seen, rewards, ended = self._batch.step(actions, regret=self._regret)
        terminated, truncated = np.zeros(self.num_envs, np.bool_), np.zeros(self.num_envs, np.bool_)
        infos: dict[str, Any] = {}
        for slot in self._ended:
            if info := self._batch.restart(slot, seen):
                infos = self._add_info(infos, info, slot)
        for slot in ended:
            end_is_known, info = self._batch.ending(slot)
            (terminated if end_is_known else truncated)[slot] = True
            for name, value in info.items():  # What `_add_info` does, at a third of the cost.
                if name not in infos:
                    infos[name], infos["_" + name] = (
                        np.zeros(self.num_envs),
                        np.zeros(self.num_envs, np.bool_),
                    )
                infos[name][slot] = value
                infos["_" + name][slot] = True
        self._ended, self._seen = ended, seen
        return seen, rewards, terminated, truncated, infos

    def action_masks(self) -> Flags:
        """One row for each environment: whether waiting and buying have an effect."""
        return action_masks(self._started()[:, CARD_LEFT])

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        self._started()
        return tuple(self._batch.render(slot, self.render_mode) for slot in range(self.num_envs))

    def _started(self) -> Floats32:
        if self._seen is None:
            raise RuntimeError("the episodes have not started; call reset() first")
        return self._seen
