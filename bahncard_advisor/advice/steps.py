"""The one plan, a list of dated steps, and what is read off it."""

import math
from typing import Literal, NamedTuple

from bahncard_advisor.advice.plans import PlannedTrips
from bahncard_advisor.advice.tariff import Tariff, Term

_WEEK = 7  # A card that starts within it is the one that follows, though it waits for the next trip.


class Step(NamedTuple):
    """The `term` is the one that it starts, or that it cancels. It follows or replaces the one `before`."""

    day: float
    do: Literal["buy", "cancel", "renew"]
    term: Term
    before: Term | None = None

    @property
    def replaced(self) -> Term | None:
        return self.before if self.do == "buy" else None


def buying(term: Term, replaced: Term | None = None) -> Step:
    return Step(term.start, "buy", term, replaced)


def renewing(term: Term, following: Term) -> Step:
    return Step(following.start, "renew", following, term)


def ending(term: Term | None, tariff: Tariff) -> list[Step]:
    """The steps by which a card, if there is one, ends as soon as it can."""
    if term is None:
        return []
    following = tariff.renewed(term)
    notice_day = tariff.notice_day(term)
    if following is None or notice_day is None:
        return []
    if tariff.is_overdue(term):
        return [renewing(term, following), *ending(following, tariff)]
    return [Step(notice_day, "cancel", term)]


def fares_covered(steps: list[Step], held: Term | None, planned: PlannedTrips) -> dict[Term, float]:
    """By each term, until it ends or is replaced."""
    terms = [*filter(None, [held]), *(step.term for step in steps if step.do != "cancel")]
    next_starts = [*(term.start for term in terms[1:]), math.inf]
    return {
        term: planned.between(term.start, min(term.end, stop))
        for term, stop in zip(terms, next_starts, strict=False)
    }


def cost_of(steps: list[Step], held: Term | None, planned: PlannedTrips, tariff: Tariff) -> float:
    saved = sum((1 - term.card.beta) * fares for term, fares in fares_covered(steps, held, planned).items())
    prices = sum(tariff.net_price(step.term, step.replaced) for step in steps if step.do != "cancel")
    return planned.between(planned.day, math.inf) - saved + prices


def fate(held: Term, steps: list[Step]) -> tuple[str, str | None]:
    """Of the card held: "renew", "change" or "cancel", and the card to have then."""
    following = next((step for step in steps if step.do != "cancel"), None)
    if following is None or following.day >= held.end + _WEEK:
        return "cancel", None
    if following.do == "buy" and following.term.name != held.name:
        return "change", following.term.name
    return ("cancel", None) if steps[0].do == "cancel" else ("renew", following.term.name)
