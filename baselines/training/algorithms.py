"""The training algorithms by name. It imports nothing heavy, so that flags are checked at once.

One of Stable-Baselines3's is an `Sb3Recipe` and a row of ALGORITHMS. One of our own is a function in
trainer.py, and a row.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

# What a run makes.
POLICY = "policy"
FORECASTER = "forecaster"  # For one environment.
SPEND_FORECAST = "spend forecast"  # From the open sets and made-up demand, with no environment.


class Sb3Recipe(NamedTuple):
    """A Stable-Baselines3 class, as "module:Class", with its hyperparameters and the decisions to train on.

    `on_real_sets` has the hyperparameters that differ on the real challenge.
    """

    address: str
    arguments: Mapping[str, Any]
    steps: int = 800_000
    menu_steps: int = 2_000_000
    on_real_sets: Mapping[str, Any] = {}

    @property
    def has_memory(self) -> bool:
        return "lstm_hidden_size" in self.arguments


class Algorithm(NamedTuple):
    """`prepare` names its function in trainer.py. `flags` are those of the optional ones that it takes."""

    prepare: str
    flags: tuple[str, ...]
    makes: str = POLICY
    recipe: Sb3Recipe | None = None
    also_guarded: bool = False  # Whether its results show it under the guard too.


def from_recipe(recipe: Sb3Recipe) -> Algorithm:
    return Algorithm("prepare_sb3", ("steps", "reward"), recipe=recipe)


# What every recipe starts from, with the names of RL Baselines3 Zoo where it has one.
COMMON = {"n_envs": 64, "gamma": 0.9, "net_arch": [64, 64], "normalize": False}
COMMON_ON_REAL_SETS = {"n_envs": 256, "gamma": 0.99, "normalize": True}

_PPO = Sb3Recipe(
    "stable_baselines3:PPO",
    {"n_steps": 128, "batch_size": 1024, "n_epochs": 4, "learning_rate": "lin_0.003", "gae_lambda": 0.8},
    on_real_sets={
        "n_timesteps": 3_000_000,
        "n_steps": 64,
        "batch_size": 2048,
        "gamma": 0.998,
        "gae_lambda": 0.9,
        "ent_coef": 0.03,
    },
)
_RECURRENT_PPO = Sb3Recipe(
    "sb3_contrib:RecurrentPPO",
    {
        "n_envs": 256,
        "n_steps": 16,
        "batch_size": 1024,
        "n_epochs": 3,
        "learning_rate": "lin_0.003",
        "gae_lambda": 0.8,
        "lstm_hidden_size": 64,
        "net_arch": [64],
    },
    steps=600_000,
    menu_steps=1_500_000,
    # It is shown every request, so the longest streams would be nearly all that it sees.
    on_real_sets={
        "n_timesteps": 1_200_000,
        "n_steps": 32,
        "batch_size": 2048,
        "gae_lambda": 0.9,
        "ent_coef": 0.01,
        "max_requests": 150,
    },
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
        "learning_rate": "lin_0.002",
    },
    on_real_sets={"n_timesteps": 3_000_000, "train_freq": 1, "batch_size": 1024},
)
_A2C = Sb3Recipe(
    "stable_baselines3:A2C",
    {"n_steps": 16, "learning_rate": "lin_0.003", "gae_lambda": 0.8, "normalize_advantage": True},
    steps=1_200_000,
    on_real_sets={"max_requests": None},
)

ALGORITHMS = {
    "ppo": from_recipe(_PPO),
    "maskable-ppo": from_recipe(_PPO._replace(address="sb3_contrib:MaskablePPO")),
    "recurrent-ppo": from_recipe(_RECURRENT_PPO),
    "dqn": from_recipe(_DQN),
    "a2c": from_recipe(_A2C),
    "hindsight": Algorithm("prepare_hindsight", ("rounds", "mixture"), also_guarded=True),
    "forecaster": Algorithm("prepare_forecaster", ("rounds", "loss", "rule"), makes=FORECASTER),
    "spend": Algorithm("prepare_spend", ("rounds",), makes=SPEND_FORECAST),
}
