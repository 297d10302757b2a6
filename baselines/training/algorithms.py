"""The training algorithms by name. It imports nothing heavy, so that flags are checked at once.

One of Stable-Baselines3's is an `Sb3Recipe` and a row of ALGORITHMS. One of our own is a function in
trainer.py, and a row.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

# What a run makes.
POLICY = "policy"
FORECASTER = "forecaster"  # For one setting, with one card.
SPEND_FORECAST = "spend forecast"  # From the open sets and made-up demand, with no environment.


class Sb3Recipe(NamedTuple):
    """A Stable-Baselines3 class, as "module:Class", with its arguments and the decisions to train on."""

    address: str
    arguments: Mapping[str, Any]
    steps: int = 800_000
    menu_steps: int = 2_000_000


class Algorithm(NamedTuple):
    """`fit` names its function in trainer.py. `flags` are those of the optional ones that it takes."""

    fit: str
    flags: tuple[str, ...]
    makes: str = POLICY
    recipe: Sb3Recipe | None = None
    also_guarded: bool = False  # Whether its results show it under the guard too.


def from_recipe(recipe: Sb3Recipe) -> Algorithm:
    return Algorithm("fit_sb3", ("steps", "reward"), recipe=recipe)


def _falling(start: float) -> Callable[[float], float]:
    return lambda remaining: start * max(remaining, 0)


_PPO = Sb3Recipe(
    "stable_baselines3:PPO",
    {"n_steps": 128, "batch_size": 1024, "n_epochs": 4, "learning_rate": _falling(3e-3), "gae_lambda": 0.8},
)
_DQN = Sb3Recipe(
    "stable_baselines3:DQN",
    {
        "buffer_size": 300_000,
        "learning_starts": 10_000,
        "batch_size": 512,
        "train_freq": 2,
        "target_update_interval": 20_000,
        "exploration_fraction": 0.2,
        "learning_rate": _falling(2e-3),
    },
)
_A2C = Sb3Recipe(
    "stable_baselines3:A2C",
    {"n_steps": 16, "learning_rate": _falling(3e-3), "gae_lambda": 0.8, "normalize_advantage": True},
    steps=1_200_000,
)

ALGORITHMS = {
    "ppo": from_recipe(_PPO),
    "maskable-ppo": from_recipe(_PPO._replace(address="sb3_contrib:MaskablePPO")),
    "dqn": from_recipe(_DQN),
    "a2c": from_recipe(_A2C),
    "hindsight": Algorithm("fit_hindsight", ("rounds", "mixture"), also_guarded=True),
    "forecaster": Algorithm("fit_forecaster", ("rounds",), makes=FORECASTER),
    "spend": Algorithm("fit_spend", ("rounds",), makes=SPEND_FORECAST),
}
