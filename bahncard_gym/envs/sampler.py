"""From an environment's settings to its episodes: the card, then the demand, then the forecast."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from bahncard_gym.datasets.split import Pool, pool_of
from bahncard_gym.demand import families, paper
from bahncard_gym.demand.seeding import between, log_uniform
from bahncard_gym.demand.trace import checked_trace
from bahncard_gym.envs.episodes.base import Allocator, Episode, Problem
from bahncard_gym.envs.episodes.one_card import OneCard, add_advice
from bahncard_gym.envs.settings import (
    DEFAULT_DAYS,
    TEMPERING,
    CardSettings,
    MenuSettings,
    Settings,
    forecast_changes,
    menu_settings,
)
from bahncard_gym.forecasts import faults
from bahncard_gym.forecasts.forecast import Forecast, Prediction, persisted
from bahncard_gym.forecasts.kinds import FromThePast, Simulated, forecaster_for, from_day_zero, is_run_folder
from bahncard_gym.forecasts.predictors import NamedStream
from bahncard_gym.problem.cards import Card, Menu, dearest_price, middle_card
from bahncard_gym.problem.stream import Stream, checked_stream, with_every_day
from bahncard_gym.support import checks

OPTIONS = ("times", "prices", "predicted_times", "predicted_prices", "stream")
_FIXED = ("advice", "quantiles", "observation", "reward", "info", "training", "skip_covered", *TEMPERING)
_STREAMS_AT_ONCE = 512


class Sampler:
    """Draws episodes with the caller's generator, so any number of environments can share one."""

    def __init__(self, settings: Settings, pool: Pool | None = None) -> None:
        """`pool` is that of the settings' trace, if it has been read already."""
        self.settings = settings
        self.problem, self.cards, self.last_card = _problem(settings)
        self.is_menu = isinstance(settings, MenuSettings)
        self.card_cost = dearest_price(self.cards)
        self.middle_card = middle_card(self.cards)
        self.draws_card = self.last_card not in self.cards
        self.days = None if settings.trace is not None else int(settings.days or DEFAULT_DAYS)
        self.demand = _demand(settings)
        self.trained = _trained_forecaster(settings.forecaster)
        self.forecaster = self._forecaster()
        self.sees_future = isinstance(self.forecaster, Simulated)
        if pool is None:
            trace = {} if settings.trace is None else checked_trace(settings.trace)
            pool = pool_of(trace, None, settings.training)
        self.pool = pool
        self.streams = pool.streams
        self._tested = frozenset(pool.tested)
        self.menus = [self.cards]  # A trace is one set, under one menu.
        if isinstance(self.forecaster, Simulated) and self.forecaster.takes_other:
            for stream in self.streams.values():
                faults.days_spanned(from_day_zero(stream))

    def configured(self, changes: Mapping[str, Any]) -> "Sampler":
        """A sampler with some arguments changed, for the same spaces."""
        for name in _FIXED:
            if name in changes:
                raise ValueError(f"{name} is fixed when the environment is made")
        sampler = self.with_arguments(changes)
        if len(sampler.cards) != len(self.cards):
            raise ValueError(f"the spaces are for {len(self.cards)} cards, got {len(sampler.cards)} cards")
        return sampler

    def with_arguments(self, changes: Mapping[str, Any]) -> "Sampler":
        """One with any arguments changed. A trace that stays is not read again."""
        arguments = {**vars(self.settings), **changes}
        settings = menu_settings(arguments) if self.is_menu else CardSettings(**arguments)
        return Sampler(settings, None if "trace" in changes else self.pool)

    def without_forecast(self) -> "Sampler":
        """One with persistence. Cards and demand are drawn before the forecast, so they stay the same."""
        return self.with_arguments(forecast_changes(self.settings, "persistence"))

    def draws_as(self, other: "Sampler") -> bool:
        """Whether the two are sure to give the same episodes."""
        theirs = vars(other.settings)
        for name, value in vars(self.settings).items():
            if name in ("trace", "sets") or value is theirs.get(name):
                continue
            if callable(value) or value != theirs.get(name):
                return False
        if (self.pool.drawn, self.pool.tested) != (other.pool.drawn, other.pool.tested):
            return False
        if self.menus != other.menus or self.streams.keys() != other.streams.keys():
            return False
        return all(
            stream is other.streams[name] or np.array_equal(stream, other.streams[name])
            for name, stream in self.streams.items()
        )

    @property
    def drawn_by_set(self) -> list[Sequence[str]]:
        """For each set, the names of the streams that a reset draws from."""
        return [self.pool.drawn]

    @property
    def tested_by_set(self) -> list[Sequence[str]]:
        """Likewise, those that an evaluation plays."""
        return [self.pool.tested]

    @property
    def varies_cards(self) -> bool:
        """Whether an episode's cards are known only at its reset."""
        return self.draws_card or len(self.menus) > 1

    @property
    def longest(self) -> int:
        """The requests to make room for in an episode: one a day, or those of the longest stream."""
        return self.days or max(len(self.streams[name].times) for name in self.pool.drawn)

    @property
    def replays_trace(self) -> bool:
        """Whether an episode follows from the choice of a stream alone."""
        draws_forecast = isinstance(self.forecaster, Simulated) and self.forecaster.draws
        return bool(self.streams) and not self.draws_card and not draws_forecast

    def episode(
        self, rng: Generator, options: Mapping[str, Any] | None = None, allocate: Allocator | None = None
    ) -> Episode:
        """The episode for `reset(options=...)`. Actions play no part in it."""
        cards = self.cards
        card = self.middle_card
        if self.draws_card:
            cards = (card := self._draw_card(rng),)
        picked: str | None = None
        if options:
            for name in options:
                checks.choice("reset option", name, OPTIONS)
            if set(options) != {"stream"}:
                return self._callers_episode(rng, cards, options, allocate)
        if self.days is None or options:
            picked = self.stream_name(rng, options)
            stream = self.streams[picked]
        else:
            stream = self.demand(rng, self.days, card)
        if self.settings.every_day:
            stream = with_every_day(stream, self.days)
        prediction = self.prediction(rng, stream, cards, picked)
        episode = self.assemble(cards, stream, prediction, self.days, allocate)
        episode.name = picked
        return episode

    def replayed(self, names: Sequence[str]) -> Iterator[Episode]:
        """These streams' episodes, if it `replays_trace`. A batched predictor gets many streams at once."""
        if isinstance(self.forecaster, Simulated) or not self.forecaster.batched:
            unused = np.random.default_rng(0)
            yield from (self.episode(unused, {"stream": name}) for name in names)
            return
        for first in range(0, len(names), _STREAMS_AT_ONCE):
            group = [
                NamedStream(self._as_played(self.streams[name]), name)
                for name in names[first : first + _STREAMS_AT_ONCE]
            ]
            predictions = self.forecaster.predict(group, self.cards)
            for (stream, name), prediction in zip(group, predictions, strict=True):
                episode = self.assemble(self.cards, stream, prediction)
                episode.name = name
                yield episode

    def prediction(self, rng: Generator, stream: Stream, cards: Menu, name: str | None = None) -> Prediction:
        forecaster = self.forecaster
        if isinstance(forecaster, FromThePast):
            return forecaster.predict([NamedStream(stream, name)], cards)[0]
        card = self.middle_card if cards is self.cards else middle_card(cards)
        if self.days:
            return forecaster.simulate(rng, stream, card)
        other = self._another_stream(rng, name) if forecaster.takes_other else None
        return forecaster.of_record(rng, stream, card, other)

    def _another_stream(self, rng: Generator, name: str | None) -> Stream | None:
        """One from the same side of the split, if there is any."""
        names = self.pool.tested if name in self._tested else self.pool.drawn
        if len(names) < 2:
            return None
        other = name
        while other is None or other == name:
            other = names[rng.integers(len(names))]
        return self.streams[other]

    def assemble(
        self,
        cards: Menu,
        stream: Stream,
        prediction: Prediction,
        days: int | None = None,
        allocate: Allocator | None = None,
    ) -> Episode:
        """The episode for a checked stream and prediction. Its end is announced if `days` is given."""
        horizon = float(days) if days else math.inf
        shown = self._trained_prediction(cards, stream, prediction, horizon) if self.trained else prediction
        episode = self.problem.build(cards, stream, shown, horizon, allocate)
        episode.sees_future = self.sees_future
        if self.problem.advice:
            if isinstance(prediction, Stream):
                add_advice(episode, prediction)
            elif prediction is faults.mirrored_truth:
                add_advice(episode, stream, opposite=True)
            else:
                raise ValueError("advice=True needs a predicted stream, and the forecaster gave none")
        return episode

    def _trained_prediction(
        self, cards: Menu, stream: Stream, prediction: Prediction, horizon: float
    ) -> Prediction:
        given = persisted if self.trained.base == "persistence" else prediction
        if self.is_menu and not self.trained.reads_menus:
            parts: list[tuple[Problem, Menu]] = [(OneCard(), (card,)) for card in cards]
        else:
            parts = [(self.problem, cards)]
        forecasts: dict[Card, Forecast] = {}
        for problem, own in parts:
            table = problem.build(own, stream, given, horizon).table
            forecasts |= dict(zip(own, self.trained(table, stream.prices, own), strict=True))
        return lambda stream, card, short: forecasts[card]

    def _as_played(self, stream: Stream) -> Stream:
        return with_every_day(stream, None) if self.settings.every_day else stream

    def _draw_card(self, rng: Generator) -> Card:
        low = self.cards[0]
        high = self.last_card
        validity = low.validity
        if high.validity != validity:
            validity = min(max(round(log_uniform(rng, validity, high.validity)), validity), high.validity)
        return Card(low.card_cost, between(rng, low.beta, high.beta), validity)

    def stream_name(self, rng: Generator, options: Mapping[str, Any] | None = None) -> str:
        """The one that the options ask for, or else a drawn one."""
        if not self.streams:
            raise ValueError("the reset option 'stream' picks from a file, and needs trace=")
        if not options:
            return self.pool.drawn[rng.integers(len(self.pool.drawn))]
        name = options["stream"]
        if not isinstance(name, str) or name not in self.streams:
            raise ValueError(f"unknown stream {name!r}; the trace starts with {list(self.streams)[:5]}")
        return name

    def _callers_episode(
        self, rng: Generator, cards: Menu, options: Mapping[str, Any], allocate: Allocator | None
    ) -> Episode:
        if "stream" in options:
            raise ValueError("the reset option 'stream' cannot be combined with times and prices")
        predicted = "predicted_times" in options or "predicted_prices" in options
        for name in OPTIONS[: 4 if predicted else 2]:
            if name not in options:
                raise ValueError(f"the reset options lack {name!r}")
        stream = self._as_played(checked_stream(options["times"], options["prices"]))
        prediction: Prediction = stream
        if predicted:
            prediction = checked_stream(
                options["predicted_times"], options["predicted_prices"], predicted=True
            )
        elif self.trained:
            prediction = persisted  # A forecaster that read the true stream would be no test of anything.
        elif isinstance(self.forecaster, FromThePast) or self.forecaster.is_users:
            prediction = self.prediction(rng, stream, cards)
        episode = self.assemble(cards, stream, prediction, None, allocate)
        episode.sees_future = predicted or (self.sees_future and not self.trained)
        return episode

    def _forecaster(self) -> Simulated | FromThePast:
        """What makes the forecast, before any trained model reads it."""
        given = self.settings.forecaster
        if given is None or self.trained:
            usual = self.trained.base if self.trained else "noisy"
            given = usual if self.days else "persistence"
        law = self.demand.prices if self.days and isinstance(self.demand, paper.Traveller) else None
        return forecaster_for(given, self.settings.noise, self.problem.advice, self.days, law)


