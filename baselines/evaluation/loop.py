"""The ordinary loop: ask the agent, step the environment, until the episode ends."""

import warnings
from collections import defaultdict
from collections.abc import Generator, Sequence
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode, Played
from bahncard_gym.observations.scaled import scale
from bahncard_gym.support.arrays import Flags

from ..agents.adoption import Adopted
from ..agents.base import Agent
from ..agents.environments.driver import Driver, SingleDriver, VectorDriver, driver_for
from ..agents.environments.setup import Setup
from ..agents.models import Feed
from ..agents.turns import Turn

ALONE = "the agent"  # The label of one that plays by itself.


class Watch:
    """Sees what wrappers do to play, as it happens. One of our agents is told if they mislead it."""

    def __init__(self, agent: Adopted, setup: Setup) -> None:
        self._ours = agent.agent if isinstance(agent.agent, Agent) and not setup.is_plain else None
        self._from_raw = agent.feed.from_raw
        self._is_needed = not setup.is_plain and (self._ours is not None or agent.feed != Feed())
        self._setup = setup
        self._has_told = False
        self._actions: dict[int, list[int]] = defaultdict(list)

    def unwrapped(self, obs: Any, driver: Driver, playing: Flags) -> Any:
        """The core's own observations, if a wrapper has changed them; or else None."""
        if not self._is_needed:
            return None
        own = driver.raw_observations()
        if self._setup.sampler.problem.scaled:
            own = scale(own)
        if isinstance(obs, np.ndarray) and np.array_equal(obs[playing], own[playing]):
            return None
        if self._from_raw:
            raise ValueError("this agent needs observation='raw' here, as a wrapper changes the scaled ones")
        self._tell("change or normalise observations")
        return own

    def note(self, actions: Any, playing: Flags) -> None:
        if self._ours:
            for slot in np.flatnonzero(playing).tolist():
                self._actions[slot].append(actions[slot])

    def check(self, slot: int, played: Played) -> None:
        """Once its episode has ended: were a slot's actions those that were played?"""
        if not self._ours:
            return
        actions = np.array(self._actions.pop(slot))
        bought = played.bought
        if len(actions) != len(bought):
            if self._ours.remembers:
                self._tell("skip requests, or skip_covered=True does")
            actions, bought = actions[actions > 0], bought[bought > 0]
        if not np.array_equal(actions, bought):
            self._tell("change actions")

    def _tell(self, change: str) -> None:
        if self._ours and not self._has_told:
            self._has_told = True
            self._ours.misled(self._setup.what_wrappers_do(change))


def play_to_the_end(
    agent: Adopted,
    driver: Driver,
    obs: Any,
    slots: Sequence[int],
    deterministic: bool,
    watch: Watch | None = None,
) -> None:
    """Play the episodes that have just started in these slots. What the other slots do does not count."""
    playing = np.zeros(driver.size, np.bool_)
    playing[slots] = True
    only = None if agent.needs.batches else slots[0]
    starts = np.ones(driver.size, np.bool_)
    state = None
    while np.count_nonzero(playing):
        unwrapped = watch.unwrapped(obs, driver, playing) if watch else None
        if agent.feed.from_raw:
            obs = driver.raw_observations()
        masks = driver.masks() if agent.needs.masks else None
        turn = Turn(obs, starts, playing, deterministic, driver.view, masks, only, unwrapped=unwrapped)
        actions, state = agent.act(turn, state)
        if watch:
            watch.note(actions, playing)
        obs, ended, starts = driver.step(actions)
        playing = playing & ~ended


def play_through(
    agent: Adopted, setup: Setup, names: Sequence[str | None], seed: int, deterministic: bool
) -> Generator[tuple[Episode, dict[str, Played]], None, None]:
    """Play by `reset` and `step`. In a vector of n, stream i is played in slot i mod n."""
    feed = agent.innermost.feed
    watch = Watch(agent, setup)
    statistics = None if feed.normalises else feed.statistics
    with setup.set_aside(every_request=agent.needs.every_request, statistics=statistics):
        driver = driver_for(setup.played_layer)
        first = 0
        while first < len(names):
            slots = _slots_for(agent, driver, first, names)
            asked = [names[first]] * driver.size
            asked[slots.start : slots.stop] = names[first : first + len(slots)]
            obs = driver.reset(seed + first - slots.start, asked)
            play_to_the_end(agent, driver, obs, slots, deterministic, watch)
            for slot, played in zip(slots, driver.played(slots), strict=True):
                _check_stream(played.episode, seed + first, names[first], setup)
                watch.check(slot, played)
                yield played.episode, {ALONE: played}
                first += 1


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


def _check_stream(episode: Episode, seed: int, name: str | None, setup: Setup) -> None:
    needs_seed = not setup.sampler.replays_trace
    remedy = "a wrapper must pass the seed and the options of reset() on, and reset only once"
    if name is not None and episode.name != name:
        raise ValueError(f"the stream {name!r} was asked for, and {episode.name!r} was played; {remedy}")
    if needs_seed and episode.seed is None:
        raise ValueError(
            f"the stream of seed {seed} was asked for, and one without a seed was played; {remedy}"
        )
    if needs_seed and episode.seed != seed:  # It can be played again, and may be meant.
        warnings.warn(
            "a wrapper changes the seed of reset(), so other streams are scored than were asked for; "
            "the score's streams say which",
            stacklevel=5,
        )
