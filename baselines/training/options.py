"""The trainer's own flags."""

from dataclasses import dataclass
from pathlib import Path

from bahncard_gym.support import checks
from bahncard_gym.support.options import option

from .algorithms import ALGORITHMS, Algorithm


@dataclass(frozen=True)
class TrainOptions:
    algo: str = option("ppo", str, f"one of {', '.join(ALGORITHMS)} (default ppo)")
    out: Path | None = option(None, Path, "a new or empty run folder (default runs/ALGO-SEED)")
    seed: int = option(0, int, "seed of the weights and the training streams (default 0)")
    steps: int | None = option(None, int, "decisions to train on, for Stable-Baselines3's algorithms")
    reward: str | None = option(None, str, "regret (default) or cost, for Stable-Baselines3's algorithms")
    rounds: int | None = option(None, int, "rounds of sampling and fitting, for the others")
    mixture: bool = option(False, bool, "train hindsight on the wide mixture of a shipped policy")
    traces: Path | None = option(
        None, Path, "for spend and the menu's mixture: CSV files in place of the public sets"
    )
    hold_out: str | None = option(None, str, "for those two: sets to leave out, with commas between")

    def __post_init__(self) -> None:
        if self.algo.lower().replace("_", "").replace("-", "") == "maskableppo":
            object.__setattr__(self, "algo", "maskable-ppo")
        checks.choice("--algo", self.algo, ALGORITHMS)
        checks.whole("--seed", self.seed, 0, 2**32 - 1)
        for name in ("steps", "rounds"):
            if getattr(self, name) is not None:
                checks.whole(f"--{name}", getattr(self, name), 1, 10**10)
        if self.reward is not None:
            checks.choice("--reward", self.reward, ("regret", "cost"))
        for name in ("steps", "reward", "rounds", "mixture"):
            if getattr(self, name) and name not in self.algorithm.flags:
                takers = ", ".join(algo for algo, algorithm in ALGORITHMS.items() if name in algorithm.flags)
                raise ValueError(f"--{name} has no effect with --algo {self.algo}; it needs --algo {takers}")

    @property
    def algorithm(self) -> Algorithm:
        return ALGORITHMS[self.algo]

    @property
    def held_out(self) -> list[str]:
        return [name.strip() for name in self.hold_out.split(",")] if self.hold_out else []
