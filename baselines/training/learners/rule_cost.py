"""What FSUM or PFSUM costs with a forecast, in a form that has a gradient.

The rule is softened: it takes each action with a chance that moves smoothly with the forecasts. Demand does
not depend on actions, so one backward pass gives the exact cost after each action, and one forward pass the
chance of meeting each request without a card. Together they are the gradient of the expected cost.
"""

import numpy as np
import torch

from bahncard_gym.support.arrays import Floats, Floats32, Indices
from bahncard_gym.support.kernels import kernel

from .forecast_rows import Rows

_SHARP = 1e-9  # The softness at which it is the rule itself.
_REACHES = 1 - 1e-6  # γ, within rounding.
# Savings count in proportion up to this share of the greatest C/T, and by their logarithm beyond.
_SMALL_SAVING = 0.1
_BARRED = -1e30


def chances(
    rule: str, ahead: torch.Tensor, rows: Rows, chosen: Indices | slice, softness: float
) -> torch.Tensor:
    """For the `chosen` requests, the chance of waiting and then of buying each card.

    `ahead` is the spend expected there over (t, t+T). The greatest chance is that of the rule's own action:
    the card with the greatest saving per day, if that is not negative.
    """
    amounts = torch.from_numpy(rows.price[chosen]) + ahead
    spend = torch.from_numpy(rows.spend[chosen])
    if rule == "pfsum":
        amounts = torch.minimum(amounts, spend)
    savings = (amounts / _REACHES - 1) * torch.from_numpy(rows.per_day[chosen])
    # A cheap card's saving is small either way, so a shortfall from γ counts by its logarithm too.
    scores = torch.asinh(savings / _SMALL_SAVING) + (amounts / _REACHES).clamp(1e-9, 1).log()
    logits = scores / softness
    if rule == "pfsum":
        logits = logits.masked_fill(spend < _REACHES, _BARRED)
    return torch.cat((torch.zeros_like(logits[:, :1]), logits), dim=1).softmax(dim=1)


@kernel
def _backward(chances: Floats32, fare: Floats, with_card: Floats, covers: Indices) -> tuple[Floats, Floats]:
    """The cost from each request on, and that after each action there.

    It runs on through the later episodes, which adds the same to every action.
    """
    to_go = np.zeros(len(fare) + 1)
    costs = np.empty(chances.shape)
    for i in range(len(fare) - 1, -1, -1):
        costs[i, 0] = to_go[i] = fare[i] + to_go[i + 1]
        for k in range(with_card.shape[1]):
            costs[i, k + 1] = with_card[i, k] + to_go[i + covers[i, k]]
            to_go[i] += chances[i, k + 1] * (costs[i, k + 1] - costs[i, 0])
    return to_go, costs


@kernel
def _forward(chances: Floats32, covers: Indices) -> Floats:
    """The chance that each request meets no card."""
    uncovered = np.zeros(len(chances) + 1)
    uncovered[0] = 1.0
    for i in range(len(chances)):
        waiting = uncovered[i]
        for k in range(covers.shape[1]):
            buying = uncovered[i] * chances[i, k + 1]
            uncovered[i + covers[i, k]] += buying
            waiting -= buying
        uncovered[i + 1] += waiting
    return uncovered[:-1]


def _all_chances(rule: str, ahead: Floats32, rows: Rows, softness: float) -> Floats32:
    return chances(rule, torch.from_numpy(ahead), rows, slice(None), softness).numpy()


def regrets(rule: str, ahead: Floats32, rows: Rows, softness: float) -> tuple[Floats, Floats]:
    """What each action adds to the episode's ratio over the best one; and the chance to be asked there."""
    taken = _all_chances(rule, ahead, rows, softness)
    _, costs = _backward(taken, rows.fare, rows.with_card, rows.covers)
    if rule == "pfsum":  # A card that it cannot buy has no bearing.
        costs[:, 1:] = np.where(rows.spend >= _REACHES, costs[:, 1:], costs[:, :1])
    return costs - costs.min(axis=1, keepdims=True), _forward(taken, rows.covers).clip(min=0)


def ratios(rule: str, ahead: Floats32, rows: Rows, starts: Indices) -> Floats:
    """The rule's ratio to OPT on the episodes that lie between these rows."""
    to_go, _ = _backward(_all_chances(rule, ahead, rows, _SHARP), rows.fare, rows.with_card, rows.covers)
    return -np.diff(to_go[starts])
