"""The paper's problem: its episodes, and its part of a step."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces

from bahncard_gym.envs.episodes import stepping
from bahncard_gym.envs.episodes.base import Allocator, Episode, Kernels, Outcome, check_size
from bahncard_gym.forecasts.forecast import FIRST_QUANTILE, Forecast, Prediction, forecast_from
from bahncard_gym.observations import features, quantiles, scaled
from bahncard_gym.problem import optimum, windows
from bahncard_gym.problem.accounting import NOTHING_PAID, REQUEST, WALLET, covered, pay, pay_all
from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.problem.stream import Stream
from bahncard_gym.problem.windows import FULL, SHORT
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, kernel, larger, prefetch

WAIT, BUY = range(2)
# They come first, or Numba would take this for a subtype of REQUEST, and warn.
_REQUEST_WITH_QUANTILES = np.dtype([("quantiles", "f4", quantiles.COUNT), *REQUEST.descr], align=True)


@dataclass
class CardEpisode(Episode):
    short_window: float
    has_advice: bool

    @property
    def card(self) -> Card:
        return self.cards[0]

    def write_wallet(self, wallets: Records, slot: int) -> None:
        card = self.cards[0]
        # One write of all fields, in WALLET's order, is much faster than one for each.
        wallets[slot] = (
            card.card_cost,
            card.beta,
            card.validity,
            (1 - card.beta) / card.card_cost,
            card.period,
            self.stream.times[0],
            self.horizon,
            self.opt_cost,
            len(self.requests),
            *NOTHING_PAID,
        )

    def new_wallet(self) -> Records:
        wallets = np.empty(1, WALLET)
        self.write_wallet(wallets, 0)
        return wallets

    def _observations(self) -> Floats32:
        table = np.empty((len(self), features.width(self.has_advice)), np.float32)
        _observe_all(self.new_wallet(), self.requests, table)
        return table

    def quantile_columns(self) -> Floats32:
        return self.requests["quantiles"]

    def outcome_of(self, actions: Any) -> Outcome:
        # One byte each, as a benchmark holds these for every agent and request of a cell.
        card = self.cards[0]
        bought = actions.astype(np.int8)
        held = np.empty(len(actions), np.int8)
        cost = pay_all(card.card_cost, card.beta, self.stream.prices, self.expiry[0], bought, held)
        return Outcome(cost, held, bought)

    def advantage(self, plan: Flags) -> Floats:
        """What buying saves over waiting at each request, if `plan` decides the later ones."""
        prices = self.stream.prices
        card = self.card
        totals = windows.running_total(prices)
        _, advantage = optimum.backward_pass(prices, totals, self.expiry[0], card.card_cost, card.beta, plan)
        return advantage


@dataclass(frozen=True)
class OneCard:
    """A `Problem`. `short_window` is w, or None for T/2."""

    advice: bool = False
    scaled: bool = False
    short_window: float | None = None
    quantiles: bool = False
    actions = 2
    wallet_type = WALLET

    @property
    def features(self) -> tuple[str, ...]:
        return features.feature_names(self.advice, self.quantiles)

    @property
    def kernels(self) -> Kernels:
        return _KERNELS_WITH_QUANTILES if self.quantiles else _KERNELS

    @property
    def _row(self) -> np.dtype[Any]:
        return _REQUEST_WITH_QUANTILES if self.quantiles else REQUEST

    def space(self) -> spaces.Space[Any]:
        if self.scaled:
            return scaled.scaled_space(self.features)
        return features.observation_space(self.advice, self.quantiles)

    def new_rows(self, *shape: int) -> Records:
        size = math.prod(shape) * self._row.itemsize
        memory = np.zeros(size + 64, np.uint8)
        on_cache_lines = memory[-memory.ctypes.data % 64 :][:size]
        return on_cache_lines.view(self._row).reshape(shape)

    def build(
        self,
        cards: Menu,
        stream: Stream,
        prediction: Prediction,
        horizon: float,
        allocate: Allocator | None = None,
    ) -> CardEpisode:
        card = cards[0]
        short = card.validity / 2 if self.short_window is None else self.short_window
        forecast = forecast_from(prediction, stream, card, short)
        requests = allocate(len(stream.times)) if allocate else np.empty(len(stream.times), self._row)
        opt_cost, largest = _prepare(
            requests, *stream, forecast, card.card_cost, card.beta, card.validity, short
        )
        episode = CardEpisode(
            cards, stream, forecast[:1], requests, opt_cost, horizon, None, short, self.advice
        )
        if len(forecast) > FIRST_QUANTILE:
            episode.quantiles = forecast[None, FIRST_QUANTILE:]
            largest = max(largest, forecast.max())
        check_size(largest, card.gamma, "the break-even spend")
        if self.quantiles:
            requests["quantiles"] = episode.quantiles_in_gamma()[:, 0]
        return episode

    def action_masks(self, wallets: Records, requests: Records) -> Flags:
        masks = np.ones((len(wallets), 2), np.bool_)
        in_view = np.minimum(wallets["cursor"], wallets["length"] - 1)
        masks[:, BUY] = wallets["bought_at"] < requests["window_start"][np.arange(len(wallets)), in_view]
        return masks

    def in_play(self, wallet: Any, requests: Records) -> tuple[Menu, Stream, int]:
        card = Card(float(wallet["card_cost"]), float(wallet["beta"]), float(wallet["validity"]))
        held = wallet["bought_at"] >= requests["window_start"][min(wallet["cursor"], len(requests) - 1)]
        return (card,), Stream(requests["time"].copy(), requests["price"].copy()), int(held)


def add_advice(episode: Episode, predicted: Stream, *, opposite: bool = False) -> None:
    """Note at each request whether OPT on the predicted stream holds a card, or else the `opposite`."""
    plan = optimum.solve(episode.cards, predicted).actions
    held = optimum.cards_held(episode.cards, predicted.times, plan, episode.stream.times)
    episode.requests["advice"] = held == 0 if opposite else held


@kernel
def _prepare(
    requests: Records,
    times: Floats,
    prices: Floats,
    forecast: Forecast,
    card_cost: float,
    beta: float,
    validity: float,
    short_window: float,
) -> tuple[float, float]:
    """Fill in `requests`. Return OPT's cost, and the largest sum."""
    n = len(times)
    before = windows.calendar(times)
    totals = windows.running_total(prices)
    starts = np.empty(n, np.int64)
    expiry = np.empty(n, np.int64)
    windows.fill_card_edges(times, before, validity, starts, expiry)
    opt_cost, advantage = optimum.backward_pass(prices, totals, expiry, card_cost, beta, None)
    short_starts = np.empty(n, np.int64)
    back = short_window - validity if validity < np.inf else -np.inf
    windows.count_until(times, before, times, back, True, short_starts)
    per_gamma = (1 - beta) / card_cost
    largest = totals[n]
    # Entry k is the mean absolute error, and the mean error, of the first k forecasts.
    sizes = np.empty(n + 1)
    biases = np.empty(n + 1)
    sizes[0] = biases[0] = size = bias = 0.0
    for i in range(n):
        error = forecast[FULL, i] - (totals[np.uint64(expiry[i])] - totals[i])
        share = 1 / (i + 1)
        size = size + abs(error)
        bias = bias + error
        sizes[i + 1] = size * share
        biases[i + 1] = bias * share
        request = requests[i]
        start = np.uint64(starts[i])
        prefetch(
            requests.ctypes.data + np.uint64((i + 48) * requests.itemsize)
        )  # A slot's array is in no cache.
        request["time"] = times[i]
        request["price"] = prices[i]
        request["spent_before_window"] = totals[start]
        request["spent_before_short"] = totals[np.uint64(short_starts[i])]
        request["advantage"] = advantage[i]
        request["window_start"] = starts[i]
        request["forecast"] = forecast[FULL, i] * per_gamma
        request["short_forecast"] = forecast[SHORT, i] * per_gamma
        request["error_size"] = sizes[start] * per_gamma  # The windows before `start` have closed.
        request["error_bias"] = biases[start] * per_gamma
        request["advice"] = 0
        largest = larger(largest, larger(forecast[FULL, i], forecast[SHORT, i]))
    return opt_cost, largest


