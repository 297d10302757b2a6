"""Trained policies whose network reads the observation, or a summary of the history with one card."""

import copy
from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.models.network import Network
from bahncard_gym.models.summaries import history
from bahncard_gym.models.summaries import inputs as versions
from bahncard_gym.observations import decoding
from bahncard_gym.observations.features import PRICE, width
from bahncard_gym.observations.quantiles import COUNT
from bahncard_gym.problem.cards import Menu
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.support.kernels import hot_kernel

from ..base import Agent, Plan
from ..card_order import in_trained_order, is_as_trained, trained_places
from ..turns import Turn, next_memory

_WEIGHTS = Path(__file__).parent / "weights"
SHIPPED = _WEIGHTS / "one_card"
SHIPPED_FOR_MENUS = _WEIGHTS / "menu"  # It decides from the past alone,
SHIPPED_WITH_DIAL = _WEIGHTS / "dial"  # and this one with a forecast.
_SQUASHED = "squashed-1"
_MENU_FEATURES = "squashed-menu-1"
_THROUGH_LSTM = "lstm-"  # Before either, so that a release which knows no memory refuses the policy.
_WITH_QUANTILES = "+quantiles"


def squash(obs: Floats32) -> Floats32:
    squashed: Floats32 = np.sign(obs) * np.log1p(np.abs(obs))
    return squashed


class Policy(Agent):
    """`trained_on` has the digests of the real streams that it was fitted to."""

    name = "this policy"
    trained_on: frozenset[str] = frozenset()

    def __init__(self, network: Network) -> None:
        self.network = network


def _usual_inputs(network: Network, quantiles: bool) -> int:
    """Those that are no quantiles, for a network with an output for each action."""
    inputs, outputs = network.shape
    return inputs - COUNT * (outputs - 1) if quantiles else inputs


class ObservationPolicy(Policy):
    """A network over the squashed observation, with one output for each action. It may have an LSTM.

    If the `cards` of its training are known, it plays them in any order.
    """

    def __init__(self, network: Network, *, masked: bool = False, quantiles: bool = False) -> None:
        super().__init__(network)
        self.cards: Menu = ()
        self.uses_quantiles = quantiles
        self._usual = _usual_inputs(network, quantiles)
        self._size = decoding.menu_size(self._usual)
        self.takes_masks = masked
        self.remembers = network.memory is not None
        self.uses_advice = self._usual == width(True)
        self.plays_card = not self._size
        self.plays_menu = bool(self._size)
        self._rng: np.random.Generator | None = None

    def check_width(self, width: int, got: str = "") -> None:
        super().check_width(width, got)
        if decoding.menu_size(width) != self._size:
            raise ValueError(f"this policy was trained on a menu of {self._size} cards{got}")

    def scores(self, turn: Turn, state: Any) -> tuple[Floats32, Any]:
        """One for each slot and action, and the new state."""
        obs = turn.obs[:, : self._usual]
        is_reordered = self.cards and not is_as_trained(self.cards, obs)
        places = trained_places(self.cards, obs) if is_reordered else None
        if self.uses_quantiles and turn.quantiles is not None:
            obs = np.concatenate((obs, turn.quantiles), axis=1)
        outputs = None
        if places is not None:
            obs, outputs = in_trained_order(places, obs)
        inputs = squash(obs)
        memory = None
        if self.remembers:
            memory = next_memory(state, turn, np.zeros((2, self.network.memory_size), np.float32), 0)
            inputs = self.network.remember(inputs, memory.running)
        scores = self.network(inputs)
        if outputs is not None:
            scores = np.take_along_axis(scores, outputs, axis=1)
        if self.takes_masks:
            masks = decoding.masks_from(turn.obs) if turn.masks is None else turn.masks
            scores = np.where(masks, scores, -np.inf)
        return scores, memory

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        scores, state = self.scores(turn, state)
        if self._rng:
            scores += self._rng.gumbel(size=scores.shape)
        actions = scores.argmax(axis=1)
        if not self._size and not self.takes_masks:
            return actions, state
        has_effect = decoding.masks_from(turn.obs)
        return np.where(has_effect[np.arange(len(actions)), actions], actions, 0), state

    def sampling(self, seed: int) -> Agent:
        copied = copy.copy(self)
        if self.network.activation == "tanh":  # The outputs of the others are values, and no distribution.
            copied._rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2,)))
        return copied

    def save(self, folder: Path) -> None:
        prefix = _THROUGH_LSTM if self.remembers else ""
        suffix = _WITH_QUANTILES if self.uses_quantiles else ""
        about: dict[str, Any] = {"inputs": prefix + (_MENU_FEATURES if self._size else _SQUASHED) + suffix}
        if self._size:
            about |= {"masked": self.takes_masks, "cards": list(map(astuple, self.cards))}
        self.network.save(folder, "policy", about)


@hot_kernel
def _remember_batch(obs: Floats32, position: Indices, running: Records, past: Floats, out: Records) -> None:
    for slot in range(len(obs)):
        history.remember(obs[slot], running[slot], past[slot], position[slot], out[slot])


class HistoryPolicy(Policy):
    """A network over a summary of the observations so far. It buys where its output is positive."""

    remembers = True

    def __init__(self, network: Network, version: versions.Version) -> None:
        super().__init__(network)
        self.version = version

    def buys(self, inputs: Floats32, obs: Floats32) -> Flags:
        # Buying at a free request is never better than buying at the next one.
        buys: Flags = (self.network(self.version.select(inputs))[:, 0] > 0) & (obs[:, PRICE] > 0)
        return buys

    def decide(self, turn: Turn, state: Any) -> tuple[Flags, Any]:
        memory = next_memory(state, turn, np.zeros((), history.RUNNING), history.PAST_COLUMNS)
        inputs = np.empty(len(turn.obs), history.INPUT)
        _remember_batch(turn.obs, memory.position, memory.running, memory.past, inputs)
        return self.buys(inputs.view(np.float32).reshape(len(inputs), -1), turn.obs), memory

    def plan(self, episodes: Sequence[Episode]) -> list[Plan]:
        return [Plan(self.buys(history.inputs_for(episode.table), episode.table)) for episode in episodes]

    def save(self, folder: Path) -> None:
        self.network.save(folder, "policy", {"inputs": self.version.name})


def policy_from(network: Network, about: dict[str, Any]) -> Policy | None:
    inputs = about.get("inputs")
    version = versions.named("memory", inputs)
    if version and network.shape == (version.width, 1) and not network.memory:
        return HistoryPolicy(network, version)
    prefix = _THROUGH_LSTM if network.memory else ""
    quantiles = str(inputs).endswith(_WITH_QUANTILES)
    inputs = str(inputs).removesuffix(_WITH_QUANTILES)
    usual = _usual_inputs(network, quantiles)
    _, outputs = network.shape
    if inputs == prefix + _SQUASHED and usual in decoding.CARD_WIDTHS and outputs == 2:
        return ObservationPolicy(network, quantiles=quantiles)
    if inputs == prefix + _MENU_FEATURES and decoding.menu_size(usual) == outputs - 1:
        return ObservationPolicy(network, masked=bool(about.get("masked")), quantiles=quantiles)
    return None
