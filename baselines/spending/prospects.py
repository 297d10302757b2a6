"""What each card would bring if it is bought for this trip, and which one to buy."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bahncard_gym.forecasts.spend import shipped
from bahncard_gym.problem.cards import MAX_CARDS, Card
from bahncard_gym.problem.stream import Stream

from ..agents.advice.adviser import shipped_adviser
from ..agents.advice.outlook import Estimate, Held, Outlook, certain, counted_days, estimate
from ..agents.advice.shortlist import shortlist
from ..agents.advice.verdict import pays_at_once


@dataclass(frozen=True)
class Plans:
    """The user's own figure: a trip's `price`, and the `later` spend, spread evenly over so many `days`."""

    price: float
    later: float
    days: float

    def within(self, days: float) -> float:
        return self.later * days / self.days

    def estimate(self, card: Card, held: Held | None) -> Estimate:
        covered = self.within(counted_days(held.days)) if held else 0.0
        coming = self.within(counted_days(card.validity))
        return estimate(card, self.price, certain(coming), held, certain(covered))


@dataclass(frozen=True)
class Prospect:
    """What buying a card today would bring, against buying none."""

    card: Card
    days: float  # Those that are counted.
    break_even: float
    estimate: Estimate  # By the user's own figure, if there is one.
    by_history: Estimate
    can_buy: bool
    on_this_trip: float  # What it takes off the fare.
    pays_at_once: bool
    too_short: bool  # The history, to tell.
    starts_slowly: bool  # Whether little of the expected spend falls in the first quarter of its days.

    @property
    def saves(self) -> bool:
        """Whether the table shows a saving."""
        return self.can_buy and not self.too_short and self.estimate.saving > 0


def prospects_for(
    stream: Stream, cards: Mapping[str, Card], held: Held | None, plans: Plans | None
) -> dict[str, Prospect]:
    """At the stream's last request."""
    outlook = Outlook(shipped(), stream)
    last = len(stream.times) - 1
    price = plans.price if plans else float(stream.prices[last])
    held_beta = held.card.beta if held else 1.0
    days_left = held.days if held else 0.0
    prospects = {}
    for name, card in cards.items():
        days = counted_days(card.validity)
        by_history = outlook.estimate(last, card, held)
        gain = held_beta - card.beta
        early = outlook.coming(last, days / 4).expected
        prospects[name] = Prospect(
            card,
            days,
            break_even=_break_even(card, price, held) if held and gain > 0 else card.gamma,
            estimate=plans.estimate(card, held) if plans else by_history,
            by_history=by_history,
            can_buy=gain > 0,
            on_this_trip=gain * price,
            pays_at_once=bool(pays_at_once(gain * price, card.card_cost, card.validity, days_left)),
            too_short=not plans and outlook.is_too_short(last, card),
            starts_slowly=early < outlook.coming(last, card.validity).expected / 8,
        )
    return prospects


def _break_even(card: Card, price: float, held: Held) -> float:
    """For an upgrade, if the later spend is spread evenly."""
    share_covered = counted_days(held.days) / counted_days(card.validity)
    gain_now = held.card.beta - card.beta
    gain_later = 1 - card.beta - (1 - held.card.beta) * share_covered
    return price + (card.card_cost - gain_now * price) / gain_later if gain_later > 0 else np.inf


def unbeaten(prospects: Mapping[str, Prospect]) -> dict[str, Prospect]:
    """Those to choose from."""
    names = list(prospects)
    places = shortlist([each.card for each in prospects.values()])
    return {names[k]: prospects[names[k]] for k in places}


def choice_by_history(stream: Stream, prospects: Mapping[str, Prospect], held: Held | None) -> str | None:
    """The adviser's. A menu has room for MAX_CARDS, with the one held: those that save most for each day."""
    names = list(prospects)
    is_listed = held is None or any(each.card == held.card for each in prospects.values())
    if len(names) > (MAX_CARDS if is_listed else MAX_CARDS - 1):
        names.sort(key=lambda name: _promise(prospects[name]), reverse=True)
        names = names[: MAX_CARDS - 1 if held else MAX_CARDS]
    menu = tuple(prospects[name].card for name in names)
    if held and held.card not in menu:
        menu = (*menu, held.card)
    number = shipped_adviser().at_last_request(menu, stream, held)
    return names[number - 1] if number else None


def _promise(prospect: Prospect) -> tuple[bool, float]:
    return prospect.can_buy, prospect.estimate.saving / prospect.days


def choice_by_plans(prospects: Mapping[str, Prospect], held: Held | None, plans: Plans) -> str | None:
    """The card that saves most, less what later cards could save on the days that it takes up."""
    days_left = held.days if held else 0.0
    rates = (
        ((1 - each.card.beta) * plans.within(each.days) - each.card.card_cost) / each.days
        for each in prospects.values()
    )
    best_rate = max(0.0, *rates)
    worth = {}
    for name, each in prospects.items():
        net = each.estimate.saving - best_rate * max(each.days - days_left, 0)
        pays = each.can_buy and round(each.estimate.saving, 2) > 0 and (not held or net > 0)
        if pays or each.pays_at_once:
            worth[name] = net
    return max(worth, key=worth.__getitem__, default=None)