@hot_kernel
def _observe_all(wallets: Records, requests: Records, table: Floats32) -> None:
    for i in range(len(requests)):
        features.observe(wallets[0], requests, i, table[i])
        wallets[0]["spent"] += requests[i]["price"]


@inline
def _act(wallet: Record, requests: Records, own: Records, action: int, regret: bool) -> float:
    request = requests[np.uint64(wallet["cursor"])]
    deciding = not covered(wallet, request)
    loss = pay(wallet, request, action == BUY)
    if regret:
        loss = larger(request["advantage"] * (1 - 2 * action), 0.0) * deciding
    return loss


@inline
def _holds_card(wallet: Record, requests: Records) -> bool:
    return covered(wallet, requests[np.uint64(wallet["cursor"])])


@inline
def _as_written(obs: Floats32) -> None:
    pass


@inline
def _nothing_to_fetch(wallet: Record, requests: Records, own: Records) -> None:
    pass


_kernels = partial(
    stepping.kernels_for,
    act=_act,
    finish=_as_written,
    fetch_past=_nothing_to_fetch,
    has_no_choice=_holds_card,
)
_KERNELS = _kernels("card", observe=features.observe)
_KERNELS_WITH_QUANTILES = _kernels("card_with_quantiles", observe=features.observe_with_quantiles)
