"""Stable-Baselines3's algorithms, and their policies as NumPy networks."""

import io
import pkgutil
import zipfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.dqn.policies import DQNPolicy

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.support import storage
from bahncard_gym.support.network import Network

from ..agents.external import takes_masks
from ..agents.learned.policies import ObservationPolicy, squash
from .algorithms import ALGORITHMS, Sb3Recipe
from .learners import mlp
from .task import training_seed
from .vec_env import BahncardVecEnv

ENVIRONMENTS = 64

# A saved model does not name its algorithm, but the first of these that its description holds tells.
# A2C's class plays any other actor-critic policy too.
_MARKS = {
    "sb3_contrib.common.maskable": "sb3_contrib:MaskablePPO",
    "sb3_contrib.common.recurrent": "sb3_contrib:RecurrentPPO",
    "sb3_contrib.qrdqn": "sb3_contrib:QRDQN",
    "stable_baselines3.dqn": "stable_baselines3:DQN",
    '"clip_range"': "stable_baselines3:PPO",
    "": "stable_baselines3:A2C",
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


def _class_at(address: str) -> Any:
    try:
        return pkgutil.resolve_name(address)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{address} needs {error.name}: install the extra bahncard-gym[train]"
        ) from None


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
    recipe = cast(Sb3Recipe, ALGORITHMS[algo].recipe)
    policy = {"features_extractor_class": Squash, "features_extractor_kwargs": statistics}
    model: BaseAlgorithm = _class_at(recipe.address)(
        "MlpPolicy", env, gamma=0.9, seed=seed, device="cpu", policy_kwargs=policy, **recipe.arguments
    )
    env.seed(training_seed(seed))  # The model has just seeded it with `seed`, which is a test stream's.
    return model


def export(model: Any) -> ObservationPolicy:
    """The greedy policy, with the standardisation folded into its first layer."""
    policy = model.policy
    if any(isinstance(module, torch.nn.RNNBase) for module in policy.modules()):
        raise ValueError(f"{type(model).__name__} has a memory, which a stored policy cannot hold")
    if isinstance(policy, DQNPolicy):
        network = mlp.to_network(policy.q_net.q_net)
        inputs: Any = policy.q_net.features_extractor
    elif hasattr(policy, "mlp_extractor"):
        network = mlp.to_network([*policy.mlp_extractor.policy_net, policy.action_net])
        inputs = policy.features_extractor
    else:
        raise ValueError(f"a {type(policy).__name__} cannot be stored as a plain network")
    mean = np.asarray(inputs.mean.tolist(), np.float32)
    spread = np.asarray(inputs.spread.tolist(), np.float32)
    (weights, biases), *rest = network.layers
    first = weights / spread[:, None], biases - (mean / spread) @ weights
    return ObservationPolicy(Network((first, *rest), network.activation), masked=takes_masks(model))


def save(model: BaseAlgorithm, folder: Path) -> None:
    export(model).save(folder)
    content = io.BytesIO()
    model.save(content)
    storage.write_bytes(folder / "sb3_model.zip", content.getvalue())


def load(path: Path) -> Any:
    try:
        with zipfile.ZipFile(path) as archive:
            about = archive.read("data").decode()
    except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        raise ValueError(f"cannot read a Stable-Baselines3 model in {path}: {error}") from None
    address = next(address for mark, address in _MARKS.items() if mark in about)
    return _class_at(address).load(path, device="cpu")


class EachStep(BaseCallback):
    def __init__(self, notify: Callable[[int], None]) -> None:
        super().__init__()
        self._notify = notify

    def _on_step(self) -> bool:
        self._notify(self.num_timesteps)
        return True
