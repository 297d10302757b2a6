"""What to train, select and test on. The three never share a seed, a stream or a day."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from bahncard_gym.datasets.split import with_splits
from bahncard_gym.demand.trace import Trace
from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.sets import SetsSampler
from bahncard_gym.envs.settings import CardSettings, MenuSettings, RealSettings, Settings
from bahncard_gym.problem.stream import Stream, stream_digest
from bahncard_gym.support import checks

from ..evaluation.streams import DEFAULT_STREAMS, TEST_SEED, VALIDATION_SEED, tested_episodes
from .mixtures import menus, one_card
from .mixtures.real import SetMixture
from .mixtures.samples import Sample, varied_episode

_VALIDATION_STREAMS = 100
_ROUND_REQUESTS = 60_000
_FEW_STREAMS = 8


def training_seed(seed: int) -> int:
    """The first of a run's own seeds, clear of every test and validation seed."""
    return (seed + 1) * 2**40


@dataclass(frozen=True)
class Task:
    sampler: Sampler  # Draws training episodes only.
    draw_round: Callable[[Generator], list[Sample]]
    validation: list[Episode]
    test: Callable[[Settings], Iterable[Episode]]  # Under other settings too, such as a new forecaster.
    description: str
    test_description: str
    met: frozenset[str] = frozenset()  # The digests of the real streams that it trains or selects on.
    unseen: Sequence[Stream] = ()  # Those that no model may have met, if its test is to hold.


