"""PPO, DQN and A2C from Stable-Baselines3, and their policies as NumPy networks."""

import io
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from bahncard_gym import storage
from bahncard_gym.network import Network
from bahncard_gym.world import World
from baselines.policies import ObservationPolicy, squash
from baselines.training import mlp
from baselines.training.task import training_seed
from baselines.training.vec_env import BahncardVecEnv

ENVIRONMENTS = 64
STEPS = {"ppo": 800_000, "dqn": 800_000, "a2c": 1_200_000}


def _falling(start: float) -> Callable[[float], float]:
    return lambda remaining: start * max(remaining, 0)


_RECIPES: dict[str, tuple[Any, dict[str, Any]]] = {
    "ppo": (
        PPO,
        {
            "n_steps": 128,
            "batch_size": 1024,
            "n_epochs": 4,
            "learning_rate": _falling(3e-3),
            "gae_lambda": 0.8,
        },
    ),
    "a2c": (
        A2C,
        {"n_steps": 16, "learning_rate": _falling(3e-3), "gae_lambda": 0.8, "normalize_advantage": True},
    ),
    "dqn": (
        DQN,
        {
            "buffer_size": 300_000,
            "learning_starts": 10_000,
            "batch_size": 512,
            "train_freq": 2,
            "target_update_interval": 20_000,
            "exploration_fraction": 0.2,
            "learning_rate": _falling(2e-3),
        },
    ),
}


class Squash(BaseFeaturesExtractor):
    """Squashes and standardises inside the model, so that no statistics can be left behind."""

    def __init__(self, observation_space: spaces.Box, mean: list[float], spread: list[float]) -> None:
        super().__init__(observation_space, len(mean))
        self.mean, self.spread = torch.tensor(mean), torch.tensor(spread)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        squashed = observations.sign() * observations.abs().log1p()
        return (squashed - self.mean.to(squashed.device)) / self.spread.to(squashed.device)


def new_model(algo: str, world: World, reward: str, seed: int) -> BaseAlgorithm:
    env = BahncardVecEnv(World(replace(world.settings, reward=reward)), ENVIRONMENTS, skip_covered=True)
    env.seed(training_seed(seed))
    env.reset()
    actions = np.random.default_rng(seed).random((400, ENVIRONMENTS)) < 0.1
    sample = squash(np.concatenate([np.asarray(env.step(each)[0]) for each in actions]))
    statistics = {"mean": sample.mean(0).tolist(), "spread": np.maximum(sample.std(0), 0.05).tolist()}
    kind, recipe = _RECIPES[algo]
    policy = {"features_extractor_class": Squash, "features_extractor_kwargs": statistics}
    model: BaseAlgorithm = kind(
        "MlpPolicy", env, gamma=0.9, seed=seed, device="cpu", policy_kwargs=policy, **recipe
    )
    env.seed(training_seed(seed))  # The model has just seeded it with `seed`, which is a test stream's.
    return model


def export(model: Any) -> ObservationPolicy:
    """The greedy policy, with the standardisation folded into its first layer."""
    inputs: Any
    if isinstance(model, DQN):
        network, inputs = mlp.to_network(model.q_net.q_net), model.q_net.features_extractor
    else:
        layers = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
        network, inputs = mlp.to_network(layers, "tanh"), model.policy.features_extractor
    mean, spread = (
        np.asarray(inputs.mean.tolist(), np.float32),
        np.asarray(inputs.spread.tolist(), np.float32),
    )
    (weights, biases), *rest = network.layers
    first = weights / spread[:, None], biases - (mean / spread) @ weights
    return ObservationPolicy(Network((first, *rest), network.activation))


def save(model: BaseAlgorithm, folder: Path) -> None:
    export(model).save(folder)
    content = io.BytesIO()
    model.save(content)
    storage.write_bytes(folder / "sb3_model.zip", content.getvalue())


class EachStep(BaseCallback):
    def __init__(self, notify: Callable[[int], None]) -> None:
        super().__init__()
        self._notify = notify

    def _on_step(self) -> bool:
        self._notify(self.num_timesteps)
        return True
