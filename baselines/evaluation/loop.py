"""Playing an agent in the environment as the user built it, through every wrapper."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np

from bahncard_gym.envs.episodes.base import Played

from ..agents.adoption import ExternalAgent, batch_of_one
from ..agents.base import is_built_in
from ..agents.environments.driver import Driver, copy_of
from ..agents.environments.setup import Setup, setup_of


def play_through(
    agent: Any, setup: Setup, count: int, seed: int, *, deterministic: bool, in_place: bool = False
) -> Iterator[Played]:
    """What was played on each stream. In a vector of n environments, stream i is played in number i mod n."""
    env = setup.env if in_place else copy_of(setup.env)[0]
    if is_built_in(agent) and env is not setup.env:
        agent = agent.following(setup_of(env).usage)
    external = ExternalAgent(agent, setup.space, tuple(setup.wrappers))
    names = list(setup.sampler.streams)
    with _restoring(env):
        driver = Driver(env)
        first = 0
        while first < count:
            slots = range(min(driver.size, count - first))
            options = None
            if names and driver.is_sb3:
                options = [{"stream": names[min(first + slot, count - 1)]} for slot in range(driver.size)]
            elif names:  # Gymnasium gives all environments the same options, so only one of them counts.
                slots = range(first % driver.size, first % driver.size + 1)
                options = {"stream": names[first]}  # type: ignore[assignment]
            obs = driver.reset(max(seed + first - slots[0], 0), options)
            _play_round(external, driver, obs, slots, deterministic)
            yield from map(driver.played, slots)
            first += len(slots)


def _play_round(
    external: ExternalAgent, driver: Driver, obs: Any, slots: Sequence[int], deterministic: bool
) -> None:
    state = None
    starts = np.ones(driver.size, np.bool_)
    playing = np.isin(np.arange(driver.size), slots)
    resets_later = (
        not driver.is_sb3 and driver.env.metadata.get("autoreset_mode") == gym.vector.AutoresetMode.NEXT_STEP
    )
    done = np.zeros(driver.size, np.bool_)
    while playing.any():
        if driver.is_single:
            actions, state = external.act(
                batch_of_one(obs), state, starts, deterministic, lambda: driver.masks()[None]
            )
        else:
            actions, state = external.act(obs, state, starts, deterministic, driver.masks)
        ended_before = done
        obs, done = driver.step(actions[0] if driver.is_single else actions)
        starts = ended_before if resets_later else done
        playing &= ~done


@contextmanager
def _restoring(env: Any) -> Iterator[None]:
    """Put a single environment's episode and generator back afterwards."""
    if not isinstance(env, gym.Env):
        yield
        return
    core = vars(env.unwrapped)
    saved = {
        name: value if name in ("sampler", "usage") else copy.copy(value) for name, value in core.items()
    }
    seeds = set(core["usage"].seeds)
    streams = set(core["usage"].streams)
    try:
        yield
    finally:
        core.update(saved)
        core["usage"].seeds = seeds
        core["usage"].streams = streams
