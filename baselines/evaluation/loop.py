"""The ordinary loop: ask the agent, step the environment, until the episode ends."""

from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Played
from bahncard_gym.envs.single import SingleEnv
from bahncard_gym.observations.scaled import scale
from bahncard_gym.support.arrays import Floats32

from ..agents.adoption import Adopted
from ..agents.environments.driver import Driver, SingleDriver, VectorDriver, driver_for
from ..agents.environments.lending import borrowed
from ..agents.environments.setup import Setup
from ..agents.turns import Turn


def play_to_the_end(
    agent: Adopted, driver: Driver, obs: Any, slots: Sequence[int], deterministic: bool
) -> None:
    """Play the episodes that have just started in these slots. What the other slots do does not count."""
    playing = np.zeros(driver.size, np.bool_)
    playing[slots] = True
    only = None if agent.needs.batches else slots[0]
    starts = np.ones(driver.size, np.bool_)
    state = None
    while np.count_nonzero(playing):
        if agent.feed.from_raw:
            obs = _unscaled(obs, driver)
        masks = driver.masks() if agent.needs.masks else None
        actions, state = agent.act(Turn(obs, starts, playing, deterministic, driver.view, masks, only), state)
        obs, ended, starts = driver.step(actions)
        playing = playing & ~ended


def _unscaled(shown: Any, driver: Driver) -> Floats32:
    """The core's raw observations, which may stand in for those shown only if no wrapper has changed them."""
    raw = driver.raw_observations()
    if not np.array_equal(shown, scale(raw)):
        raise ValueError("this agent needs observation='raw' here, as a wrapper changes the scaled ones")
    return raw


def play_through(
    agent: Adopted, setup: Setup, names: Sequence[str | None], seed: int, deterministic: bool
) -> Generator[Played, None, None]:
    """Play in the user's own environment. In a vector of n, stream i is played in slot i mod n."""
    inner = agent.innermost
    # A wrapper may talk to the agent through an object that both hold.
    shared = [inner.source, *getattr(inner.source, "__dict__", {}).values()]
    with borrowed(setup.env, shared):
        if inner.feed.statistics is not None:
            _normalise_as(setup.normaliser, inner.feed.statistics)
        if setup.is_plain and agent.needs.every_request:
            setup.stop_skipping()
        driver = driver_for(setup.core if setup.is_plain else setup.env)
        first = 0
        while first < len(names):
            slots = _slots_for(agent, driver, first, names)
            asked = [names[first]] * driver.size
            asked[slots.start : slots.stop] = names[first : first + len(slots)]
            obs = driver.reset(seed + first - slots.start, asked)
            play_to_the_end(agent, driver, obs, slots, deterministic)
            yield from driver.played(slots)
            first += len(slots)
            if driver.size > 1 and _can_leave_vector(agent, setup):
                driver = SingleDriver(SingleEnv(setup.sampler))


def _slots_for(
    agent: Adopted, driver: SingleDriver | VectorDriver, first: int, names: Sequence[str | None]
) -> range:
    """Those that play the next streams, from number `first` on."""
    # Gymnasium gives all slots the same options, so it can be asked for only one named stream at a time.
    can_ask_each = names[first] is None or (isinstance(driver, VectorDriver) and driver.is_sb3)
    if agent.needs.batches and can_ask_each:
        return range(min(driver.size, len(names) - first))
    slot = first % driver.size
    return range(slot, slot + 1)


def _can_leave_vector(agent: Adopted, setup: Setup) -> bool:
    """Whether a single environment gives the same, without stepping the other slots for nothing."""
    skips = setup.skips_covered
    return setup.is_plain and not skips and not agent.needs.batches and not agent.needs_its_vector


def _normalise_as(layer: Any, statistics: Any) -> None:
    layer.norm_obs = statistics.norm_obs
    if statistics.norm_obs:
        for name in ("obs_rms", "clip_obs", "epsilon", "norm_obs_keys"):
            setattr(layer, name, getattr(statistics, name))
