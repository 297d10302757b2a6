"""The real challenge's episodes: a set, each as likely, and then one of its streams under its menu."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any

from numpy.random import Generator

from bahncard_gym.datasets.priced import PricedSet, priced_sets
from bahncard_gym.datasets.split import Pool, pool_of
from bahncard_gym.envs import training_form
from bahncard_gym.envs.episodes.base import Allocator, Episode
from bahncard_gym.envs.sampler import OPTIONS, Sampler
from bahncard_gym.envs.settings import RealSettings, Settings, real_settings
from bahncard_gym.problem.stream import Stream, with_every_day
from bahncard_gym.support import checks


class SetsSampler(Sampler):
    """It has a menu's sampler for each set. Its `streams` are all of theirs, named "set/stream".

    Its `cards` are the first set's. The others' differ from them only in price.
    """

    settings: RealSettings

    def __init__(self, settings: RealSettings, sets: Mapping[str, PricedSet] | None = None) -> None:
        """`sets` are those to play, if they have been loaded already."""
        self.sets = sets or priced_sets(settings.sets, settings.menu, settings.everyone)
        pools = _pools(self.sets, settings)
        self.by_set = {
            name: Sampler(settings.of_menu(self.sets[name].cards, pool.streams), pool)
            for name, pool in pools.items()
        }
        self._set_names = list(pools)
        self._places = {
            _full_name(set_name, stream): (set_name, stream)
            for set_name, pool in pools.items()
            for stream in pool.streams
        }
        if len(self._places) < sum(len(pool.streams) for pool in pools.values()):
            raise ValueError("two streams have the same name as set/stream; give the sets names without a /")
        everything = Pool(
            {name: pools[owner].streams[stream] for name, (owner, stream) in self._places.items()},
            [_full_name(name, stream) for name, pool in pools.items() for stream in pool.drawn],
            [_full_name(name, stream) for name, pool in pools.items() for stream in pool.tested],
        )
        super().__init__(self.by_set[self._set_names[0]].settings, everything)
        self.settings = settings
        self.menus = [each.cards for each in self.by_set.values()]

    def with_arguments(self, changes: Mapping[str, Any]) -> "SetsSampler":
        settings = real_settings({**vars(self.settings), **changes})
        same_sets = changes.keys().isdisjoint(("sets", "menu", "everyone"))
        return SetsSampler(settings, self.sets if same_sets else None)

    @property
    def varies_cards(self) -> bool:
        return super().varies_cards or bool(self.settings.card_spread or self.settings.pace_spread)

    @property
    def replays_trace(self) -> bool:
        return super().replays_trace and not self.settings.varies_streams

    @property
    def drawn_by_set(self) -> list[Sequence[str]]:
        return [[_full_name(name, stream) for stream in own.pool.drawn] for name, own in self.by_set.items()]

    @property
    def tested_by_set(self) -> list[Sequence[str]]:
        for name, own in self.by_set.items():
            _check_can_be_tested(name, own.pool)
        return [[_full_name(name, stream) for stream in own.pool.tested] for name, own in self.by_set.items()]

    def draw_stream(self, rng: Generator) -> tuple[Sampler, Stream]:
        """As a reset would, with its set's sampler; for a caller that will change the stream."""
        sampler = self.by_set[self._set_names[rng.integers(len(self._set_names))]]
        return sampler, sampler.streams[sampler.stream_name(rng)]

    def episode(
        self, rng: Generator, options: Mapping[str, Any] | None = None, allocate: Allocator | None = None
    ) -> Episode:
        options = dict(options or {})
        for name in options:
            checks.choice("reset option", name, (*OPTIONS, "set"))
        if "set" in options:
            set_name = checks.choice("set", options.pop("set"), self.by_set)
        elif "stream" in options:
            set_name, options["stream"] = self._place_of(options["stream"])
        else:
            set_name = self._set_names[rng.integers(len(self._set_names))]
        if self.settings.varies_streams and not options:
            episode = self._varied_episode(set_name, rng, allocate)
        else:
            episode = self.by_set[set_name].episode(rng, options, allocate)
        return _of_set(episode, set_name)

    def replayed(self, names: Sequence[str]) -> Iterator[Episode]:
        for set_name, places in groupby((self._places[name] for name in names), key=lambda place: place[0]):
            for episode in self.by_set[set_name].replayed([stream for _, stream in places]):
                yield _of_set(episode, set_name)

    @cached_property
    def _paces(self) -> dict[str, training_form.Paces]:
        return {
            name: training_form.Paces(own.streams[stream] for stream in own.pool.drawn)
            for name, own in self.by_set.items()
        }

    def _varied_episode(self, set_name: str, rng: Generator, allocate: Allocator | None) -> Episode:
        settings = self.settings
        sampler = self.by_set[set_name]
        name = sampler.stream_name(rng)
        stream = sampler.streams[name]
        cards = sampler.cards
        if settings.max_requests:
            stream = training_form.any_part(stream, settings.max_requests, rng)
        stream = Stream(stream.times, stream.prices * rng.lognormal(0, settings.price_spread))
        if settings.pace_spread:
            stream, cards = self._paces[set_name].vary(stream, cards, settings.pace_spread, rng)
        if settings.card_spread:
            cards = training_form.repriced(cards, settings.card_spread, rng)
        if settings.every_day:
            stream = with_every_day(stream, None)
        prediction = sampler.prediction(rng, stream, cards, name)
        episode = sampler.assemble(cards, stream, prediction, None, allocate)
        episode.name = name
        return episode

    def _place_of(self, stream: Any) -> tuple[str, Any]:
        if isinstance(stream, str) and stream in self._places:
            return self._places[stream]
        owners = [name for name, each in self.by_set.items() if str(stream) in each.streams]
        if len(owners) == 1:
            return owners[0], stream
        if owners:
            raise ValueError(f"{len(owners)} sets have a stream {stream!r}; give the reset option 'set' too")
        raise ValueError(f"unknown stream {stream!r}; the sets start with {list(self.streams)[:5]}")


def _pools(sets: Mapping[str, PricedSet], settings: RealSettings) -> dict[str, Pool]:
    pools = {name: pool_of(each.trace, settings.split, settings.training) for name, each in sets.items()}
    for name, pool in pools.items():
        if settings.split == "test":
            _check_can_be_tested(name, pool)
        elif not sets[name].trace.splits["train"] and not sets[name].trace.is_unseen:
            raise ValueError(
                f"the set {name!r} has no training stream left: each has half of the days and amounts of a "
                "test stream"
            )
    # A set of under four training streams has none for validation.
    if with_streams := {name: pool for name, pool in pools.items() if pool.drawn}:
        return with_streams
    raise ValueError("the sets are too small to train and select on: one must have 4 training streams")


def _check_can_be_tested(set_name: str, pool: Pool) -> None:
    if not pool.tested:
        raise ValueError(f"the set {set_name!r} has one stream; every second is for testing, so it needs two")


def _full_name(set_name: str, stream: str) -> str:
    return f"{set_name}/{stream}"


def _of_set(episode: Episode, set_name: str) -> Episode:
    episode.set_name = set_name
    episode.name_in_set = episode.name
    if episode.name is not None:
        episode.name = _full_name(set_name, episode.name)
    return episode


def sampler_for(settings: Settings) -> Sampler:
    return SetsSampler(settings) if isinstance(settings, RealSettings) else Sampler(settings)
