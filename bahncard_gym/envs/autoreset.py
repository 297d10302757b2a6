"""A batch whose slots draw their own episodes, as single environments do."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gymnasium.utils import seeding

from bahncard_gym.demand.seeding import bit_source, next_below
from bahncard_gym.envs.batch import Batch
from bahncard_gym.envs.episodes.base import Episode, Played, Privileged, privileged
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.settings import REWARDS
from bahncard_gym.envs.stream_log import StreamLog
from bahncard_gym.observations.scaled import scale
from bahncard_gym.problem.optimum import cost_ratio
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.support.kernels import hot_kernel

_COST, _OPT_COST, _COST_RATIO = range(3)  # The rows of the final infos.


class _Kept(NamedTuple):
    episode: Episode
    bought: Indices


class _Replay:
    """All episodes of a trace, made once. Real streams are short, so they start very often."""

    def __init__(self, sampler: Sampler) -> None:
        rng = np.random.default_rng(0)
        episodes = [sampler.episode(rng, {"stream": name}) for name in sampler.streams]
        self.names = np.array(list(sampler.streams), object)
        self.wallets = np.concatenate([episode.new_wallet() for episode in episodes])
        self.words = np.concatenate([episode.requests.view(np.int64).reshape(-1) for episode in episodes])
        self.ends = np.cumsum([0, *(episode.requests.nbytes // 8 for episode in episodes)])
        self.longest = max(map(len, episodes))
        if sampler.settings.info == "numeric":
            self.opt_so_far = np.concatenate([episode.opt_so_far for episode in episodes])
            self.opt_ends = np.cumsum([0, *(len(episode) + 1 for episode in episodes)])


@hot_kernel
def _pick(slots: Indices, sources: Indices, known: Records, wallets: Records, picks: Indices) -> None:
    for k in range(len(slots)):
        picks[k] = next_below(sources[slots[k]], len(known))
        wallets[slots[k]] = known[picks[k]]


@hot_kernel
def _copy(slots: Indices, picks: Indices, ends: Indices, source: Any, target: Any) -> None:
    for k in range(len(slots)):
        part = source[ends[picks[k]] : ends[picks[k] + 1]]
        row = target[slots[k]]
        for i in range(len(part)):
            row[i] = part[i]


@hot_kernel
def _report(
    wallets: Records, ended: Indices, terminated: Flags, truncated: Flags, costs: Floats, has: Flags
) -> None:
    for slot in ended:
        cost = wallets[slot]["cost"]
        opt_cost = wallets[slot]["opt_cost"]
        terminated[slot] = wallets[slot]["horizon"] < np.inf
        truncated[slot] = not terminated[slot]
        costs[_COST, slot] = cost
        costs[_OPT_COST, slot] = opt_cost
        costs[_COST_RATIO, slot] = 1.0 if cost == opt_cost else cost / opt_cost
        has[_COST, slot] = has[_OPT_COST, slot] = has[_COST_RATIO, slot] = True


class SeededBatch(Batch):
    """Only with `keep_episodes` does it hold on to its episodes, and note the cards bought."""

    def __init__(self, sampler: Sampler, slots: int, *, keep_episodes: bool, max_steps: int | None) -> None:
        super().__init__(sampler.problem, slots, sampler.longest)
        self.samplers = [sampler] * slots
        self.wallets["card_cost"] = sampler.card_cost
        self.stream_log = StreamLog()
        self.keep_episodes = keep_episodes
        self.numeric = sampler.settings.info == "numeric"
        self.max_steps = (
            None if max_steps in (None, -1) else checks.whole("max_episode_steps", max_steps, 1, 2**62)
        )
        self._has_started = False
        self._has_met_all = False  # Of a trace's streams; then the log is spared at each reset.
        self._reward = REWARDS.index(sampler.settings.reward)
        self._steps = np.zeros(slots, np.int64)
        self._opt_so_far = np.zeros((slots, 1))
        self._new_seeds: dict[int, int] = {}  # Those that no episode has started from yet.
        self._kept: dict[int, _Kept] = {}
        self._tracked: dict[int, Played | None] = {}  # None while the tracked episode is still in its slot.
        self._generators = [seeding.np_random()[0] for _ in range(slots)]
        self._sources = np.zeros(0, np.int64)
        self._replays = sampler.replays_trace
        self._replay: _Replay | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_sources": np.zeros(0, np.int64)}  # Addresses mean nothing to a copy.

    def configure(self, changes: Mapping[str, Any], indices: Any) -> None:
        slots = self.slots_from(indices)
        samplers = list(self.samplers)
        changed = {old: old.configured(changes) for old in {samplers[slot] for slot in slots}}
        for sampler in changed.values():
            self.check_capacity(sampler.longest)
        for slot in slots:
            samplers[slot] = changed[self.samplers[slot]]
        self.samplers = samplers
        self._replay = None
        self._has_met_all = False
        self._replays = len(set(samplers)) == 1 and samplers[0].replays_trace
        if not self._has_started:
            self.wallets["card_cost"] = [sampler.card_cost for sampler in samplers]

    def seed(self, slot: int, seed: int | None) -> None:
        if seed is not None:
            self._generators[slot] = seeding.np_random(seed)[0]
            self._sources = self._sources[:0]
            self._new_seeds[slot] = seed
            self.stream_log.note_seed(seed)

    def restart(self, slots: Indices, obs: Floats32, options: Mapping[str, Any] | None = None) -> Any:
        """Reset these slots, and return their streams' names; None where streams have none."""
        if self._replays and not options and not self.keep_episodes:
            names = self._restart_replay(slots)
        else:
            try:
                names = [self._restart(slot, options) for slot in slots.tolist()]
            except MemoryError:
                raise self.out_of_memory(self.requests.shape[1]) from None
            names = names if names.count(None) < len(names) else None
        if names is not None and not self._has_met_all:
            self.stream_log.note_names(names)
            self._has_met_all = self._replays and self.stream_log.names >= self.samplers[0].streams.keys()
        if self._new_seeds:
            for slot in slots.tolist():
                self._new_seeds.pop(slot, None)
        if self.max_steps:
            self._steps[slots] = 0
        self.observe_slots(slots, obs)
        self._has_started = True
        return names

    def _restart(self, slot: int, options: Mapping[str, Any] | None) -> str | None:
        sampler = self.samplers[slot]
        rng = self._generators[slot]
        if self.keep_episodes:
            episode = sampler.episode(rng, options)
            episode.seed = self._new_seeds.get(slot)
            if slot in self._tracked:
                self._tracked[slot] = self.tracked_episode(slot)
            self._kept[slot] = _Kept(episode, np.zeros(len(episode), np.int64))
            self.load(slot, episode)
        else:
            episode = sampler.episode(rng, options, partial(self.rows_for, slot))
            episode.write_wallet(self.wallets, slot)
        if self.numeric:
            self._opt_buffer()[slot, : len(episode) + 1] = episode.opt_so_far
        return episode.name

    def _restart_replay(self, slots: Indices) -> Any:
        if self._replay is None:
            self._replay = _Replay(self.samplers[0])
            self.rows_for(0, self._replay.longest)
        if not len(self._sources):
            self._sources = np.array([bit_source(rng) for rng in self._generators])
        replay = self._replay
        picks = np.empty(len(slots), np.int64)
        _pick(slots, self._sources, replay.wallets, self.wallets, picks)
        _copy(slots, picks, replay.ends, replay.words, self.requests.view(np.int64).reshape(self.slots, -1))
        if self.numeric:
            _copy(slots, picks, replay.opt_ends, replay.opt_so_far, self._opt_buffer())
        return replay.names[picks]

    def _opt_buffer(self) -> Floats:
        if (missing := self.requests.shape[1] + 1 - self._opt_so_far.shape[1]) > 0:
            self._opt_so_far = np.pad(self._opt_so_far, ((0, 0), (0, missing)))
        return self._opt_so_far

    def advance(
        self, actions: Any, skip_covered: bool = False
    ) -> tuple[Floats32, Floats, Flags, Flags, dict[str, Any], Indices]:
        """Step as a Gymnasium vector environment does, without resets. Also return the slots that ended."""
        self.check_started()
        if self.max_steps:  # Those that were cut short stand still, like those that finished.
            stopped = self._steps >= self.max_steps
            self.wallets["length"][stopped] = self.wallets["cursor"][stopped]
        cursors = self.wallets["cursor"].copy() if self.keep_episodes or self.max_steps else None
        obs, rewards, ended = self.step(actions, self._reward, skip_covered)
        terminated = np.zeros(self.slots, np.bool_)
        truncated = np.zeros(self.slots, np.bool_)
        infos: dict[str, Any] = {}
        if len(ended):
            costs = np.zeros((3, self.slots))
            has = np.zeros((3, self.slots), np.bool_)
            _report(self.wallets, ended, terminated, truncated, costs, has)
            infos = {
                "cost": costs[_COST],
                "_cost": has[_COST],
                "opt_cost": costs[_OPT_COST],
                "_opt_cost": has[_OPT_COST],
                "cost_ratio": costs[_COST_RATIO],
                "_cost_ratio": has[_COST_RATIO],
            }
        if cursors is not None:
            moved = self.wallets["cursor"] > cursors
            if self.keep_episodes:
                for slot in np.flatnonzero(moved & (self.wallets["bought_at"] == cursors)).tolist():
                    self._kept[slot].bought[cursors[slot]] = np.asarray(actions)[slot]
            if self.max_steps:
                self._steps += moved
                truncated |= moved & (self._steps >= self.max_steps)
                ended = np.flatnonzero(terminated | truncated)
        return obs, rewards, terminated, truncated, infos, ended

    def running_costs(self) -> dict[str, Floats]:
        """The numeric infos: the agent's cost and OPT's on the requests paid so far."""
        cost = self.wallets["cost"].copy()
        opt_cost = self._opt_so_far[np.arange(self.slots), self.wallets["cursor"]]
        return {"cost": cost, "opt_cost": opt_cost, "cost_ratio": cost_ratio(cost, opt_cost)}

    def shown(self, obs: Floats32) -> Floats32:
        return scale(obs) if self.problem.scaled else obs

    def check_started(self) -> None:
        if not self._has_started:
            raise RuntimeError("the episodes have not started; call reset() first")

    def action_masks(self) -> Flags:
        self.check_started()
        return super().action_masks()

    def privileged(self, slot: int) -> Privileged:
        self.check_started()
        return privileged(
            self.problem, self.wallets[slot], self.requests[slot, : self.wallets["length"][slot]]
        )

    def track_episodes(self) -> None:
        """Follow the episodes now in play, so that they can be reported after they have been reset."""
        self._tracked = dict.fromkeys(self._kept)

    def tracked_episode(self, slot: int) -> Played:
        episode, bought = self._kept[slot]
        wallet = self.wallets[slot]
        return self._tracked[slot] or Played(episode, bought[: wallet["cursor"]], float(wallet["cost"]))

    def render(self, slot: int, mode: str) -> Any:
        from bahncard_gym.envs.rendering import render

        self.check_started()
        return render(mode, *self._kept[slot], int(self.wallets["cursor"][slot]))
