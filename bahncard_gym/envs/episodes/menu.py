"""The problem with several cards: its episodes, and its part of a step."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from gymnasium import spaces

from bahncard_gym.envs.episodes import stepping
from bahncard_gym.envs.episodes.base import Allocator, Episode, Kernels, Outcome, appended_columns, check_size
from bahncard_gym.forecasts.forecast import FIRST_QUANTILE, Prediction
from bahncard_gym.observations import menu_features
from bahncard_gym.observations.menu_features import (
    AMOUNT,
    EXPECTED,
    FIRST_CARD,
    FULL_BEFORE,
    HELD_VALUE,
    PER_CARD,
    SPENT_BEFORE,
    TIME,
    VALUE,
    WALLET,
    WINDOW_START,
)
from bahncard_gym.problem import optimum, windows
from bahncard_gym.problem.accounting import can_buy, expire, menu_pay
from bahncard_gym.problem.cards import BETA, COST, VALIDITY, Card, Menu, terms_of
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, kernel, larger, prefetch, smaller, subroutine


@lru_cache(maxsize=64)
def _blank(cards: Menu) -> tuple[Records, Floats]:
    """A wallet with the menu's terms, and those terms as OPT takes them."""
    wallets = np.zeros(1, WALLET)
    terms = terms_of(cards)
    dearest = terms[COST].max()
    wallets["cards"] = len(cards)
    wallets["held_beta"] = 1
    wallets["bought_at"] = -1
    wallets["card_cost"] = dearest
    wallets["per_cheapest"] = 1 / terms[COST].min()
    kept = wallets["terms"][0, : len(cards)]
    kept[:, : VALIDITY + 1] = terms.T
    kept[:, menu_features.PER_GAMMA] = (1 - terms[BETA]) / terms[COST]
    kept[:, menu_features.PER_PERIOD] = [1 / card.period for card in cards]
    kept[:, menu_features.SHOWN_COST] = terms[COST] / dearest
    kept[:, menu_features.SHOWN_VALIDITY] = 1 / (1 + menu_features.MIDDLE_VALIDITY / terms[VALIDITY])
    return wallets, terms


@dataclass
class MenuEpisode(Episode):
    blank: Records

    def write_wallet(self, wallets: Records, slot: int) -> None:
        wallets.view(np.uint8).reshape(len(wallets), -1)[slot] = self.blank.view(np.uint8)
        wallet = wallets[slot]
        wallet["length"] = len(self.requests)
        wallet["horizon"] = self.horizon
        wallet["opt_cost"] = self.opt_cost

    def new_wallet(self) -> Records:
        wallets = np.empty(1, WALLET)
        self.write_wallet(wallets, 0)
        return wallets

    def _observations(self, appended: int = 0) -> Floats32:
        width = menu_features.FIRST_BLOCK + menu_features.BLOCK * len(self.cards) + appended
        table = np.empty((len(self), width), np.float32)
        _observe_all(self.new_wallet(), self.requests, table)
        return table

    def quantile_columns(self) -> Floats32:
        first = FIRST_CARD + PER_CARD * len(self.cards)
        return self._observations(self.requests.shape[1] - first)[:, self.table.shape[1] :]

    def outcome_of(self, actions: Any) -> Outcome:
        bought = actions.astype(np.int64)
        held = np.empty(len(actions), np.int64)
        return Outcome(_pay_all(self.new_wallet(), self.requests, bought, held), held, bought)


@dataclass(frozen=True)
class SeveralCards:
    """A `Problem`, for a menu of `size` cards."""

    size: int
    quantiles: bool = False
    advice = scaled = False
    wallet_type = WALLET

    @property
    def actions(self) -> int:
        return self.size + 1

    @property
    def features(self) -> tuple[str, ...]:
        return menu_features.feature_names(self.size, self.quantiles)

    @property
    def kernels(self) -> Kernels:
        return _KERNELS

    def space(self) -> spaces.Space[Any]:
        return menu_features.observation_space(self.size, self.quantiles)

    def new_rows(self, *shape: int) -> Records:
        return np.zeros((*shape, FIRST_CARD + PER_CARD * self.size + appended_columns(self)))

    def build(
        self,
        cards: Menu,
        stream: Stream,
        prediction: Prediction,
        horizon: float,
        allocate: Allocator | None = None,
    ) -> MenuEpisode:
        blank, terms = _blank(cards)
        quantiles = None
        if isinstance(prediction, Stream):
            forecasts = windows.spend_ahead_for_each(*prediction, *stream, terms[VALIDITY])
        else:
            by_card = np.array([prediction(stream, card, 0.0) for card in cards])
            forecasts = by_card[:, windows.FULL].copy()
            if by_card.shape[1] > FIRST_QUANTILE:
                quantiles = by_card[:, FIRST_QUANTILE:]
        rows = (allocate or self.new_rows)(len(stream.times))
        opt_cost, largest, cheapest = _prepare(rows, *stream, forecasts, terms)
        if quantiles is not None:
            largest = max(largest, quantiles.max())
        check_size(largest, cheapest, "the cheapest card's price")
        episode = MenuEpisode(
            cards, stream, forecasts, rows, opt_cost, horizon, None, blank, quantiles=quantiles
        )
        if self.quantiles:
            rows[:, -appended_columns(self) :] = episode.quantiles_in_gamma().reshape(len(rows), -1)
        return episode

    def action_masks(self, wallets: Records, requests: Records) -> Flags:
        masks = np.ones((len(wallets), self.actions), np.bool_)
        masks[:, 1:] = wallets["terms"][:, : self.size, BETA] < wallets["held_beta"][:, None]
        return masks

    def in_play(self, wallet: Any, requests: Records) -> tuple[Menu, Stream, int]:
        cards = tuple(Card(*terms) for terms in wallet["terms"][: self.size, : VALIDITY + 1].tolist())
        return cards, Stream(requests[:, TIME].copy(), requests[:, AMOUNT].copy()), int(wallet["card"])


