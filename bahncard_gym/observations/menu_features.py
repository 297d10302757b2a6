"""What an agent sees of a menu: a few features for the request, then one block for each card."""

import math

import numpy as np
from gymnasium import spaces

from bahncard_gym.observations import quantiles
from bahncard_gym.problem.accounting import ACCOUNT_FIELDS
from bahncard_gym.problem.cards import MAX_CARDS
from bahncard_gym.support.arrays import Floats, Floats32, Record
from bahncard_gym.support.kernels import inline, larger, smaller

# Amounts, days and counts are shown as ln(1 + x). The limits on a stream keep them under these bounds.
_REQUEST = {"price": 28, "gap": 35, "card_left": 1, "held_beta": 1}
_BLOCK = {"cost": 1, "beta": 1, "validity": 1, "held": 1, "spend": 28, "full_price_spend": 28}
_BLOCK |= {"forecast": 28, "recent_requests": 14, "horizon": 2}
PRICE, GAP, CARD_LEFT, HELD_BETA, FIRST_BLOCK = range(len(_REQUEST) + 1)
COST, BETA, VALIDITY, HELD, SPEND, FULL_PRICE_SPEND, FORECAST, RECENT_REQUESTS, HORIZON, BLOCK = range(
    len(_BLOCK) + 1
)
MIDDLE_VALIDITY = 30.0  # T is shown as T/(T + 30).
_TINY = 2.0**-100

# An episode has a row for each request. It is written in advance, except for the first two columns, which
# follow the cards bought: the full-price spend so far, and the cost to go with the card held. Kernels reach
# those through `own`, which is the same array as `rows` unless several slots share the rest.
FULL_BEFORE, HELD_VALUE, TIME, AMOUNT, VALUE, SPENT_BEFORE, FIRST_CARD = range(7)
OWN_COLUMNS = 2
WINDOW_START, EXPECTED, PER_CARD = range(3)  # Then these for each card; and last any quantiles, in γ.

# A wallet's row for each card: its C, β and T as in `terms_of`, and then what follows from them.
_C, _BETA, _T, PER_GAMMA, PER_PERIOD, SHOWN_COST, SHOWN_VALIDITY, _TERMS = range(8)
WALLET = np.dtype(
    [
        *((name, "i8") for name in ("cursor", "length", "cards")),
        *ACCOUNT_FIELDS,
        ("bought_on", "f8"),
        ("full_total", "f8"),
        ("horizon", "f8"),
        ("opt_cost", "f8"),
        ("card_cost", "f8"),  # The dearest card's.
        ("per_cheapest", "f8"),
        ("terms", "f8", (MAX_CARDS, _TERMS)),
    ]
)


def feature_names(cards: int, has_quantiles: bool = False) -> tuple[str, ...]:
    numbers = range(1, cards + 1)
    appended = quantiles.names([f"card{k}_forecast" for k in numbers if has_quantiles])
    return (*_REQUEST, *(f"card{k}_{name}" for k in numbers for name in _BLOCK), *appended)


def observation_space(cards: int, has_quantiles: bool = False) -> spaces.Box:
    high = np.array([*_REQUEST.values(), *list(_BLOCK.values()) * cards], np.float32)
    space = spaces.Box(np.zeros_like(high), high, dtype=np.float32)
    return quantiles.appended_to(space, FIRST_BLOCK + FORECAST, cards) if has_quantiles else space


@inline
def _for_log(x: float) -> float:
    """Marked by its sign, for `take_logs`."""
    return 0.0 - x


@inline
def _log_1p(x: float) -> float:
    """ln(1 + x), good to 10⁻¹¹, in a form that the compiler can do eight at a time."""
    power = (np.float64((1 + x) * math.sqrt(2)).view(np.int64) >> 52) - 1023
    base = np.int64((power + 1023) << 52).view(np.float64)
    s = (x + (1 - base)) / (x + (1 + base))
    q = s * s
    series = 1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * (1 / 11)))))
    return power * math.log(2) + 2 * s * series


