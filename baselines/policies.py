"""Trained policies, played with NumPy alone."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym import memory
from bahncard_gym.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.episode import Episode
from bahncard_gym.kernels import hot_kernel
from bahncard_gym.network import Network
from bahncard_gym.observation import PRICE, width
from baselines.agent import Agent, turn_page

SHIPPED = Path(__file__).parent / "learned"
_SQUASHED = "squashed-1"


def squash(seen: Floats32) -> Floats32:
    squashed: Floats32 = np.sign(seen) * np.log1p(np.abs(seen))
    return squashed


class ObservationPolicy(Agent):
    """A network over the squashed observation, with one output for each action."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.uses_advice = network.shape[0] == width(True)

    def _decide(self, seen: Floats32, state: Any, starts: Flags) -> tuple[Flags, None]:
        scores = self.network(squash(seen[:, : self.network.shape[0]]))
        return scores[:, 1] > scores[:, 0], None

    def save(self, folder: Path) -> None:
        self.network.save(folder, "policy", {"inputs": _SQUASHED})


@hot_kernel
def _remember_batch(
    seen: Floats32, position: Indices, running: Records, notes: Floats, out: Floats32
) -> None:
    for e in range(len(seen)):
        memory.remember(seen[e], running[e], notes[e], position[e], out[e])


class MemoryPolicy(Agent):
    """A network over a summary of the observations so far. It buys where its output is positive."""

    def __init__(self, network: Network) -> None:
        self.network = network

    def wishes(self, inputs: Floats32, seen: Floats32) -> Flags:
        # Buying at a free request is never better than buying at the next one.
        wishes: Flags = (self.network(inputs)[:, 0] > 0) & (seen[:, PRICE] > 0)
        return wishes

    def _decide(self, seen: Floats32, state: Any, starts: Flags) -> tuple[Flags, Any]:
        book = turn_page(state, starts, np.zeros((), memory.RUNNING), memory.NOTES)
        inputs = np.empty((len(seen), memory.INPUTS), np.float32)
        _remember_batch(seen, *book, inputs)
        return self.wishes(inputs, seen), book

    def _plans_for(self, episodes: Sequence[Episode]) -> list[Flags]:
        return [self.wishes(memory.inputs_for(episode.table), episode.table) for episode in episodes]

    def save(self, folder: Path) -> None:
        self.network.save(folder, "policy", {"inputs": memory.NAME})


def load_policy(folder: Path) -> ObservationPolicy | MemoryPolicy:
    if (folder / "forecaster.json").exists() and not (folder / "policy.json").exists():
        raise ValueError(f"{folder} holds a forecaster, not a policy: give it as forecaster= or --forecaster")
    network, about = Network.load(folder, "policy")
    if about.get("inputs") == memory.NAME and network.shape == (memory.INPUTS, 1):
        return MemoryPolicy(network)
    if about.get("inputs") == _SQUASHED and network.shape in ((width(False), 2), (width(True), 2)):
        return ObservationPolicy(network)
    raise ValueError(f"the policy in {folder} takes inputs that this release does not know")
