"""An episode: a stream with everything that does not depend on the actions worked out in advance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bahncard_gym import observation, windows
from bahncard_gym.arrays import Flags, Floats, Floats32, Indices, Record, Records
from bahncard_gym.card import Card
from bahncard_gym.kernels import hot_kernel, kernel
from bahncard_gym.offline import backward_pass, cost_ratio
from bahncard_gym.stream import Stream
from bahncard_gym.wallet import REQUEST, WALLET, covered, pay, settle

# Window sums are differences of running totals, which lose the small prices past this many γ.
MAX_TOTAL = 1e12


class Forecast(NamedTuple):
    """At each request, the money expected over [t, t+T) and over (t, t+w]."""

    full: Floats
    short: Floats


class Outcome(NamedTuple):
    cost: float
    uncovered: Flags
    actions: Flags

    @property
    def bought(self) -> Flags:
        return self.uncovered & self.actions


@dataclass
class Episode:
    card: Card
    stream: Stream
    forecast: Forecast
    requests: Records
    expiry: Indices
    opt_cost: float
    short_window: float
    horizon: float  # Infinite where the end is not announced.
    has_advice: bool
    name: str | None = None

    def __len__(self) -> int:
        return len(self.requests)

    @property
    def end_is_known(self) -> bool:
        return self.horizon < math.inf

    @cached_property
    def table(self) -> Floats32:
        """One observation for each request. Those features that depend on actions mean nothing in it."""
        table = np.empty((len(self), observation.width(self.has_advice)), np.float32)
        _observe_all(self.new_wallet(), self.requests, table)
        return table

    def wallet_fields(self) -> tuple[float, ...]:
        """The fields of a WALLET before the first request."""
        card = self.card
        terms = (card.card_cost, card.beta, card.validity, (1 - card.beta) / card.card_cost, card.period)
        return (
            *terms,
            self.stream.times[0],
            self.horizon,
            len(self.requests),
            -1,
            0,
            0.0,
            0.0,
            0.0,
            0.0,
            0.0,
        )

    def new_wallet(self) -> Records:
        return np.array([self.wallet_fields()], WALLET)

    def settle(self, actions: Flags) -> Outcome:
        """Play one action for each request."""
        uncovered = np.empty(len(actions), np.bool_)
        cost = settle(self.card.card_cost, self.card.beta, self.requests, actions, uncovered)
        return Outcome(cost, uncovered, actions)

    def advantage(self, plan: Flags) -> Floats:
        """What buying saves over waiting at each request, if `plan` decides the later ones."""
        prices, card = self.stream.prices, self.card
        totals = windows.running_total(prices)
        return backward_pass(prices, totals, self.expiry, card.card_cost, card.beta, plan)[1]

    def forecast_errors(self) -> Floats:
        """Each forecast minus the true spend over [t, t+T), in money."""
        totals = windows.running_total(self.stream.prices)
        return self.forecast.full - (totals[self.expiry] - totals[:-1])


Room = Callable[[int], Records]  # Gives the array for so many requests.


def new_room(length: int) -> Records:
    return np.empty(length, REQUEST)


def build_episode(
    card: Card,
    stream: Stream,
    forecast: Forecast,
    *,
    short_window: float,
    horizon: float = math.inf,
    advice: Flags | None = None,
    room: Room = new_room,
) -> Episode:
    requests = room(len(stream.times))
    terms = (card.card_cost, card.beta, card.validity, short_window)
    opt_cost, expiry, largest = prepare(requests, *stream, *forecast, *terms)
    if not largest <= MAX_TOTAL * card.gamma:
        raise ValueError(
            f"prices or forecasts add up to {largest:g}; "
            f"the limit is {MAX_TOTAL:g} times the break-even spend of {card.gamma:g}"
        )
    if advice is not None:
        requests["advice"] = advice
    return Episode(
        card, stream, forecast, requests, expiry, opt_cost, short_window, horizon, advice is not None
    )


def final_info(cost: float, opt_cost: float) -> dict[str, float]:
    ratio = cost / opt_cost if opt_cost else float(cost_ratio(cost, opt_cost))
    return {"cost": cost, "opt_cost": opt_cost, "cost_ratio": ratio}


@kernel
def prepare(
    requests: Records,
    times: Floats,
    prices: Floats,
    forecast: Floats,
    short_forecast: Floats,
    card_cost: float,
    beta: float,
    validity: float,
    short_window: float,
) -> tuple[float, Indices, float]:
    """Fill in `requests`. Return OPT's cost, where each request's card expires, and the largest sum."""
    calendar, totals = windows.calendar(times), windows.running_total(prices)
    starts, expiry = windows.card_edges(calendar, validity)
    back = short_window - validity if validity < np.inf else -np.inf
    short_starts = windows.count_until(calendar, times, calendar[1], back, True)
    opt_cost, advantage = backward_pass(prices, totals, expiry, card_cost, beta, None)
    error_sizes, error_biases = observation.closed_errors(forecast, totals, expiry)
    per_gamma, largest = (1 - beta) / card_cost, totals[-1]
    for i in range(len(times)):
        request, start = requests[i], np.uint64(starts[i])
        request["time"] = times[i]
        request["price"] = prices[i]
        request["spent"] = totals[i + 1]
        request["spent_before_window"] = totals[start]
        request["spent_before_short"] = totals[np.uint64(short_starts[i])]
        request["advantage"] = advantage[i]
        request["window_start"] = starts[i]
        request["forecast"] = forecast[i] * per_gamma
        request["short_forecast"] = short_forecast[i] * per_gamma
        request["error_size"] = error_sizes[start] * per_gamma  # The windows before `start` have closed.
        request["error_bias"] = error_biases[start] * per_gamma
        request["advice"] = 0
        largest = max(largest, max(forecast[i], short_forecast[i]))
    return opt_cost, expiry, largest


@hot_kernel
def _observe_all(wallets: Records, requests: Records, table: Floats32) -> None:
    for i in range(len(requests)):
        observation.observe(wallets[0], requests, i, table[i])


@hot_kernel
def look(wallets: Records, slot: int, requests: Records, seen: Floats32) -> None:
    """Write the observation of the request to pay next; after the end, of the last one again."""
    wallet = wallets[slot]
    observation.observe(wallet, requests, min(wallet["cursor"], wallet["length"] - 1), seen)


@hot_kernel
def act(wallet: Record, requests: Records, bought: Flags, buy: bool, regret: bool) -> float:
    """Pay for the next request and return the reward. Note a purchase in `bought`, unless that is empty."""
    i = np.uint64(wallet["cursor"])
    request = requests[i]
    deciding = not covered(wallet, request)
    loss = pay(wallet, request, buy)
    if regret:
        loss = max(request["advantage"] * (1 - 2 * buy), 0.0) * deciding
    if len(bought):
        bought[i] = deciding & buy
    reward: float = 0.0 - loss / wallet["card_cost"]
    return reward


@hot_kernel
def act_and_look(
    wallets: Records,
    requests: Records,
    bought: Flags,
    buy: bool,
    regret: bool,
    seen: Floats32,
) -> float:
    """One step of a single environment, in one call from Python."""
    reward = act(wallets[0], requests, bought, buy, regret)
    look(wallets, 0, requests, seen)
    return reward
