"""Cards and planned trips as a person types them, for the commands and the page alike."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple

from bahncard_advisor.advice.currencies import Priced, priced_card, priced_presets
from bahncard_advisor.files.cells.typed import typed_date, typed_days, typed_money, typed_share
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import FAMILIES, PRESETS, months_later
from bahncard_gym.support import checks

MOST_DAYS = 3653
_SATURDAY = 5
Trips = list[tuple[date, float]]


@dataclass(frozen=True)
class TypedCards:
    """Each field is the flag of its name."""

    card: Sequence[str] = ()
    card_cost: Sequence[str] = ()
    beta: Sequence[str] = ()
    validity: Sequence[str] = ()
    saver_share: str | None = None
    discounted: Sequence[str] = ()


@dataclass(frozen=True)
class TypedTrip:
    """Each field is the flag of its name."""

    price: str | None = None
    date: str = "today"
    until: str | None = None
    expect: str | None = None
    expect_days: str | None = None
    trips: Sequence[str] = ()
    holding: str | None = None
    card_until: str | None = None
    notice_given: bool = False


class TypedCard(NamedTuple):
    """The `currency` is one that was typed with its price."""

    name: str | None
    card: Card
    currency: str | None = None


def _own_card(name: str | None, cost: str, beta: str, validity: str) -> TypedCard:
    price, currency = typed_money("--card-cost", cost)
    return TypedCard(
        name, Card(price, typed_share("--beta", beta), typed_days("--validity", validity)), currency
    )


def saver_share(typed: TypedCards) -> float:
    if typed.saver_share is None:
        return 0.0
    share = typed_share("--saver-share", typed.saver_share)
    return checks.number(
        "--saver-share", share / 100 if share > 1 and "%" not in typed.saver_share else share, 0, 1
    )


def _preset_key(text: str) -> str:
    return re.sub(r"[\s_]+", "", text.lower().replace(" trial", "-trial"))


def _repriced(key: str, terms: str, share: float) -> TypedCard:
    """From PRICE, or from PRICE:BETA:DAYS with the preset's own β and days."""
    preset = PRESETS[key]
    price, *others = terms.rsplit(":", 2) if terms.count(":") > 1 else [terms]
    if (
        others
        and replace(_own_card(key, price, *others).card, card_cost=preset.card.card_cost) != preset.card
    ):
        raise ValueError(f"{key!r} is a preset with other terms; give your own card another name")
    amount, currency = typed_money(f"the price of {key}", price)
    return TypedCard(key, replace(preset.for_saver_share(share), card_cost=amount), currency)


def named_cards(text: str, share: float) -> list[TypedCard]:
    """From a preset, a family of them, PRESET=PRICE, or [NAME=]PRICE:BETA:DAYS."""
    name, _, terms = text.rpartition("=")
    parts = terms.rsplit(":", 2) if ":" in terms else terms.split(",")
    if name in PRESETS or (_preset_key(name) in PRESETS and len(parts) < 3):
        return [_repriced(_preset_key(name), terms, share)]
    if len(parts) == 3:
        return [_own_card(name or None, *parts)]
    key = _preset_key(text)
    if key not in (*FAMILIES, *PRESETS):
        raise ValueError(
            f"unknown card {text!r}; choose from {', '.join([*FAMILIES, *PRESETS])}, or give PRICE:BETA:DAYS"
        )
    return [TypedCard(each, PRESETS[each].for_saver_share(share)) for each in FAMILIES.get(key, (key,))]


def _listed_cards(typed: TypedCards, share: float) -> list[tuple[str, Card, str | None]]:
    listed = [each for text in typed.card for each in named_cards(text, share)]
    terms = [typed.card_cost, typed.beta, typed.validity]
    if len(set(map(len, terms))) > 1 or not (listed or typed.card_cost):
        raise ValueError("give --card NAME, or all of --card-cost, --beta and --validity, once for each card")
    listed += [_own_card(None, *each) for each in zip(*terms, strict=True)]
    unnamed = sum(each.name is None for each in listed)
    names = iter(["your card"] if unnamed == 1 else [f"your card {k + 1}" for k in range(unnamed)])
    return [(name or next(names), card, currency) for name, card, currency in listed]


def priced_cards(typed: TypedCards) -> list[Priced]:
    listed = _listed_cards(typed, 0)
    as_typed = [priced_card(name, currency) for name, _, currency in listed]
    return as_typed + priced_presets(name for name, _, _ in listed)


def chosen_cards(typed: TypedCards, share: float) -> dict[str, Card]:
    """For this `share` of saver fares."""
    chosen: dict[str, Card] = {}
    for name, card, _ in _listed_cards(typed, share):
        as_listed = PRESETS[name].for_saver_share(share) if name in PRESETS else None
        if chosen.get(name, as_listed) == as_listed:  # Today's price replaces a preset's own.
            chosen[name] = card
        elif card not in (chosen[name], as_listed):
            raise ValueError(f"two different cards are called {name!r}")
    return chosen


def _is_monthly(first: date, day: date) -> bool:
    return day == months_later(first, 12 * (day.year - first.year) + day.month - first.month)


# Whether there is a trip on a day, given the first day.
HOW_OFTEN: dict[str, Callable[[date, date], bool]] = {
    "once": lambda first, day: day == first,
    "daily": lambda first, day: True,
    "weekdays": lambda first, day: day.weekday() < _SATURDAY,
    "weekly": lambda first, day: (day - first).days % 7 == 0,
    "fortnightly": lambda first, day: (day - first).days % 14 == 0,
    "monthly": _is_monthly,
}


def days_of(how_often: str, first: date, last: date) -> list[date]:
    days = (first + timedelta(later) for later in range((last - first).days + 1))
    return [day for day in days if HOW_OFTEN[how_often](first, day)]


def typed_trips(text: str) -> tuple[Trips, str | None]:
    """From FARE:OFTEN:FIRST:LAST, or FARE:once:DAY. Also return the fare's currency, if it names one."""
    fare, *schedule = text.rsplit(":", 2 if ":once:" in text else 3)
    if len(schedule) != (2 if ":once:" in text else 3) or schedule[0] not in HOW_OFTEN:
        raise ValueError(
            "--trips takes FARE:once:DAY or FARE:OFTEN:FIRST:LAST, where OFTEN is one of "
            f"{', '.join(list(HOW_OFTEN)[1:])}; got {text!r}"
        )
    amount, currency = typed_money("--trips", fare)
    checks.number("the fare of --trips", amount, 0, math.inf, "()")
    first = typed_date("--trips", schedule[1])
    last = typed_date("--trips", schedule[-1])
    if (last - first).days > MOST_DAYS:
        raise ValueError(f"--trips {text} goes on for more than ten years")
    days = days_of(schedule[0], first, last)
    if not days:
        raise ValueError(f"--trips {text} has no such day from its first to its last")
    return [(day, amount) for day in days], currency
