"""The menu policy's inputs: for each card, the demand over its T, its terms, and the forecast's record.

It reads only what no action can change, and nothing that depends on the cards' order. Stored networks
depend on every input's place and meaning, so only ever append one: see inputs.py.
"""

import math

import numpy as np

from bahncard_gym.models.summaries import demand_summary as demand
from bahncard_gym.models.summaries import foresight
from bahncard_gym.models.summaries.demand_summary import LAST_4H, MEAN_PRICE
from bahncard_gym.models.summaries.past import BEFORE, PAST_COLUMNS, TIME, clipped, versus
from bahncard_gym.observations.decoding import decode, first_in_window
from bahncard_gym.observations.offers import SO_FAR, optimum_so_far
from bahncard_gym.problem.cards import MAX_CARDS
from bahncard_gym.problem.optimum import QUEUE
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller

RECOMMENDED = 0.95  # The λ of a menu policy that is given none.
_LONGEST = 730.0  # It stands in for a longer T.
_CAP = 6.0  # In γ. Past it one outlier would swamp a correlation.

_NAMES = [
    "beta",
    "free_rides",
    "cost",
    "cost_over_cheapest",
    "length",
    "length_over_shortest",
    "daily_break_even",
    "deepest",
    "shallower_share",
    "alone",
    "price_saving",
    "price_near",
    "spend",
    "spend_near",
    "forecast",
    "forecast_near",
    "later_forecast",
    "forecast_change",
    "is_persistence",
    "end_near",
    "end_far",
    "opt_margin",
    "opt_margin_near",
    "closed",
    "error",
    "error_now",
    "bias",
    "slope",
    "correlation",
    "by_forecast",
    "by_forecast_near",
    "paid_off",
    "mean_outcome",
    "behind_best",
    "trust",
    "beyond_usual",
    "foresight",
]
_GUESSES = 4  # Of the spend: the forecast, that corrected by its record, PFSUM's, and the last 4T's.
_TYPES = {"behind_best": np.dtype(("f4", _GUESSES)), "foresight": foresight.INPUT}
INPUT = np.dtype([("demand", demand.INPUT), *((name, _TYPES.get(name, "f4")) for name in _NAMES)])
INPUTS = INPUT.itemsize // 4

_RECORD = "closed x xx xy y yy error error_now paid_off"  # Of forecast x and outcome y.
_CARD = np.dtype(
    [
        *((name, "f8") for name in _RECORD.split()),
        ("savings", "f8", _GUESSES),
        ("window", demand.WINDOW),
        ("steps", foresight.STEPS),
    ]
)
RUNNING = np.dtype(
    [("pace", demand.PACE), ("so_far", SO_FAR), ("persistent", "f8"), ("cards", _CARD, MAX_CARDS)]
)


def past_columns(cards: int) -> int:
    """The columns of notes: the demand's, each card's queue, and each card's forecast."""
    return PAST_COLUMNS + (QUEUE + 1) * cards


@inline
def _trust(record: Record, offer: Record, past: Floats, expected: Floats, i: int, out: Record) -> float:
    """How the forecast has fared. Return it as its record corrects it, without this request."""
    for j in range(np.int64(record["closed"]), first_in_window(offer, i)):
        x = expected[j]
        y = smaller((past[i, BEFORE] - past[j + 1, BEFORE]) / offer["gamma"], _CAP)
        record["closed"] += 1
        share = 1 / smaller(record["closed"], 1000.0)
        miss = abs(x - y) / (x + y + 0.2)
        record["x"] += share * (x - record["x"])
        record["y"] += share * (y - record["y"])
        record["xx"] += share * (x * x - record["xx"])
        record["xy"] += share * (x * y - record["xy"])
        record["yy"] += share * (y * y - record["yy"])
        record["paid_off"] += share * ((y >= 1) - record["paid_off"])
        record["error"] += share * (miss - record["error"])
        record["error_now"] += (miss - record["error_now"]) / smaller(record["closed"], 10.0)
    x = record["x"]
    y = record["y"]
    known = record["closed"] > 0
    x_spread = larger(record["xx"] - x * x, 0.0) + 1e-4
    y_spread = larger(record["yy"] - y * y, 0.0) + 1e-4
    slope = 2 * clipped((record["xy"] - x * y) / x_spread / 2)
    out["closed"] = versus(record["closed"], 30.0)
    out["bias"] = 2 * versus(x + 0.05, y + 0.05)
    out["error"] = known * versus(record["error"], 0.08)
    out["error_now"] = known * versus(record["error_now"], 0.08)
    out["slope"] = slope
    out["correlation"] = (record["xy"] - x * y) / math.sqrt(x_spread * y_spread)
    out["paid_off"] = known * (2 * record["paid_off"] - 1)
    out["mean_outcome"] = known * versus(y, 1.0)
    return larger(y + slope * (expected[i] - x), 0.0) if known else expected[i]  # type: ignore[no-any-return]


