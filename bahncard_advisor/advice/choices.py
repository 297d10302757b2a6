"""The steps for someone whose trips are not known: which card to buy today, or to have once theirs ends."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from bahncard_advisor.advice.plans import Expectation
from bahncard_advisor.advice.players import (
    TOLERANCE,
    Held,
    Outlook,
    costs_by_action,
    routine,
    shipped_adviser,
    shortlist,
)
from bahncard_advisor.advice.prospects import Prospect
from bahncard_advisor.advice.steps import Step, buying, ending, renewing
from bahncard_advisor.advice.tariff import Tariff, Term
from bahncard_gym.forecasts.spend import shipped
from bahncard_gym.problem.cards import MAX_CARDS, Card
from bahncard_gym.problem.stream import Stream

Prospects = Mapping[str, Prospect]
_SLIGHT = 0.1  # Of a card's price.


class Row(NamedTuple):
    """What a card saves in so many `days`, with the card that `follows` it for as long as that pays."""

    saving: float
    days: float
    follows: str | None = None


class Choice(NamedTuple):
    """The `card`, if any, among these `prospects`. Where it was chosen by them, each contender's row."""

    card: str | None
    prospects: Prospects
    rows: Mapping[str, Row]


def _unbeaten(prospects: Prospects) -> dict[str, Prospect]:
    """With those that a refund makes cheaper."""
    places = shortlist([each.card for each in prospects.values()])
    return {name: each for k, (name, each) in enumerate(prospects.items()) if k in places or each.refund}


def _best_row(prospects: Prospects, rows: Mapping[str, Row]) -> Choice:
    return Choice(max(rows, key=lambda name: rows[name].saving, default=None), prospects, rows)


def for_this_trip(prospects: Prospects, stream: Stream, held: Held | None) -> Choice:
    """The adviser's. A menu has room for MAX_CARDS, with the one held: those that save most for each day."""
    choices = _unbeaten(prospects)
    names = list(choices)
    is_listed = held is None or any(each.card == held.card for each in choices.values())
    if len(names) > (MAX_CARDS if is_listed else MAX_CARDS - 1):
        names.sort(key=lambda name: _promise(choices[name]), reverse=True)
        names = names[: MAX_CARDS - 1 if held else MAX_CARDS]
    menu = tuple(choices[name].net for name in names)
    if held and held.card not in menu:
        menu = (*menu, held.card)
    number = shipped_adviser().at_last_request(menu, stream, held)
    return Choice(names[number - 1] if number else None, prospects, {})


def _promise(prospect: Prospect) -> tuple[bool, float]:
    return prospect.can_buy, prospect.estimate.saving / prospect.days


def by_forecast(prospects: Prospects, stream: Stream) -> Choice:
    """For the days after `stream`: what saves most in the longest card's, bought once or again and again."""
    longest = max(prospects.values(), key=lambda each: each.days)
    rows = {}
    for name, each in _fitting(_unbeaten(prospects), stream).items():
        # Whoever cancels can still buy later, so a card that will more likely lose is not worth keeping.
        if round(each.estimate.saving, 2) > 0 and each.estimate.chance >= 0.5:
            price_of_all = each.card.card_cost * longest.days / each.days
            again_and_again = (1 - each.card.beta) * longest.estimate.spend - price_of_all
            is_repeated = each.days < longest.days and again_and_again > each.estimate.saving
            saving = again_and_again if is_repeated else each.estimate.saving
            rows[name] = Row(saving, longest.days, name if is_repeated else None)
    return _best_row(prospects, rows)


def _fitting(choices: Prospects, stream: Stream) -> dict[str, Prospect]:
    """Without those that would start too early, or that are clearly not the cheapest for a routine.

    A record that is too short for a forecast must itself have had fares enough to pay for the card.
    """
    spent = stream.prices[:-1].sum()
    fitting = {
        name: each
        for name, each in choices.items()
        if not each.starts_slowly and (not each.too_short or spent >= each.card.gamma)
    }
    trips = routine(Outlook(shipped(), stream), len(stream.times) - 1)
    costs = None if trips is None else costs_by_action(tuple(each.card for each in choices.values()), trips)
    if costs is None:
        return fitting
    cheap = {name for name, cost in zip(choices, costs[1:], strict=True) if cost <= TOLERANCE * costs.min()}
    return {name: each for name, each in fitting.items() if name in cheap}


def by_sum(prospects: Prospects, expected: Expectation, held: Held | None) -> Choice:
    """The card that saves most, with the best row of one card after it."""
    choices = _unbeaten(prospects)

    def from_day(day: float) -> Row:
        rows = (
            Row(_saved_in_a_row(each.card, each.days, expected, day), expected.days, name)
            for name, each in choices.items()
        )
        best = max(rows, key=lambda row: row.saving)
        return best if round(best.saving, 2) > 0 else Row(0.0, expected.days)

    days_left = held.days if held else 0.0
    if_kept = from_day(days_left).saving
    rows = {}
    for name, each in choices.items():
        after = from_day(max(each.days, days_left))
        saving = each.estimate.saving + after.saving
        if each.pays_at_once or (each.saves and (not held or saving > if_kept)):
            rows[name] = after._replace(saving=saving)
    return _best_row(prospects, rows)


def _saved_in_a_row(card: Card, days: float, expected: Expectation, first_day: float) -> float:
    """Up to the end of the sum's days. Where it goes on after those, the last card counts for its share."""
    in_a_day = (1 - card.beta) * expected.later / expected.days if expected.days else 0.0
    days_to_cover = max(expected.days - first_day, 0)
    if not expected.stops:
        return (in_a_day - card.card_cost / days) * days_to_cover
    whole = math.floor(days_to_cover / days)
    last = in_a_day * (days_to_cover - whole * days) - card.card_cost
    return whole * (in_a_day * days - card.card_cost) + max(last, 0)


def rather_renewed(choice: Choice, following: Term | None) -> Choice:
    """Unless it gains clearly, a row of short cards is not worth the bother of cancelling each."""
    if not (following and choice.card and following.name in choice.rows):
        return choice
    is_shorter = choice.prospects[choice.card].days < following.card.validity
    gain = choice.rows[choice.card].saving - choice.rows[following.name].saving
    is_slight = is_shorter and choice.rows[choice.card].follows and gain < _SLIGHT * following.card.card_cost
    return choice._replace(card=following.name) if is_slight else choice


def steps_at_the_end(held: Term, choice: Choice, tariff: Tariff) -> list[Step]:
    """For someone who should have this card next, or none."""
    following = tariff.renewed(held)
    if choice.card is None:
        return ending(held, tariff)
    if following and choice.card == following.name:
        return [renewing(held, following)]
    card = choice.prospects[choice.card].card
    new = tariff.starting(choice.card, card, held.end)
    if not (following and tariff.is_overdue(held)):
        return [*ending(held, tariff), buying(new)]
    if card.beta < following.card.beta and tariff.refund(following, new):
        return [renewing(held, following), buying(new, following)]
    return ending(held, tariff)
