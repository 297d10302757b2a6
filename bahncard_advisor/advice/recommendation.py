"""One plan of dated steps for a traveller, and the answer that is read off it."""

import math
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from bahncard_advisor.advice import notes
from bahncard_advisor.advice.arguments import checked_cards, checked_holding, checked_plans, summed_by_time
from bahncard_advisor.advice.currencies import one_currency, priced_presets
from bahncard_advisor.advice.headline import with_headline
from bahncard_advisor.advice.holding import Holding
from bahncard_advisor.advice.planning import Situation
from bahncard_advisor.advice.plans import PlannedTrips
from bahncard_advisor.advice.prospects import Prospect
from bahncard_advisor.advice.record import usual_fare
from bahncard_advisor.advice.steps import Step, cost_of, ending, fate
from bahncard_advisor.advice.tariff import Tariff, Term
from bahncard_advisor.advice.units import Units
from bahncard_advisor.files.messages import with_plain_strings
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import PRESETS
from bahncard_gym.problem.stream import MAX_TIME, Stream
from bahncard_gym.support import checks, storage

FORMAT = "bahncard-recommendation"
VERSION = 3


def advise(
    times: ArrayLike,
    prices: ArrayLike,
    cards: Any,
    day: float,
    price: float | None = None,
    expect: float | None = None,
    holding: tuple[Any, float] | None = None,
    until: float | None = None,
    expect_days: float | None = None,
    planned: tuple[ArrayLike, ArrayLike] | None = None,
    *,
    saver_share: float | None = None,
    notice_given: bool = False,
) -> dict[str, Any]:
    """Say which cards to buy, renew or cancel, as `bahncard advise --json` does, with days for dates.

    `times` and `prices` are the history, in days and full fares. It covers the days up to `until`, by
    default `day`, and any after that are unknown. `cards` lists presets, or maps each name to a `Card` or to
    (C, β, T). Without a `price`, the trip has one's usual fare. `holding` is (name, days left), where today
    counts, and `notice_given` says that this card is cancelled already. `saver_share` is the share of one's
    spend on saver fares.

    In place of the forecast, `expect` is one's own figure for the later fares, over `expect_days` or else
    while the longest card lasts. Or `planned` is the (times, prices) of all trips from `day` on. Both are
    besides a `price`.
    """
    named = checked_cards(cards)
    held = checked_holding(holding, named, notice_given)
    names = [*named, held.name] if held else list(named)
    if saver_share and PRESETS.keys().isdisjoint(names):
        raise ValueError("saver_share has no effect without a preset; give your own card its effective β")
    units = Units(None, one_currency(priced_presets(names)))

    def answer_at(share: float) -> dict[str, Any]:
        tariff = Tariff({name: _at_saver_share(name, card, share) for name, card in named.items()}, units)
        own = held and replace(held, card=_at_saver_share(held.name, held.card, share))
        return recommend(times, prices, tariff, day, price, expect, own, until, expect_days, planned)

    answer = answer_at(0 if saver_share is None else checks.number("saver_share", saver_share, 0, 1))
    is_open = saver_share is None and any(name in PRESETS and PRESETS[name].saver_beta for name in names)
    return dict(with_plain_strings(with_headline(answer, answer_at if is_open else None)))


def _at_saver_share(name: str, card: Card, share: float) -> Card:
    """Unless it was given a β of its own."""
    if name not in PRESETS or card.beta != PRESETS[name].card.beta:
        return card
    return replace(card, beta=PRESETS[name].for_saver_share(share).beta)


def recommend(
    times: ArrayLike,
    prices: ArrayLike,
    tariff: Tariff,
    day: float,
    price: float | None,
    expect: float | None,
    holding: Holding | None,
    until: float | None,
    expect_days: float | None,
    planned: tuple[ArrayLike, ArrayLike] | None,
) -> dict[str, Any]:
    """`advise` without its headline, and with reasons and notes that keep their parts."""
    history = summed_by_time(times, prices)
    today = checks.number("day", day, 0, MAX_TIME)
    end = today if until is None else min(checks.number("until", until, 0, MAX_TIME), today)
    price = None if price is None else checks.number("price", price, 0, math.inf, "[)")
    plans = checked_plans(today, price, tariff.cards, expect, expect_days, planned)
    for name, time in (("day", today), ("until", end)):
        if len(history.times) and time < history.times[0]:
            raise ValueError(f"{name} {time:g} is before the history starts, on day {history.times[0]:g}")

    is_past = history.times <= end
    past = Stream(history.times[is_past], history.prices[is_past])
    fare = usual_fare(past) if price is None else price
    if not fare and price is None and plans is None:
        raise ValueError("the history has no fare to go by, so give the trip's price or what you expect")
    held = holding.from_day(today) if holding else None
    situation = Situation(past, end, today, fare, plans, held, tariff)
    steps, told = situation.plan()

    units = tariff.units
    buy = next((step.term.name for step in steps if step.do == "buy" and step.day == today), None)
    remarks = notes.about_later_days(history, end, today)
    if plans is None:
        remarks += notes.about_silence(past, end, tariff.cards)
    if isinstance(plans, PlannedTrips) and price:
        remarks.append(f"The trip of {units.money(price)} counts besides those that you plan.")
    next_notice = None
    if steps and steps[-1].do == "buy" and (notice_day := tariff.notice_day(steps[-1].term)) is not None:
        next_notice = _dated(notice_day, units) | {"card": steps[-1].term.name}
        remarks = notes.about_renewal(steps[-1].term, notice_day, tariff) + remarks
    answer = {
        **storage.stamp(FORMAT, VERSION),
        "steps": [_dated(step.day, units) | {"do": step.do, "card": step.term.name} for step in steps],
        "in_words": [each._asdict() for each in told],
        "next_notice": next_notice,
        "verdict": "buy" if buy else "wait",
        "buy": buy,
        "date": units.dated(today),
        "until": end,
        "price": price,
        "assumed_price": fare if price is None and plans is None else None,
        "expect": None if expect is None else float(expect),
        "currency": units.currency,
        "cards": _figures(situation.prospects),
        "plan": _costs(steps, held, plans, tariff) if isinstance(plans, PlannedTrips) else None,
        "renewal": _renewal(steps, situation),
        "reading": [],
        "notes": remarks,
    }
    return dict(storage.for_json(answer))


def _dated(day: float, units: Units) -> dict[str, Any]:
    return {"date" if units.day_zero else "day": units.dated(day)}


def _costs(steps: list[Step], held: Term | None, planned: PlannedTrips, tariff: Tariff) -> dict[str, Any]:
    return {
        "cost": cost_of(steps, held, planned, tariff),
        "cost_without": cost_of(ending(held, tariff), held, planned, tariff),
        "purchases": [
            {"day": tariff.units.dated(step.day), "card": step.term.name}
            for step in steps
            if step.do == "buy"
        ],
    }


def _renewal(steps: list[Step], situation: Situation) -> dict[str, Any] | None:
    held = situation.held
    if held is None or not situation.later_prospects:
        return None
    verdict, card = fate(held, steps)
    notice_day = situation.tariff.notice_day(held)
    return {
        "verdict": verdict,
        "card": card,
        "cancel_by": None if notice_day is None else situation.tariff.units.dated(notice_day),
        "cards": _figures(situation.later_prospects),
    }


def _figures(prospects: dict[str, Prospect]) -> dict[str, Any]:
    return {name: each.figures() for name, each in prospects.items()}
