"""What each card would bring if it is bought for this trip."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from bahncard_advisor.advice.plans import Plans
from bahncard_advisor.advice.players import (
    Coming,
    Estimate,
    Held,
    Outlook,
    certain,
    counted_days,
    estimate,
    pays_at_once,
)
from bahncard_advisor.advice.tariff import Tariff, Term
from bahncard_gym.forecasts.spend import shipped
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream

_NEXT_TO_NOTHING = 1e-6  # Of its price: a refund may be more, but no card is free.


@dataclass(frozen=True)
class Prospect:
    """What buying a card today would bring, against buying none."""

    card: Card
    refund: float  # For the card that it replaces.
    net: Card  # At what it then comes to.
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
        return self.can_buy and not self.too_short and round(self.estimate.saving, 2) > 0

    def figures(self) -> dict[str, Any]:
        """Its row in an answer."""
        return {
            **asdict(self.card),
            "refund": self.refund,
            "days": self.days,
            "break_even": self.break_even,
            "can_buy": self.can_buy,
            "too_short": self.too_short,
            "by_plan": self.by_plan,
            **asdict(self.estimate),
            "by_history": asdict(self.by_history),
        }


def as_held(holding: Term | None) -> Held | None:
    """As the adviser takes it. If the card was renewed already, or does end after all, the days count."""
    if holding is None:
        return None
    card = holding.card
    days = holding.end - holding.start
    if days > card.validity or card.validity == np.inf:
        card = replace(card, validity=days)
    return Held(card, days)


def prospects_for(
    stream: Stream,
    tariff: Tariff,
    holding: Term | None,
    plans: Plans | None,
    *,
    from_next_day: bool = False,
) -> dict[str, Prospect]:
    """For cards that start with the stream's last request, or else on the day after it."""
    outlook = Outlook(shipped(), stream)
    last = len(stream.times) - 1
    fare = 0.0 if from_next_day else float(stream.prices[last])
    price = plans.price if plans else fare
    held = as_held(holding)
    held_beta = held.card.beta if held else 1.0
    days_left = held.days if held else 0.0

    def forecast(days: float) -> Coming:
        return outlook.coming(last, days + 1 if from_next_day else days)

    prospects = {}
    for name, listed in tariff.cards.items():
        gain = held_beta - listed.beta
        net_price = listed.card_cost
        if holding and gain > 0:
            net_price = tariff.net_price(tariff.bought(name, holding.start), holding)
        card = replace(listed, card_cost=max(net_price, _NEXT_TO_NOTHING * listed.card_cost))
        days = counted_days(card.validity)
        coming = forecast(card.validity)
        by_history = estimate(card, fare, coming, held, forecast(days_left) if held else certain(0.0))
        # The last request is then only an example of a trip, which could as well come a day later.
        early = forecast(days / 4).expected + (float(stream.prices[last]) if from_next_day else 0.0)
        prospects[name] = Prospect(
            card=listed,
            refund=max(listed.card_cost - net_price, 0.0),
            net=card,
            days=days,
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
