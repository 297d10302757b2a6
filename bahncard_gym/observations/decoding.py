"""Either environment's observations in one form, for agents that play both: a request and its offers."""

import math
from functools import cache

import numpy as np

from bahncard_gym.observations import features as one
from bahncard_gym.observations import menu_features as menu
from bahncard_gym.observations import quantiles
from bahncard_gym.problem.cards import MAX_CARDS
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Record, Records
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller

# `price`, `cost` and `gamma` are in units of the dearest card's price. `held` is a card's number, or 0.
REQUEST = np.dtype([("price", "f8"), ("gap", "f8"), ("card_left", "f8"), ("held", "i8")])
# The three spends are in units of the card's own γ.
_AMOUNTS = ("cost", "gamma", "beta", "validity", "spend", "full_price_spend", "forecast", "horizon")
OFFER = np.dtype([*((name, "f8") for name in _AMOUNTS), ("recent_requests", "i8")])

_MENU_SIZES = {menu.FIRST_BLOCK + menu.BLOCK * size: size for size in range(1, MAX_CARDS + 1)}
CARD_WIDTHS = (one.width(False), one.width(True))


def menu_size(width: int) -> int | None:
    """The number of cards, if observations of this width are a menu's."""
    return _MENU_SIZES.get(width)


def gap_column(width: int) -> int:
    return menu.GAP if width in _MENU_SIZES else one.GAP


@cache
def request_columns(width: int) -> Indices:
    """Features that tell one request from the next, and that no action changes."""
    if width in _MENU_SIZES:
        first_card = (menu.FIRST_BLOCK + column for column in (menu.SPEND, menu.FORECAST, menu.HORIZON))
        return np.array([menu.PRICE, menu.GAP, *first_card])
    return np.array([one.PRICE, one.GAP, one.SPEND, one.FORECAST, one.HORIZON])


@inline
def first_in_window(offer: Record, i: int) -> int:
    """The first request in the card's (t−T, t], for an agent that has counted up to request i."""
    count: int = offer["recent_requests"]
    return i + 1 - count if 1 <= count <= i + 1 else 0


@inline
def _days(days: float) -> float:
    """Whole days stay whole."""
    whole: float = np.rint(days)
    return whole if abs(days - whole) < 1e-5 * whole else days


@hot_kernel
def _decode_card(obs: Floats32, requests: Records, offers: Records) -> None:
    for i in range(len(obs)):
        row = obs[i]
        request = requests[i]
        offer = offers[i, 0]
        offer["cost"] = 1.0
        offer["beta"] = row[one.BETA]
        offer["gamma"] = 1 / larger(1 - offer["beta"], 1e-8)
        offer["validity"] = row[one.VALIDITY] if row[one.VALIDITY] < one.HUGE else np.inf
        offer["spend"] = row[one.SPEND]
        offer["full_price_spend"] = row[one.FULL_PRICE_SPEND]
        offer["forecast"] = row[one.FORECAST]
        offer["horizon"] = row[one.HORIZON]
        offer["recent_requests"] = row[one.RECENT_REQUESTS]
        request["price"] = row[one.PRICE] * offer["gamma"]
        request["gap"] = row[one.GAP]
        request["card_left"] = row[one.CARD_LEFT]
        request["held"] = row[one.CARD_LEFT] != 0


@hot_kernel
def _decode_menu(obs: Floats32, requests: Records, offers: Records) -> None:
    for i in range(len(obs)):
        request = requests[i]
        cheapest = 1.0
        request["held"] = 0
        for k in range(offers.shape[1]):
            block = obs[i, menu.FIRST_BLOCK + menu.BLOCK * k :]
            offer = offers[i, k]
            offer["cost"] = block[menu.COST]
            offer["beta"] = block[menu.BETA]
            offer["gamma"] = offer["cost"] / larger(1 - offer["beta"], 1e-8)
            shown = np.float64(block[menu.VALIDITY])
            offer["validity"] = _days(menu.MIDDLE_VALIDITY * shown / (1 - shown))
            offer["spend"] = math.expm1(np.float64(block[menu.SPEND]))
            offer["full_price_spend"] = math.expm1(np.float64(block[menu.FULL_PRICE_SPEND]))
            offer["forecast"] = math.expm1(np.float64(block[menu.FORECAST]))
            offer["recent_requests"] = math.exp(np.float64(block[menu.RECENT_REQUESTS])) - 0.5
            offer["horizon"] = block[menu.HORIZON]
            request["held"] += (k + 1) * (block[menu.HELD] == 1)
            cheapest = smaller(cheapest, offer["cost"])
        request["price"] = math.expm1(np.float64(obs[i, menu.PRICE])) * cheapest
        request["gap"] = _days(math.expm1(np.float64(obs[i, menu.GAP])))
        request["card_left"] = obs[i, menu.CARD_LEFT]


def decode(obs: Floats32) -> tuple[Records, Records]:
    """For a batch of observations: a REQUEST each, and a row of OFFERs each."""
    size = menu_size(obs.shape[1])
    requests = np.empty(len(obs), REQUEST)
    offers = np.empty((len(obs), size or 1), OFFER)
    (_decode_menu if size else _decode_card)(obs, requests, offers)
    return requests, offers


def decode_quantiles(obs: Floats32, appended: Floats32) -> Floats:
    """From the columns that were `appended` to these: by request, card and level, in that card's γ."""
    shown = appended.astype(np.float64).reshape(len(obs), -1, quantiles.COUNT)
    return np.expm1(shown) if menu_size(obs.shape[1]) else shown


@hot_kernel
def _fill_masks(obs: Floats32, is_menu: bool, masks: Flags) -> None:
    for i in range(len(obs)):
        masks[i, 0] = True
        for card in range(1, masks.shape[1]):
            if is_menu:
                beta = obs[i, menu.FIRST_BLOCK + menu.BLOCK * (card - 1) + menu.BETA]
                masks[i, card] = beta < obs[i, menu.HELD_BETA]
            else:
                masks[i, card] = obs[i, one.CARD_LEFT] == 0


def masks_from(obs: Floats32) -> Flags:
    """The environment's `action_masks()`, for a batch of observations."""
    size = menu_size(obs.shape[1])
    masks = np.empty((len(obs), (size or 1) + 1), np.bool_)
    _fill_masks(obs, size is not None, masks)
    return masks
