"""What an agent sees: each feature is named, bounded and computed here, once."""

import numpy as np
from gymnasium import spaces

from bahncard_gym.arrays import Floats, Floats32, Indices, Record
from bahncard_gym.kernels import hot_kernel
from bahncard_gym.wallet import covered, full_price_spend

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
    return ADVICE + advice


def observation_space(advice: bool) -> spaces.Box:
    low, high = np.array(list(_BOUNDS.values())[: width(advice)], np.float32).T
    return spaces.Box(low, high, dtype=np.float32)


@hot_kernel
def reaches(amount: float, threshold: float) -> bool:
    """At least `threshold`, where equality holds within rounding."""
    return amount >= threshold * (1 - _ROUNDING)


@hot_kernel
def exceeds(amount: float, threshold: float) -> bool:
    """More than `threshold`, by more than rounding."""
    return amount > threshold * (1 + _ROUNDING)


@hot_kernel
def window_start(seen: Floats32, i: int) -> int:
    """The first request in (t−T, t], for an agent that has counted up to request i."""
    count: float = seen[RECENT_REQUESTS]
    return i + 1 - int(count) if 1 <= count <= i + 1 else 0


@hot_kernel
def describe_stream(
    table: Floats32,
    stream: tuple[Floats, Floats, Floats],
    forecasts: tuple[Floats, Floats],
    edges: tuple[Indices, Indices],
    terms: tuple[float, float, float, float],
    horizon: float,
) -> None:
    """Fill in, for every request, the features that no action can change."""
    times, prices, totals = stream
    forecast, short_forecast = forecasts
    starts, expiry = edges
    gamma, beta, validity, period = terms
    per_gamma, per_period = 1 / gamma, 1 / period

    closed, error_size, error_bias = 0, 0.0, 0.0
    for i in range(len(times)):
        while closed < starts[i]:
            error = forecast[closed] - (totals[np.uint64(expiry[closed])] - totals[closed])
            error_size += abs(error)
            error_bias += error
            closed += 1
        per_closed = per_gamma / max(closed, 1)
        per_day = 1 / (times[i] - times[0] + 1)
        seen = table[i]
        seen[PRICE] = prices[i] * per_gamma
        seen[SPEND] = (totals[i + 1] - totals[closed]) * per_gamma
        seen[FULL_PRICE_SPEND] = seen[SHORT_FULL_PRICE_SPEND] = seen[CARD_LEFT] = 0
        seen[FORECAST] = forecast[i] * per_gamma
        seen[SHORT_FORECAST] = short_forecast[i] * per_gamma
        seen[GAP] = max(times[i] - times[i - 1], _TINY) if i else 0
        seen[RECENT_REQUESTS] = i + 1 - closed
        seen[BETA] = beta
        seen[VALIDITY] = min(validity, HUGE)
        seen[HORIZON] = min((horizon - times[i]) * per_period, 2)
        seen[SPEND_RATE] = min(totals[i + 1] * per_gamma * per_day * period, HUGE)
        seen[REQUEST_RATE] = (i + 1) * per_day
        seen[ERROR_SIZE] = error_size * per_closed
        seen[ERROR_BIAS] = error_bias * per_closed


@hot_kernel
def observe(wallet: Record, request: Record, described: Floats32, seen: Floats32) -> None:
    """Write into `seen` a described request plus the features that depend on the cards bought."""
    for feature in range(len(seen)):
        seen[feature] = described[feature]
    per_gamma = (1 - wallet["beta"]) / wallet["card_cost"]
    seen[FULL_PRICE_SPEND] = full_price_spend(wallet, request, request["spent_before_window"]) * per_gamma
    seen[SHORT_FULL_PRICE_SPEND] = (
        full_price_spend(wallet, request, request["spent_before_short"]) * per_gamma
    )
    left = (wallet["expires"] - request["time"]) / wallet["validity"] if wallet["validity"] < np.inf else 1.0
    seen[CARD_LEFT] = min(max(left, _TINY), 1.0) if covered(wallet, request) else 0.0