def sampler_of_cards(cards: Menu) -> Sampler:
    """For a caller that brings its own streams. The forecast is persistence."""
    if len(cards) == 1:
        return Sampler(CardSettings(**asdict(cards[0]), forecaster="persistence"))
    return Sampler(MenuSettings(cards=cards, forecaster="persistence"))


@dataclass(frozen=True)
class _CheckedDemand:
    source: families.Demand

    def __call__(self, rng: Generator, days: int, card: Card) -> Stream:
        stream = checked_stream(*self.source(rng, days, card))
        if stream.times[-1] >= days:
            raise ValueError(f"the profile's times must be below days={days}, got {stream.times[-1]}")
        return stream


def _demand(settings: Settings) -> Callable[[Generator, int, Card], Stream]:
    profile = "occasional" if settings.profile is None else settings.profile
    if profile in paper.PROFILES:
        prices = "pareto" if settings.prices is None else settings.prices
        return paper.Traveller(str(profile), checks.choice("prices", prices, paper.PRICE_LAWS))
    source: Callable[[Generator, int, Card], Stream]
    if callable(profile):
        source = _CheckedDemand(profile)
    else:
        source = families.NAMED[checks.choice("profile", profile, (*paper.PROFILES, *families.NAMED))]
    if settings.prices is not None:
        raise ValueError(f"prices has no effect with the profile {profile!r}, which draws its own")
    return source


def _problem(settings: Settings) -> tuple[Problem, Menu, Card]:
    """The problem, its cards, and the far end of the range from which one card is drawn."""
    if isinstance(settings, CardSettings):
        short = None if settings.short_window is None else float(settings.short_window)
        low, high = settings.card_range
        problem = OneCard(settings.advice, settings.observation == "scaled", short, settings.quantiles)
        return problem, (low,), high
    from bahncard_gym.envs.episodes.menu import SeveralCards

    cards = tuple(settings.cards)  # type: ignore[attr-defined]
    return SeveralCards(len(cards), settings.quantiles), cards, cards[0]


def _trained_forecaster(forecaster: Any) -> Any:
    if not is_run_folder(forecaster):
        return None
    from bahncard_gym.forecasts.trained import TrainedForecaster
    from bahncard_gym.models.runs import check_finished

    check_finished(Path(forecaster))
    return TrainedForecaster.load(Path(forecaster))