def generated_task(settings: Settings) -> Task:
    sampler = Sampler(settings)
    count = max(min(_VALIDATION_STREAMS, 2_000_000 // (sampler.days or 1)), 2)

    def draw_round(rng: Generator) -> list[Sample]:
        return _fill_round(lambda: sampler.episode(rng))

    return Task(
        sampler,
        draw_round,
        list(tested_episodes(sampler, count, VALIDATION_SEED)),
        lambda settings: tested_episodes(Sampler(settings)),
        f"fresh streams, selecting on {count} validation seeds",
        f"{DEFAULT_STREAMS} test streams",
    )


def mixture_task() -> Task:
    def episodes(seed: int) -> Iterator[Episode]:
        rng = np.random.default_rng(seed)
        # As many of each source as its weight says, so that a plain mean ratio is the training objective.
        return (source.draw(rng) for source in one_card.SOURCES for _ in range(round(50 * source.weight)))

    return Task(
        Sampler(CardSettings()),
        one_card.draw_round,
        list(episodes(VALIDATION_SEED)),
        lambda _: episodes(TEST_SEED),
        "fresh streams of the mixture, keeping the last checkpoint",
        "test streams of the mixture",
    )


def menu_mixture_task(demand: SetMixture) -> Task:
    """Its episodes have menus of every size. To choose between recipes, hold out whole sets."""

    def episodes(seed: int) -> list[Episode]:
        rng = np.random.default_rng(seed)
        return [
            sample.episode for _ in range(4) for sample in menus.draw_round(demand, rng) if not sample.goes_on
        ]

    return Task(
        Sampler(MenuSettings()),
        partial(menus.draw_round, demand),
        episodes(VALIDATION_SEED),
        lambda settings: tested_episodes(Sampler(settings)),
        "real and made-up demand with any menu, keeping the last checkpoint",
        f"{DEFAULT_STREAMS} test streams of the default menu",
        demand.met,
        demand.unseen,
    )


def trace_task(settings: Settings, trace: Trace) -> Task:
    """A public set keeps its split. Any other is split by name, or by date if it has few streams."""
    if len(trace) >= _FEW_STREAMS:
        splits = with_splits(trace).splits
        training, validation, test = (
            {name: trace[name] for name in splits[split]} for split in ("fit", "validation", "test")
        )
        description = f"{len(training)} streams, selecting on {len(validation)} others"
        test_description = f"{len(test)} held-out streams"
    else:
        training, validation, test, (first_cut, second_cut) = _split_by_date(trace, trace.first_days)
        description = f"the days before {first_cut}, selecting on those from then to {second_cut}"
        test_description = f"the held-out period from {second_cut}"
    sampler = Sampler(replace(settings, trace=training))
    pool = list(training.values())
    caution = 1 + 60 / (len(pool) + 12)  # The fewer the streams, the less they justify departing from PFSUM.

    def episodes(settings: Settings, part: Mapping[str, Stream]) -> Iterator[Episode]:
        return tested_episodes(Sampler(replace(settings, trace=part)))

    def draw_round(rng: Generator) -> list[Sample]:
        return _fill_round(lambda: varied_episode(sampler, pool[rng.integers(len(pool))], rng), caution)

    return Task(
        sampler,
        draw_round,
        list(episodes(settings, validation)),
        lambda settings: episodes(settings, dict(sorted(test.items()))),
        description,
        test_description,
        _digests(trace[name] for name in (*training, *validation)),
        list(test.values()),
    )


def real_task(settings: RealSettings, held_out: Collection[str]) -> Task:
    """Every fourth training stream of a set selects. The test is on the sets `held_out`, or else on all."""
    for name in held_out:
        checks.choice("set for --hold-out", name, settings.sets)
    if set(held_out) == set(settings.sets):
        raise ValueError("--hold-out leaves no set to train on")
    trained_on = _with_sets(settings, [name for name in settings.sets if name not in held_out])
    tested_on = _with_sets(settings, [name for name in settings.sets if name in held_out or not held_out])
    fitting = SetsSampler(replace(trained_on, split="fit"))
    selecting = SetsSampler(replace(trained_on, split="validation"), fitting.sets)
    testing = SetsSampler(replace(tested_on, split="test"))
    left_out = [testing.sets[name].trace.part("train") for name in held_out]

    def test(settings: Any) -> Iterator[Episode]:
        return tested_episodes(SetsSampler(replace(settings, split="test"), testing.sets))

    return Task(
        fitting,
        lambda rng: _fill_round(lambda: varied_episode(*fitting.draw_stream(rng), rng)),
        list(tested_episodes(selecting)),
        test,
        f"{_in_words(fitting)}, selecting on {len(selecting.streams):,} other training streams",
        f"the test split, {_in_words(testing)}",
        _digests([*fitting.streams.values(), *selecting.streams.values()]),
        [*testing.streams.values(), *(stream for part in left_out for stream in part.values())],
    )


def _with_sets(settings: RealSettings, names: Sequence[str]) -> RealSettings:
    sets = settings.sets
    return replace(
        settings, sets={name: sets[name] for name in names} if isinstance(sets, Mapping) else names
    )


def _in_words(sampler: SetsSampler) -> str:
    sets = len(sampler.by_set)
    return f"{len(sampler.streams):,} streams of {sets} {'set' if sets == 1 else 'sets'}"


def _digests(streams: Iterable[Stream]) -> frozenset[str]:
    return frozenset(map(stream_digest, streams))


def _fill_round(draw: Callable[[], Episode], caution: float = 1.0) -> list[Sample]:
    episodes = []
    requests = 0
    while requests < _ROUND_REQUESTS:
        episodes.append(draw())
        requests += len(episodes[-1]) + 150  # Making an episode costs about as much as this many requests.
    return [Sample(episode, 1 / len(episodes), caution) for episode in episodes]


def _split_by_date(streams: Mapping[str, Stream], first_days: Mapping[str, date]) -> tuple[Any, ...]:
    """The first 60% of the days with spend train, the next 20% select, and the latest 20% test."""
    days = {name: stream.times + first_days[name].toordinal() for name, stream in streams.items()}
    calendar = np.unique(np.concatenate(list(days.values())))
    if len(calendar) < 15:
        raise ValueError(
            f"the trace has spend on {len(calendar)} days, too few to train, select and test on; it needs 15"
        )
    cuts = [calendar[int(share * len(calendar))] for share in (0.6, 0.8)]
    parts: list[dict[str, Stream]] = [{}, {}, {}]
    for name, stream in streams.items():
        edges = np.searchsorted(days[name], cuts)
        for part, times, prices in zip(
            parts, np.split(stream.times, edges), np.split(stream.prices, edges), strict=True
        ):
            if len(times):
                part[name] = Stream(times - times[0], prices)
    return (*parts, [date.fromordinal(int(cut)) for cut in cuts])
