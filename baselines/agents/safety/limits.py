"""The guard and the cap at one request. docs/guarantees.md has their proofs."""

from typing import NamedTuple

import numpy as np

from bahncard_gym.observations.decoding import first_in_window
from bahncard_gym.observations.features import reaches
from bahncard_gym.observations.offers import SO_FAR, best_card, optimum_so_far
from bahncard_gym.problem.accounting import ACCOUNT_FIELDS, can_buy, expire, menu_bill, menu_pay
from bahncard_gym.problem.cards import MAX_CARDS
from bahncard_gym.problem.optimum import QUEUE
from bahncard_gym.support.arrays import Floats, Record, Records
from bahncard_gym.support.kernels import inline, larger, smaller, subroutine

from ..rules.dual import DUAL, DUAL_COLUMNS, has_virtual, take_request

# `bounds.dual_ratio` and each card's m, for the menu as it is observed.
WEIGHTS = np.dtype([("ratio", "f8"), ("of_card", "f8", MAX_CARDS)])

_SURELY_TWICE = 2.002  # Lengths are seen in float32.
GUARD_ON_PFSUM, GUARD_ON_SUM, GUARD_ON_PERSISTENCE, CAP = range(4)
LEAST_RATIO = 0.0  # As a cap's factor: `dual_ratio`, for each episode's own cards.
LIMIT = np.dtype([("kind", "i8"), ("factor", "f8"), ("budget", "f8"), ("in_money", "?")])
# One for the play itself, and one for each limit: a guard's shadow, or what a cap keeps.
ACCOUNT = np.dtype(
    [
        *ACCOUNT_FIELDS,
        *((name, "f8") for name in ("full_total", "spent", "card_cost")),
        ("amounts", "f8", MAX_CARDS),
        ("sum_would_buy", "?"),
        ("so_far", SO_FAR),
        ("dual", DUAL),
        ("weights", WEIGHTS),
    ]
)
# Each account has so many columns of the past. A cap's are its queue, or its shadow's on a menu, and the
# others' are running totals.
PAST_COLUMNS = max(QUEUE, DUAL_COLUMNS)
FULL_BEFORE, SPENT_BEFORE = range(PAST_COLUMNS)
_GUARD_ROUNDING = 1e-6  # In cards. Equality lets the action stand, and prices are seen in float32.
_CAP_ROUNDING = 1e-7
_BETA_ROUNDING = 1e-7
_RATIO_ROUNDING = 1e-5


@subroutine
def weigh_cards(weights: Record, offers: Records) -> None:
    weights["ratio"] = 1.0
    for k in range(len(offers)):
        offer = offers[k]
        displaced = 0.0
        for other in offers:
            if other["beta"] > offer["beta"] and other["validity"] > offer["validity"]:
                displaced = larger(displaced, other["cost"])
        weights["of_card"][k] = 1 + displaced / offer["cost"]
        weights["ratio"] += weights["of_card"][k] * (1 - offer["beta"])


@inline
def _shelter(bought: Record, offers: Records) -> tuple[float, bool]:
    """L, the days for which a card this deep is sure to be held; and whether it is sheltered itself."""
    days = bought["validity"]
    shelters_itself = True
    for other in offers:
        if other["beta"] < bought["beta"] and other["validity"] <= bought["validity"]:
            days = smaller(days, other["validity"])
            shelters_itself = False
    return days, shelters_itself


@subroutine
def reserve(dual: Record, weights: Record, action: int, offers: Records) -> float:
    """The most that following the shadow can cost after `action`, beyond its ratio times the later shares."""
    shelter, shelters_itself = _shelter(offers[action - 1], offers) if action else (0.0, False)
    exposed = 0.0
    sheltered_tallies = 0.0
    least_lack = np.inf
    for k in range(len(offers)):
        offer = offers[k]
        tally = dual["tally"][k]
        # Strictly shorter, since lengths that look equal in float32 may differ.
        is_sheltered = shelters_itself if k + 1 == action else offer["validity"] < shelter
        if not is_sheltered:
            exposed += offer["cost"] if has_virtual(dual, k) else weights["of_card"][k] * tally
        elif not has_virtual(dual, k) and _SURELY_TWICE * offer["validity"] >= shelter:
            sheltered_tallies += tally
            least_lack = smaller(least_lack, offer["cost"] - tally)
    amount: float = exposed + larger(sheltered_tallies - least_lack, 0.0)
    return amount


class Limit(NamedTuple):
    kind: int
    factor: float  # 1 + ε for a guard, and ρ for a cap.
    budget: float = 0.0  # A guard's B,
    in_money: bool = False  # in money or else in cards.


@inline
def arrive(account: Record, past: Floats, i: int, offers: Records) -> None:
    """Drop a card that has expired, and note the spend at full price before request i."""
    expire(account, first_in_window(offers[larger(account["card"] - 1, 0)], i))
    past[i, FULL_BEFORE] = account["full_total"]


