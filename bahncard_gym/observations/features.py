"""What an agent sees: each feature is named, bounded and computed here, once."""

import numpy as np
from gymnasium import spaces

from bahncard_gym.observations import quantiles
from bahncard_gym.problem.accounting import covered, full_price_spend
from bahncard_gym.support.arrays import Floats32, Record, Records
from bahncard_gym.support.kernels import inline, larger, smaller

HUGE = 2.0**100  # A finite bound that nothing reaches; also the validity of a card that never expires.
_TINY = 2.0**-100

_BOUNDS = {
    "price": (0, HUGE),
    "spend": (0, HUGE),
    "full_price_spend": (0, HUGE),
    "short_full_price_spend": (0, HUGE),
    "forecast": (0, HUGE),
    "short_forecast": (0, HUGE),
    "card_left": (0, 1),
    "gap": (0, HUGE),
    "recent_requests": (0, HUGE),
    "beta": (0, 1),
    "validity": (0, HUGE),
    "horizon": (0, 2),
    "spend_rate": (0, HUGE),
    "request_rate": (0, HUGE),
    "error_size": (0, HUGE),
    "error_bias": (-HUGE, HUGE),
    "advice": (0, 1),
}
FEATURES = tuple(_BOUNDS)
(
    PRICE,
    SPEND,
    FULL_PRICE_SPEND,
    SHORT_FULL_PRICE_SPEND,
    FORECAST,
    SHORT_FORECAST,
    CARD_LEFT,
    GAP,
    RECENT_REQUESTS,
    BETA,
    VALIDITY,
    HORIZON,
    SPEND_RATE,
    REQUEST_RATE,
    ERROR_SIZE,
    ERROR_BIAS,
    ADVICE,
) = range(len(FEATURES))

# A sum of float32 amounts is off by 2**-24 at most, so this settles every tie that rounding blurs.
_ROUNDING = 1.5e-7


def width(advice: bool) -> int:
    return len(FEATURES) if advice else ADVICE


def feature_names(advice: bool, has_quantiles: bool) -> tuple[str, ...]:
    return FEATURES[: width(advice)] + quantiles.names(["forecast"] if has_quantiles else [])


def observation_space(advice: bool, has_quantiles: bool = False) -> spaces.Box:
    low, high = np.array(list(_BOUNDS.values())[: width(advice)], np.float32).T
    space = spaces.Box(low, high, dtype=np.float32)
    return quantiles.appended_to(space, FORECAST, 1) if has_quantiles else space


@inline
def reaches(amount: float, threshold: float) -> bool:
    """At least `threshold`, where equality holds within rounding."""
    return amount >= threshold * (1 - _ROUNDING)


@inline
def exceeds(amount: float, threshold: float) -> bool:
    """More than `threshold`, by more than rounding."""
    return amount > threshold * (1 + _ROUNDING)


@inline
def window_start(obs: Floats32, i: int) -> int:
    """The first request in (t−T, t], for an agent that has counted up to request i."""
    count: float = obs[RECENT_REQUESTS]
    return i + 1 - np.int64(count) if 1 <= count <= i + 1 else 0  # type: ignore[return-value]


@inline
def observe_cards(wallet: Record, request: Record, obs: Floats32) -> None:
    """Write into `obs` the three features that depend on the cards bought."""
    full_price = full_price_spend(wallet, request, request["spent_before_window"])
    short_full_price = full_price_spend(wallet, request, request["spent_before_short"])
    used = (request["time"] - wallet["bought_on"]) / wallet["validity"]
    card_left = larger(1 - used, _TINY) * covered(wallet, request)
    per_gamma = wallet["per_gamma"]
    obs[FULL_PRICE_SPEND] = full_price * per_gamma
    obs[SHORT_FULL_PRICE_SPEND] = short_full_price * per_gamma
    obs[CARD_LEFT] = card_left


@inline
def observe(wallet: Record, requests: Records, i: int, obs: Floats32) -> None:
    """Write into `obs` the observation at request i."""
    request = requests[np.uint64(i)]
    previous = requests[np.uint64(larger(i - 1, 0))]
    time = request["time"]
    spent = wallet["spent"] + request["price"]
    period = wallet["period"]
    per_gamma = wallet["per_gamma"]
    per_day = 1 / (time - wallet["first_time"] + 1)
    observe_cards(wallet, request, obs)
    obs[PRICE] = request["price"] * per_gamma
    obs[SPEND] = (spent - request["spent_before_window"]) * per_gamma
    obs[FORECAST] = request["forecast"]
    obs[SHORT_FORECAST] = request["short_forecast"]
    obs[GAP] = larger(time - previous["time"], _TINY) if i else 0.0
    obs[RECENT_REQUESTS] = i + 1 - request["window_start"]
    obs[BETA] = wallet["beta"]
    obs[VALIDITY] = smaller(wallet["validity"], HUGE)
    obs[HORIZON] = smaller((wallet["horizon"] - time) / period, 2.0)
    obs[SPEND_RATE] = smaller(spent * per_gamma * per_day * period, HUGE)
    obs[REQUEST_RATE] = (i + 1) * per_day
    obs[ERROR_SIZE] = request["error_size"]
    obs[ERROR_BIAS] = request["error_bias"]
    if len(obs) > ADVICE:
        obs[ADVICE] = request["advice"]


@inline
def observe_with_quantiles(wallet: Record, requests: Records, i: int, obs: Floats32) -> None:
    first = len(obs) - quantiles.COUNT
    observe(wallet, requests, i, obs[:first])
    for level in range(quantiles.COUNT):
        obs[first + level] = requests[np.uint64(i)]["quantiles"][level]
