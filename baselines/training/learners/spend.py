"""Fitting the spend forecast with a quantile loss."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from bahncard_gym.forecasts.spend import LEVELS, MIDDLE, STEP_LIMIT, STEP_SCALE

from ..mixtures.real import SetMixture
from ..mixtures.spend_examples import VERSION, examples
from . import mlp

SIZES = (VERSION.width, 128, 96, 64, len(LEVELS))
RECIPE = {"rounds": 2500, "learning_rate": 3e-3}
_SETS = 24  # In one round.
_BATCH = 1024
_UPDATES = 16
_REPLAY = 40
# The 10% level among those below the median, and the 90% level among those above it.
_LOW = LEVELS.tolist().index(0.1)
_HIGH = LEVELS.tolist().index(0.9) - MIDDLE - 1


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
    rows = torch.from_numpy(np.concatenate([examples(demand, rng) for _ in range(5 * _SETS)]))
    return torch.no_grad()(lambda: float(_loss(module(rows[:, :-1]), rows[:, -1], weighted=False)))


def iterate(
    module: nn.Module, demand: SetMixture, rng: Generator, rounds: int, learning_rate: float
) -> Iterator[int]:
    """Improve `module` in place, and yield the number of rounds done after each one."""
    optimizer = torch.optim.AdamW(module.parameters(), weight_decay=0.05, fused=True)
    recent: deque[np.ndarray] = deque(maxlen=_REPLAY)
    for done in range(rounds):
        recent.append(np.concatenate([examples(demand, rng) for _ in range(_SETS)]))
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
