"""An episode: a stream with everything that does not depend on the actions worked out in advance."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bahncard_gym import observation, windows
from bahncard_gym.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.card import Card
from bahncard_gym.kernels import hot_kernel, kernel
from bahncard_gym.offline import backward_pass, cost_ratio
from bahncard_gym.stream import Stream
from bahncard_gym.wallet import REQUEST, WALLET, covered, empty_wallet, pay, settle

# Window sums are differences of running totals, which lose the small prices past this many γ.
MAX_TOTAL = 1e12


class Forecast(NamedTuple):
    """At each request, the money expected over [t, t+T) and over (t, t+w]."""

    full: Floats
    short: Floats


class Outcome(NamedTuple):
    cost: float
    uncovered: Flags
    bought: Flags


@dataclass(slots=True)
class Episode:
    card: Card
    stream: Stream
    forecast: Forecast
    table: Floats32  # One observation for each request, less the features that depend on actions.
    requests: Records
    expiry: Indices
    opt_cost: float
    short_window: float
    horizon: float  # Infinite where the end is not announced.
    name: str | None = None

    @property
    def end_is_known(self) -> bool:
        return self.horizon < math.inf

    def __len__(self) -> int:
        return len(self.requests)

    def new_wallet(self) -> Records:
        return np.array([empty_wallet(self.card, len(self))], WALLET)

    def settle(self, actions: Flags) -> Outcome:
        """Play one action for each request."""
        cost, uncovered = settle(self.new_wallet(), self.requests, actions)
        return Outcome(cost, uncovered, uncovered & actions)

    def advantage(self, plan: Flags) -> Floats:
        """What buying saves over waiting at each request, if `plan` decides the later ones."""
        prices, card = self.stream.prices, self.card
        totals = windows.running_total(prices)
        return backward_pass(prices, totals, self.expiry, card.card_cost, card.beta, plan)[1]

    def forecast_errors(self) -> Floats:
        """Each forecast minus the true spend over [t, t+T), in money."""
        totals = windows.running_total(self.stream.prices)
        return self.forecast.full - (totals[self.expiry] - totals[:-1])


def build_episode(
    card: Card,
    stream: Stream,
    forecast: Forecast,
    *,
    short_window: float,
    horizon: float = math.inf,
    advice: Flags | None = None,
) -> Episode:
    table = np.empty((len(stream.times), observation.width(advice is not None)), np.float32)
    requests = np.empty(len(stream.times), REQUEST)
    terms = (card.card_cost, card.beta, card.validity, card.period)
    opt_cost, expiry, largest = _prepare(table, requests, *stream, *forecast, *terms, short_window, horizon)
    if not largest <= MAX_TOTAL * card.gamma:
        raise ValueError(
            f"prices or forecasts add up to {largest:g}; "
            f"the limit is {MAX_TOTAL:g} times the break-even spend of {card.gamma:g}"
        )
    if advice is not None:
        table[:, observation.ADVICE] = advice
    return Episode(card, stream, forecast, table, requests, expiry, opt_cost, short_window, horizon)


def final_info(cost: float, opt_cost: float) -> dict[str, float]:
    return {"cost": cost, "opt_cost": opt_cost, "cost_ratio": float(cost_ratio(cost, opt_cost))}


@kernel
def _prepare(
    table: Floats32,
    requests: Records,
    times: Floats,
    prices: Floats,
    forecast: Floats,
    short_forecast: Floats,
    card_cost: float,
    beta: float,
    validity: float,
    period: float,
    short_window: float,
    horizon: float,
) -> tuple[float, Indices, float]:
    index, totals = windows.day_index(times), windows.running_total(prices)
    expiry = windows.expiries(times, index, validity)
    starts = windows.window_starts(expiry)
    back = short_window - validity if validity < np.inf else -np.inf
    short_starts = windows.count_until(times, index, times, back, True)
    opt_cost, advantage = backward_pass(prices, totals, expiry, card_cost, beta, None)
    largest = totals[-1]
    for i in range(len(times)):
        request = requests[i]
        request["time"] = times[i]
        request["price"] = prices[i]
        request["spent"] = totals[i + 1]
        request["spent_before_window"] = totals[np.uint64(starts[i])]
        request["spent_before_short"] = totals[np.uint64(short_starts[i])]
        request["advantage"] = advantage[i]
        request["window_start"] = starts[i]
        largest = max(largest, max(forecast[i], short_forecast[i]))
    terms = (card_cost / (1 - beta), beta, validity, period)
    observation.describe_stream(
        table, (times, prices, totals), (forecast, short_forecast), (starts, expiry), terms, horizon
    )
    return opt_cost, expiry, largest


@hot_kernel
def look(wallets: Records, slot: int, requests: Records, table: Floats32, seen: Floats32) -> None:
    """Write the observation of the request to pay next; after the end, of the last one again."""
    wallet = wallets[slot]
    i = min(wallet["cursor"], wallet["length"] - 1)
    observation.observe(wallet, requests[i], table[i], seen)


@hot_kernel
def act(wallets: Records, slot: int, requests: Records, bought: Flags, buy: bool, regret: bool) -> float:
    """Pay for the next request, note a purchase in `bought`, and return the reward."""
    wallet = wallets[slot]
    i = wallet["cursor"]
    request = requests[i]
    deciding = not covered(wallet, request)
    if deciding and buy:
        bought[i] = True
    loss = pay(wallet, request, buy)
    if regret:
        loss = max(-request["advantage"] if buy else request["advantage"], 0.0) if deciding else 0.0
    reward: float = 0.0 - loss / wallet["card_cost"]
    return reward


@hot_kernel
def act_and_look(
    wallets: Records,
    requests: Records,
    table: Floats32,
    bought: Flags,
    buy: bool,
    regret: bool,
    seen: Floats32,
) -> float:
    """One step of a single environment, in one call from Python."""
    reward = act(wallets, 0, requests, bought, buy, regret)
    look(wallets, 0, requests, table, seen)
    return reward
