"""The railways' terms again, day by day and as simply as they can be written. Today is day 0."""

from typing import NamedTuple

import numpy as np


class Terms(NamedTuple):
    price: float
    beta: float
    days: int
    railway: str | None = None
    renews_as: str | None = None
    renewal_price: float = 0
    notice: int = 0
    is_refunded: bool = False


TERMS = {
    "bahncard25": Terms(62.9, 0.75, 365, "DB", "bahncard25", 62.9, 28, is_refunded=True),
    "bahncard50": Terms(244, 0.5, 365, "DB", "bahncard50", 244, 28, is_refunded=True),
    "bahncard100": Terms(4899, 0, 365, "DB"),
    "bahncard25-trial": Terms(19.9, 0.75, 91, "DB", "bahncard25", 62.9, 28),
    "bahncard50-trial": Terms(76.9, 0.5, 91, "DB", "bahncard50", 244, 28),
    "bahncard100-trial": Terms(1459, 0, 91, "DB"),
    "swiss-half-fare": Terms(190, 0.5, 365, "SBB", "swiss-half-fare", 170, 30),
    "week": Terms(39.5, 0, 7),
    "month": Terms(118, 0, 30),
    "year": Terms(1180, 0, 365),
    "third": Terms(90, 0.66, 180),
}


def refund(old, new, days_left):
    amount = old.price * (np.asarray(days_left) * 12 // 365) / 12
    return amount * (amount >= 15) * (old.is_refunded and new.railway == old.railway)


def is_overdue(card, days_left):
    return bool(card.renews_as) and days_left - 1 < card.notice


def cost_of_following(steps, holding, notice_given, fares):
    """`fares` has one for each day. It fails on a step that cannot be taken, or an untold renewal."""
    name, end = holding or (None, 0)
    is_cancelled = notice_given
    must_renew = holding and not notice_given and is_overdue(TERMS[name], end)
    assert [step["day"] for step in steps] == sorted(step["day"] for step in steps)
    assert all(0 <= step["day"] < len(fares) and step["day"] % 1 == 0 for step in steps)
    cost = 0
    for day, fare in enumerate(fares):
        todays = [(step["do"], step["card"]) for step in steps if step["day"] == day]
        if name and day == end:
            old = TERMS[name]
            name = None if is_cancelled else old.renews_as
            must_renew = False
            if name:
                assert todays.pop(0) == ("renew", name)
                cost += old.renewal_price
                end = day + TERMS[name].days
        for do, card in todays:
            new = TERMS[card]
            if do == "cancel":
                assert (card, day, is_cancelled) == (name, end - 1 - new.notice, False)
                assert new.renews_as
                is_cancelled = True
                continue
            assert do == "buy"
            cost += new.price
            if name:
                old = TERMS[name]
                assert new.beta < old.beta
                if new.railway != old.railway and is_overdue(old, end - day):
                    assert is_cancelled or must_renew
                cost -= refund(old, new, end - day)
                cost += old.renewal_price if must_renew and new.railway != old.railway else 0
            name, end, is_cancelled, must_renew = card, day + new.days, False, False
        cost += fare * (TERMS[name].beta if name else 1)
    return cost


def least_cost(on_offer, holding, notice_given, fares):
    """Of every choice on every day, with every card and every number of days left."""
    cards = dict(TERMS)
    if holding:
        name, days_left = holding
        cards["held"] = TERMS[name]._replace(renews_as=None) if notice_given else TERMS[name]
    must_renew = holding and is_overdue(cards["held"], days_left)
    without = 0.0
    with_card = {name: np.zeros(366) for name in cards}  # From tomorrow on, by its days left.
    refunds = {
        (name, new): refund(card, TERMS[new], np.arange(1, 366))
        - (card.renewal_price if name == "held" and must_renew and TERMS[new].railway != card.railway else 0)
        for name, card in cards.items()
        for new in on_offer
        if TERMS[new].beta < card.beta
    }
    for fare in fares[::-1]:
        kept = {name: card.beta * fare + with_card[name][:-1] for name, card in cards.items()}
        bought = {name: TERMS[name].price + kept[name][TERMS[name].days - 1] for name in on_offer}
        without = min(fare + without, *bought.values())
        for (name, new), back in refunds.items():
            kept[name] = np.minimum(kept[name], bought[new] - back)
        for name, card in cards.items():
            renewed = card.renewal_price + kept[card.renews_as][364] if card.renews_as else np.inf
            with_card[name][0] = renewed if name == "held" and must_renew else min(renewed, without)
            with_card[name][1:] = kept[name]
    return with_card["held"][days_left] if holding else without
