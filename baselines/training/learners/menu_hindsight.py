"""Hindsight policy iteration for a menu.

On a sampled stream, one backward pass gives the current policy's exact cost after every action, with a
card or without. Each round lowers the expected cost of a softmax over the scores, and repeats.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from bahncard_gym.models.summaries import menu_summary
from bahncard_gym.models.summaries.inputs import latest
from bahncard_gym.observations.decoding import decode
from bahncard_gym.observations.menu_features import VALUE
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import BETA, COST, MAX_CARDS, VALIDITY, terms_of
from bahncard_gym.problem.credit import unused_value

from ...agents.learned import upgrades
from ...agents.learned.menu_policy import ATTENTION, MenuPolicy, first_choices
from ..mixtures.samples import Sample
from . import menu_values as values
from . import mlp
from .hindsight import Recipe

FROM_SCRATCH = Recipe(
    rounds=5000, learning_rate=2e-3, examples=6144, batch=768, updates=12, replay=24, unreached=0.08
)
FINE_TUNING = Recipe(rounds=100, learning_rate=2e-4, examples=6144, batch=768, updates=8, unreached=0.08)
WITHOUT_SHIPPED = replace(FROM_SCRATCH, rounds=400)  # From random weights, on the run's own streams.
_CODE = 64
# The softmax's temperature at the start and the end, in units of the harmonic mean of the cards' prices.
_WARM = 0.15
_COLD = 0.04
_MOST_MASS = 1.2  # Of one stream, over its weight. A few long ones would otherwise make most of the noise.
_BARRED = -1e4
_NO_CARD, _HOLDING = range(2)  # The two states at a request.


class Scorer(nn.Module):
    """`MenuPolicy` in PyTorch, over the cards of many requests laid end to end."""

    def __init__(self, start: MenuPolicy | None = None) -> None:
        super().__init__()
        if start:
            self.version = start.version
            self.encoder = mlp.to_module(start.encoder)
            self.head = mlp.to_module(start.network)
        else:
            self.version = latest("dial")
            self.encoder = mlp.new_module((self.version.width, 128, _CODE + 1))
            self.head = mlp.new_module((3 * _CODE, 96, 48, upgrades.OUTPUTS))

    def forward(self, inputs: torch.Tensor, owners: torch.Tensor, count: int) -> torch.Tensor:
        encoded = self.encoder(inputs)
        codes = encoded[:, :-1].relu()
        weights = (ATTENTION * encoded[:, -1:].tanh()).exp()
        parts = torch.cat((codes, weights * codes, torch.ones_like(weights), weights), dim=1)
        sums = parts.new_zeros(count, parts.shape[1]).index_add_(0, owners, parts)
        pools = torch.cat((sums[:, :_CODE] / sums[:, -2:-1], sums[:, _CODE:-2] / sums[:, -1:]), dim=1)
        first: nn.Linear = self.head[0]  # type: ignore[assignment]
        shared = nn.functional.linear(pools, first.weight[:, _CODE:], first.bias)
        scores: torch.Tensor = self.head[1:](
            codes @ first.weight[:, :_CODE].T + shared.index_select(0, owners)
        )
        return scores

    def export(self) -> MenuPolicy:
        return MenuPolicy(mlp.to_network(self.encoder), mlp.to_network(self.head), self.version)


class Examples(NamedTuple):
    """`costs` and `allowed` are by request, by state (without a card, and with one) and by action."""

    inputs: np.ndarray
    costs: np.ndarray
    allowed: np.ndarray
    weights: np.ndarray
    held: np.ndarray
    left: np.ndarray


def _logits(scores: torch.Tensor, examples: Examples) -> torch.Tensor:
    """From the scores of all MAX_CARDS places."""
    left = torch.from_numpy(examples.left)
    rows = torch.arange(len(scores))
    own = scores[rows, torch.from_numpy(examples.held - 1)]
    keep = (
        own[:, upgrades.KEEP] + own[:, upgrades.KEEP_LEFT] * left + own[:, upgrades.KEEP_ROOT] * left.sqrt()
    )
    stay = torch.stack((torch.zeros_like(keep), keep), dim=1)
    logits = torch.cat(
        (stay[:, :, None], scores[:, :, upgrades.BUY : upgrades.CHANGE + 1].transpose(1, 2)), dim=2
    )
    return logits.masked_fill(~torch.from_numpy(examples.allowed), _BARRED)


def _labelled(
    policy: MenuPolicy, sample: Sample, recipe: Recipe, rng: Generator
) -> tuple[Examples, np.ndarray]:
    """A sample's requests, and their scores."""
    episode = sample.episode
    first = sample.first
    terms = terms_of(sample.episode.cards)
    times, prices = (each[first:] for each in episode.stream)
    requests, offers = decode(episode.table[first:])
    inputs = menu_summary.inputs_for(episode.table, sample.lam)[first:]
    n = len(times)
    size = len(episode.cards)
    scores = policy.scores(inputs, requests, offers)
    opt_cost = episode.requests[first, VALUE]
    stream = times, prices, windows.running_total(prices), episode.expiry[:, first:] - first
    credits = unused_value(episode.cards, times, sample.record_ends)
    table = values.action_costs(
        scores, first_choices(scores), offers[0], *stream, terms, credits, rng.random(n), recipe.unreached
    )
    held = table[:, values.HELD].astype(np.int64)
    allowed = np.zeros((n, 2, MAX_CARDS + 1), np.bool_)
    costs = np.zeros((n, 2, MAX_CARDS + 1), np.float32)
    allowed[:, _NO_CARD, : size + 1] = True
    allowed[:, _HOLDING, 0] = True
    allowed[:, _HOLDING, 1 : size + 1] = terms[BETA] < terms[BETA, held - 1, None]
    # Dividing by OPT aims at the mean ratio. The policy knows the unit of cost, so it moves no decision.
    unit = 1 / (1 / terms[COST]).mean() + 0.15 * prices
    costs[:, :, 1 : size + 1] = (
        table[:, None, values.FIRST_BUY :] - table[:, [values.WAIT, values.KEEP], None]
    ) / unit[:, None, None]
    weights = (
        table[:, [values.WAIT_WEIGHT, values.KEEP_WEIGHT]]
        * (sample.weight * unit / (opt_cost + 0.02 * terms[COST].min()))[:, None]
    )
    if sample.goes_on:
        weights[times > times[-1] - min(1.5 * terms[VALIDITY].max(), 0.7 * (times[-1] - times[0]))] = 0
    left = table[:, values.LEFT].astype(np.float32)
    return Examples(
        policy.version.select(inputs),
        np.where(allowed, costs, 0),
        allowed,
        weights.astype(np.float32),
        np.maximum(held, 1),
        left,
    ), scores


