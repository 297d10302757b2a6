"""Which card to buy for one trip, if any, and what it is likely to save."""

import math
from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from bahncard_advisor.advice import notes
from bahncard_advisor.advice.arguments import (
    as_held,
    checked_cards,
    checked_holding,
    checked_plans,
    summed_by_time,
)
from bahncard_advisor.advice.holding import Holding
from bahncard_advisor.advice.plans import BestPlan, PlannedTrips, Plans, best_plan
from bahncard_advisor.advice.players import Held
from bahncard_advisor.advice.prospects import (
    Prospect,
    choice_by_expectation,
    choice_by_history,
    prospects_for,
    unbeaten,
)
from bahncard_advisor.advice.reasons import plan_reason, reason
from bahncard_advisor.advice.record import usual_fare, with_trip
from bahncard_advisor.advice.renewal import renewal_for
from bahncard_advisor.files.messages import with_plain_strings
from bahncard_gym.problem.stream import MAX_TIME, Stream
from bahncard_gym.support import checks, storage

FORMAT = "bahncard-recommendation"
VERSION = 2


def advise(
    times: ArrayLike,
    prices: ArrayLike,
    cards: Any,
    day: float,
    price: float | None = None,
    expect: float | None = None,
    holding: tuple[Any, float] | Holding | None = None,
    until: float | None = None,
    expect_days: float | None = None,
    planned: tuple[ArrayLike, ArrayLike] | None = None,
) -> dict[str, Any]:
    """Say which card to buy for a trip on `day`, as `bahncard advise --json` does, with days for dates.

    `times` and `prices` are the history, in days and full fares. It covers the days up to `until`, by
    default `day`, and any after that are unknown. `cards` lists presets, or maps each name to a `Card` or to
    (C, β, T). Without a `price`, the trip has one's usual fare. `holding` is (name, days left), where today
    counts.

    In place of the forecast, `expect` is one's own figure for the later fares, over `expect_days` or else
    while the longest card lasts. Or `planned` is the (times, prices) of all trips from `day` on. Both are
    besides a `price`.
    """
    answer = recommend(times, prices, cards, day, price, expect, holding, until, expect_days, planned)
    return dict(with_plain_strings(answer))


def recommend(
    times: ArrayLike,
    prices: ArrayLike,
    cards: Any,
    day: float,
    price: float | None,
    expect: float | None,
    holding: tuple[Any, float] | Holding | None,
    until: float | None,
    expect_days: float | None,
    planned: tuple[ArrayLike, ArrayLike] | None,
) -> dict[str, Any]:
    """`advise`, with reasons and notes that keep their parts."""
    history = summed_by_time(times, prices)
    named = checked_cards(cards)
    today = checks.number("day", day, 0, MAX_TIME)
    end = today if until is None else min(checks.number("until", until, 0, MAX_TIME), today)
    price = None if price is None else checks.number("price", price, 0, math.inf, "[)")
    plans = checked_plans(today, price, named, expect, expect_days, planned)
    holding = checked_holding(holding, named)
    held = as_held(holding) if holding else None
    for name, time in (("day", today), ("until", end)):
        if len(history.times) and time < history.times[0]:
            raise ValueError(f"{name} {time:g} is before the history starts, on day {history.times[0]:g}")

    is_past = history.times <= end
    past = Stream(history.times[is_past], history.prices[is_past])
    fare = usual_fare(past) if price is None else price
    if not fare and price is None and plans is None:
        raise ValueError("the history has no fare to go by, so give the trip's price or what you expect")
    stream = with_trip(past, end, today, fare)
    prospects = prospects_for(stream, named, held, plans)
    buy, why, plan = _decision(stream, prospects, held, plans)

    renewal = None
    if holding and holding.days < math.inf:
        last_day = today + max(holding.days - 1, 0)
        at_its_end = with_trip(past, end, last_day, usual_fare(past) or fare)
        renewal = renewal_for(holding, today, named, at_its_end, plans)

    bought = [each.card for each in plan.purchases] if plan else [buy] if buy else []
    remarks = notes.about_renewal(bought, named)
    if holding and any(each.can_buy for each in prospects.values()):
        remarks += notes.about_refunds(holding)
    remarks += notes.about_saver_fares({**named, holding.name: holding.card} if holding else named)
    remarks += notes.about_later_days(history, end, today)
    if plans is None:
        remarks += notes.about_silence(past, end, named)
    if plan and price:
        remarks.append(f"The trip of {price:,.2f} counts besides those that you plan.")
    answer = {
        **storage.stamp(FORMAT, VERSION),
        "verdict": "buy" if buy else "wait",
        "buy": buy,
        "reason": why,
        "date": today,
        "until": end,
        "price": price,
        "assumed_price": fare if price is None and plans is None else None,
        "expect": None if expect is None else float(expect),
        "cards": {name: each.figures() for name, each in prospects.items()},
        "plan": plan and plan._asdict() | {"purchases": [each._asdict() for each in plan.purchases]},
        "renewal": renewal,
        "reading": [],
        "notes": remarks,
    }
    return dict(storage.for_json(answer))


def _decision(
    stream: Stream, prospects: Mapping[str, Prospect], held: Held | None, plans: Plans | None
) -> tuple[str | None, str, BestPlan | None]:
    """The card to buy today, the reason, and the whole plan if the trips are known."""
    choices = unbeaten(prospects)
    if isinstance(plans, PlannedTrips):
        plan = best_plan(plans, {name: each.card for name, each in choices.items()}, held)
        buy = next((each.card for each in plan.purchases if each.day == plans.day), None)
        return buy, plan_reason(plan, plans.day, held), plan
    buy = choice_by_expectation(choices, held, plans) if plans else choice_by_history(stream, choices, held)
    return buy, reason(buy, prospects, held, by_plan=plans is not None), None
