"""Made-up sets of streams. Each set draws what its members share, and then how they differ."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bahncard_gym.demand import families, paper
from bahncard_gym.demand.seeding import between, log_uniform
from bahncard_gym.problem.cards import YEAR, Card
from bahncard_gym.problem.stream import Stream, from_daily
from bahncard_gym.support.arrays import Floats

from .curves import spell_numbers, wandering
from .travellers import traveller


class Watched(NamedTuple):
    """A stream, and the day up to which its spend is known."""

    stream: Stream
    end: float


Member = Callable[[int], Floats]  # Draws the spend on each of so many days.


def daily_bill(rng: Generator, days: int, level: float) -> Floats:
    """Plateaus, growth, weekends, noise, spikes and idle spells, in any combination, around exp(level)."""
    day = np.arange(days)
    logs = np.full(days, level)
    growth = rng.normal(0.3, 0.8)
    if rng.random() < 0.4:
        logs += growth * (day / days - 0.5)
    if rng.random() < 0.7:
        spell = spell_numbers(rng, days, log_uniform(rng, 25, 300))
        steps = np.cumsum(log_uniform(rng, 0.1, 0.5) * (0.3 + rng.standard_t(4, spell[-1] + 1)))[spell]
        logs += steps - steps.mean()
    if rng.random() < 0.6:
        logs += log_uniform(rng, 0.03, 0.6) * wandering(rng, days, log_uniform(rng, 4, 100))
    if rng.random() < 0.5:
        drop = log_uniform(rng, 0.05, 0.8)
        is_weekend = (day + int(7 * rng.random())) % 7 < 2
        logs[is_weekend] -= drop
    spell = spell_numbers(rng, days, log_uniform(rng, 100, 3000))
    roughness = np.exp(rng.uniform(math.log(0.003), math.log(0.9), spell[-1] + 1))[spell]
    noise = roughness * rng.standard_normal(days)
    if rng.random() < 0.85:
        logs += noise
    for _ in range(2):  # Spikes of a day or a few; rough bills have more of them.
        chance = log_uniform(rng, 0.002, 0.05) * np.where(roughness > 0.2, 1.0, rng.random() < 0.3)
        spikes = np.where(rng.random(days) < chance, rng.exponential(log_uniform(rng, 0.3, 1.2), days), 0)
        logs += np.convolve(spikes, np.ones(round(log_uniform(rng, 1, 7))))[:days]
    if rng.random() < 0.3:  # A slow start.
        logs -= rng.uniform(0.5, 4) * np.exp(-((day / log_uniform(rng, 3, 100)) ** 2))
    daily: Floats = np.exp(np.clip(logs, -9, 7))
    is_idle = rng.random(days - 1) < np.where(roughness[1:] > 0.4, rng.uniform(-0.4, 0.8), 0)
    daily[1:][is_idle] = 0
    if rng.random() < 0.5:  # Metering starts in the middle of a day.
        daily[0] *= 1 - rng.random()
    return daily


def _calendar(rng: Generator, season: float) -> Callable[[int], Floats]:
    """A set's weekly and yearly pattern, for a member who starts on any day."""
    week = np.array([1.0] * 5 + [log_uniform(rng, 0.02, 1.5) if rng.random() < 0.65 else 1] * 2)
    week *= rng.lognormal(0, 0.15 * rng.random(), 7)
    angle = 2 * math.pi * np.arange(364) / 364
    year = np.exp(season * (np.sin(angle) + 0.5 * rng.random() * np.sin(2 * angle + 6 * rng.random())))
    year[100:112] *= 1 if rng.random() < 0.5 else between(rng, 0.3, 1)  # Holidays.
    pattern = np.resize(week / week.mean(), 364) * year / year.mean()
    return lambda days: np.resize(np.roll(pattern, int(364 * rng.random())), days)


def _customers(rng: Generator) -> Member:
    """Purchases at a pace of one's own, more or less regular, until one leaves."""
    gap = log_uniform(rng, 3, 70)
    regularity = log_uniform(rng, 0.4, 6)
    variety = between(rng, 0.3, 1.1)
    wealth = between(rng, 0.1, 1.2)
    spread = log_uniform(rng, 0.15, 1.5)
    drift = rng.random() ** 2 * 0.8
    lifetime = log_uniform(rng, 150, 5000)

    def member(days: int) -> Floats:
        own = gap * rng.lognormal(0, variety)
        active = min(days, 20 + rng.exponential(lifetime))
        count = int(min(2 * active / own + 6, 1500))
        gaps = rng.gamma(regularity, own / regularity, count) * np.exp(drift * wandering(rng, count, 8))
        times = (np.cumsum(gaps) - gaps[0]).astype(np.int64)
        times = times[times < active]
        prices = rng.lognormal(rng.normal(0, wealth), spread * rng.lognormal(0, 0.3), len(times))
        return np.bincount(times, prices, days).astype(np.float64)

    return member


