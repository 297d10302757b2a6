"""A batch whose slots draw their own episodes, as single environments do."""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from gymnasium.utils import seeding

from bahncard_gym.demand.seeding import bit_source
from bahncard_gym.envs.batch import Batch
from bahncard_gym.envs.episodes.base import Episode, Played, Privileged, privileged
from bahncard_gym.envs.episodes.stepping import Shared
from bahncard_gym.envs.replay import Replay, by_key
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.settings import REWARDS
from bahncard_gym.envs.stream_log import StreamLog
from bahncard_gym.envs.training_form import tempered
from bahncard_gym.observations.menu_features import OWN_COLUMNS
from bahncard_gym.observations.scaled import scale
from bahncard_gym.problem.optimum import cost_ratio
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.support.kernels import hot_kernel

_COST, _OPT_COST, _COST_RATIO = range(3)  # The rows of the final infos.


class _Kept(NamedTuple):
    episode: Episode
    bought: Indices


@hot_kernel
def _report(wallets: Records, ended: Indices, terminated: Flags, costs: Floats, has: Flags) -> None:
    for slot in ended:
        cost = wallets[slot]["cost"]
        opt_cost = wallets[slot]["opt_cost"]
        terminated[slot] = True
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
        self.skip_covered = sampler.settings.skip_covered
        self.due_for_reset: Indices = np.zeros(0, np.int64)  # With Gymnasium's next-step autoreset.
        self._has_started = False
        self._reward = REWARDS.index(sampler.settings.reward)
        self._is_tempered = sampler.settings.is_tempered
        self._steps = np.zeros(slots, np.int64)
        self._opt_so_far = np.zeros((slots, 1))
        self._new_seeds: dict[int, int] = {}  # Those that no episode has started from yet.
        self._kept: dict[int, _Kept] = {}
        self._tracked: dict[int, Played | None] = {}  # None while the tracked episode is still in its slot.
        self._generators = [seeding.np_random()[0] for _ in range(slots)]
        self._sources = np.zeros(0, np.int64)
        self._replays = sampler.replays_trace
        self._replay: Replay | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_sources": np.zeros(0, np.int64)}  # Addresses mean nothing to a copy.

    def stand_in(self, every_request: bool) -> "SeededBatch":
        """One to evaluate in, which leaves this one's episodes as they are. It takes over the view."""
        other = SeededBatch(self.samplers[0], self.slots, keep_episodes=True, max_steps=self.max_steps)
        other.samplers = self.samplers
        other.skip_covered &= not every_request
        other.episode_view = self.episode_view
        self.episode_view.follow(other.wallets)
        return other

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
        self._replays = len(set(samplers)) == 1 and samplers[0].replays_trace
        if not self._has_started:
            self.wallets["card_cost"] = [sampler.card_cost for sampler in samplers]

    def seed(self, slot: int, seed: int | None) -> None:
        if seed is not None:
            self._generators[slot] = seeding.np_random(seed)[0]
            self._sources = self._sources[:0]
            self._new_seeds[slot] = seed
            self.stream_log.note_seed(seed)

    def restart(
        self, slots: Indices, obs: Floats32, options: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        """Reset these slots. Return their infos: under each key, a name or None for each of them."""
        if self._replays and not options and not self.keep_episodes:
            infos = self._restart_replay(slots)
        else:
            try:
                self._stop_sharing()
                infos = by_key([self._restart(slot, options) for slot in slots.tolist()])
            except MemoryError:
                raise self.out_of_memory(self.requests.shape[1]) from None
        if self._new_seeds:
            for slot in slots.tolist():
                self._new_seeds.pop(slot, None)
        if self.max_steps:
            self._steps[slots] = 0
        self.observe_slots(slots, obs)
        self._has_started = True
        return infos

    def _restart(self, slot: int, options: Mapping[str, Any] | None) -> dict[str, str]:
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
        if episode.name is not None:
            self.stream_log.note_names([episode.name])
        return episode.reset_info

    def _restart_replay(self, slots: Indices) -> dict[str, Any]:
        if self._replay is None:
            self._replay = Replay(self.samplers[0])
            if len(slots) < self.slots:
                self._stop_sharing()
        replay = self._replay
        if not len(self._sources):
            self._sources = np.array([bit_source(rng) for rng in self._generators])
        picks = replay.pick(slots, self._sources, self.wallets)
        if len(slots) == self.slots and replay.table is not None:
            self._share(replay.rows, replay.table, replay.longest)
        if self._shared is None:
            self.rows_for(0, replay.longest)
            replay.copy_requests(slots, picks, self.requests)
        else:
            self._shared.starts[slots] = replay.starts[picks]
        if self.numeric:
            replay.copy_opt_so_far(slots, picks, self._opt_buffer())
        self.stream_log.note_names(replay.names[picks])
        return {key: names[picks] for key, names in replay.infos.items()}

    def _share(self, rows: Floats, table: Floats32, longest: int) -> None:
        if self._shared is None or self._shared.rows is not rows:
            self._shared = Shared(rows, table, np.zeros(self.slots, np.int64))
            self.requests = np.zeros((self.slots, longest | 1, OWN_COLUMNS))

    def _stop_sharing(self) -> None:
        """Give each slot all of its episode's rows, as one of them is about to play something else."""
        if self._shared is not None:
            requests = self._allocate(self.requests.shape[1])
            for slot in range(self.slots):
                rows = self._rows_in_play(slot)
                requests[slot, : len(rows)] = rows
            self.requests = requests
            self._shared = None

    def _rows_in_play(self, slot: int) -> Records:
        own = self.requests[slot, : self.wallets["length"][slot]]
        if self._shared is None:
            return own
        fixed = self._shared.rows[self._shared.starts[slot] :][: len(own), OWN_COLUMNS:]
        return np.concatenate((own, fixed), axis=1)

    def _opt_buffer(self) -> Floats:
        if (missing := self.requests.shape[1] + 1 - self._opt_so_far.shape[1]) > 0:
            self._opt_so_far = np.pad(self._opt_so_far, ((0, 0), (0, missing)))
        return self._opt_so_far

    def advance(self, actions: Any) -> tuple[Floats32, Floats, Flags, Flags, dict[str, Any], Indices]:
        """Step as a Gymnasium vector environment does, without resets. Also return the slots that ended."""
        self.check_started()
        if self.max_steps:  # Those that were cut short stand still, like those that finished.
            stopped = self._steps >= self.max_steps
            self.wallets["length"][stopped] = self.wallets["cursor"][stopped]
        cursors = self.wallets["cursor"].copy() if self.keep_episodes or self.max_steps else None
        obs, rewards, ended = self.step(actions, self._reward, self.skip_covered)
        if self._is_tempered:
            opt_in_cards = self.wallets["opt_cost"] / self.wallets["card_cost"]
            rewards = tempered(rewards, opt_in_cards, self.samplers[0].settings)
        terminated = np.zeros(self.slots, np.bool_)
        truncated = np.zeros(self.slots, np.bool_)
        infos: dict[str, Any] = {}
        if len(ended):
            costs = np.zeros((3, self.slots))
            has = np.zeros((3, self.slots), np.bool_)
            _report(self.wallets, ended, terminated, costs, has)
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
        return privileged(self.problem, self.wallets[slot], self._rows_in_play(slot))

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
