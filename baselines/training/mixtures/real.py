"""The training halves of the open sets, as they are and as they might also have been."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bahncard_gym.data.datasets.split import clean_split
from bahncard_gym.data.derived_cards import Typical, typical_spend
from bahncard_gym.data.reading import Trace
from bahncard_gym.demand.seeding import between, log_uniform
from bahncard_gym.problem.stream import Stream

from ...evaluation.leaks import stream_digest
from ...evaluation.real_sets import days_watched
from .populations import Watched, in_totals, made_up_set

_LENGTHS = np.array([1, 3, 7, 14, 30, 60, 91, 182, 365, 730], np.float64)


class Drawn(NamedTuple):
    members: list[Watched]
    typical: Typical
    are_totals: bool


class SetMixture:
    """Draws small sets of streams: real with chance `real_share`, and otherwise made up.

    `met` has the digests of the real streams, and `unseen` those of the sets that are held out.
    """

    description = "real and made-up demand"

    def __init__(
        self, sets: Mapping[str, Trace], held_out: Collection[str], real_share: float = 0.45
    ) -> None:
        if unknown := [name for name in held_out if name not in sets]:
            raise ValueError(f"--hold-out names {unknown[0]!r}; the sets are {', '.join(sets)}")
        self._sets = []
        self._typical = []
        for name, (streams, _) in clean_split(sets).items():
            if streams and name not in held_out:
                ends = days_watched(sets[name])
                self._sets.append([Watched(stream, ends[key]) for key, stream in streams.items()])
                self._typical.append(np.log([typical_spend(streams.values(), days) for days in _LENGTHS]))
        self.met = frozenset(stream_digest(member.stream) for members in self._sets for member in members)
        self.unseen = frozenset(stream_digest(each) for name in held_out for each in sets[name].values())
        # A small set is soon learned by heart, so it is drawn less often.
        weights = np.array([min(len(members), 150) ** 0.4 for members in self._sets])
        self._chances = weights / max(weights.sum(), 1)
        self._real_share = real_share if self._sets else 0.0

    def draw(self, rng: Generator, size: int, longest: int) -> Drawn:
        if rng.random() < self._real_share:
            members, typical = self._real(rng, size)
        else:
            members = made_up_set(rng, size, longest)
            typical = None
        if are_totals := rng.random() < 0.1:
            members = in_totals(rng, members)
            typical = None
        known: dict[float, float] = {}

        def measured(days: float) -> float:
            if days not in known:
                known[days] = typical_spend((member.stream for member in members), days)
            return known[days]

        return Drawn(members, typical or measured, are_totals)

    def _real(self, rng: Generator, size: int) -> tuple[list[Watched], Typical | None]:
        number = rng.choice(len(self._sets), p=self._chances)
        pool = self._sets[number]
        logs = self._typical[number]
        stretch = 1.0 if rng.random() < 0.45 else log_uniform(rng, 0.35, 3)
        power = 1.0 if rng.random() < 0.7 else between(rng, 0.5, 1.3)
        together = 1 if rng.random() < 0.87 else round(log_uniform(rng, 2, 12))
        members = [
            _varied(rng, [pool[k] for k in rng.integers(len(pool), size=together)], stretch, power)
            for _ in range(size)
        ]
        if power != 1 or together > 1:
            return members, None
        level = rng.normal(0, 0.15)
        return members, lambda days: float(
            np.exp(level + np.interp(np.log(days / stretch), np.log(_LENGTHS), logs))
        )


def _varied(rng: Generator, parts: list[Watched], stretch: float, power: float) -> Watched:
    """The sum of some streams, slower or faster, with other prices and a few trips less."""
    end = max(part.end for part in parts)
    times = np.concatenate([part.stream.times + end - part.end for part in parts])
    prices = np.concatenate([part.stream.prices for part in parts]) ** power
    if rng.random() < 0.12:
        times = times.max() - times
    kept = rng.random(len(times)) >= (0.15 * rng.random() if len(times) < 0.6 * times.max() else 0)
    kept[0] = True
    prices *= rng.lognormal(rng.normal(0, 0.25), 0.1 * np.log(prices).std(), len(times))
    if stretch > 1 and len(times) > 0.8 * times.max():  # A daily total stays daily.
        daily = np.bincount(times.astype(np.int64), prices)
        daily = np.interp(np.arange(len(daily) * stretch) / stretch, np.arange(len(daily)), daily) / stretch
    else:
        daily = np.bincount((times[kept] * stretch + rng.random()).astype(np.int64), prices[kept])
    days = np.flatnonzero(daily)
    return Watched(
        Stream((days - days[0]).astype(np.float64), daily[days].astype(np.float64)), end * stretch - days[0]
    )
