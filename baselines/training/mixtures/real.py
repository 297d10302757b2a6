"""The training halves of the open sets, as they are and as they might also have been."""

from collections.abc import Collection, Mapping
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bahncard_gym.datasets.split import SplitTrace
from bahncard_gym.demand.seeding import between, log_uniform
from bahncard_gym.problem.derived_cards import Typical, typical_spend
from bahncard_gym.problem.stream import Stream, stream_digest
from bahncard_gym.support.arrays import Floats

from .populations import Watched, in_totals, made_up_set, with_leavers

_LENGTHS = np.array([1, 3, 7, 14, 30, 60, 91, 182, 365, 730], np.float64)
# Shares of the sets drawn. Where nobody leaves early, a real set has its regulars alone.
_NOBODY_LEAVES = 0.33
_PRICED_FOR_EVERYONE = 0.12  # As one's own sets are. The others' cards are priced from their regulars.
_MOST_LEAVERS = 0.9


class Drawn(NamedTuple):
    members: list[Watched]
    typical: Typical
    are_totals: bool


class _Pool(NamedTuple):
    """A real set's training streams, and the logarithm of its regulars' G(T) at each of the _LENGTHS."""

    everyone: list[Watched]
    regulars: list[Watched]
    log_typical: Floats


class _People(NamedTuple):
    """Cards are priced from the `buyers`, unless their `typical` spend is known."""

    members: list[Watched]
    buyers: list[Watched]
    typical: Typical | None = None


def _pool(open_set: SplitTrace) -> _Pool:
    ends = open_set.days_watched()
    everyone = {name: Watched(open_set[name], ends[name]) for name in open_set.splits["train"]}
    regulars = [each for name, each in everyone.items() if name in open_set.buyers.streams]
    typical = [typical_spend((each.stream for each in regulars), days) for days in _LENGTHS]
    return _Pool(list(everyone.values()), regulars, np.log(typical))


class SetMixture:
    """Draws small sets of streams: real with chance `real_share`, and otherwise made up.

    In each, any share of people from none to most leave after a trip or two.
    `met` has the digests of the real streams, and `unseen` the streams of the sets that are held out.
    """

    description = "real and made-up demand"

    def __init__(
        self, sets: Mapping[str, SplitTrace], held_out: Collection[str], real_share: float = 0.45
    ) -> None:
        if unknown := [name for name in held_out if name not in sets]:
            raise ValueError(f"--hold-out names {unknown[0]!r}; the sets are {', '.join(sets)}")
        trained_on = [each for name, each in sets.items() if name not in held_out]
        self._pools = [_pool(each) for each in trained_on if each.splits["train"]]
        self.met = frozenset(stream_digest(each.stream) for pool in self._pools for each in pool.everyone)
        self.unseen = [each for name in held_out for each in sets[name].values()]
        # A small set is soon learned by heart, so it is drawn less often.
        weights = np.array([min(len(pool.regulars), 150) ** 0.4 for pool in self._pools])
        self._chances = weights / max(weights.sum(), 1)
        self._real_share = real_share if self._pools else 0.0

    def draw(self, rng: Generator, size: int, longest: int) -> Drawn:
        nobody_leaves = rng.random() < _NOBODY_LEAVES
        if rng.random() < self._real_share:
            pool = self._pools[rng.choice(len(self._pools), p=self._chances)]
            members, buyers, typical = _real(rng, pool, size, nobody_leaves)
        else:
            members, buyers, typical = _made_up(rng, size, longest, nobody_leaves)
        if rng.random() < _PRICED_FOR_EVERYONE:
            buyers = members
            typical = None
        if are_totals := rng.random() < 0.1:
            totals = in_totals(rng, members + buyers)
            members, buyers = totals[: len(members)], totals[len(members) :]
            typical = None
        measured = cache(partial(typical_spend, [buyer.stream for buyer in buyers]))
        return Drawn(members, typical or measured, are_totals)


def _made_up(rng: Generator, size: int, longest: int, nobody_leaves: bool) -> _People:
    members = made_up_set(rng, size, longest)
    fewest = (1, 5, 5, 10, 10, 10)[rng.integers(6)]
    regulars = [each for each in members if len(each.stream.times) >= fewest]
    share = 0.0 if nobody_leaves else between(rng, 0, _MOST_LEAVERS)
    return _People(with_leavers(rng, members, share), regulars or members)


def _real(rng: Generator, pool: _Pool, size: int, nobody_leaves: bool) -> _People:
    stretch = 1.0 if rng.random() < 0.45 else log_uniform(rng, 0.35, 3)
    power = 1.0 if rng.random() < 0.7 else between(rng, 0.5, 1.3)
    together = 1 if rng.random() < 0.87 else round(log_uniform(rng, 2, 12))

    def some_of(people: list[Watched]) -> list[Watched]:
        groups = rng.integers(len(people), size=(size, together))
        return [_varied(rng, [people[k] for k in group], stretch, power) for group in groups]

    members = some_of(pool.regulars if nobody_leaves else pool.everyone)
    if together > 1:
        return _People(members, members)
    buyers = members if nobody_leaves else some_of(pool.regulars)
    if power != 1:
        return _People(members, buyers)
    level = rng.normal(0, 0.15)

    def typical(days: float) -> float:
        return float(np.exp(level + np.interp(np.log(days / stretch), np.log(_LENGTHS), pool.log_typical)))

    return _People(members, buyers, typical)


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
    is_daily = len(times) > max(0.8 * times.max(), 9)
    if stretch > 1 and is_daily:  # A daily total stays daily.
        daily = np.bincount(times.astype(np.int64), prices)
        daily = np.interp(np.arange(len(daily) * stretch) / stretch, np.arange(len(daily)), daily) / stretch
    else:
        daily = np.bincount((times[kept] * stretch + rng.random()).astype(np.int64), prices[kept])
    days = np.flatnonzero(daily)
    return Watched(
        Stream((days - days[0]).astype(np.float64), daily[days].astype(np.float64)), end * stretch - days[0]
    )