@inline
def _recent_full_price(account: Record, past: Floats, i: int, price: float, offer: Record) -> float:
    """r in units of γ, at a request that meets no card."""
    r: float = (account["full_total"] + price - past[first_in_window(offer, i), FULL_BEFORE]) / offer["gamma"]
    return r


@inline
def pay(account: Record, i: int, action: int, price: float, offers: Records) -> None:
    offer = offers[larger(action - 1, 0)]
    menu_pay(account, i, action, offer["cost"], offer["beta"], price)
    account["full_total"] += price * (account["card"] == 0)


@inline
def _cost_after(own: Record, action: int, price: float, offers: Records) -> float:
    offer = offers[larger(action - 1, 0)]
    cost: float = own["cost"] + menu_bill(own, action, offer["cost"], offer["beta"], price)
    return cost


@inline
def guard(
    limit: Record,
    proposal: int,
    own: Record,
    shadow: Record,
    past: Floats,
    i: int,
    price: float,
    offers: Records,
) -> int:
    """The proposal stands if own cost after it, plus a card, is within (1+ε) · the shadow's cost + B."""
    arrive(shadow, past, i, offers)
    for k in range(len(offers)):
        if limit["kind"] == GUARD_ON_SUM:
            shadow["amounts"][k] = _recent_full_price(shadow, past, i, price, offers[k])
        elif limit["kind"] == GUARD_ON_PERSISTENCE:
            shadow["amounts"][k] = offers[k]["spend"]
        else:
            shadow["amounts"][k] = smaller(offers[k]["spend"], offers[k]["forecast"])
    pay(shadow, i, 0 if shadow["card"] else best_card(offers, shadow["amounts"]), price, offers)

    budget = limit["budget"] / (own["card_cost"] if limit["in_money"] else 1.0)
    if (
        _cost_after(own, proposal, price, offers) + 1
        <= limit["factor"] * shadow["cost"] + budget + _GUARD_ROUNDING
    ):
        return proposal
    return shadow["card"] if can_buy(own, shadow["held_beta"]) else 0


@inline
def one_card_cap(
    limit: Record,
    proposal: int,
    own: Record,
    own_past: Floats,
    account: Record,
    past: Floats,
    i: int,
    price: float,
    offers: Records,
) -> int:
    """The proposal stands if it is allowed; otherwise do the other thing."""
    optimum_so_far(account["so_far"], past, i, price, offers)
    if own["card"]:
        return 0
    if own["bought_at"] == account["bought_at"] and i:
        account["sum_would_buy"] |= reaches(_recent_full_price(own, own_past, i, price, offers[0]), 1)
    else:  # The first request since the last card expired.
        account["sum_would_buy"] = reaches(price / offers[0]["gamma"], 1)
        account["bought_at"] = own["bought_at"]
    ratio = 2 - offers[0]["beta"] if limit["factor"] == LEAST_RATIO else limit["factor"]
    allowed = ratio * account["so_far"]["opt"] * (1 + _CAP_ROUNDING)
    may_buy = _cost_after(own, 1, price, offers) <= allowed
    may_wait = _cost_after(own, 0, price, offers) + 1 <= allowed or not account["sum_would_buy"]
    return 1 if (proposal and may_buy) or not may_wait else 0


@inline
def menu_cap(
    limit: Record,
    proposal: int,
    own: Record,
    account: Record,
    past: Floats,
    i: int,
    price: float,
    offers: Records,
) -> int:
    """The proposal stands if own cost after it, plus the reserve, is within ρ·Y; else follow `dual`."""
    shadow = account["dual"]
    weights = account["weights"]
    if i == 0:
        weigh_cards(weights, offers)
    top = take_request(shadow, past, i, price, offers)
    ratio = weights["ratio"] if limit["factor"] == LEAST_RATIO else limit["factor"]
    allowed = ratio * shadow["lower_bound"] * (1 + _CAP_ROUNDING)
    if _cost_after(own, proposal, price, offers) + reserve(shadow, weights, proposal, offers) <= allowed:
        return proposal
    return top if top and can_buy(own, offers[top - 1]["beta"]) else 0


@inline
def is_ratio_too_low(limit: Record, account: Record, offers: Records) -> bool:
    """Whether this is a cap whose ρ cannot be kept with these cards. It has taken a request."""
    if limit["kind"] != CAP or limit["factor"] == LEAST_RATIO:
        return False
    if len(offers) == 1:
        least = 2 - offers[0]["beta"] - _BETA_ROUNDING
    else:
        least = account["weights"]["ratio"] * (1 - _RATIO_ROUNDING)
    is_too_low: bool = limit["factor"] < least
    return is_too_low
