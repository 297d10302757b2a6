"""One cell of a suite: the unit of work, and of resuming."""

import hashlib
import json
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.envs.single import BahncardEnv, BahncardMenuEnv, SingleEnv
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support import storage
from bahncard_gym.support.arrays import Floats

from ...agents.environments.setup import setup_of
from ...agents.specs import AgentSpec
from ..evaluate import cautions, score_in
from ..play import Player, play_together
from ..scorer import REFERENCE, scores_of
from ..streams import seeded_episodes, tested_names

FORMAT = "bahncard-cell"
VERSION = 2
LABELS = ("task", "dataset", "menu")  # Keys of a cell that are no arguments of its environment.
_OF_THE_FORECAST = ("forecaster", "noise", "short_window", "advice", "quantiles")


def name_of(value: Any) -> str:
    """Text for a plugged-in function or object that is the same in every process."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", str(value))


def _stand_in(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()
    return name_of(getattr(value, "__qualname__", value))


def digest(content: Any) -> str:
    return hashlib.sha256(
        json.dumps(storage.for_json(content), sort_keys=True, default=_stand_in).encode()
    ).hexdigest()


class Costs(NamedTuple):
    """What is kept of a cell's scores, for each stream. `eta` is the paper's."""

    agents: dict[str, Floats]
    opt: Floats
    eta: Floats


class Cell(NamedTuple):
    """What playing a cell gave. `inputs` is the digest of what it depended on; empty if that is not known."""

    costs: Costs
    cautions: list[str]
    inputs: str = ""


@dataclass(frozen=True)
class Job:
    """`training` are the streams that a factory's environment has, in the place of the scored ones.

    `paired` jobs that differ only in their forecast have the same demand.
    """

    cell: Mapping[str, Any]
    specs: Mapping[str, AgentSpec]
    advised: frozenset[str]
    runs: int
    seed: int
    every_day: bool
    training: Mapping[str, Stream] | None = None
    paired: bool = False

    def env(self, advice: bool, **changes: Any) -> SingleEnv:
        arguments = {name: value for name, value in self.cell.items() if name not in LABELS}
        arguments |= changes
        if self.every_day:
            arguments["every_day"] = True
        if "cards" in arguments:
            return BahncardMenuEnv(**arguments)
        if advice:
            arguments["advice"] = True
        return BahncardEnv(**arguments)

    def lent_env(self, advice: bool, **changes: Any) -> SingleEnv:
        return self.env(advice, **changes, **({"trace": self.training} if self.training else {}))

    def __call__(self) -> Cell:
        # The seeds follow from the cell alone: not from the worker, the agents or the other cells.
        ignored = _OF_THE_FORECAST if self.paired else ()
        seeding = {name: value for name, value in self.cell.items() if name not in ignored}
        seed = 2**100 + int(digest([seeding, self.seed])[:20], 16)
        envs = {advice: self.env(advice) for advice in {False, bool(self.advised)}}
        sampler = envs[bool(self.advised)].sampler
        names = tested_names(sampler, None if sampler.streams else self.runs, seed)
        found = []
        entered = {}
        for name, spec in self.specs.items():
            own = {"quantiles": True} if spec.uses_quantiles else {}
            plain = self.env(name in self.advised, **own) if own else envs[name in self.advised]
            # A user's code gets an environment of its own, which it may train in, and later ask.
            env = self.lent_env(name in self.advised, **own) if spec.is_opaque else plain
            agent = spec.make(env, seed)
            if spec.is_opaque or sampler.streams or sampler.forecaster.is_users:
                lent = setup_of(env) if spec.is_opaque else None
                found += cautions(name, agent, setup_of(plain), seed, names, lent)
            env.draw_from(plain.sampler)  # From here on it has the scored streams.
            entered[name] = agent, env
        with warnings.catch_warnings(record=True) as caught:  # A worker's would go unseen.
            warnings.simplefilter("always", UserWarning)
            apart = [name for name, spec in self.specs.items() if spec.is_opaque or spec.uses_quantiles]
            ours = {name: Player(*each) for name, each in entered.items() if name not in apart}
            plays = play_together(ours, seeded_episodes(sampler, names, seed))
            scores = scores_of(plays, sampler, costs_only=True)
            for name in apart:
                agent, env = entered[name]
                scores[name] = score_in(agent, setup_of(env), names, seed)
        found += [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
        costs = {name: scores[name].costs for name in entered}
        reference = scores[REFERENCE]
        return Cell(Costs(costs, reference.opt_costs, reference.pfsum_etas), list(dict.fromkeys(found)))


def save_cell(path: Path, cell: Cell) -> None:
    agents = {name: each.tolist() for name, each in cell.costs.agents.items()}
    content = {"agents": agents, "opt": cell.costs.opt.tolist(), "eta": cell.costs.eta.tolist()}
    content |= {"cautions": cell.cautions, "inputs": cell.inputs}
    storage.write_json(path, FORMAT, VERSION, content, indent=None)


def load_cell(path: Path) -> Cell | None:
    """None for a cell that is missing or damaged, and must be played again."""
    try:
        content = storage.read_json(path, FORMAT, VERSION)
        agents = {name: np.array(each, np.float64) for name, each in content["agents"].items()}
        costs = Costs(agents, np.array(content["opt"], np.float64), np.array(content["eta"], np.float64))
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
    if {each.shape for each in (*agents.values(), costs.eta)} != {costs.opt.shape}:
        return None
    return Cell(costs, content.get("cautions", []), content.get("inputs", ""))
