"""Fitting a forecaster of the coming spend: for its error, or for what a rule costs with it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from bahncard_gym.envs.episodes.base import Episode, Problem
from bahncard_gym.envs.settings import VARIATION
from bahncard_gym.forecasts.forecast import persisted
from bahncard_gym.models.summaries.inputs import Version
from bahncard_gym.problem.windows import FULL
from bahncard_gym.support.arrays import Floats, Floats32, Indices

from ...evaluation.scores import equally_weighted
from ..run import Measure
from ..task import Task
from . import mlp, rule_cost
from .forecast_rows import Rows, logs_from, rows_of, spend_expected

_RECIPE = {"rounds": 200, "learning_rate": 3e-3}
_ON_REAL_SETS = {"rounds": 360, **VARIATION}
# On real demand a few huge outcomes decide the mean, and a forecast of it errs more than persistence does.
_FOR_ERROR_ON_REAL_SETS = {"median": True, "max_requests": 1000}
_REAL_EPISODES = 200  # In one round,
_EXAMPLES = 16_384  # and so many pairs of a request and a card from them,
_UPDATES = 32  # in so many batches.
_BLIND_SHARE = 0.2  # Of episodes shown without their forecast, so that the model also works on a trace.
# For a rule's cost. PFSUM heeds few forecasts, and does better on new sets if FSUM's cost teaches the rest.
_SHARES = {"fsum": {"fsum": 1.0}, "pfsum": {"pfsum": 0.7, "fsum": 0.3}}
_SOFT = 0.5  # The rule's softness at the start,
_FIRM = 0.2  # and at the end.
_UNREACHED = 0.05  # The weight of requests under a card, which a changed forecast may meet.
_MOST_STAKE = 1.0  # A request is drawn in proportion to its greatest regret, up to this.
_ERROR_WEIGHT = 0.01  # A little of the other loss settles the forecasts that decide nothing.


def recipe(*, on_real_sets: bool, for_error: bool) -> dict[str, Any]:
    if not on_real_sets:
        return dict(_RECIPE)
    return _RECIPE | _ON_REAL_SETS | (_FOR_ERROR_ON_REAL_SETS if for_error else {})


def sizes(version: Version) -> tuple[int, ...]:
    return version.width, 128 if version.menu else 64, 64, 2


def without_forecast(problem: Problem, episode: Episode) -> Episode:
    """The same episode under persistence."""
    return problem.build(episode.cards, episode.stream, persisted, episode.horizon)


def rounds_of(task: Task, values: Mapping[str, Any]) -> Callable[[Generator], list[Episode]]:
    """What draws one round's episodes."""
    sampler = task.sampler
    if variation := {name: values[name] for name in VARIATION if name in values}:
        varied = sampler.with_arguments(variation)
        return lambda rng: [varied.episode(rng) for _ in range(_REAL_EPISODES)]

    def draw(rng: Generator) -> list[Episode]:
        return [
            without_forecast(sampler.problem, sample.episode)
            if rng.random() < _BLIND_SHARE
            else sample.episode
            for sample in task.draw_round(rng)
        ]

    return draw


def _error(logs: torch.Tensor, rows: Rows, chosen: Indices, median: bool) -> torch.Tensor:
    """Least at the `median`, or else at the mean, which is what a card is weighed against."""
    targets = torch.from_numpy(rows.outcomes[chosen] / rows.scale[chosen, :, None])
    return (logs.exp() - targets).abs().mean() if median else nn.functional.poisson_nll_loss(logs, targets)


def _batches(rng: Generator, weights: Floats, cards: int) -> Indices:
    """For each update, requests that are drawn in proportion to their weights."""
    return rng.choice(len(weights), (_UPDATES, _EXAMPLES // _UPDATES // cards), p=weights / weights.sum())


def _error_losses(module: nn.Module, rows: Rows, rng: Generator, median: bool) -> Iterator[torch.Tensor]:
    for chosen in _batches(rng, 1 / rows.length, rows.scale.shape[1]):
        yield _error(logs_from(module, rows.inputs[chosen]), rows, chosen, median)


def _cost_losses(
    module: nn.Module, rows: Rows, rng: Generator, shares: Mapping[str, float], softness: float
) -> Iterator[torch.Tensor]:
    expected = spend_expected(module, rows)
    weighted = {}
    weights = np.zeros(len(expected))
    for rule, share in shares.items():
        regrets, uncovered = rule_cost.regrets(rule, expected, rows, softness)
        met = share * (uncovered + _UNREACHED)
        weighted[rule] = met[:, None] * regrets
        weights += met * regrets.max(axis=1).clip(1e-9, _MOST_STAKE)
    for chosen in _batches(rng, weights, rows.scale.shape[1]):
        logs = logs_from(module, rows.inputs[chosen])
        ahead = logs[..., FULL].exp() * torch.from_numpy(rows.scale[chosen])
        loss = _ERROR_WEIGHT * _error(logs, rows, chosen, median=False)
        for rule, regrets in weighted.items():
            chances = rule_cost.chances(rule, ahead, rows, chosen, softness)
            costs = chances * torch.from_numpy(regrets[chosen] / weights[chosen, None])
            loss = loss + costs.sum(dim=1).mean()
        yield loss


def iterate(
    module: nn.Module,
    version: Version,
    draw_round: Callable[[Generator], list[Episode]],
    rule: str | None,
    values: Mapping[str, Any],
    rng: Generator,
) -> Iterator[int]:
    """Improve `module` in place, for the `rule`'s cost or else for error. Yield the number of rounds done."""
    optimizer = torch.optim.AdamW(module.parameters(), weight_decay=0.1, fused=True)
    for done in range(values["rounds"]):
        progress = done / values["rounds"]
        rows = rows_of(draw_round(rng), version)
        mlp.set_learning_rate(optimizer, values["learning_rate"], progress)
        if rule:
            losses = _cost_losses(module, rows, rng, _SHARES[rule], _SOFT + progress * (_FIRM - _SOFT))
        else:
            losses = _error_losses(module, rows, rng, values.get("median", False))
        for loss in losses:
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(module.parameters(), 1.0)
            optimizer.step()
        yield done + 1


class Validation:
    """Fixed episodes, on which a forecaster is measured by what it is trained for."""

    def __init__(self, episodes: Sequence[Episode], version: Version, rule: str | None, median: bool) -> None:
        self._rows = rows_of(episodes, version)
        self._rule = rule
        self._median = median
        self._starts = np.cumsum([0, *map(len, episodes)])
        self._sets = [episode.set_name for episode in episodes if episode.set_name is not None]

    @property
    def measure(self) -> Measure:
        references = {"persistence": self._loss((self._rows.spend - self._rows.price).clip(min=0))}
        if self._rule:
            return Measure("ratio", f"{self._rule.upper()}'s mean ratio to OPT", references)
        return Measure(
            "error", f"{'mean absolute' if self._median else 'root mean square'} error in γ", references
        )

    def loss(self, module: nn.Module) -> float:
        return self._loss(spend_expected(module, self._rows))

    def _loss(self, ahead: Floats32) -> float:
        errors = np.abs(ahead - self._rows.outcomes[..., FULL], dtype=np.float64)
        if self._rule:
            each = rule_cost.ratios(self._rule, ahead, self._rows, self._starts)
        elif self._median:
            each = self._by_episode(errors)
        else:
            each = np.sqrt(self._by_episode(errors**2))
        return float(equally_weighted(each, self._sets).mean())

    def _by_episode(self, values: Floats) -> Floats:
        means: Floats = np.add.reduceat(values.mean(axis=1), self._starts[:-1]) / np.diff(self._starts)
        return means