def _regulars(rng: Generator) -> Member:
    """Use on some days of the week, with breaks and changes of habit: commuters, drivers, diners."""
    calendar = _calendar(rng, 0.6 * rng.random() ** 2)
    chance = log_uniform(rng, 0.06, 1.5)
    variety = between(rng, 0.3, 1.1)
    wealth = between(rng, 0.05, 1)
    spread = log_uniform(rng, 0.05, 1.3)
    lifetime = log_uniform(rng, 150, 5000)
    drift = 0.9 * rng.random()
    breaks = 0.6 * rng.random() ** 2
    fixed_fares = rng.random() < 0.2

    def member(days: int) -> Floats:
        rate = chance * rng.lognormal(0, variety) * calendar(days)
        rate *= np.exp(drift * wandering(rng, days, log_uniform(rng, 15, 200)))
        spell = spell_numbers(rng, days, log_uniform(rng, 7, 90))
        rate *= (rng.random(spell[-1] + 1) > breaks)[spell]
        rate[20 + int(rng.exponential(lifetime)) :] = 0
        trips = rng.poisson(rate)
        fares = np.ones(days) if fixed_fares else rng.lognormal(0, spread, days)
        return trips ** (1 if fixed_fares else 0.7) * fares * rng.lognormal(0, wealth)

    return member


def _projects(rng: Generator) -> Member:
    """Bouts of work of very different sizes, with silences between."""
    bout = log_uniform(rng, 3, 50)
    quiet = between(rng, 0.3, 0.85)
    lifetime = log_uniform(rng, 100, 2000)
    wealth = between(rng, 0.5, 2)
    by_bout = between(rng, 0.3, 1.6)
    by_day = between(rng, 0.4, 1.7)

    def member(days: int) -> Floats:
        spell = spell_numbers(rng, days, bout * rng.lognormal(0, 0.5))
        count = spell[-1] + 1
        busy = np.where(rng.random(count) > quiet, rng.beta(1.5, 1.2, count), 0.03 * rng.random())
        busy[0] = max(busy[0], 0.4)
        logs = (
            rng.normal(0, wealth)
            + by_bout * (rng.standard_normal(count)[spell] + wandering(rng, days, 120)) / 1.4
        )
        logs += by_day * (0.7 * wandering(rng, days, 3) - 0.6 * rng.gumbel(size=days))
        logs -= between(rng, 0, 3) * np.exp(
            -np.arange(days) / log_uniform(rng, 2, 30)
        )  # First trials are small.
        daily = np.where(rng.random(days) < busy[spell], np.exp(logs), 0)
        daily[20 + int(rng.exponential(lifetime)) :] = 0
        return daily

    return member


def _meters(rng: Generator) -> Member:
    """Daily totals of many people's use: stations, shops, homes. Steady, under a week and a year."""
    calendar = _calendar(rng, log_uniform(rng, 0.02, 1.0))
    wealth = log_uniform(rng, 0.2, 1.6)
    noise = log_uniform(rng, 0.02, 0.6)
    drift = log_uniform(rng, 0.02, 0.5)
    growth = rng.normal(0.02, 0.12)
    weather = log_uniform(rng, 0.01, 0.35)
    counts = log_uniform(rng, 1, 3000)

    def member(days: int) -> Floats:
        logs = rng.normal(0, wealth) + (growth + rng.normal(0, 0.08)) * np.arange(days) / YEAR
        logs += drift * wandering(rng, days, log_uniform(rng, 40, 400)) + weather * wandering(rng, days, 4)
        logs += noise * rng.lognormal(0, 0.3) * rng.standard_t(6, days).clip(-6, 4)
        daily = np.exp(logs) * calendar(days)
        return rng.poisson(counts * daily) / counts if counts < 30 else daily

    return member


def _bills(rng: Generator) -> Member:
    wealth = log_uniform(rng, 0.3, 2)
    return lambda days: daily_bill(rng, days, rng.normal(0, wealth))


