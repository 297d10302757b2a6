"""From settings to episodes: card, then demand, then forecast."""

import math
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.random import Generator

from bahncard_gym import checks, demand, forecasts, offline, paper
from bahncard_gym.arrays import Floats
from bahncard_gym.card import Card
from bahncard_gym.episode import Episode, Room, build_episode, new_room
from bahncard_gym.learned_forecaster import LearnedForecaster
from bahncard_gym.settings import DEFAULT_DAYS, DEFAULT_NOISE, Settings
from bahncard_gym.stream import Stream, checked_amounts, checked_stream, with_every_day

_OPTIONS = ("times", "prices", "predicted_times", "predicted_prices", "stream")


class World:
    """Draws episodes. It holds no state, so any number of environments can share one."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.cards = settings.card_range
        self.draws_card = self.cards[0] != self.cards[1]
        self.days = None if settings.trace is not None else int(settings.days or DEFAULT_DAYS)
        self.demand = _demand(settings)
        self.learned = _learned_forecaster(settings.forecaster)
        # What makes the forecast, before any trained model reads it.
        self.forecaster: Any = settings.forecaster
        if self.forecaster is None or self.learned:
            usual = self.learned.base if self.learned else "noisy"
            self.forecaster = usual if settings.trace is None else "persistence"
        self.predictor = self._predictor()
        self.streams = _trace_streams(settings.trace)
        self._names = list(self.streams)

    def episode(
        self, rng: Generator, options: Mapping[str, Any] | None = None, room: Room = new_room
    ) -> Episode:
        """The episode for `reset(options=...)`. Actions play no part in it."""
        card = self._draw_card(rng) if self.draws_card else self.cards[0]
        for name in options or ():
            checks.choice("reset option", name, _OPTIONS)
        if options and set(options) != {"stream"}:
            return self._callers_episode(rng, card, options, room)
        picked: str | None = None
        if self.days is None or options:
            picked = self._stream_name(rng, options)
            stream = self.streams[picked]
        else:
            stream = self.demand(rng, self.days, card)
        if self.settings.every_day:
            stream = with_every_day(stream, self.days)
        episode = self.assemble(card, stream, self.predictor(rng, stream, card), self.days, room)
        episode.name = picked
        return episode

    def assemble(
        self,
        card: Card,
        stream: Stream,
        prediction: Stream | Floats | None,
        days: int | None = None,
        room: Room = new_room,
    ) -> Episode:
        """The episode for a checked stream and prediction. Its end is announced if `days` is given."""
        short = card.validity / 2 if self.settings.short_window is None else float(self.settings.short_window)
        horizon = float(days) if days else math.inf
        advice = None
        if self.settings.advice:
            if not isinstance(prediction, Stream):
                raise ValueError("advice=True needs a predicted stream, and the forecaster gave none")
            advice = offline.holds_card(card, offline.solve(card, prediction).buys, stream.times)
        forecast = forecasts.forecast_from(prediction, stream, card, short)
        if self.learned:
            if self.learned.base == "persistence":
                forecast = forecasts.forecast_from(None, stream, card, short)
            forecast = self.learned(
                build_episode(card, stream, forecast, short_window=short, horizon=horizon)
            )
        return build_episode(
            card, stream, forecast, short_window=short, horizon=horizon, advice=advice, room=room
        )

    def _draw_card(self, rng: Generator) -> Card:
        low, high = self.cards
        validity = low.validity
        if high.validity != validity:
            validity = min(
                max(round(demand.log_uniform(rng, validity, high.validity)), validity), high.validity
            )
        return Card(low.card_cost, rng.uniform(low.beta, high.beta), validity)

    def _stream_name(self, rng: Generator, options: Mapping[str, Any] | None) -> str:
        if not self.streams:
            raise ValueError("the reset option 'stream' picks from a file, and needs trace=")
        if not options:
            return self._names[rng.integers(len(self._names))]
        name = options["stream"]
        if not isinstance(name, str) or name not in self.streams:
            raise ValueError(f"unknown stream {name!r}; the trace starts with {self._names[:5]}")
        return name

    def _callers_episode(self, rng: Generator, card: Card, options: Mapping[str, Any], room: Room) -> Episode:
        if "stream" in options:
            raise ValueError("the reset option 'stream' cannot be combined with times and prices")
        predicted = "predicted_times" in options or "predicted_prices" in options
        for name in _OPTIONS[: 4 if predicted else 2]:
            if name not in options:
                raise ValueError(f"the reset options lack {name!r}")
        stream = checked_stream(options["times"], options["prices"])
        if self.settings.every_day:
            stream = with_every_day(stream, None)
        prediction: Stream | Floats | None = stream
        if predicted:
            prediction = checked_stream(
                options["predicted_times"], options["predicted_prices"], predicted=True
            )
        elif self.learned:
            prediction = None  # A forecaster that read the true stream would be no test of anything.
        elif self.settings.forecaster == "persistence" or callable(self.settings.forecaster):
            prediction = self.predictor(rng, stream, card)
        return self.assemble(card, stream, prediction, None, room)

    def _predictor(self) -> forecasts.Predictor:
        settings = self.settings
        name: Any = self.forecaster
        if callable(name) or name in forecasts.WITHOUT_NOISE:
            if settings.noise is not None:
                raise ValueError(f"noise has no effect with the forecaster {name!r}")
            if callable(name):
                return _CheckedForecaster(name)
            if settings.advice:
                raise ValueError(
                    f"advice=True needs a predicted stream, and the forecaster {name!r} has none"
                )
            return forecasts.WITHOUT_NOISE[name]
        noise = DEFAULT_NOISE if settings.noise is None else float(settings.noise)
        if name == "noisy":
            law = self.demand if self.days and isinstance(self.demand, paper.Traveller) else None
            return forecasts.Noisy(noise, self.days, law.draw_prices if law else None)
        return forecasts.WITH_NOISE[name](noise)


@dataclass(frozen=True)
class _CheckedDemand:
    source: demand.Demand

    def __call__(self, rng: Generator, days: int, card: Card) -> Stream:
        stream = checked_stream(*self.source(rng, days, card))
        if stream.times[-1] >= days:
            raise ValueError(f"the profile's times must be below days={days}, got {stream.times[-1]}")
        return stream


@dataclass(frozen=True)
class _CheckedForecaster:
    source: forecasts.Forecaster

    def __call__(self, rng: Generator, stream: Stream, card: Card) -> Stream | Floats:
        prediction = self.source(rng, Stream(stream.times.copy(), stream.prices.copy()), card)
        if isinstance(prediction, Stream):
            return checked_stream(*prediction, predicted=True)
        sums = checked_amounts("forecasts", prediction)
        if len(sums) != len(stream.times):
            raise ValueError(f"the forecaster gave {len(sums)} forecasts for {len(stream.times)} requests")
        return sums


def _demand(settings: Settings) -> Callable[[Generator, int, Card], Stream]:
    profile = "occasional" if settings.profile is None else settings.profile
    if profile in paper.PROFILES:
        prices = "pareto" if settings.prices is None else settings.prices
        return paper.Traveller(str(profile), checks.choice("prices", prices, paper.PRICE_LAWS))
    source: Callable[[Generator, int, Card], Stream]
    if callable(profile):
        source = _CheckedDemand(profile)
    else:
        source = demand.NAMED[checks.choice("profile", profile, (*paper.PROFILES, *demand.NAMED))]
    if settings.prices is not None:
        raise ValueError(f"prices has no effect with the profile {profile!r}, which draws its own")
    return source


def _learned_forecaster(forecaster: object) -> LearnedForecaster | None:
    names = forecasts.NAMES
    if forecaster is None or callable(forecaster) or forecaster in names:
        return None
    if isinstance(forecaster, str | os.PathLike) and Path(forecaster).is_dir():
        return LearnedForecaster.load(Path(forecaster))
    raise ValueError(f"unknown forecaster {forecaster!r}; give a run folder or one of {', '.join(names)}")


def _trace_streams(trace: Any) -> dict[str, Stream]:
    if trace is None:
        return {}
    if isinstance(trace, Mapping):
        if not trace:
            raise ValueError("the trace is empty: it has no streams")
        return {str(name): checked_stream(*stream) for name, stream in trace.items()}
    from bahncard_gym.reading import read_trace

    history = read_trace(trace)
    for caution in history.cautions:
        warnings.warn(caution, stacklevel=2)
    return dict(history)