@inline
def _early_signs(
    card: Record, request: Record, offer: Record, past: Floats, expected: Floats, i: int, out: Record
) -> None:
    gamma = offer["gamma"]
    price = request["price"] / gamma
    later = larger(offer["forecast"] - price, 0.0)
    oldest = first_in_window(offer, i)
    spent = 0.0
    if oldest < i:
        usual = past[i, BEFORE] / gamma * request["gap"] / (past[i, TIME] + 1e-30)
        foresight.take_step(card["steps"], later, price, usual, card["window"]["amounts"][MEAN_PRICE] / gamma)
        spent = smaller((past[i, BEFORE] - past[oldest + 1, BEFORE]) / gamma + price, _CAP)
    card["steps"]["later"] = later
    elapsed = (past[i, TIME] - past[oldest, TIME]) / smaller(offer["validity"], _LONGEST)
    foresight.describe(card["steps"], expected[oldest], spent, elapsed, out)


@inline
def _terms(offers: Records, k: int, out: Record) -> None:
    """The card among the others."""
    offer = offers[k]
    length = smaller(offers[k]["validity"], _LONGEST)
    cheapest = 1.0
    longest = 0.0
    shortest = np.inf
    least_daily = np.inf
    deeper = 0
    shallower = 0
    for other in offers:
        days = smaller(other["validity"], _LONGEST)
        cheapest = smaller(cheapest, other["cost"])
        least_daily = smaller(least_daily, other["gamma"] / days)
        longest = larger(longest, days)
        shortest = smaller(shortest, days)
        deeper = deeper + (other["beta"] < offer["beta"])
        shallower = shallower + (other["beta"] > offer["beta"])
    out["beta"] = 2 * offer["beta"] - 1
    out["free_rides"] = versus(offer["beta"], 0.1)
    out["cost"] = versus(offer["cost"], 0.3)
    out["cost_over_cheapest"] = versus(offer["cost"], 3 * cheapest)
    out["length"] = versus(length, 0.3 * longest)
    out["length_over_shortest"] = versus(length, 3 * shortest)
    out["daily_break_even"] = 2 * versus(offer["gamma"] / length, 1.5 * least_daily)
    out["deepest"] = deeper == 0
    out["shallower_share"] = shallower / len(offers)
    out["alone"] = 1 / len(offers)