def _library(rng: Generator) -> Member:
    """The environment's own demand."""
    card = Card(100, 0.5, round(log_uniform(rng, 5, 365)))
    sources = list(families.FAMILIES.values())
    of_the_paper = paper.Traveller(paper.PROFILES[rng.integers(2)], paper.PRICE_LAWS[rng.integers(3)])
    source = of_the_paper if rng.random() < 0.3 else sources[rng.integers(len(sources))]

    def member(days: int) -> Floats:
        times, prices = source(rng, days, card)
        return np.bincount(times.astype(np.int64), prices, days).astype(np.float64)

    return member


_KINDS = {_customers: 0.22, _regulars: 0.26, _projects: 0.14, _meters: 0.2, _bills: 0.1, _library: 0.08}


def _watched(daily: Floats) -> Watched | None:
    """From the first request on; None for someone who never made one."""
    times, prices = from_daily(daily)
    return Watched(Stream(times - times[0], prices), len(daily) - times[0]) if len(times) else None


def made_up_set(rng: Generator, size: int, longest: int) -> list[Watched]:
    """Up to `size` streams, watched for up to `longest` days. Nobody with any demand is left out."""
    kind = list(_KINDS)[rng.choice(len(_KINDS), p=list(_KINDS.values()))]
    member = kind(rng)
    span = round(log_uniform(rng, 200, longest))
    staggered = rng.random()
    members = []
    for _ in range(3 * size):
        days = round(span * (between(rng, 0.15, 1) if rng.random() < staggered else 1))
        if watched := _watched(member(days)):
            members.append(watched)
        if len(members) == size:
            break
    return members if len(members) > 2 else made_up_set(rng, size, longest)


def made_up_travellers(rng: Generator, size: int, longest: int) -> list[Watched]:
    """People who share nothing but the scale of their fares, each watched for over a year."""
    members: list[Watched] = []
    while len(members) < size:
        days = round(between(rng, 1.2 * YEAR, longest))
        if watched := _watched(traveller(rng, days)):
            members.append(watched)
    return members


def creatures_of_habit(rng: Generator, size: int) -> list[Watched]:
    """Travellers who keep to about one pace, from daily to every six weeks: to the day, or roughly."""
    usual_gap = log_uniform(rng, 1, 45)
    kind = rng.random()
    members = []
    for _ in range(size):
        days = round(between(rng, 1.5 * YEAR, 5 * YEAR))
        gap = max(usual_gap * rng.lognormal(0, 0.2), 1)
        if kind < 0.2:  # On one day of each month.
            gap = YEAR / 12
        elif kind < 0.8:
            gap = round(gap)
        unevenness = 0.0 if rng.random() < 0.6 else between(rng, 0, 0.3)
        gaps = gap * rng.lognormal(0, unevenness, int(2 * days / gap))
        times = np.unique(np.floor(np.cumsum(gaps) - gaps[0] + rng.random()))
        times = times[times < days]
        spread = 0.0 if rng.random() < 0.5 else between(rng, 0, 0.6)
        members.append(Watched(Stream(times, rng.lognormal(0, spread, len(times))), days))
    return members


def with_leavers(rng: Generator, members: list[Watched], share: float) -> list[Watched]:
    """Each leaves early with chance `share`, most after a trip or two. Those may come less often, too."""
    comes_again = between(rng, 0.25, 0.75)
    slowness = log_uniform(rng, 1, 8) if rng.random() < 0.6 else 1.0
    spending = rng.lognormal(-0.15, 0.3)
    result = []
    for stream, end in members:
        if rng.random() < share:
            trips = rng.geometric(1 - comes_again)
            times = np.floor(stream.times[:trips] * slowness)
            is_watched = times < end
            stream = Stream(times[is_watched], spending * stream.prices[:trips][is_watched])
        result.append(Watched(stream, end))
    return result


def in_totals(rng: Generator, members: list[Watched]) -> list[Watched]:
    """The same spend as weekly, fortnightly, monthly or quarterly totals."""
    period = (7.0, 7.0, 14.0, 30.44, 30.44, 30.44, 30.44, 91.31)[rng.integers(8)]
    result = []
    for (times, prices), end in members:
        ends = np.rint((np.arange(end / period + 2) + rng.integers(12)) * period + rng.random())
        if period == 30.44:
            ends = np.cumsum(
                np.resize(
                    np.roll((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31), rng.integers(12)), len(ends)
                )
            )
        ends = (ends - ends[0]).astype(np.float64)
        totals = np.bincount(np.searchsorted(ends, times, side="right") - 1, prices).astype(np.float64)
        result.append(
            Watched(Stream(ends[: len(totals)][totals > 0], totals[totals > 0]), max(end - period, 1))
        )
    return result