@inline
def take_logs(obs: Floats32) -> None:
    """Turn each −x into ln(1 + x)."""
    for j in range(len(obs)):
        x = -np.float64(obs[j])
        obs[j] = _log_1p(x) if x > 0 else -x


@inline
def _card_left(wallet: Record, time: float) -> float:
    held = wallet["card"]
    used = (time - wallet["bought_on"]) / wallet["terms"][np.uint64(larger(held - 1, 0)), _T]
    left: float = larger(1 - used, _TINY) * (held > 0)
    return left


@inline
def observe(wallet: Record, rows: Floats, i: int, obs: Floats32) -> None:
    """Write into `obs` the observation at request i, for `take_logs` to finish."""
    at = np.uint64(i)
    terms = wallet["terms"]
    held = wallet["card"]
    time = rows[at, TIME]
    price = rows[at, AMOUNT]
    spent = rows[at, SPENT_BEFORE] + price
    full = rows[at, FULL_BEFORE] + price * (held == 0)
    obs[PRICE] = _for_log(price * wallet["per_cheapest"])
    obs[GAP] = _for_log(larger(time - rows[np.uint64(i - 1), TIME], _TINY)) if i else 0.0
    obs[CARD_LEFT] = _card_left(wallet, time)
    obs[HELD_BETA] = wallet["held_beta"]
    for k in range(wallet["cards"]):
        column = np.uint64(FIRST_CARD + PER_CARD * k)
        block = obs[FIRST_BLOCK + BLOCK * k :]
        start = np.int64(rows[at, column])
        per_gamma = terms[k, PER_GAMMA]
        block[COST] = terms[k, SHOWN_COST]
        block[BETA] = terms[k, _BETA]
        block[VALIDITY] = terms[k, SHOWN_VALIDITY]
        block[HELD] = held == k + 1
        block[SPEND] = _for_log((spent - rows[np.uint64(start), SPENT_BEFORE]) * per_gamma)
        block[FULL_PRICE_SPEND] = _for_log((full - rows[np.uint64(start), FULL_BEFORE]) * per_gamma)
        block[FORECAST] = _for_log(rows[at, column + np.uint64(EXPECTED)] * per_gamma)
        block[RECENT_REQUESTS] = _for_log(np.float64(i + 1 - start))
        block[HORIZON] = smaller((wallet["horizon"] - time) * terms[k, PER_PERIOD], 2.0)
    for back in range(1, len(obs) - FIRST_BLOCK - BLOCK * wallet["cards"] + 1):  # The quantiles, if any.
        obs[len(obs) - back] = _for_log(rows[at, np.uint64(rows.shape[1] - back)])


@inline
def observe_again(wallet: Record, rows: Floats, own: Floats, i: int, known: Floats32, obs: Floats32) -> None:
    """The same, finished, from the request's `known` row of the table: only what actions change is new."""
    at = np.uint64(i)
    held = wallet["card"]
    full = own[at, FULL_BEFORE] + rows[at, AMOUNT] * (held == 0)
    for j in range(len(obs)):
        obs[j] = known[j]
    obs[CARD_LEFT] = _card_left(wallet, rows[at, TIME])
    obs[HELD_BETA] = wallet["held_beta"]
    for k in range(wallet["cards"]):
        block = FIRST_BLOCK + BLOCK * k
        start = np.int64(rows[at, np.uint64(FIRST_CARD + PER_CARD * k)])
        spend = (full - own[np.uint64(start), FULL_BEFORE]) * wallet["terms"][k, PER_GAMMA]
        x = np.float64(np.float32(spend))  # Rounded as it is on its way to `take_logs`.
        obs[np.uint64(block + HELD)] = held == k + 1
        obs[np.uint64(block + FULL_PRICE_SPEND)] = _log_1p(x) if x > 0 else 0.0
