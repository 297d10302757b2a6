"""Which streams are played: their seeds, and a trace's names."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.support import checks

DEFAULT_STREAMS = 200
MAX_STREAMS = 100_000

# The ranges of seeds, in order. Stable-Baselines3 takes none from 2³² on. Our own runs select from
# VALIDATION_SEED on, and train from 2⁴⁰ on. The suites play from 2¹⁰⁰ on.
TEST_SEED = 5_000_000_000
MAX_SEED = 8_000_000_000
VALIDATION_SEED = 2**33 - 2

Names = Sequence[str | None]  # One for each stream. A generated one has None.


def checked_seed(seed: int | None, label: str = "seed") -> int:
    return TEST_SEED if seed is None else checks.whole(label, seed, 0, MAX_SEED)


def tested_names(sampler: Sampler, streams: int | None, seed: int) -> Names:
    """Those that an evaluation plays: all of a trace's, unless it asks for fewer `streams`."""
    return _sample(sampler.tested_by_set, streams, seed)


def training_names(sampler: Sampler, streams: int | None, seed: int) -> Names:
    """Likewise, among those that a reset draws. Its own order has a public set's regulars first."""
    by_set = [set(names) for names in sampler.drawn_by_set]
    return _sample([[name for name in sampler.streams if name in names] for names in by_set], streams, seed)


def _sample(by_set: Sequence[Sequence[str]], streams: int | None, seed: int) -> Names:
    """Drawn at random from the sets by turns, so that a few stand for all; and listed set by set."""
    every = [name for names in by_set for name in names]
    if not every:
        count = DEFAULT_STREAMS if streams is None else checks.whole("streams", streams, 1, MAX_STREAMS)
        return [None] * count
    if streams is None:
        return every
    count = checks.whole("streams", streams, 1, len(every))
    rng = np.random.default_rng(seed)
    shuffled = [[names[place] for place in rng.permutation(len(names))] for names in by_set]
    by_turns = [name for turn in zip_longest(*shuffled) for name in turn if name is not None]
    chosen = set(by_turns[:count])
    return [name for name in every if name in chosen]


def seeded_episodes(sampler: Sampler, names: Names, seed: int) -> Iterator[Episode]:
    """The episodes of `reset(seed=seed + i)`; on a trace, with the i-th name as the option `stream`."""
    if sampler.replays_trace:
        episodes = sampler.replayed([str(name) for name in names])
    else:
        episodes = (
            sampler.episode(np.random.default_rng(own_seed), None if name is None else {"stream": name})
            for own_seed, name in enumerate(names, seed)
        )
    for own_seed, episode in enumerate(episodes, seed):
        episode.seed = own_seed
        yield episode


def tested_episodes(sampler: Sampler, streams: int | None = None, seed: int = TEST_SEED) -> Iterator[Episode]:
    return seeded_episodes(sampler, tested_names(sampler, streams, seed), seed)
