"""Early signs of whether a forecast knows anything that the past does not.

A forecast can be judged in full only after T days, and many people have left by then. But one that has
foreseen a trip falls when that trip is made, and one that is made from the past rises.
"""

import math

import numpy as np

from bahncard_gym.models.summaries.past import versus
from bahncard_gym.support.arrays import Record
from bahncard_gym.support.kernels import inline, larger, smaller

_NAMES = "steps falls falls_now falls_surely last_fall counts_down unforeseen overrun on_course"
INPUT = np.dtype([(name, "f4") for name in _NAMES.split()])
# Of the forecast's fall f from one request to the next, and the spend's surprise s between them.
_MOMENTS = "ff fs ss fs_now ffss"
STEPS = np.dtype(
    [(name, "f8") for name in f"later steps {_MOMENTS} last_fall counts_down unforeseen".split()]
)


@inline
def _bounded(amount: float, scale: float) -> float:
    return amount / (abs(amount) + scale + 1e-30)


@inline
def take_step(steps: Record, later: float, price: float, usual: float, mean_price: float) -> None:
    """Take in a request that came within T of the last one. Amounts are in γ.

    `later` is the spend now expected after it, and `usual` that of the days since the last one.
    """
    fall = _bounded(steps["later"] - later, mean_price / 2)
    surprise = _bounded(price - usual, mean_price / 2)
    steps["steps"] += 1
    share = 1 / smaller(steps["steps"], 200.0)
    steps["ff"] += share * (fall * fall - steps["ff"])
    steps["fs"] += share * (fall * surprise - steps["fs"])
    steps["ss"] += share * (surprise * surprise - steps["ss"])
    steps["ffss"] += share * ((fall * surprise) ** 2 - steps["ffss"])
    steps["fs_now"] += (fall * surprise - steps["fs_now"]) / smaller(steps["steps"], 6.0)
    steps["last_fall"] = fall
    fell_by_price = abs(steps["later"] - later - price) < 1e-3 * price
    steps["counts_down"] += share * (fell_by_price - steps["counts_down"])
    unforeseen = larger(price - steps["later"], 0.0) / (price + 1e-30)
    steps["unforeseen"] += share * (unforeseen - steps["unforeseen"])


@inline
def describe(steps: Record, expected: float, spent: float, elapsed: float, out: Record) -> None:
    """The oldest open forecast `expected` so much, and `spent` came in the `elapsed` share of its window."""
    count = smaller(steps["steps"], 200.0)
    out["steps"] = versus(count, 4.0)
    out["falls"] = 2 * steps["fs"] / math.sqrt(steps["ff"] * steps["ss"] + 1e-5)
    out["falls_now"] = 2 * _bounded(steps["fs_now"], 0.1)
    out["falls_surely"] = 2 * _bounded(steps["fs"] * math.sqrt(count / (steps["ffss"] + 1e-5)), 2.0)
    out["last_fall"] = steps["last_fall"]
    out["counts_down"] = 2 * _bounded(steps["counts_down"], 0.1)
    out["unforeseen"] = 2 * _bounded(steps["unforeseen"], 0.1)
    out["overrun"] = 2 * _bounded(larger(versus(spent, expected), 0.0), 0.1)
    out["on_course"] = 2 * versus(spent + 0.05, expected * elapsed + 0.05)
