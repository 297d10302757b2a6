"""The trainer's own flags."""

from dataclasses import dataclass
from pathlib import Path

from bahncard_gym import checks
from bahncard_gym.settings import option

SB3_ALGORITHMS = ("ppo", "dqn", "a2c")


@dataclass(frozen=True)
class TrainOptions:
    algo: str = option("ppo", str, "ppo (default), dqn, a2c, hindsight or forecaster")
    out: Path | None = option(None, Path, "a new or empty run folder (default runs/ALGO-SEED)")
    seed: int = option(0, int, "seed of the weights and the training streams (default 0)")
    steps: int | None = option(None, int, "decisions to train on, for ppo, dqn and a2c")
    reward: str | None = option(None, str, "regret (default) or cost, for ppo, dqn and a2c")
    rounds: int | None = option(None, int, "rounds of sampling and fitting, for hindsight and forecaster")
    mixture: bool = option(False, bool, "train hindsight on the wide mixture of the shipped policy")

    def __post_init__(self) -> None:
        checks.choice("--algo", self.algo, (*SB3_ALGORITHMS, "hindsight", "forecaster"))
        checks.whole("--seed", self.seed, 0, 2**32 - 1)
        for name in ("steps", "rounds"):
            if getattr(self, name) is not None:
                checks.whole(f"--{name}", getattr(self, name), 1, 10**10)
        if self.reward is not None:
            checks.choice("--reward", self.reward, ("regret", "cost"))
        for name in ("rounds",) if self.algo in SB3_ALGORITHMS else ("steps", "reward"):
            if getattr(self, name) is not None:
                raise ValueError(f"--{name} has no effect with --algo {self.algo}")
        if self.mixture and self.algo != "hindsight":
            raise ValueError("--mixture needs --algo hindsight")
