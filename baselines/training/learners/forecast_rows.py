"""Episodes laid end to end, as a forecaster learns from them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.forecasts.trained import LOG_LIMIT, shown_to
from bahncard_gym.models.summaries.inputs import Version
from bahncard_gym.problem import windows
from bahncard_gym.problem.cards import BETA, COST, VALIDITY, terms_of
from bahncard_gym.support.arrays import Floats, Floats32, Indices

_BLOCK = 512  # Requests at a time, which stay in the processor's cache.


class Rows(NamedTuple):
    """A row for each request, and in most a column for each card. Spend is in units of that card's γ."""

    inputs: Floats32
    scale: Floats32
    outcomes: Floats32  # The true spend over (t, t+T) and over (t, t+w].
    price: Floats32
    spend: Floats32  # Over (t−T, t].
    per_day: Floats32  # C/T, over the greatest on the menu.
    fare: Floats  # The full price, over OPT's cost of the episode.
    with_card: Floats  # The card and the fares that it covers, likewise.
    covers: Indices  # How many requests those are.
    length: Indices  # Of the request's episode.


def rows_of(episodes: Iterable[Episode], version: Version) -> Rows:
    each = [_of_episode(episode, version) for episode in episodes]
    return Rows(*map(np.concatenate, zip(*each, strict=True)))


def _of_episode(episode: Episode, version: Version) -> Rows:
    times, prices = episode.stream
    count = len(times)
    terms = terms_of(episode.cards)
    gammas = terms[COST] / (1 - terms[BETA])
    outcomes = []
    spend = []
    for card in episode.cards:
        short = getattr(episode, "short_window", card.validity / 2)
        outcomes.append(windows.spend_after(times, prices, card.validity, short).T)
        spend.append(windows.spend_behind(times, prices, card.validity, 0.0)[windows.FULL])
    totals = windows.running_total(prices)
    covered = totals[episode.expiry.T] - totals[:-1, None]
    per_day = terms[COST] / np.minimum(terms[VALIDITY], 1e9)
    unit = episode.opt_cost or episode.card_cost
    return Rows(
        *shown_to(version, episode.table),
        outcomes=(np.stack(outcomes, axis=1) / gammas[:, None]).astype(np.float32),
        price=(prices[:, None] / gammas).astype(np.float32),
        spend=(np.transpose(spend) / gammas).astype(np.float32),
        per_day=np.tile((per_day / per_day.max()).astype(np.float32), (count, 1)),
        fare=prices / unit,
        with_card=(terms[COST] + terms[BETA] * covered) / unit,
        covers=episode.expiry.T - np.arange(count)[:, None],
        length=np.full(count, count),
    )


def logs_from(module: nn.Module, inputs: Floats32) -> torch.Tensor:
    """The network's two outputs for each request and card."""
    logs: torch.Tensor = module(torch.from_numpy(inputs)).clamp(-LOG_LIMIT, LOG_LIMIT)
    return logs


@torch.no_grad()
def spend_expected(module: nn.Module, rows: Rows) -> Floats32:
    """Over (t, t+T)."""
    firsts = range(0, len(rows.inputs), _BLOCK)
    logs = torch.cat([logs_from(module, rows.inputs[first : first + _BLOCK]) for first in firsts])
    expected: Floats32 = logs[..., windows.FULL].exp().numpy() * rows.scale
    return expected
