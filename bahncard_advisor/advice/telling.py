"""The steps in words: what to do, and what the railway's terms make of it."""

import math
from typing import NamedTuple

from bahncard_advisor.advice.plans import PlannedTrips
from bahncard_advisor.advice.reasons import Reasons
from bahncard_advisor.advice.steps import Step, cost_of, ending, fares_covered
from bahncard_advisor.advice.tariff import Tariff, Term, are_of_one_railway
from bahncard_advisor.advice.units import counted
from bahncard_advisor.files.messages import CardName, Message, Remedy, TheCard, joined


class Told(NamedTuple):
    """`what` is a clause that starts with its verb."""

    what: str
    why: str


def _what(step: Step, tariff: Tariff) -> str:
    day = tariff.units.day(step.day)
    if step.do == "buy":
        return Message("buy ", TheCard(step.term.name), " on ", day)
    if step.before is None:
        return Message("cancel ", TheCard(step.term.name), " by ", day)
    card = TheCard(step.before.name)
    if tariff.is_overdue(step.before):
        return Message("expect ", card, " to ", _going_on(step.before, step.term), " on ", day)
    return Message("keep ", card, ", and let it ", _going_on(step.before, step.term), " on ", day)


def _going_on(term: Term, following: Term) -> str:
    return "renew" if following.name == term.name else Message("turn into ", TheCard(following.name))


def _terms(step: Step, tariff: Tariff) -> str:
    units = tariff.units
    if step.do == "cancel" and (following := tariff.renewed(step.term)):
        price = units.money(following.card.card_cost)
        goes_on = _going_on(step.term, following)
        return Message(
            "Without notice it will ", goes_on, " on ", units.day(following.start), f", for {price}."
        )
    if step.before is None:
        return ""
    if step.do == "buy":
        return _replacing(step.before, step.term, tariff)
    if not tariff.is_overdue(step.before):
        return "You need do nothing."
    return Message(
        "The last day for notice has passed. If you gave it in time, ",
        Remedy("give --notice-given", "notice_given"),
        ".",
    )


def _replacing(old: Term, new: Term, tariff: Tariff) -> str:
    replaces = Message("It replaces ", TheCard(old.name))
    if refund := tariff.refund(old, new):
        months = counted(refund.months, "unused month")
        back = f", and you get {tariff.units.money(refund.amount)} back for its {months}."
        return Message(replaces, back, " A day later it is less." if refund.last_day == new.start else "")
    notice_day = tariff.notice_day(old)
    if are_of_one_railway(old.name, new.name):
        return Message(replaces, ", for which nothing comes back.")
    if tariff.is_overdue(old):
        return Message(
            replaces, ", which renews all the same. That is counted, but cancel it for the year after."
        )
    if notice_day is None or notice_day < new.start:
        return Message(replaces, ", for which no refund is counted.")
    return Message(replaces, ", which you must still cancel by ", tariff.units.day(notice_day), ".")


def _told(step: Step, tariff: Tariff, *reasons: str) -> Told:
    return Told(_what(step, tariff), joined(" ", [_terms(step, tariff), *reasons]))


def _keeping(held: Term, tariff: Tariff) -> str:
    if held.end == math.inf:
        return Message("keep ", TheCard(held.name), ", which never runs out")
    return Message("keep ", TheCard(held.name), " until it ends on ", tariff.units.day(held.end - 1))


def for_today(steps: list[Step], tariff: Tariff, reasons: Reasons) -> Told:
    """For a purchase today, or else for someone who holds no card."""
    if steps:
        return _told(steps[0], tariff, reasons.for_buying(steps[0].term.name))
    return Told(Message("wait, and buy no card on ", tariff.units.day(reasons.day)), reasons.for_waiting())


def for_a_holder(
    steps: list[Step], held: Term, tariff: Tariff, now: Reasons, later: Reasons | None
) -> list[Told]:
    """For one who does not upgrade today. The reasons for `later` are about the days after the card's end."""
    if later is None or not steps:
        why = later.for_not_having(held.name) if later else ""
        return [Told(_keeping(held, tariff), joined(" ", [why, now.for_keeping()]))]
    following = tariff.renewed(held) or held
    told = []
    for k, step in enumerate(steps):
        if step.do != "cancel" and step.term.name == later.choice.card:
            why = later.for_having(step.term.name)
        else:
            why = "" if k else later.for_not_having(following.name)
        told.append(_told(step, tariff, why, "" if k else now.for_keeping()))
    return told


def for_planned_trips(
    steps: list[Step], held: Term | None, planned: PlannedTrips, tariff: Tariff
) -> list[Told]:
    units = tariff.units
    cost = units.money(cost_of(steps, held, planned, tariff))
    without = ending(held, tariff)
    new = "new " if held else ""
    in_all = f"No {new}card pays off on the trips that you plan. They cost {cost}."
    if steps != without:
        in_all = (
            f"This is the cheapest way to make the trips that you plan: {cost} in all, against "
            f"{units.money(cost_of(without, held, planned, tariff))} with no {new}card."
        )
    if not steps:
        return [Told(_keeping(held, tariff) if held else "wait, and buy no card for these trips", in_all)]
    covered = fares_covered(steps, held, planned)
    told = []
    for k, step in enumerate(steps):
        figures = "" if step.do == "cancel" else _figures(step.term, covered[step.term], tariff)
        ahead = [_next_card(step, steps[k + 1 :], tariff), in_all] if k == 0 else []
        told.append(_told(step, tariff, figures, *ahead))
    return told


def _figures(term: Term, fares: float, tariff: Tariff) -> str:
    money = tariff.units.money
    return Message(
        CardName(term.name),
        f" costs {money(term.card.card_cost)}, and takes {money((1 - term.card.beta) * fares)} off the "
        f"{money(fares)} of full fares that it covers.",
    )


def _next_card(step: Step, later: list[Step], tariff: Tariff) -> str:
    following = next((each for each in later if each.do == "buy"), None)
    if following is None:
        return ""
    second = "A second " if following.term.name == step.term.name else ""
    return Message(
        second, CardName(following.term.name), " follows on ", tariff.units.day(following.day), "."
    )
