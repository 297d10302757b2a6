"""One network for any menu: it scores each card with shared weights, beside a pool of all the cards."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.models.network import Network
from bahncard_gym.models.summaries import inputs as versions
from bahncard_gym.models.summaries import menu_summary
from bahncard_gym.observations.decoding import decode
from bahncard_gym.support.arrays import Floats32, Indices, Records
from bahncard_gym.support.kernels import hot_kernel

from ..base import Plan
from ..turns import Turn, next_memory
from .policies import Policy
from .upgrades import BUY, CHANGE, OUTPUTS, upgrade

ATTENTION = 4.0  # The pool's weights are exp(ATTENTION · tanh(x)) of the encoder's last output.
_BLOCK = 128  # Requests at a time, which stay in the processor's cache.


@hot_kernel
def _upgrade_held(scores: Floats32, requests: Records, offers: Records, actions: Indices) -> None:
    for slot in range(len(requests)):
        request = requests[slot]
        if request["held"]:
            actions[slot] = upgrade(scores[slot], offers[slot], request["held"], request["card_left"])


def first_choices(scores: Floats32) -> Indices:
    """The action without a card."""
    buying = scores[:, :, BUY]
    return np.where(buying.max(axis=1) > 0, buying.argmax(axis=1) + 1, 0)


class MenuPolicy(Policy):
    """`encoder` reads each card's inputs. `network` reads its code, and two means of all codes.

    `lam` is its dial λ: a smaller one trusts the forecast more, and at 1 it reads none.
    """

    plays_menu = True
    remembers = True

    def __init__(self, encoder: Network, network: Network, version: versions.Version) -> None:
        super().__init__(network)
        self.encoder = encoder
        self.version = version
        self.lam = menu_summary.RECOMMENDED

    def scores(self, inputs: Floats32, requests: Records, offers: Records) -> Floats32:
        """For each request and card, the OUTPUTS. It never buys at a free request."""
        # Sums round by their order, so the cards are put in one that does not depend on the menu's.
        order = np.lexsort((offers["cost"], offers["beta"], offers["validity"]))
        rows = np.arange(len(inputs))[:, None]
        scores = np.empty((*offers.shape, OUTPUTS), np.float32)
        inputs = self.version.select(inputs)[rows, order]
        scores[rows, order] = np.concatenate(
            [self._forward(inputs[i : i + _BLOCK]) for i in range(0, len(inputs), _BLOCK)]
        )
        scores[requests["price"] == 0, :, BUY : CHANGE + 1] = -np.inf
        return scores

    def _forward(self, inputs: Floats32) -> Floats32:
        count, size, _ = inputs.shape
        encoded = self.encoder(inputs.reshape(count * size, -1)).reshape(count, size, -1)
        codes = np.maximum(encoded[..., :-1], 0)
        weights = np.exp(ATTENTION * np.tanh(encoded[..., -1:]))
        pools = np.concatenate((codes.mean(1), (weights * codes).sum(1) / weights.sum(1)), axis=1)
        first, biases = self.network.layers[0]
        width = codes.shape[2]
        hidden = (codes.reshape(-1, width) @ first[:width]).reshape(count, size, -1)
        hidden += (pools @ first[width:] + biases)[:, None]
        rest = Network(self.network.layers[1:])
        return rest(np.maximum(hidden, 0).reshape(count * size, -1)).reshape(count, size, OUTPUTS)

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decode(turn.obs)
        blank = np.zeros((), menu_summary.RUNNING)
        memory = next_memory(state, turn, blank, menu_summary.past_columns(offers.shape[1]))
        remembered = memory.position, memory.running, memory.past
        inputs = menu_summary.next_inputs(requests, offers, *remembered, self.lam)
        scores = self.scores(inputs, requests, offers)
        actions = first_choices(scores)
        _upgrade_held(scores, requests, offers, actions)
        return actions, memory

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        plans = []
        for episode in episodes:
            scores = self.scores(menu_summary.inputs_for(episode.table, self.lam), *decode(episode.table))
            plans.append(Plan(first_choices(scores), scores))
        return plans

    def save(self, folder: Path) -> None:
        self.encoder.save(folder, "encoder", {"inputs": self.version.name})
        self.network.save(folder, "policy", {"inputs": self.version.name})


class PastOrForecast(MenuPolicy):
    """Two policies as one: `from_past` decides for as long as the forecast is persistence."""

    def __init__(self, from_past: MenuPolicy, with_forecast: MenuPolicy) -> None:
        super().__init__(with_forecast.encoder, with_forecast.network, with_forecast.version)
        self.trained_on = from_past.trained_on | with_forecast.trained_on
        self._from_past = from_past
        self._with_forecast = with_forecast

    def scores(self, inputs: Floats32, requests: Records, offers: Records) -> Floats32:
        has_forecast = menu_summary.has_forecast(inputs)
        scores = np.empty((*offers.shape, OUTPUTS), np.float32)
        for policy, rows in ((self._from_past, ~has_forecast), (self._with_forecast, has_forecast)):
            if rows.all():
                return policy.scores(inputs, requests, offers)
            if rows.any():
                scores[rows] = policy.scores(inputs[rows], requests[rows], offers[rows])
        return scores


def menu_policy_from(network: Network, about: dict[str, Any], folder: Path) -> MenuPolicy | None:
    version = versions.named("dial", about.get("inputs")) or versions.named("menu", about.get("inputs"))
    if version is None:
        return None
    encoder, _ = Network.load(folder, "encoder")
    fits = encoder.shape[0] == version.width and network.shape == (3 * (encoder.shape[1] - 1), OUTPUTS)
    return MenuPolicy(encoder, network, version) if fits else None
