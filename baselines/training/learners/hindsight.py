"""Hindsight policy iteration.

Demand does not depend on the actions. So on a sampled stream, one backward pass gives the current
policy's exact advantage of buying at every request, and one forward pass gives the requests that it
reaches uncovered. Fit the sign of the advantage, weighted by its size, and repeat.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from bahncard_gym.envs.episodes.one_card import CardEpisode
from bahncard_gym.models.summaries import history
from bahncard_gym.models.summaries.inputs import Version
from bahncard_gym.observations.features import PRICE
from bahncard_gym.support.arrays import Flags, Floats

from ...agents.rules import published
from ..mixtures.samples import Sample
from . import mlp

Examples = tuple[torch.Tensor, torch.Tensor]  # Inputs, and signed weights: positive where buying is better.


@dataclass(frozen=True)
class Recipe:
    rounds: int
    learning_rate: float
    examples: int = 16_384  # Kept from each round.
    batch: int = 1024
    updates: int = 16  # In each round, on the examples of the latest `replay` rounds.
    replay: int = 16
    focus: float = 2.0  # How quickly an example's weight falls with the network's confidence.
    unreached: float = 0.02  # Weight of requests under a card, which a changed policy may meet.


HIDDEN = (128, 96, 64)
FROM_SCRATCH = Recipe(rounds=4500, learning_rate=3e-3)
FINE_TUNING = Recipe(rounds=150, learning_rate=2e-4)
_PFSUM = published.Rule("pfsum", published.pfsum)


def _gains(sample: Sample, proposals: Flags, recipe: Recipe) -> Floats:
    """For each request, the weighted gain from buying."""
    episode = cast(CardEpisode, sample.episode)
    paid = episode.table[:, PRICE] > 0
    plan = proposals & paid
    reach = np.where(episode.outcome_of(plan).held, recipe.unreached, 1)
    gains = np.where(paid, episode.advantage(plan) * reach, 0)
    if sample.caution != 1:
        (pfsum,) = _PFSUM.plan([episode])
        gains[pfsum.first == (gains > 0)] *= sample.caution
    # Dividing by OPT aims at the mean ratio; the added cost tames streams that cost next to nothing.
    return gains * (sample.weight / (episode.opt_cost + episode.card.card_cost / 10))


def _examples(
    module: nn.Module, version: Version, samples: list[Sample], recipe: Recipe, rng: Generator
) -> Examples:
    inputs = [version.select(history.inputs_for(sample.episode.table)) for sample in samples]
    stacked = torch.from_numpy(np.concatenate(inputs))
    with torch.no_grad():
        logits = torch.cat([module(block)[:, 0] for block in stacked.split(2048)])
    proposals = np.split(logits.numpy() > 0, np.cumsum([len(each) for each in inputs[:-1]]))
    gains = [_gains(sample, proposal, recipe) for sample, proposal in zip(samples, proposals, strict=True)]

    # Only the sign is played, so spend the network on close calls. A weight that depends on the
    # inputs alone moves no decision.
    gain = np.concatenate(gains) * (0.05 + 1 / (1 + (recipe.focus * logits.numpy()) ** 2))

    # Most requests are easy. Sample by the size of the gradient, and reweight to stay unbiased.
    buying = torch.sigmoid(logits).numpy()
    surprise = np.where(gain > 0, 1 - buying, buying) + 0.03
    mass = np.cumsum(np.abs(gain) * surprise + 1e-30)
    chosen = np.searchsorted(mass, (np.arange(recipe.examples) + rng.random()) * (mass[-1] / recipe.examples))
    chosen = np.minimum(chosen, len(gain) - 1)
    weights = np.sign(gain[chosen]) / surprise[chosen]
    return stacked[chosen], torch.from_numpy(weights.astype(np.float32))


def iterate(
    module: nn.Module,
    version: Version,
    draw: Callable[[Generator], list[Sample]],
    recipe: Recipe,
    rng: Generator,
) -> Iterator[int]:
    """Improve `module` in place, and yield the number of rounds done: first 0, then after each one."""
    optimizer = torch.optim.AdamW(module.parameters(), weight_decay=0.01, fused=True)
    recent: deque[Examples] = deque(maxlen=recipe.replay)
    yield 0
    for done in range(recipe.rounds):
        recent.append(_examples(module, version, draw(rng), recipe, rng))
        mlp.set_learning_rate(optimizer, recipe.learning_rate, done / recipe.rounds)
        share = recipe.updates * recipe.batch // len(recent) + 1
        picks = [torch.from_numpy(rng.integers(recipe.examples, size=share)) for _ in recent]
        inputs, weights = (
            torch.cat([part[k][pick] for part, pick in zip(recent, picks, strict=True)]) for k in (0, 1)
        )
        for rows in torch.randperm(len(inputs))[: recipe.updates * recipe.batch].split(recipe.batch):
            logits = module(inputs[rows])[:, 0]
            weight = weights[rows]
            loss = (weight.abs() * nn.functional.softplus(-weight.sign() * logits)).mean()
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
        yield done + 1
