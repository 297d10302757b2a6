"""All episodes of a trace, made once. Real streams are short, so they start very often."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from tqdm import tqdm

from bahncard_gym.demand.seeding import next_below
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.support.arrays import Floats, Indices, Records
from bahncard_gym.support.kernels import hot_kernel


def by_key(infos: Sequence[Mapping[str, str]]) -> dict[str, Any]:
    """Under each key that any of the infos has, an entry for each of them."""
    keys = dict.fromkeys(key for info in infos for key in info)
    return {key: [info.get(key) for info in infos] for key in keys}


class Replay:
    """The episodes lie end to end in `rows`, each from its place in `starts`.

    A menu's have a `table` of observations too. One card's are as quickly made anew.
    """

    def __init__(self, sampler: Sampler) -> None:
        names = list(sampler.pool.drawn)
        episodes = list(
            tqdm(sampler.replayed(names), total=len(names), unit=" streams", delay=5, leave=False)
        )
        infos = by_key([episode.reset_info for episode in episodes])
        self.names = np.array(names, object)
        self.infos = {key: np.array(each, object) for key, each in infos.items()}
        self.rows = np.concatenate([episode.requests for episode in episodes])
        self.table = np.concatenate([episode.table for episode in episodes]) if sampler.is_menu else None
        if self.table is not None and sampler.problem.quantiles:
            appended = np.concatenate([episode.quantile_columns() for episode in episodes])
            self.table = np.concatenate((self.table, appended), axis=1)
        self.starts = np.cumsum([0, *map(len, episodes)])
        self.longest = max(map(len, episodes))
        self._wallets = np.concatenate([episode.new_wallet() for episode in episodes])
        self._set_starts = np.cumsum([0, *map(len, sampler.drawn_by_set)])
        self._word_starts = self.starts * (self.rows[:1].nbytes // 8)
        if sampler.settings.info == "numeric":
            self._opt_so_far = np.concatenate([episode.opt_so_far for episode in episodes])
            self._opt_starts = np.cumsum([0, *(len(episode) + 1 for episode in episodes)])

    def pick(self, slots: Indices, sources: Indices, wallets: Records) -> Indices:
        """Draw each slot's episode as the sampler would, and give it that episode's wallet."""
        picks = np.empty(len(slots), np.int64)
        _pick(slots, sources, self._set_starts, self._wallets, wallets, picks)
        return picks

    def copy_requests(self, slots: Indices, picks: Indices, requests: Records) -> None:
        words = self.rows.view(np.int64).reshape(-1)
        _copy(slots, picks, self._word_starts, words, requests.view(np.int64).reshape(len(requests), -1))

    def copy_opt_so_far(self, slots: Indices, picks: Indices, target: Floats) -> None:
        _copy(slots, picks, self._opt_starts, self._opt_so_far, target)


@hot_kernel
def _pick(
    slots: Indices, sources: Indices, set_starts: Indices, known: Records, wallets: Records, picks: Indices
) -> None:
    for k in range(len(slots)):
        drawn_set = next_below(sources[slots[k]], len(set_starts) - 1)
        first = set_starts[drawn_set]
        picks[k] = first + next_below(sources[slots[k]], set_starts[drawn_set + 1] - first)
        wallets[slots[k]] = known[picks[k]]


@hot_kernel
def _copy(slots: Indices, picks: Indices, starts: Indices, source: Any, target: Any) -> None:
    for k in range(len(slots)):
        part = source[starts[picks[k]] : starts[picks[k] + 1]]
        row = target[slots[k]]
        for i in range(len(part)):
            row[i] = part[i]
