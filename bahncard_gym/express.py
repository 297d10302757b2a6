"""The paper's episodes in one call from Python, for the vector environments.

It chains the kernels that `World.episode` calls one by one, so the episodes are the same.
"""

import numpy as np
from numpy.random import Generator

from bahncard_gym import forecasts, paper, windows
from bahncard_gym.arrays import Floats32, Records
from bahncard_gym.episode import look, prepare
from bahncard_gym.kernels import kernel
from bahncard_gym.world import World


@kernel
def _start(
    raw: np.ndarray,
    laws: tuple[int, int, int],
    noise: float,
    short_window: float,
    template: Records,
    wallets: Records,
    requests: Records,
    seen: Floats32,
    slot: int,
) -> float:
    occasional, law, days = laws
    keys = (raw >> np.uint64(1)).astype(np.int64)
    wallets[slot] = template[0]
    wallet = wallets[slot]
    times = paper.trip_days(occasional == 1, keys[0], days)
    prices = paper.draw_prices(law, keys[1], len(times))
    fresh_days = forecasts.days_with_chance(keys[2], noise, days)
    fresh_prices = paper.draw_prices(law, keys[3], len(fresh_days))
    moments, spend = forecasts.drop_and_add(times, prices, keys[2], noise, fresh_days, fresh_prices, days)
    card_cost, beta, validity = wallet["card_cost"], wallet["beta"], wallet["validity"]
    full, short = windows.spend_ahead(moments, spend, times, validity, short_window)
    for i in range(len(full)):
        full[i] += prices[i]
    opt_cost, _, _ = prepare(
        requests[slot], times, prices, full, short, card_cost, beta, validity, short_window
    )
    wallet["length"] = len(times)
    look(wallets, slot, requests[slot], seen[slot])
    return opt_cost


class Express:
    def __init__(self, world: World, traveller: paper.Traveller, noisy: forecasts.Noisy) -> None:
        sample = world.episode(np.random.default_rng(0))
        laws = (
            int(traveller.profile == "occasional"),
            paper.PRICE_LAWS.index(traveller.prices),
            world.days or 0,
        )
        self._terms = (laws, noisy.noise, sample.short_window, sample.new_wallet())

    def start(self, rng: Generator, wallets: Records, requests: Records, seen: Floats32, slot: int) -> float:
        """Draw an episode into a slot of a batch, and return OPT's cost."""
        return _start(rng.bit_generator.random_raw(4), *self._terms, wallets, requests, seen, slot)


def express_for(world: World) -> Express | None:
    """None for a world with anything but the paper's demand and noise, on one card."""
    settings = world.settings
    extras = world.streams or world.draws_card or world.learned or settings.advice or settings.every_day
    if (
        extras
        or not isinstance(world.demand, paper.Traveller)
        or not isinstance(world.predictor, forecasts.Noisy)
    ):
        return None
    return Express(world, world.demand, world.predictor)