@inline
def summarise(
    request: Record, offers: Records, running: Record, past: Floats, i: int, lam: float, out: Records
) -> None:
    """Take in request i, and write each card's inputs."""
    size = len(offers)
    price = request["price"]
    so_far = running["so_far"]
    demand.take_request(running["pace"], past, i, request["gap"], price)
    without_card = so_far["opt"] + price
    persistent = True
    optimum_so_far(so_far, past[:, PAST_COLUMNS:], i, price, offers)
    for offer in offers:
        persistent &= offer["forecast"] == offer["spend"]
    running["persistent"] += (persistent - running["persistent"]) / smaller(i + 1, 5)
    for k in range(size):
        offer = offers[k]
        card = running["cards"][k]
        own = out[k]
        expected = past[:, PAST_COLUMNS + QUEUE * size + k]
        gamma = offer["gamma"]
        length = smaller(offer["validity"], _LONGEST)
        forecast = offer["forecast"]
        demand.slide(running["pace"], card["window"], past, i, length)
        demand.describe(running["pace"], card["window"], past, i, length, gamma, own["demand"])
        _terms(offers, k, own)
        now = price / gamma
        expected[i] = smaller(larger(forecast - now, 0.0), _CAP)
        corrected = now + _trust(card, offer, past, expected, i, own)
        own["price_saving"] = smaller(now, 4.0) - 0.5
        own["price_near"] = clipped(4 * (now - 1))
        own["spend"] = 1.5 * versus(offer["spend"], 1.0)
        own["spend_near"] = clipped(5 * (offer["spend"] - 1))
        own["forecast"] = 1.5 * versus(forecast, 1.0)
        own["forecast_near"] = clipped(5 * (forecast - 1))
        own["later_forecast"] = 1.5 * versus(expected[i], 1.0)
        own["forecast_change"] = 2 * versus(expected[i] + 0.05, expected[larger(i - 1, 0)] + 0.05)
        own["by_forecast"] = 1.5 * versus(corrected, 1.0)
        own["by_forecast_near"] = clipped(3 * (corrected - 1))
        own["is_persistence"] = 2 * running["persistent"] - 1
        own["end_near"] = 2 * smaller(offer["horizon"], 1.0) - 2
        own["end_far"] = offer["horizon"] - 2
        rival = without_card
        for other in range(size):
            rival = rival if other == k else smaller(rival, so_far["with_card"][other])
        margin = (rival - so_far["with_card"][k]) / offer["cost"]
        own["opt_margin"] = margin / (abs(margin) + 1)
        own["opt_margin_near"] = clipped(6 * margin)
        usual = card["window"]["amounts"][LAST_4H] / gamma + now
        # While the forecast is persistence, there is nothing to trust, and every λ plays alike.
        own["trust"] = (3 - 2 * lam) * (running["persistent"] < 1)
        own["beyond_usual"] = 2 * versus(forecast + 0.05, usual + 0.05)
        _early_signs(card, request, offer, past, expected, i, own["foresight"])
        guesses = (forecast, corrected, smaller(forecast, offer["spend"]), usual)
        for g in range(_GUESSES):
            card["savings"][g] = (guesses[g] - 1) * offer["cost"] / length
    for g in range(_GUESSES):
        best = 0.0
        scale = 0.0
        for k in range(size):
            best = larger(best, running["cards"][k]["savings"][g])
            scale += offers[k]["cost"] / smaller(offers[k]["validity"], _LONGEST) / size
        for k in range(size):
            behind = best - running["cards"][k]["savings"][g]
            out[k]["behind_best"][g] = 2 * behind / (behind + 0.3 * scale) - 1


@hot_kernel
def _summarise_rows(
    requests: Records,
    offers: Records,
    slots: Indices,
    position: Indices,
    running: Records,
    past: Floats,
    lam: float,
    out: Records,
) -> None:
    for row in range(len(requests)):
        slot = slots[row]
        summarise(requests[row], offers[row], running[slot], past[slot], position[row], lam, out[row])


def next_inputs(
    requests: Records,
    offers: Records,
    position: Indices,
    running: Records,
    past: Floats,
    lam: float,
    slots: Indices | None = None,
) -> Floats32:
    """The inputs for one request in each of several episodes, or for all requests of one.

    `lam` is the policy's dial. At 1, persistence takes the place of the forecast.
    If there are requests for only some of the episodes in `running` and `past`, `slots` says for which.
    """
    out = np.empty(offers.shape, INPUT)
    if slots is None:
        slots = np.arange(len(offers)) % len(running)
    if lam == 1:
        offers = offers.copy()
        offers["forecast"] = offers["spend"]
    _summarise_rows(requests, offers, slots, position, running, past, float(lam), out)
    return out.view(np.float32).reshape(*offers.shape, INPUTS)


def has_forecast(inputs: Floats32) -> Flags:
    """At each request, whether the policy has been shown anything but persistence."""
    shown: Flags = inputs.view(INPUT)["trust"][:, 0, 0] > 0
    return shown


def inputs_for(table: Floats32, lam: float = RECOMMENDED) -> Floats32:
    """The inputs at every request of an episode, from its observations in order."""
    requests, offers = decode(table)
    past = np.empty((1, len(table), past_columns(offers.shape[1])))
    return next_inputs(requests, offers, np.arange(len(table)), np.zeros(1, RUNNING), past, lam)
