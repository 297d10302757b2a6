"""PPO, MaskablePPO, DQN and A2C from Stable-Baselines3, and their policies as NumPy networks."""

import io
import zipfile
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

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.support import storage
from bahncard_gym.support.network import Network

from ..agents.learned.policies import ObservationPolicy, squash
from .learners import mlp
from .task import training_seed
from .vec_env import BahncardVecEnv

ENVIRONMENTS = 64
STEPS = {"ppo": 800_000, "dqn": 800_000, "a2c": 1_200_000, "maskable-ppo": 800_000}
MENU_STEPS = 2_000_000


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

    trains_on_own_seeds = True  # Tells evaluation that the model's `seed` did not choose its streams.

    def __init__(self, observation_space: spaces.Box, mean: list[float], spread: list[float]) -> None:
        super().__init__(observation_space, len(mean))
        self.mean = torch.tensor(mean)
        self.spread = torch.tensor(spread)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        squashed = observations.sign() * observations.abs().log1p()
        return (squashed - self.mean.to(squashed.device)) / self.spread.to(squashed.device)


def _maskable_ppo() -> Any:
    try:
        from sb3_contrib import MaskablePPO
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            "MaskablePPO needs sb3-contrib: install the extra bahncard-gym[train]"
        ) from None
    return MaskablePPO


def new_model(algo: str, sampler: Sampler, reward: str, seed: int) -> BaseAlgorithm:
    env = BahncardVecEnv(
        Sampler(replace(sampler.settings, reward=reward), sampler.streams), ENVIRONMENTS, skip_covered=True
    )
    env.seed(training_seed(seed))
    env.reset()
    draws = np.random.default_rng(seed).random((400, ENVIRONMENTS))
    actions = np.where(draws < 0.1, 1 + 10 * draws * len(sampler.cards), 0).astype(np.int64)
    sample = squash(np.concatenate([np.asarray(env.step(each)[0]) for each in actions]))
    statistics = {"mean": sample.mean(0).tolist(), "spread": np.maximum(sample.std(0), 0.05).tolist()}
    kind, recipe = _RECIPES[algo.removeprefix("maskable-")]
    kind = _maskable_ppo() if algo == "maskable-ppo" else kind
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
        network = mlp.to_network(model.q_net.q_net)
        inputs = model.q_net.features_extractor
    else:
        layers = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
        network = mlp.to_network(layers, "tanh")
        inputs = model.policy.features_extractor
    mean = np.asarray(inputs.mean.tolist(), np.float32)
    spread = np.asarray(inputs.spread.tolist(), np.float32)
    (weights, biases), *rest = network.layers
    first = weights / spread[:, None], biases - (mean / spread) @ weights
    return ObservationPolicy(
        Network((first, *rest), network.activation), masked=type(model).__name__ == "MaskablePPO"
    )


def save(model: BaseAlgorithm, folder: Path) -> None:
    export(model).save(folder)
    content = io.BytesIO()
    model.save(content)
    storage.write_bytes(folder / "sb3_model.zip", content.getvalue())


def load(path: Path) -> Any:
    """The file does not name its algorithm, but its settings and its policy's module tell."""
    try:
        with zipfile.ZipFile(path) as archive:
            about = archive.read("data").decode()
    except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise ValueError(f"cannot read a Stable-Baselines3 model in {path}: {error}") from None
    kind: Any = DQN if "stable_baselines3.dqn" in about else PPO if '"clip_range"' in about else A2C
    if "sb3_contrib" in about:
        import sb3_contrib

        marks = {"maskable": "MaskablePPO", "recurrent": "RecurrentPPO", "qrdqn": "QRDQN"}
        kind = next((getattr(sb3_contrib, name) for mark, name in marks.items() if mark in about), kind)
    return kind.load(path, device="cpu")


class EachStep(BaseCallback):
    def __init__(self, notify: Callable[[int], None]) -> None:
        super().__init__()
        self._notify = notify

    def _on_step(self) -> bool:
        self._notify(self.num_timesteps)
        return True
