"""What an agent can work out from the offers: the card that saves most, and OPT on the stream so far."""

import numpy as np

from bahncard_gym.observations.decoding import first_in_window
from bahncard_gym.observations.features import reaches
from bahncard_gym.problem.cards import MAX_CARDS
from bahncard_gym.problem.optimum import QUEUE, least_in_window
from bahncard_gym.support.arrays import Floats, Record, Records
from bahncard_gym.support.kernels import inline, smaller

_TIE = 5e-7  # Amounts are seen in float32, so those this close, relatively, are equal.

# `with_card` is the least cost so far of a plan that holds each card now.
SO_FAR = np.dtype(
    [("opt", "f8"), ("spent", "f8"), ("with_card", "f8", MAX_CARDS), ("ends", "i8", (MAX_CARDS, 2))]
)


@inline
def best_card(offers: Records, amounts: Floats) -> int:
    """Of the cards with x_k ≥ γ_k, that with the greatest saving per day, and the first on a tie; or 0."""
    best = 0
    most = -np.inf
    doubt = 0.0
    for k in range(len(offers)):
        per_day = offers[k]["cost"] / offers[k]["validity"]
        saving = (amounts[k] - 1) * per_day
        rounding = _TIE * amounts[k] * per_day
        if reaches(amounts[k], 1) and saving - rounding > most + doubt:
            best = k + 1
            most = saving
            doubt = rounding
    return best


@inline
def best_upgrade(offers: Records, amounts: Floats, held: int) -> int:
    """The card with the greatest (β_held − β_k)·x_k − C_k above 0, and the first on a tie; or 0."""
    held_beta = offers[held - 1]["beta"] if held else 1.0
    best = 0
    most = 0.0
    for k in range(len(offers)):
        spend = amounts[k] * offers[k]["gamma"]
        saving = (held_beta - offers[k]["beta"]) * spend - offers[k]["cost"]
        rounding = _TIE * spend
        if saving - rounding > most:
            best = k + 1
            most = saving + rounding
    return best


@inline
def optimum_so_far(so_far: Record, past: Floats, i: int, price: float, offers: Records) -> int:
    """Take in request i. Return the card that OPT holds there: no card on a tie, and then the first.

    `past` has QUEUE columns for each card.
    """
    before = so_far["opt"]
    spent = so_far["spent"]
    so_far["opt"] = best = before + price
    card = 0
    for k in range(len(offers)):
        offer = offers[k]
        queue = past[:, QUEUE * k :]
        least = least_in_window(
            so_far["ends"][k], queue, i, first_in_window(offer, i), before, spent, offer["beta"]
        )
        cost = so_far["with_card"][k] = offer["cost"] + least + offer["beta"] * (spent + price)
        so_far["opt"] = smaller(so_far["opt"], cost)
        if cost < best - _TIE * offer["gamma"]:
            card = k + 1
            best = cost
    so_far["spent"] += price
    return card
