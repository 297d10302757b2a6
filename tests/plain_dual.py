"""The rule `dual` and the cap on a menu, as docs/guarantees.md defines them, in exact fractions."""

import math
from fractions import Fraction
from typing import NamedTuple

from hypothesis import strategies as st


class Terms(NamedTuple):
    cost: Fraction
    beta: Fraction
    days: float


NO_CARD = Terms(Fraction(0), Fraction(1), 0)


class Shadow(NamedTuple):
    """After a request. Cards are numbered from 1."""

    top: int
    valid: set
    tallies: dict
    lower_bound: Fraction


def exact(number):
    return Fraction(str(number))


def numbered(cards):
    return {k: Terms(exact(cost), exact(beta), days) for k, (cost, beta, days) in enumerate(cards, 1)}


def weight(menu, card):
    displaced = [other.cost for other in menu.values() if other.beta > card.beta and other.days > card.days]
    return 1 + max(displaced, default=0) / card.cost


def least_ratio(menu):
    return 1 + sum(weight(menu, card) * (1 - card.beta) for card in menu.values())


def tally(card, past, now):
    return sum(max(share - card.beta * price, 0) for time, share, price in past if time + card.days > now)


def shadows(menu, times, prices):
    ends = {}
    past = []
    for time, price in zip(times, map(exact, prices), strict=True):
        valid = {k for k, end in ends.items() if time < end}
        top = min(valid, key=lambda k: menu[k].beta, default=0)
        beta = menu.get(top, NO_CARD).beta
        fills = {
            k: card.beta * price + card.cost - tally(card, past, time)
            for k, card in menu.items()
            if card.beta < beta
        }
        share = beta * price
        if fills and min(fills.values()) <= share:
            top = min(fills, key=fills.get)
            share = fills[top]
            ends[top] = time + menu[top].days
            valid.add(top)
        past.append((time, share, price))
        tallies = {k: tally(card, past, time) for k, card in menu.items()}
        yield Shadow(top, valid, tallies, sum(share for _, share, _ in past))


def full_reserve(menu, shadow, numbers):
    return sum(
        menu[k].cost if k in shadow.valid else weight(menu, menu[k]) * shadow.tallies[k] for k in numbers
    )


def reserve(menu, shadow, bought):
    if not bought:
        return full_reserve(menu, shadow, menu)
    deeper = [card.days for card in menu.values() if card.beta < menu[bought].beta]
    shelter = min([menu[bought].days, *deeper])
    sheltered = {k for k, card in menu.items() if card.days < shelter}
    if all(days > menu[bought].days for days in deeper):
        sheltered.add(bought)
    lasting = [k for k in sheltered - shadow.valid if 2 * menu[k].days >= shelter]
    tallies = sum(shadow.tallies[k] for k in lasting)
    least_lack = min((menu[k].cost - shadow.tallies[k] for k in lasting), default=0)
    return full_reserve(menu, shadow, set(menu) - sheltered) + max(tallies - least_lack, 0)


class Wallet:
    def __init__(self, menu):
        self.menu = menu
        self.cost = 0
        self.card = NO_CARD
        self.end = -math.inf

    def beta(self, time):
        return self.card.beta if time < self.end else 1

    def with_effect(self, action, time):
        return action if self.menu.get(action, NO_CARD).beta < self.beta(time) else 0

    def bill(self, action, time, price):
        card = self.menu.get(action, NO_CARD)
        return card.cost + min(card.beta, self.beta(time)) * exact(price)

    def pay(self, action, time, price):
        action = self.with_effect(action, time)
        self.cost += self.bill(action, time, price)
        if action:
            self.card = self.menu[action]
            self.end = time + self.card.days
        return action


def dual_actions(cards, times, prices):
    menu = numbered(cards)
    wallet = Wallet(menu)
    steps = zip(shadows(menu, times, prices), times, prices, strict=True)
    return [wallet.pay(shadow.top, time, price) for shadow, time, price in steps]


def capped_actions(cards, times, prices, proposals):
    menu = numbered(cards)
    wallet = Wallet(menu)
    actions = []
    for shadow, time, price, wish in zip(shadows(menu, times, prices), times, prices, proposals, strict=True):
        proposal = wallet.with_effect(wish, time)
        needed = wallet.cost + wallet.bill(proposal, time, price) + reserve(menu, shadow, proposal)
        stands = needed <= least_ratio(menu) * shadow.lower_bound
        actions.append(wallet.pay(proposal if stands else shadow.top, time, price))
    return actions


HARD_MENUS = {
    "a short deep card displaces a long shallow one": [(30, 0.5, 40), (4, 0, 2), (9, 0.25, 7)],
    "equal discounts": [(3, 0.5, 3), (8, 0.5, 14), (3, 0.5, 3)],
    "permits": [(3, 0, 4), (7, 0, 7), (12, 0, 30)],
    "cards that never expire": [(12, 0.6, math.inf), (2, 0, 2), (40, 0, math.inf)],
    "tiers": [(1, 0.75, 5), (2, 0.75, 12), (3, 0.5, 5), (6, 0.5, 12), (9, 0, 5), (18, 0, 12)],
}
_ANY_CARD = st.tuples(
    st.sampled_from([1, 2, 3, 4, 6, 10, 28, 300]),
    st.sampled_from([0, 0, 0.2, 0.25, 0.5, 0.75, 0.9]),
    st.sampled_from([1, 2, 3, 7, 14, 30, math.inf]),
)
menus = st.sampled_from(list(HARD_MENUS.values())) | st.lists(_ANY_CARD, min_size=2, max_size=8)


@st.composite
def streams(draw, longest=25):
    """Reset options in round numbers, so that ties and windows' edges are often met."""
    gaps = st.sampled_from([0.25, 1, 1, 1, 2, 3, 7])
    prices = st.sampled_from([0, 0, 0.1, 1, 1, 2, 3, 5, 12, 40, 1000])
    requests = draw(st.lists(st.tuples(gaps, prices), min_size=2, max_size=longest))
    times = [sum(gap for gap, _ in requests[1 : i + 1]) for i in range(len(requests))]
    return {"times": times, "prices": [price for _, price in requests]}
