"""What the shipped menu policy is trained on: real and made-up demand, with any menu and any forecast."""

import math
from functools import cache, partial

import numpy as np
from numpy.random import Generator

from bahncard_gym.demand import families, paper
from bahncard_gym.demand.seeding import between, log_uniform
from bahncard_gym.envs.episodes.menu import SeveralCards
from bahncard_gym.forecasts.forecast import Prediction, persisted
from bahncard_gym.problem.cards import MAX_CARDS, Card, Menu, middle_card
from bahncard_gym.problem.derived_cards import MENUS, Typical, single_cards, typical_spend
from bahncard_gym.problem.presets import BAHNCARDS
from bahncard_gym.problem.stream import Stream, with_every_day

from . import forecasts
from .populations import made_up_travellers, with_leavers
from .real import SetMixture
from .samples import Sample

_KINDS = ("passes", "tiers", "single", "any", "german")  # Of menus.
# Drawn in one round.
_SETS = 42
_SETS_WITH_FORECASTS = 15  # The others have persistence.
_SIMULATED = 16
_TRAVELLERS = 14
# Requests played of each set on average, and of each stream at most.
_SET_REQUESTS = 700
_LONGEST = 700
_SHORT = 15  # Streams of so few requests are all played.
_LEAVING_TRAVELLERS = 0.25
# The share of sets on which a last card's unused days are credited, as life goes on. The suites charge them.
_CREDITED = 0.6
_BETAS = (0.0, 0.0, 0.25, 0.5, 0.5, 0.75)


def _any_menu(rng: Generator, typical: Typical) -> Menu:
    size = (1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7, MAX_CARDS)[rng.integers(12)]
    lengths = [round(log_uniform(rng, 2, 365)) for _ in range(rng.integers(1, min(size, 4) + 1))]
    level = rng.lognormal(-0.2, 0.6)
    by_length = between(rng, 0, 0.3)
    by_beta = between(rng, 0, 1.6)
    same_beta = _BETAS[rng.integers(6)] if rng.random() < 0.25 else None
    cards = []
    for _ in range(size):
        days = (
            round(log_uniform(rng, 1, 365)) if same_beta is not None else lengths[rng.integers(len(lengths))]
        )
        beta = _BETAS[rng.integers(6)] if rng.random() < 0.5 else between(rng, 0, 0.92)
        beta = beta if same_beta is None else same_beta
        gamma = (
            typical(days)
            * level
            * (days / 30) ** -by_length
            * math.exp(-by_beta * beta)
            * rng.lognormal(0, 0.2)
        )
        cards.append(Card(gamma * (1 - beta), beta, math.inf if days > 330 and rng.random() < 0.3 else days))
    return tuple(cards)


def _german(rng: Generator, typical: Typical) -> Menu:
    cards = BAHNCARDS[:3] if rng.random() < 0.25 else BAHNCARDS
    unit = typical(91) / (200 * rng.lognormal(0.2, 1.1))
    return tuple(Card(card.card_cost * unit, card.beta, card.validity) for card in cards)


def _menu(rng: Generator, typical: Typical, chances: tuple[float, ...]) -> Menu:
    """`chances` are those of the _KINDS."""
    kind = _KINDS[rng.choice(len(_KINDS), p=chances)]
    if kind == "single":
        return (single_cards(typical)[rng.integers(5)],)
    spread = 0.0
    if kind in MENUS:
        menu = MENUS[kind](typical)
        spread = 0.15 if rng.random() < 0.3 else 0.0
    elif kind == "any":
        menu = _any_menu(rng, typical)
    else:
        menu = _german(rng, typical)
    return tuple(Card(card.card_cost * rng.lognormal(0, spread), card.beta, card.validity) for card in menu)


def _for_member(rng: Generator, stream: Stream, menu: Menu, lam: float, other: Stream) -> Prediction:
    """A forecast for one of a set. Any trips that it makes up are those of the `other`."""
    if rng.random() < lam:
        return forecasts.worthless(rng, other)
    if rng.random() < (1 - lam) ** 2:
        return stream
    noise = rng.random() * min(0.2 + 1.6 * lam, 1)
    return forecasts.informed(rng, stream, middle_card(menu), noise, other if rng.random() < 0.6 else None)


def _for_simulated(rng: Generator, stream: Stream, menu: Menu, lam: float, law: str | None) -> Prediction:
    """Such streams are long, and the forecast's record soon outweighs λ."""
    kind = rng.random()
    if kind < 0.08:
        return persisted
    if kind < 0.08 + 0.2 * lam:
        return forecasts.worthless(
            rng, Stream(stream.times[-1] - stream.times[::-1], stream.prices[::-1].copy())
        )
    noise = min(max(between(rng, -0.1, 1.1), 0), 1)
    return forecasts.informed(rng, stream, middle_card(menu), noise, None, law)


