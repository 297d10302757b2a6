"""Cost accounting: the one place where a request is paid for, with one card or with a menu."""

import numpy as np

from bahncard_gym.support.arrays import Floats, Indices, Numbers, Record
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller

# What is known about a request before anyone acts. The two `spent` fields are running totals of
# full prices: before the window (t−T, t], and before the window (t+w−T, t].
# Keep it to one cache line: the vector environment's speed is set by the bytes that it reads for each step.
REQUEST = np.dtype(
    [
        ("time", "f8"),
        ("price", "f8"),
        ("spent_before_window", "f8"),
        ("spent_before_short", "f8"),
        ("advantage", "f8"),  # What buying saves over waiting, if OPT plays on.
        ("window_start", "i4"),  # The first request in (t−T, t].
        # The features that cannot be worked out from the fields above, as they are observed.
        *((name, "f4") for name in ("forecast", "short_forecast", "error_size", "error_bias", "advice")),
    ]
)

WALLET = np.dtype(
    [
        ("card_cost", "f8"),
        ("beta", "f8"),
        ("validity", "f8"),
        ("per_gamma", "f8"),
        ("period", "f8"),
        ("first_time", "f8"),
        ("horizon", "f8"),
        ("opt_cost", "f8"),
        ("length", "i8"),
        ("bought_at", "i8"),  # The request at which the latest card was bought.
        ("cursor", "i8"),  # The request to pay next.
        ("cost", "f8"),
        ("bought_on", "f8"),  # The time of the latest purchase.
        ("spent", "f8"),  # Full prices before the request in view, which is the last one after the end.
        # A card lasts as long as a window, so a window meets one run of full-price requests at most.
        # These running totals mark the latest discounted request, and both ends of the latest run.
        ("discounted_to", "f8"),
        ("run_from", "f8"),
        ("run_to", "f8"),
    ]
)
NOTHING_PAID = (-1, 0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # The fields from `bought_at` on, at the first request.


@inline
def _raised(mark: float, to: float, condition: bool) -> float:
    """`to` if `condition` holds and it is higher. No branch: in a batch, who holds a card is a coin toss."""
    raised: float = larger(mark, to * condition)
    return raised


@inline
def covered(wallet: Record, request: Record) -> bool:
    held: bool = wallet["bought_at"] >= request["window_start"]
    return held


@inline
def _bill(card_cost: float, beta: float, price: float, held: bool, buy: bool) -> float:
    """C for a new card, plus βp with a card or p without. With a valid card, `buy` has no effect."""
    return card_cost * (buy > held) + price * _raised(beta, 1.0, not (held | buy))


@inline
def pay(wallet: Record, request: Record, buy: bool) -> float:
    """Pay for this request and move on to the next. Return the amount paid."""
    held = covered(wallet, request)
    paid = _bill(wallet["card_cost"], wallet["beta"], request["price"], held, buy)
    wallet["bought_at"] = larger(wallet["bought_at"], (wallet["cursor"] + 1) * (buy > held) - 1)
    wallet["bought_on"] = _raised(wallet["bought_on"], request["time"], buy > held)
    discounted = buy | held
    spent = wallet["spent"] + request["price"]
    wallet["run_from"] = _raised(wallet["run_from"], wallet["discounted_to"], not discounted)
    wallet["run_to"] = _raised(wallet["run_to"], spent, not discounted)
    wallet["discounted_to"] = _raised(wallet["discounted_to"], spent, discounted)
    wallet["cost"] += paid
    wallet["cursor"] += 1
    if wallet["cursor"] < wallet["length"]:
        wallet["spent"] = spent
    return paid


@inline
def full_price_spend(wallet: Record, request: Record, spent_before: float) -> float:
    """The undiscounted spend since the running total stood at `spent_before`, within the last T."""
    free = not covered(wallet, request)
    start = _raised(wallet["run_from"], wallet["discounted_to"], free)
    end = _raised(wallet["run_to"], wallet["spent"] + request["price"], free)
    spend: float = larger(end - larger(start, spent_before), 0.0)
    return spend


@hot_kernel
def pay_all(
    card_cost: float, beta: float, prices: Floats, expiry: Indices, actions: Numbers, held: Numbers
) -> float:
    """The cost of a stream's actions. Note the card `held` before each, and clear those without effect."""
    cost = 0.0
    until = 0
    for i in range(smaller(len(prices), len(actions))):
        has = i < until
        buy = actions[i] > 0
        cost += _bill(card_cost, beta, prices[i], has, buy)
        until = expiry[i] if buy > has else until
        held[i] = has
        actions[i] = buy > has
    return cost


# With a menu, cards are numbered from 1. No card is number 0, and has β = 1.
ACCOUNT_FIELDS = [("card", "i8"), ("held_beta", "f8"), ("bought_at", "i8"), ("cost", "f8")]


@inline
def expire(account: Record, window_start: int) -> None:
    """Drop the card held if it was bought before its own window (t−T, t], which starts at that request."""
    if account["card"] == 0 or account["bought_at"] < window_start:
        account["card"] = 0
        account["held_beta"] = 1.0


@inline
def can_buy(account: Record, beta: float) -> bool:
    """Only a card with a strictly smaller β can replace the one held."""
    deeper: bool = beta < account["held_beta"]
    return deeper


@inline
def menu_bill(account: Record, card: int, card_cost: float, beta: float, price: float) -> float:
    """What a request costs if one asks for `card`, which has these terms."""
    buys = card > 0 and can_buy(account, beta)
    return _bill(card_cost, beta if buys else account["held_beta"], price, not buys, buys)


@inline
def menu_pay(account: Record, i: int, card: int, card_cost: float, beta: float, price: float) -> float:
    """Pay for request i, and take the card if it can be bought. Return the amount paid."""
    paid = menu_bill(account, card, card_cost, beta, price)
    if card > 0 and can_buy(account, beta):
        account["card"] = card
        account["held_beta"] = beta
        account["bought_at"] = i
    account["cost"] += paid
    return paid
