"""What each card would bring if it is bought for this trip, and which one to buy."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from bahncard_advisor.advice.plans import Expectation, Plans
from bahncard_advisor.advice.players import (
    Coming,
    Estimate,
    Held,
    Outlook,
    certain,
    counted_days,
    estimate,
    pays_at_once,
    shipped_adviser,
    shortlist,
)
from bahncard_gym.forecasts.spend import shipped
from bahncard_gym.problem.cards import MAX_CARDS, Card
from bahncard_gym.problem.stream import Stream


@dataclass(frozen=True)
class Prospect:
    """What buying a card today would bring, against buying none."""

    card: Card
    days: float  # Those that are counted.
    break_even: float
    estimate: Estimate  # By the user's own plans, if there are any.
    by_plan: bool  # Whether there are.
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

    def figures(self) -> dict[str, Any]:
        """Its row in an answer."""
        return {
            **asdict(self.card),
            "days": self.days,
            "break_even": self.break_even,
            "can_buy": self.can_buy,
            "too_short": self.too_short,
            "by_plan": self.by_plan,
            **asdict(self.estimate),
            "by_history": asdict(self.by_history),
        }


def prospects_for(
    stream: Stream,
    cards: Mapping[str, Card],
    held: Held | None,
    plans: Plans | None,
    *,
    from_next_day: bool = False,
) -> dict[str, Prospect]:
    """For cards that start with the stream's last request, or else on the day after it."""
    outlook = Outlook(shipped(), stream)
    last = len(stream.times) - 1
    fare = 0.0 if from_next_day else float(stream.prices[last])
    price = plans.price if plans else fare
    held_beta = held.card.beta if held else 1.0
    days_left = held.days if held else 0.0

    def forecast(days: float) -> Coming:
        return outlook.coming(last, days + 1 if from_next_day else days)

    prospects = {}
    for name, card in cards.items():
        days = counted_days(card.validity)
        coming = forecast(card.validity)
        by_history = estimate(card, fare, coming, held, forecast(days_left) if held else certain(0.0))
        gain = held_beta - card.beta
        # The last request is then only an example of a trip, which could as well come a day later.
        early = forecast(days / 4).expected + (float(stream.prices[last]) if from_next_day else 0.0)
        prospects[name] = Prospect(
            card,
            days,
            break_even=_break_even(card, price, held) if held and gain > 0 else card.gamma,
            estimate=_by_plans(card, held, plans) if plans else by_history,
            by_plan=plans is not None,
            by_history=by_history,
            can_buy=gain > 0,
            on_this_trip=gain * price,
            pays_at_once=bool(pays_at_once(gain * price, card.card_cost, card.validity, days_left)),
            too_short=not plans and outlook.is_too_short(last, card),
            starts_slowly=early < coming.expected / 8,
        )
    return prospects


def _by_plans(card: Card, held: Held | None, plans: Plans) -> Estimate:
    covered = plans.within(held.days) if held else 0.0
    return estimate(card, plans.price, certain(plans.within(card.validity)), held, certain(covered))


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


def choice_by_expectation(
    prospects: Mapping[str, Prospect], held: Held | None, expected: Expectation
) -> str | None:
    """The card that saves most, less what later cards could save on the busy days that it takes up."""
    days_left = held.days if held else 0.0
    rates = (
        ((1 - each.card.beta) * expected.within(each.days) - each.card.card_cost)
        / expected.busy_days(each.days)
        for each in prospects.values()
    )
    best_rate = max(0.0, *rates)
    worth = {}
    for name, each in prospects.items():
        net = each.estimate.saving - best_rate * max(expected.busy_days(each.days) - days_left, 0)
        pays = each.can_buy and round(each.estimate.saving, 2) > 0 and (not held or net > 0)
        if pays or each.pays_at_once:
            worth[name] = net
    return max(worth, key=worth.__getitem__, default=None)
