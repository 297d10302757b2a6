"""One cell of a suite: the unit of work, and of resuming."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym import storage
from bahncard_gym.env import BahncardEnv
from bahncard_gym.evaluation import Costs, Player, play_all, seeded_episodes
from baselines.entrants import Entrant

FORMAT_VERSION = 1


def _stand_in(value: Any) -> str:
    """Text that changes when a trace or a plugged-in function does."""
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    return str(getattr(value, "__qualname__", value))


def digest(content: Any) -> str:
    return hashlib.sha256(
        json.dumps(storage.for_json(content), sort_keys=True, default=_stand_in).encode()
    ).hexdigest()


@dataclass(frozen=True)
class Job:
    cell: Mapping[str, Any]
    entrants: Mapping[str, Entrant]
    advised: frozenset[str]
    runs: int
    seed: int
    every_day: bool

    def env(self, advice: bool) -> BahncardEnv:
        arguments = {name: value for name, value in self.cell.items() if name != "task"}
        return BahncardEnv(
            **{**arguments, "advice": advice, **({"every_day": True} if self.every_day else {})}
        )

    def __call__(self) -> Costs:
        # The seeds follow from the cell alone: not from the worker, the agents or the other cells.
        first_seed = 2**100 + int(digest([self.cell, self.seed])[:20], 16)
        envs = {advice: self.env(advice) for advice in {False, bool(self.advised)}}
        players = {
            name: Player(entrant.make(envs[name in self.advised], first_seed), name in self.advised)
            for name, entrant in self.entrants.items()
        }
        world = envs[bool(self.advised)].world
        return play_all(players, seeded_episodes(world, len(world.streams) or self.runs, first_seed), "pfsum")


def save_costs(path: Path, costs: Costs) -> None:
    agents = {name: each.tolist() for name, each in costs.agents.items()}
    content = {"agents": agents, "opt": costs.opt.tolist(), "eta": costs.eta.tolist()}
    storage.write_json(path, "bahncard-cell", FORMAT_VERSION, content)


def load_costs(path: Path) -> Costs | None:
    """None for a cell that is missing or damaged, and must be played again."""
    try:
        content = storage.read_json(path, "bahncard-cell", FORMAT_VERSION)
        agents = {name: np.array(each) for name, each in content["agents"].items()}
        return Costs(agents, np.array(content["opt"]), np.array(content["eta"]))
    except (ValueError, KeyError):
        return None
