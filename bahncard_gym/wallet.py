"""Cost accounting: the one place where a request is paid for."""

import numpy as np

from bahncard_gym.arrays import Flags, Record, Records
from bahncard_gym.card import Card
from bahncard_gym.kernels import hot_kernel, kernel

# What is known about a request before anyone acts. The three `spent` fields are running totals of
# full prices: through this request, before the window (t−T, t], and before the window (t+w−T, t].
REQUEST = np.dtype(
    [
        ("time", "f8"),
        ("price", "f8"),
        ("spent", "f8"),
        ("spent_before_window", "f8"),
        ("spent_before_short", "f8"),
        ("advantage", "f8"),  # What buying saves over waiting, if OPT plays on.
        ("window_start", "i8"),  # The first request in (t−T, t].
    ]
)

WALLET = np.dtype(
    [
        ("card_cost", "f8"),
        ("beta", "f8"),
        ("validity", "f8"),
        ("length", "i8"),
        ("bought_at", "i8"),  # The request at which the latest card was bought.
        ("cursor", "i8"),  # The request to pay next.
        ("cost", "f8"),
        ("expires", "f8"),
        # A card lasts as long as a window, so a window meets one run of full-price requests at most.
        # These running totals mark the latest discounted request, and both ends of the latest run.
        ("discounted_to", "f8"),
        ("run_from", "f8"),
        ("run_to", "f8"),
    ]
)


def empty_wallet(card: Card, length: int) -> tuple[float, ...]:
    """The fields of a WALLET at the start of a stream of `length` requests."""
    return (card.card_cost, card.beta, card.validity, length, -1, 0, 0.0, 0.0, 0.0, 0.0, 0.0)


@hot_kernel
def covered(wallet: Record, request: Record) -> bool:
    return bool(wallet["bought_at"] >= request["window_start"])


@hot_kernel
def charge(wallet: Record, request: Record, buy: bool) -> float:
    """What this request would cost. With a valid card, `buy` has no effect."""
    price: float = request["price"]
    discounted: float = wallet["beta"] * price
    if covered(wallet, request):
        return discounted
    return wallet["card_cost"] + discounted if buy else price


@hot_kernel
def pay(wallet: Record, request: Record, buy: bool) -> float:
    """Pay for this request and move on to the next. Return the amount paid."""
    paid = charge(wallet, request, buy)
    if buy and not covered(wallet, request):
        wallet["bought_at"] = wallet["cursor"]
        wallet["expires"] = request["time"] + wallet["validity"]
    if covered(wallet, request):
        wallet["discounted_to"] = request["spent"]
    else:
        wallet["run_from"] = wallet["discounted_to"]
        wallet["run_to"] = request["spent"]
    wallet["cost"] += paid
    wallet["cursor"] += 1
    return paid


@hot_kernel
def full_price_spend(wallet: Record, request: Record, spent_before: float) -> float:
    """The undiscounted spend since the running total stood at `spent_before`, within the last T."""
    if covered(wallet, request):
        start, end = wallet["run_from"], wallet["run_to"]
    else:
        start, end = wallet["discounted_to"], request["spent"]
    spend: float = end - max(start, spent_before)
    return max(spend, 0.0)


@kernel
def settle(wallets: Records, requests: Records, actions: Flags) -> tuple[float, Flags]:
    """Pay for a whole stream. Return its cost, and which requests were met without a card."""
    wallet = wallets[0]
    uncovered = np.empty(len(requests), np.bool_)
    for i in range(len(requests)):
        uncovered[i] = not covered(wallet, requests[i])
        pay(wallet, requests[i], actions[i])
    return wallet["cost"], uncovered
