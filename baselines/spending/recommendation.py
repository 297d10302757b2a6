"""Which card to buy for today's trip, if any, and what it is likely to save."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bahncard_gym.forecasts.forecast import Forecast, forecast_from
from bahncard_gym.forecasts.spend import LONGEST, is_too_short, quantiles_for
from bahncard_gym.problem.cards import MAX_CARDS, Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats

from ..agents.learned.loading import load_policy
from ..agents.learned.policies import SHIPPED, SHIPPED_FOR_MENUS
from ..agents.registry import make_agent
from .backtest import sampler_for

_LEVELS = (np.arange(200) + 0.5) / 200  # Equally likely futures.


class Held(NamedTuple):
    """A card that one holds, and for how many days from today on it is valid."""

    beta: float
    days: float


@dataclass(frozen=True)
class Estimate:
    """`spend` is in full fares while the card lasts, with today's trip. Ranges run from 10 to 90%."""

    spend: float
    spend_range: tuple[float, float]
    saving: float
    saving_range: tuple[float, float]
    chance: float


@dataclass(frozen=True)
class Prospect:
    """What buying a card today would bring, against buying none."""

    card: Card
    days: float  # Those that are counted: its validity, or two years.
    break_even: float
    estimate: Estimate  # By the user's own figure, if there is one.
    by_history: Estimate
    can_buy: bool
    pays_at_once: bool
    too_short: bool  # The history, to tell.
    worth: float  # The saving, less what later cards could save on the days that this one takes up.

    @property
    def pays(self) -> bool:
        likely = round(self.estimate.saving, 2) > 0 and self.estimate.chance >= 0.5 and not self.too_short
        return self.can_buy and (self.pays_at_once or likely)


@dataclass(frozen=True)
class Recommendation:
    buy: str | None
    prospects: dict[str, Prospect]
    opinions: dict[str, str | None]  # What PFSUM and the learned policy would buy.


def _estimate(card: Card, price: float, spend: Floats, covered: Floats, held: Held) -> Estimate:
    """In each future, the later `spend` while the new card lasts, and that `covered` by the one held."""
    savings = (1 - card.beta) * (price + spend) - (1 - held.beta) * (price + covered) - card.card_cost
    low_spend, high_spend = np.quantile(price + spend, (0.1, 0.9)).tolist()
    low_saving, high_saving = np.quantile(savings, (0.1, 0.9)).tolist()
    return Estimate(
        spend=float(price + spend.mean()),
        spend_range=(low_spend, high_spend),
        saving=float(savings.mean()),
        saving_range=(low_saving, high_saving),
        chance=float((savings >= -1e-9).mean()),
    )


def advise(
    past: Stream,
    today: float,
    price: float,
    cards: Mapping[str, Card],
    expected: float | None = None,
    held: Held | None = None,
) -> Recommendation:
    """`past` ends on or before day `today`. `expected` is the later spend, while the longest card lasts."""
    earlier = past.times < today  # Earlier trips today tell of the pace, but a new card cannot discount them.
    stream = Stream(
        np.append(past.times[earlier], today),
        np.append(past.prices[earlier], past.prices[~earlier].sum() + price),
    )
    lengths = {name: card.validity if card.validity < np.inf else LONGEST for name, card in cards.items()}
    holding = held or Held(1.0, 0.0)

    def futures(days: float, by_history: bool) -> Floats:
        if days <= 0:
            return np.zeros(1)
        if by_history or expected is None:
            return quantiles_for(stream, days, _LEVELS.tolist())[-1]  # type: ignore[no-any-return]
        return np.array([expected * days / max(lengths.values())])

    # The saving for each day that the best card would bring later on, without today's trip.
    rate = max(
        0.0,
        *(
            ((1 - card.beta) * futures(lengths[name], False).mean() - card.card_cost) / lengths[name]
            for name, card in cards.items()
        ),
    )
    prospects = {}
    for name, card in cards.items():
        days = lengths[name]
        gain_now = holding.beta - card.beta
        # A new card replaces the one held, so all that the old one would still save is given up.
        by_history, estimate = (
            _estimate(card, price, futures(days, plain), futures(holding.days, plain), holding)
            for plain in (True, False)
        )
        gain_later = 1 - card.beta - (1 - holding.beta) * holding.days / days
        needed = price + (card.card_cost - gain_now * price) / gain_later if gain_later > 0 else np.inf
        prospects[name] = Prospect(
            card,
            days,
            break_even=needed if held and gain_now > 0 else card.gamma,
            estimate=estimate,
            by_history=by_history,
            can_buy=gain_now > 0,
            pays_at_once=gain_now * price >= card.card_cost * (1 - 1e-12) and holding.days <= days,
            too_short=bool(is_too_short(stream, days)[-1]) and expected is None,
            worth=estimate.saving - rate * max(days - holding.days, 0),
        )
    plans = None if expected is None else {each.card: each.estimate.spend for each in prospects.values()}
    paying = [
        name
        for name, each in prospects.items()
        if each.pays and (not held or each.worth > 0 or each.pays_at_once)
    ]
    buy = max(paying, key=lambda name: prospects[name].worth, default=None)
    return Recommendation(
        buy, prospects, {} if held or len(cards) > MAX_CARDS else _opinions(stream, cards, plans)
    )


def _opinions(
    stream: Stream, cards: Mapping[str, Card], plans: Mapping[Card, float] | None
) -> dict[str, str | None]:
    def forecast(stream: Stream, card: Card, short: float) -> Forecast:
        amounts = forecast_from(None, stream, card, short)
        if plans:
            amounts[:, -1] = plans[card], max(plans[card] - stream.prices[-1], 0) / 2
        return amounts

    sampler = sampler_for(tuple(cards.values()))
    episode = sampler.assemble(sampler.cards, stream, forecast)
    names = [None, *cards]
    # No guard: its promise is about following the policy from the start, which this person did not do.
    agents = {
        "pfsum": make_agent("pfsum", sampler),
        "learned": load_policy(SHIPPED_FOR_MENUS if sampler.is_menu else SHIPPED),
    }
    opinions = {}
    for name, agent in agents.items():
        (plan,) = agent.plan([episode]) or []
        opinions[name] = names[int(plan.first[-1])]
    return opinions
