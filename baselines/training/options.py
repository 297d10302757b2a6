"""The trainer's own flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bahncard_gym.envs.settings import REWARDS
from bahncard_gym.support import checks
from bahncard_gym.support.options import option

from .algorithms import ALGORITHMS, Algorithm

FORECAST_RULES = ("fsum", "pfsum")


@dataclass(frozen=True)
class TrainOptions:
    algo: str = option("ppo", str, f"one of {', '.join(ALGORITHMS)} (default ppo)")
    out: Path | None = option(None, Path, "a new or empty run folder (default runs/ALGO-SEED)")
    seed: int = option(0, int, "seed of the weights and the training streams (default 0)")
    steps: int | None = option(None, int, "decisions to train on, for Stable-Baselines3's algorithms")
    reward: str | None = option(
        None, str, "for those: regret (default), cost, or ratio (default on real sets)"
    )
    rounds: int | None = option(None, int, "rounds of sampling and fitting, for the others")
    loss: str | None = option(
        None, str, "what a forecaster is trained for: error (default), or a rule's cost"
    )
    rule: str | None = option(None, str, "for --loss cost: pfsum (default) or fsum")
    mixture: bool = option(False, bool, "train hindsight on the wide mixture of a shipped policy")
    hold_out: str | None = option(
        None, str, "real sets to leave out, with commas between; the real challenge is tested on them"
    )
    start: Path | None = None  # The run folder of --from.
    hyperparams: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        checks.choice("--algo", self.algo, ALGORITHMS)
        checks.whole("--seed", self.seed, 0, 2**32 - 1)
        for name in ("steps", "rounds"):
            if getattr(self, name) is not None:
                checks.whole(f"--{name}", getattr(self, name), 1, 10**10)
        if self.reward is not None:
            checks.choice("--reward", self.reward, REWARDS)
        for name in ("steps", "reward", "rounds", "mixture", "loss", "rule"):
            if getattr(self, name) and name not in self.algorithm.flags:
                takers = ", ".join(algo for algo, algorithm in ALGORITHMS.items() if name in algorithm.flags)
                raise ValueError(f"--{name} has no effect with --algo {self.algo}; it needs --algo {takers}")
        if self.loss is not None:
            checks.choice("--loss", self.loss, ("error", "cost"))
        if self.rule is not None:
            checks.choice("--rule", self.rule, FORECAST_RULES)
            if self.loss != "cost":
                raise ValueError("--rule has no effect without --loss cost")
        for flag, name in (("steps", "n_timesteps"), ("rounds", "rounds")):
            if getattr(self, flag) and name in self.hyperparams:
                raise ValueError(f"give --{flag} or the hyperparameter {name}, not both")
        if self.start is not None and not self.start.is_dir():
            raise ValueError(f"--from takes a run folder, and {self.start} is not a folder")

    @property
    def overrides(self) -> dict[str, Any]:
        """All that the flags change in the recipe."""
        lengths = {"n_timesteps": self.steps, "rounds": self.rounds}
        return {**{name: length for name, length in lengths.items() if length}, **self.hyperparams}

    @property
    def algorithm(self) -> Algorithm:
        return ALGORITHMS[self.algo]

    @property
    def trained_rule(self) -> str | None:
        """That for whose cost a forecaster is trained, if for any."""
        if self.loss != "cost":
            return None
        return self.rule or "pfsum"

    @property
    def held_out(self) -> list[str]:
        return [name.strip() for name in self.hold_out.split(",")] if self.hold_out else []
