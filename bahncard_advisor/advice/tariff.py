"""The railway's terms: how a card renews, and what comes back when another replaces it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from bahncard_advisor.advice.units import Units
from bahncard_gym.problem.cards import YEAR, Card
from bahncard_gym.problem.presets import PRESETS, Renewal

_MONTHS = 12


class Term(NamedTuple):
    """A card from day `start` to the eve of `end`. That of the card held starts today.

    The railway sells months, which may end so many `days_short` of the card's days. Notice goes by those.
    """

    name: str
    card: Card
    start: float
    end: float
    is_cancelled: bool = False
    days_short: float = 0.0


class Refund(NamedTuple):
    """An upgrade by the `last_day` gets this `amount` back, for so many whole `months`."""

    last_day: float
    months: int
    amount: float


def are_of_one_railway(name: str, other: str) -> bool:
    return name in PRESETS and other in PRESETS and PRESETS[name].railway == PRESETS[other].railway


def _renewal_of(term: Term) -> Renewal | None:
    has_terms = term.name in PRESETS and not term.is_cancelled and term.end < math.inf
    return PRESETS[term.name].renewal if has_terms else None


@dataclass(frozen=True)
class Tariff:
    """The `cards` on offer, at today's prices. One with a preset's name has its terms."""

    cards: Mapping[str, Card]
    units: Units

    def bought(self, name: str, day: float) -> Term:
        return self.starting(name, self.cards[name], day)

    def starting(self, name: str, card: Card, day: float, days_early: float = 0.0) -> Term:
        """By the railway, it starts so many `days_early`."""
        end = day + card.validity
        if name not in PRESETS or card.validity != PRESETS[name].card.validity:
            return Term(name, card, day, end)
        railways_end = self.units.months_before(day - days_early, -PRESETS[name].months, YEAR / _MONTHS)
        return Term(name, card, day, end, days_short=max(end - railways_end, 0))

    def renewed(self, term: Term) -> Term | None:
        """The one that follows by itself, unless it is cancelled."""
        if not (renewal := _renewal_of(term)):
            return None
        preset = PRESETS[renewal.into].card
        keeps_its_price = renewal.into == term.name and renewal.share == 1
        listed = self.cards.get(renewal.into, term.card if keeps_its_price else preset)
        card = replace(preset, card_cost=listed.card_cost * renewal.share, beta=term.card.beta)
        return self.starting(renewal.into, card, term.end, term.days_short)

    def notice_day(self, term: Term) -> float | None:
        """The last on which it can be cancelled, if it must be."""
        if not (renewal := _renewal_of(term)):
            return None
        end = term.end - term.days_short
        return self.units.months_before(end, renewal.notice.months, 30) - renewal.notice.days - 1

    def is_overdue(self, term: Term) -> bool:
        day = self.notice_day(term)
        return day is not None and day < term.start

    def refunds(self, term: Term) -> list[Refund]:
        """From the earliest and greatest on: a twelfth of the price for each month."""
        least = PRESETS[term.name].least_refund if term.name in PRESETS else None
        if least is None or term.end == math.inf:
            return []
        refunds = []
        for months in range(_MONTHS, 0, -1):
            amount = term.card.card_cost * months / _MONTHS
            last_day = self.units.months_before(term.end, months, YEAR / _MONTHS)
            last_day = max(last_day, term.end - term.card.validity)  # A leap day costs a new card no month.
            if amount >= least and last_day >= term.start:
                refunds.append(Refund(last_day, months, amount))
        return refunds

    def refund(self, term: Term, new: Term) -> Refund | None:
        refunds = self.refunds(term) if are_of_one_railway(term.name, new.name) else []
        return next((each for each in refunds if each.last_day >= new.start), None)

    def wasted(self, term: Term, name: str) -> float:
        """The railway knows nothing of a card from elsewhere, so an overdue renewal is paid all the same."""
        following = self.renewed(term) if self.is_overdue(term) else None
        return following.card.card_cost if following and not are_of_one_railway(term.name, name) else 0.0

    def net_price(self, new: Term, replaced: Term | None) -> float:
        if replaced is None:
            return new.card.card_cost
        refund = self.refund(replaced, new)
        return new.card.card_cost - (refund.amount if refund else 0.0) + self.wasted(replaced, new.name)
