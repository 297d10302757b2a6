"""Cost accounting: the one place where a request is paid for."""

import numpy as np

from bahncard_gym.arrays import Flags, Record, Records
from bahncard_gym.kernels import hot_kernel

# What is known about a request before anyone acts. The three `spent` fields are running totals of
# full prices: through this request, before the window (t−T, t], and before the window (t+w−T, t].
# Keep it small: the vector environment's speed is set by the bytes that it reads for each step.
REQUEST = np.dtype(
    [
        ("time", "f8"),
        ("price", "f8"),
        ("spent", "f8"),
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
        ("length", "i8"),
        ("bought_at", "i8"),  # The request at which the latest card was bought.
        ("cursor", "i8"),  # The request to pay next.
        ("cost", "f8"),
        ("bought_on", "f8"),  # Its time.
        # A card lasts as long as a window, so a window meets one run of full-price requests at most.
        # These running totals mark the latest discounted request, and both ends of the latest run.
        ("discounted_to", "f8"),
        ("run_from", "f8"),
        ("run_to", "f8"),
    ]
)


@hot_kernel
def _raised(mark: float, to: float, condition: bool) -> float:
    """`to` if `condition` holds and it is higher. No branch: in a batch, who holds a card is a coin toss."""
    return max(mark, to * condition)


@hot_kernel
def covered(wallet: Record, request: Record) -> bool:
    return bool(wallet["bought_at"] >= request["window_start"])


@hot_kernel
def _bill(card_cost: float, beta: float, price: float, held: bool, buy: bool) -> float:
    """C for a new card, plus βp with a card or p without. With a valid card, `buy` has no effect."""
    return card_cost * (buy > held) + price * _raised(beta, 1.0, not (held | buy))


@hot_kernel
def charge(wallet: Record, request: Record, buy: bool) -> float:
    """What this request would cost."""
    return _bill(wallet["card_cost"], wallet["beta"], request["price"], covered(wallet, request), buy)


@hot_kernel
def pay(wallet: Record, request: Record, buy: bool) -> float:
    """Pay for this request and move on to the next. Return the amount paid."""
    paid, held = charge(wallet, request, buy), covered(wallet, request)
    if buy > held:
        wallet["bought_at"], wallet["bought_on"] = wallet["cursor"], request["time"]
    discounted = buy | held
    wallet["run_from"] = _raised(wallet["run_from"], wallet["discounted_to"], not discounted)
    wallet["run_to"] = _raised(wallet["run_to"], request["spent"], not discounted)
    wallet["discounted_to"] = _raised(wallet["discounted_to"], request["spent"], discounted)
    wallet["cost"] += paid
    wallet["cursor"] += 1
    return paid


@hot_kernel
def full_price_spend(wallet: Record, request: Record, spent_before: float) -> float:
    """The undiscounted spend since the running total stood at `spent_before`, within the last T."""
    free = not covered(wallet, request)
    start = _raised(wallet["run_from"], wallet["discounted_to"], free)
    end = _raised(wallet["run_to"], request["spent"], free)
    spend: float = end - max(start, spent_before)
    return max(spend, 0.0)


@hot_kernel
def settle(card_cost: float, beta: float, requests: Records, actions: Flags, uncovered: Flags) -> float:
    """The cost of a whole stream's actions. Mark the requests that were met without a card."""
    cost, bought_at = 0.0, -1
    for i in range(len(requests)):
        held = bought_at >= requests[i]["window_start"]
        cost += _bill(card_cost, beta, requests[i]["price"], held, actions[i])
        bought_at = i if actions[i] > held else bought_at
        uncovered[i] = not held
    return cost