@kernel
def _prepare(
    rows: Floats, times: Floats, prices: Floats, forecasts: Floats, terms: Floats
) -> tuple[float, float, float]:
    """Fill in `rows`. Return OPT's cost, the largest sum, and the cheapest card's price."""
    totals = windows.running_total(prices)
    starts, expiry = optimum.menu_edges(times, terms[VALIDITY])
    values = optimum.menu_values(prices, totals, expiry, terms)
    largest = totals[len(times)]
    cheapest = np.inf
    for i in range(len(times)):
        prefetch(rows.ctypes.data + np.uint64((i + 32) * rows.strides[0]))  # A slot's array is in no cache.
        rows[i, TIME] = times[i]
        rows[i, AMOUNT] = prices[i]
        rows[i, SPENT_BEFORE] = totals[i]
        rows[i, VALUE] = values[i]
        rows[i, HELD_VALUE] = 0.0
        rows[i, FULL_BEFORE] = 0.0
        for k in range(len(starts)):
            rows[i, FIRST_CARD + PER_CARD * k + WINDOW_START] = starts[k, i]
            rows[i, FIRST_CARD + PER_CARD * k + EXPECTED] = forecasts[k, i]
            largest = larger(largest, forecasts[k, i])
    for k in range(len(starts)):
        cheapest = smaller(cheapest, terms[COST, k])
    return values[0], largest, cheapest


@hot_kernel
def _observe_all(wallets: Records, rows: Floats, table: Floats32) -> None:
    for i in range(len(rows)):
        menu_features.observe(wallets[0], rows, i, table[i])
        menu_features.take_logs(table[i])


@inline
def _window_start(rows: Floats, i: int, card: int) -> int:
    return np.int64(rows[np.uint64(i), np.uint64(FIRST_CARD + PER_CARD * larger(card - 1, 0))])  # type: ignore[return-value]


@inline
def _pay(wallet: Record, rows: Floats, action: int) -> float:
    """Pay for the next request, and move on to the one after it."""
    i = wallet["cursor"]
    k = np.uint64(larger(action - 1, 0))
    price = rows[np.uint64(i), AMOUNT]
    paid = menu_pay(wallet, i, action, wallet["terms"][k, COST], wallet["terms"][k, BETA], price)
    if wallet["bought_at"] == i:
        wallet["bought_on"] = rows[np.uint64(i), TIME]
    wallet["full_total"] += price * (wallet["card"] == 0)
    wallet["cursor"] = i + 1
    if i + 1 < wallet["length"]:
        expire(wallet, _window_start(rows, i + 1, wallet["card"]))
    return paid


@hot_kernel
def _pay_all(wallets: Records, rows: Floats, actions: Indices, held: Indices) -> float:
    wallet = wallets[0]
    for i in range(len(actions)):
        held[i] = wallet["card"]
        _pay(wallet, rows, actions[i])
        actions[i] *= wallet["bought_at"] == i
    cost: float = wallet["cost"]
    return cost


@inline
def _to_go(wallet: Record, rows: Floats, own: Floats) -> float:
    """The least cost from the next request on."""
    if wallet["cursor"] == wallet["length"]:
        return 0.0
    value: float = own[wallet["cursor"], HELD_VALUE] if wallet["card"] else rows[wallet["cursor"], VALUE]
    return value


@subroutine
def _value_card(wallet: Record, rows: Floats, own: Floats, bought_at: int) -> None:
    """Write the least cost from each request that a new card covers: keep it, or go on as if without."""
    end = bought_at + 1
    while end < wallet["length"] and _window_start(rows, end, wallet["card"]) <= bought_at:
        end += 1
    later = rows[end, VALUE] if end < wallet["length"] else 0.0
    for j in range(end - 1, bought_at, -1):
        later = own[j, HELD_VALUE] = smaller(wallet["held_beta"] * rows[j, AMOUNT] + later, rows[j, VALUE])


@inline
def _act(wallet: Record, rows: Floats, own: Floats, action: int, regret: bool) -> float:
    i = wallet["cursor"]
    before = _to_go(wallet, rows, own) if regret else 0.0
    loss = _pay(wallet, rows, action)
    if i + 1 < wallet["length"]:
        own[np.uint64(i + 1), FULL_BEFORE] = wallet["full_total"]
    if regret:
        if wallet["bought_at"] == i and wallet["card"]:
            _value_card(wallet, rows, own, i)
        loss += _to_go(wallet, rows, own) - before
        loss *= loss > 1e-12 * before  # What is left is rounding.
    return loss


@inline
def _holds_deepest(wallet: Record, rows: Floats) -> bool:
    for k in range(wallet["cards"]):  # noqa: SIM110
        if can_buy(wallet, wallet["terms"][k, BETA]):
            return False
    return True


@inline
def _fetch_window_starts(wallet: Record, rows: Floats, own: Floats) -> None:
    upcoming = smaller(wallet["cursor"] + 1, wallet["length"] - 1)
    for k in range(wallet["cards"]):
        prefetch(own.ctypes.data + np.uint64(_window_start(rows, upcoming, k + 1) * own.strides[0]))


_KERNELS = stepping.kernels_for(
    "menu",
    act=_act,
    observe=menu_features.observe,
    observe_again=menu_features.observe_again,
    finish=menu_features.take_logs,
    fetch_past=_fetch_window_starts,
    has_no_choice=_holds_deepest,
)
