"""What to do when the card held runs out: renew it, change to another, or cancel."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from bahncard_advisor.advice.holding import Holding
from bahncard_advisor.advice.plans import PlannedTrips, Plans, best_plan
from bahncard_advisor.advice.players import TOLERANCE, Held, Outlook, costs_by_action, counted_days, routine
from bahncard_advisor.advice.prospects import Prospect, prospects_for, unbeaten
from bahncard_advisor.advice.reasons import renewal_reason
from bahncard_gym.forecasts.spend import shipped
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream

_NO_REAL_LOSS = 1.01  # If a planned card that starts a few days early costs no more than this many times.


def renewal_for(
    holding: Holding, today: float, on_offer: Mapping[str, Card], stream: Stream, plans: Plans | None
) -> dict[str, Any]:
    """`stream` ends with a usual trip on the card's last day."""
    first_day = today + holding.days
    cards = {**on_offer, holding.next_name: holding.next_card}
    plans = _from_day(plans, first_day, cards)
    prospects = prospects_for(stream, cards, None, plans, from_next_day=True)
    choices = unbeaten({holding.next_name: prospects[holding.next_name], **prospects})
    if isinstance(plans, PlannedTrips):
        choice = _planned_choice(plans, {name: each.card for name, each in choices.items()})
    else:
        choice = _best_for_the_longest(choices if plans else _fitting(choices, stream), prospects)
    verdict = "renew" if choice == holding.next_name else "change" if choice else "cancel"
    cancel_by = None if holding.notice_days is None else first_day - 1 - holding.notice_days
    is_too_late = cancel_by is not None and cancel_by < today
    return {
        "verdict": verdict,
        "card": choice,
        "cancel_by": cancel_by,
        "reason": renewal_reason(choice, prospects, holding, plans, is_too_late=is_too_late),
        "cards": {name: each.figures() for name, each in prospects.items()},
    }


def _from_day(plans: Plans | None, first_day: float, cards: Mapping[str, Card]) -> Plans | None:
    """A sum gives a pace for the time after, unless it is for less than the longest card's days."""
    if isinstance(plans, PlannedTrips):
        return plans.from_day(first_day)
    if plans is None or (plans.stops and plans.days < max(counted_days(c.validity) for c in cards.values())):
        return None
    return replace(plans, price=0.0, stops=False)


def _planned_choice(planned: PlannedTrips, cards: Mapping[str, Card]) -> str | None:
    """The best plan's first card, if it may as well start at once."""
    free = best_plan(planned, cards, None)
    if not free.purchases:
        return None
    name = free.purchases[0].card
    card = cards[name]
    at_once = card.card_cost + best_plan(planned, cards, Held(card, card.validity)).cost
    return name if at_once <= min(free.cost * _NO_REAL_LOSS, free.cost_without) else None


def _fitting(choices: Mapping[str, Prospect], stream: Stream) -> dict[str, Prospect]:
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


def _best_for_the_longest(choices: Mapping[str, Prospect], prospects: Mapping[str, Prospect]) -> str | None:
    """The one that saves most in the longest card's days, whether it is bought once or again and again."""
    longest = max(prospects.values(), key=lambda each: each.days)
    savings = {}
    for name, each in choices.items():
        # Whoever cancels can still buy later, so a card that will more likely lose is not worth keeping.
        if round(each.estimate.saving, 2) > 0 and each.estimate.chance >= 0.5:
            price_of_all = each.card.card_cost * longest.days / each.days
            again_and_again = (1 - each.card.beta) * longest.estimate.spend - price_of_all
            savings[name] = max(each.estimate.saving, again_and_again)
    return max(savings, key=savings.__getitem__, default=None)