def _examples(policy: MenuPolicy, samples: list[Sample], recipe: Recipe, rng: Generator) -> Examples:
    parts, all_scores = zip(*(_labelled(policy, sample, recipe, rng) for sample in samples), strict=True)
    every = Examples(np.zeros(0), *(np.concatenate(field) for field in list(zip(*parts, strict=True))[1:]))
    starts = np.cumsum([0, *map(len, all_scores)])
    padded = np.zeros((starts[-1], MAX_CARDS, upgrades.OUTPUTS), np.float32)
    for start, scores in zip(starts, all_scores, strict=False):
        padded[start : start + len(scores), : scores.shape[1]] = np.maximum(scores, _BARRED)

    # Most requests are easy. Sample by the size of the gradient, and reweight to stay unbiased.
    chances = _logits(torch.from_numpy(padded), every).softmax(2).numpy()
    spread = (chances * np.abs(every.costs - (chances * every.costs).sum(2, keepdims=True))).sum(2)
    mass = (every.weights * (spread + 0.03)).sum(1).astype(np.float64) + 1e-30
    most = _MOST_MASS * np.array([sample.weight for sample in samples])
    damping = np.repeat(np.minimum(most / np.add.reduceat(mass, starts[:-1]), 1), np.diff(starts))
    total = np.cumsum(mass * damping)
    chosen = np.searchsorted(
        total, (np.arange(recipe.examples) + rng.random()) * (total[-1] / recipe.examples)
    )
    chosen = np.minimum(chosen, len(mass) - 1)
    inputs = np.zeros((len(chosen), MAX_CARDS, policy.version.width), np.float32)
    cuts = np.searchsorted(chosen, starts)
    for k, part in enumerate(parts):
        inputs[cuts[k] : cuts[k + 1], : part.inputs.shape[1]] = part.inputs[
            chosen[cuts[k] : cuts[k + 1]] - starts[k]
        ]
    weights = (every.weights[chosen] / mass[chosen, None]).astype(np.float32)
    return Examples(
        inputs, every.costs[chosen], every.allowed[chosen], weights, every.held[chosen], every.left[chosen]
    )


def _loss(module: Scorer, batch: Examples, temperature: float) -> torch.Tensor:
    owners, places = np.nonzero(batch.allowed[:, _NO_CARD, 1:])
    scores = module(
        torch.from_numpy(batch.inputs[owners, places]), torch.from_numpy(owners), len(batch.costs)
    )
    padded = scores.new_zeros(len(batch.costs), MAX_CARDS, upgrades.OUTPUTS)
    logs = _logits(
        padded.index_put((torch.from_numpy(owners), torch.from_numpy(places)), scores), batch
    ).log_softmax(2)
    costs = torch.from_numpy(batch.costs)
    allowed = torch.from_numpy(batch.allowed)
    expected = (logs.exp() * (costs + temperature * logs)).sum(2)
    revival = -logs.clamp(min=-30).where(allowed, 0).sum(2)  # So that no action is given up for good.
    return (torch.from_numpy(batch.weights) * (expected + 2e-3 * temperature * revival)).mean()


@contextmanager
def _no_denormals() -> Iterator[None]:
    """The chances of poor actions are tiny, and such numbers are slow."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


def iterate(
    module: Scorer, draw: Callable[[Generator], list[Sample]], recipe: Recipe, rng: Generator, *, warm: bool
) -> Iterator[int]:
    """Improve `module` in place, and yield the number of rounds done: first 0, then after each one."""
    optimizer = torch.optim.AdamW(module.parameters(), weight_decay=0.05, fused=True)
    recent: deque[Examples] = deque(maxlen=recipe.replay)
    yield 0
    for done in range(recipe.rounds):
        recent.append(_examples(module.export(), draw(rng), recipe, rng))
        mlp.set_learning_rate(optimizer, recipe.learning_rate, done / recipe.rounds)
        temperature = _COLD * (_WARM / _COLD) ** (1 - done / recipe.rounds) if warm else _COLD
        for _ in range(recipe.updates):
            picks = [
                (part, rng.integers(recipe.examples, size=recipe.batch // len(recent))) for part in recent
            ]
            batch = Examples(
                *(np.concatenate([part[k][rows] for part, rows in picks]) for k in range(len(recent[0])))
            )
            optimizer.zero_grad()
            with _no_denormals():
                _loss(module, batch, temperature).backward()
            nn.utils.clip_grad_norm_(module.parameters(), 5.0)
            optimizer.step()
        yield done + 1