def _stretch(rng: Generator, stream: Stream) -> tuple[Stream, int, bool]:
    """Some stretch of a stream: the stream up to its end, its first request, and whether more follows."""
    count = len(stream.times)
    first = int(
        np.clip(rng.integers(-_LONGEST // 2, max(count - _LONGEST // 2, 1)), 0, max(count - _LONGEST, 0))
    )
    return (
        Stream(stream.times[: first + _LONGEST], stream.prices[: first + _LONGEST]),
        first,
        first + _LONGEST < count,
    )


def _record_ends(stream: Stream, watched: float, goes_on: bool) -> float:
    after_last = float(stream.times[-1]) + 1
    return after_last if goes_on else max(watched, after_last)


def _traveller(rng: Generator) -> Sample:
    """Someone who asks for advice, mostly about BahnCards at their real prices."""
    (staying,) = made_up_travellers(rng, 1, 2200)
    ((whole, end),) = with_leavers(rng, [staying], _LEAVING_TRAVELLERS)
    kind = rng.random()
    if kind < 0.4:
        menu = BAHNCARDS
    elif kind < 0.65:
        order = rng.permutation(len(BAHNCARDS))
        size = (1, 1, 2, 3, 4)[rng.integers(5)]
        menu = tuple(BAHNCARDS[k] for k in order[:size])
    else:
        menu = _menu(rng, cache(partial(typical_spend, [staying.stream])), (0.2, 0.2, 0.25, 0.35, 0.0))
    stream, first, goes_on = _stretch(rng, whole)
    episode = SeveralCards(len(menu)).build(menu, stream, persisted, math.inf)
    ends = _record_ends(stream, end, goes_on)
    return Sample(episode, 1.2, first=first, goes_on=goes_on, record_ends=ends)


def _from_set(rng: Generator, demand: SetMixture, *, has_forecasts: bool) -> list[Sample]:
    members, typical, are_totals = demand.draw(rng, 10, 3000)
    is_credited = rng.random() < _CREDITED
    menu = _menu(rng, typical, (0.3, 0.28, 0.09, 0.19, 0.14))
    samples = []
    weight = 1.0
    if are_totals and rng.random() < 0.55:  # Rules are all but optimal here, so it must be learned precisely.
        days = (7, 30, 30, round(log_uniform(rng, 3, 91)))[rng.integers(4)]
        beta = _BETAS[rng.integers(6)]
        menu = (Card((1 - beta) * typical(days) * rng.lognormal(0, 0.3), beta, days),)
        weight = 5.0
    problem = SeveralCards(len(menu))
    lengths = np.array([min(len(member.stream.times), _LONGEST) for member in members])
    # Long streams are played less often and weigh more for it, so that length gives nobody more say.
    chances = np.minimum(np.maximum(_SET_REQUESTS / lengths.sum(), _SHORT / lengths), 1)
    for place, ((whole, end), chance) in enumerate(zip(members, chances.tolist(), strict=True)):
        if rng.random() >= chance:
            continue
        padded = rng.random() < 0.02
        stream, first, goes_on = _stretch(rng, with_every_day(whole, None) if padded else whole)
        if stream.prices.sum() < 1e8 * min(card.card_cost for card in menu):
            lam = rng.random()
            other, _ = members[(place + rng.integers(1, len(members))) % len(members)]
            prediction = _for_member(rng, stream, menu, lam, other) if has_forecasts else persisted
            episode = problem.build(menu, stream, prediction, math.inf)
            ends = _record_ends(stream, end, goes_on) if is_credited else math.inf
            own_weight = weight / (len(members) * chance)
            samples.append(
                Sample(episode, own_weight, first=first, goes_on=goes_on, record_ends=ends, lam=lam)
            )
    return samples


def _simulated(rng: Generator) -> Sample:
    """As the environment draws it: its own demand, mostly with a forecast and an announced end."""
    law = None
    days = min(round(log_uniform(rng, 300, 4000)), 2000)
    if rng.random() < 0.45:
        law = paper.PRICE_LAWS[(0, 1, 2, 2)[rng.integers(4)]]
        source = paper.Traveller(paper.PROFILES[rng.random() < 0.75], law)
        stream = source(rng, days, paper.CARDS[0])
        menu = _menu(rng, lambda length: typical_spend([stream], length) * 1.2, (0.1, 0.1, 0.1, 0.7, 0.0))
    else:
        level = rng.lognormal(0, 0.2)
        menu = _menu(rng, lambda length: level * (length + 2), (0.12, 0.08, 0.1, 0.42, 0.28))
        stream = families.mixed(rng, days, middle_card(menu))
    if rng.random() < 0.04:
        stream = Stream(stream.times + 0.99 * rng.random(len(stream.times)), stream.prices)
    elif rng.random() < 0.06:  # Parking permits: every day costs the same.
        stream = Stream(stream.times, np.full(len(stream.times), stream.prices.mean()))
        law = None
    lam = rng.random()
    prediction = _for_simulated(rng, stream, menu, lam, law)
    stream, first, goes_on = _stretch(rng, stream)
    episode = SeveralCards(len(menu)).build(
        menu, stream, prediction, days if rng.random() < 0.75 else math.inf
    )
    return Sample(episode, 2.0, first=first, goes_on=goes_on, lam=lam)


def draw_round(demand: SetMixture, rng: Generator) -> list[Sample]:
    from_sets = [
        sample
        for k in range(_SETS)
        for sample in _from_set(rng, demand, has_forecasts=k < _SETS_WITH_FORECASTS)
    ]
    travellers = [_traveller(rng) for _ in range(_TRAVELLERS)]
    return from_sets + travellers + [_simulated(rng) for _ in range(_SIMULATED)]
