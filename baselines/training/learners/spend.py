"""Fitting the spend forecast with a quantile loss."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from bahncard_gym.demand.seeding import log_uniform
from bahncard_gym.forecasts.spend import LEVELS, LONGEST, MIDDLE, STEP_LIMIT, STEP_SCALE
from bahncard_gym.observations.summaries import demand_summary
from bahncard_gym.observations.summaries.inputs import latest
from bahncard_gym.problem import windows
from bahncard_gym.problem.stream import Stream, with_every_day

from ..mixtures.populations import made_up_travellers
from ..mixtures.real import SetMixture
from . import mlp

VERSION = latest("demand")
SIZES = (VERSION.width, 128, 96, 64, len(LEVELS))
RECIPE = {"rounds": 2500, "learning_rate": 3e-3}
_SETS = 24  # In one round.
_TRAVELLERS = 0.15  # The share of those.
_ROWS = 400  # From each set, at each of two horizons.
_BATCH = 1024
_UPDATES = 16
_REPLAY = 40
# The 10% level among those below the median, and the 90% level among those above it.
_LOW = LEVELS.tolist().index(0.1)
_HIGH = LEVELS.tolist().index(0.9) - MIDDLE - 1
_NOTHING = -0.15  # What a spend of 0 is taught as.


def _horizon(rng: Generator) -> float:
    if rng.random() < 0.55:
        return (7.0, 30.0, 91.0, 365.0)[rng.integers(4)]
    days = log_uniform(rng, 1, LONGEST)
    return days if rng.random() < 0.2 else float(round(days))


def _examples(demand: SetMixture, rng: Generator) -> np.ndarray:
    """Rows of inputs, and last the target. A window that runs past the end of a set is left out."""
    is_travel = rng.random() < _TRAVELLERS
    members = made_up_travellers(rng, 8, 2200) if is_travel else demand.draw(rng, 8, 2500).members
    form = rng.random()
    parts = []
    for days in (_horizon(rng), _horizon(rng)):
        rows = [np.zeros((0, VERSION.width + 1), np.float32)]
        for stream, end in members:
            if rng.random() < 0.3 and len(stream.times) > 20:  # An export starts on any day.
                first = rng.integers(len(stream.times) - 5)
                stream = Stream(stream.times[first:], stream.prices[first:])
            if form < 0.06:
                stream = Stream(stream.times + 0.99 * rng.random(len(stream.times)), stream.prices)
            elif form < 0.09:
                stream = with_every_day(stream, None)
            if known := int(np.searchsorted(stream.times, end - days, side="right")):
                inputs, units = demand_summary.inputs_for(stream.times[:known], stream.prices[:known], days)
                spend = windows.spend_after(*stream, days)[windows.FULL, :known]
                targets = np.where(spend > 0, np.log1p(spend / units), _NOTHING).astype(np.float32)
                rows.append(np.concatenate((VERSION.select(inputs), targets[:, None]), axis=1))
        pooled = np.concatenate(rows)
        parts.append(
            pooled[rng.integers(len(pooled), size=min(_ROWS, 4 * len(pooled)))] if len(pooled) else pooled
        )
    return np.concatenate(parts)


def _loss(outputs: torch.Tensor, targets: torch.Tensor, *, weighted: bool = True) -> torch.Tensor:
    steps = STEP_SCALE * outputs.clamp(-STEP_LIMIT, STEP_LIMIT).exp()
    median = outputs[:, MIDDLE, None]
    below = steps[:, :MIDDLE].flip(1).cumsum(1).flip(1)
    above = steps[:, MIDDLE + 1 :].cumsum(1)
    errors = targets[:, None] - torch.cat((median - below, median, median + above), dim=1)
    levels = torch.tensor(LEVELS, dtype=torch.float32)
    # Steady demand needs more precision. A weight that depends on the inputs alone moves no quantile.
    weights = (below[:, _LOW] + above[:, _HIGH] + 0.1).detach().rsqrt() if weighted else 1
    return (weights * torch.maximum(levels * errors, (levels - 1) * errors).mean(1)).mean()


def validation_loss(module: nn.Module, demand: SetMixture, rng: Generator) -> Callable[[], float]:
    """The plain quantile loss on a fixed sample."""
    rows = torch.from_numpy(np.concatenate([_examples(demand, rng) for _ in range(5 * _SETS)]))
    return torch.no_grad()(lambda: float(_loss(module(rows[:, :-1]), rows[:, -1], weighted=False)))


def iterate(
    module: nn.Module, demand: SetMixture, rng: Generator, rounds: int, learning_rate: float
) -> Iterator[int]:
    """Improve `module` in place, and yield the number of rounds done after each one."""
    optimizer = torch.optim.AdamW(module.parameters(), weight_decay=0.05, fused=True)
    recent: deque[np.ndarray] = deque(maxlen=_REPLAY)
    for done in range(rounds):
        recent.append(np.concatenate([_examples(demand, rng) for _ in range(_SETS)]))
        share = _UPDATES * _BATCH // len(recent) + 1
        rows = torch.from_numpy(
            np.concatenate([part[rng.integers(len(part), size=share)] for part in recent])
        )
        mlp.set_learning_rate(optimizer, learning_rate, done / rounds)
        for batch in torch.randperm(len(rows))[: _UPDATES * _BATCH].split(_BATCH):
            loss = _loss(module(rows[batch, :-1]), rows[batch, -1])
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(module.parameters(), 1.0)
            optimizer.step()
        yield done + 1
