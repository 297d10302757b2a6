"""Fitting a forecaster of the coming spend, and measuring forecasts' errors."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import nn

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.episodes.one_card import CardEpisode, OneCard
from bahncard_gym.forecasts.trained import LOG_LIMIT, output_scale
from bahncard_gym.observations.summaries import history
from bahncard_gym.observations.summaries.inputs import latest
from bahncard_gym.problem import windows
from bahncard_gym.support.arrays import Floats

from ..task import Task
from . import mlp

VERSION = latest("memory")
SIZES = (VERSION.width, 64, 64, 2)
RECIPE = {"rounds": 200, "learning_rate": 3e-3}
_ROWS = 16_384
_BATCH = 512
_BLIND_SHARE = 0.2  # Of episodes shown without their forecast, so that the model also works on a trace.


def without_forecast(episode: Any) -> CardEpisode:
    """The same episode under persistence."""
    return OneCard(short_window=episode.short_window).build(
        episode.cards, episode.stream, None, episode.horizon
    )


def _rows(episode: Any) -> tuple[np.ndarray, np.ndarray]:
    card = episode.card
    times, prices = episode.stream
    outcomes = windows.spend_after(times, prices, card.validity, episode.short_window).T
    targets = outcomes / card.gamma / output_scale(episode.table)
    return VERSION.select(history.inputs_for(episode.table)), targets.astype(np.float32)


def iterate(
    module: nn.Module, task: Task, rng: Generator, rounds: int, learning_rate: float
) -> Iterator[int]:
    """Improve `module` in place, and yield the number of rounds done after each one."""
    optimizer = torch.optim.AdamW(module.parameters(), weight_decay=0.1)
    for done in range(rounds):
        episodes = [
            without_forecast(each) if rng.random() < _BLIND_SHARE else each
            for each, *_ in task.draw_round(rng)
        ]
        inputs, targets = (
            torch.from_numpy(np.concatenate(part)) for part in zip(*map(_rows, episodes), strict=True)
        )
        mlp.set_learning_rate(optimizer, learning_rate, done / rounds)
        for rows in torch.randperm(len(inputs))[:_ROWS].split(_BATCH):
            logs = module(inputs[rows]).clamp(-LOG_LIMIT, LOG_LIMIT)
            # The Poisson loss is least at the mean, which is what a card is weighed against.
            loss = nn.functional.poisson_nll_loss(logs, targets[rows])
            optimizer.zero_grad()
            loss.backward()
            nn.utils.clip_grad_norm_(module.parameters(), 1.0)
            optimizer.step()
        yield done + 1


class Errors(NamedTuple):
    """For each episode, in units of γ."""

    mean_absolute: Floats
    root_mean_square: Floats


def errors(episodes: Iterable[Episode]) -> Errors:
    each = [episode.forecast_errors() / episode.cards[0].gamma for episode in episodes]
    return Errors(
        np.array([np.abs(e).mean() for e in each]), np.array([np.sqrt((e**2).mean()) for e in each])
    )
