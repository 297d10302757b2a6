"""Stable-Baselines3's algorithms: their hyperparameters, their models and their files."""

import inspect
import io
import pkgutil
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.random import Generator
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import KVWriter, Logger
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.vec_env import VecEnv, VecMonitor, VecNormalize

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.settings import TEMPERING, VARIATION, RealSettings, as_arguments
from bahncard_gym.models.runs import check_finished
from bahncard_gym.support import storage

from ..agents.learned.policies import squash
from . import hyperparams, make_vec_env
from .algorithms import COMMON, COMMON_ON_REAL_SETS, Sb3Recipe
from .learners import stored_policy
from .task import training_seed

_OF_THE_POLICY = ("net_arch", "lstm_hidden_size")
_OF_THE_ENVIRONMENT = (*VARIATION, *TEMPERING)
_OF_THE_RUN = ("n_timesteps", "n_envs", "normalize", *_OF_THE_ENVIRONMENT)
_SAMPLED_STEPS = 400  # For the statistics of the observations.
_LOGS = 200  # In one run, at most.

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

    is_from_our_trainer = True  # So its model takes raw observations, and had seeds other than `seed`.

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


def recipe_values(recipe: Sb3Recipe, sampler: Sampler, reward: str) -> dict[str, Any]:
    """Every hyperparameter that can be set: the class's defaults, and ours over them."""
    parameters = inspect.signature(_class_at(recipe.address)).parameters
    values = {name: each.default for name, each in parameters.items() if name in hyperparams.CHECKS}
    values |= {"n_timesteps": recipe.menu_steps if sampler.is_menu else recipe.steps}
    values |= {**COMMON, **recipe.arguments}
    if isinstance(sampler.settings, RealSettings):
        values |= {**VARIATION, **COMMON_ON_REAL_SETS, **recipe.on_real_sets}
        if reward == "ratio":
            values |= TEMPERING
    return values


def training_env(recipe: Sb3Recipe, values: Mapping[str, Any], sampler: Sampler, reward: str) -> VecEnv:
    """That of `training=True`, with the run's flags and hyperparameters as its arguments."""
    env_id, arguments = as_arguments(sampler.settings)
    arguments |= {"reward": reward, **{name: values[name] for name in _OF_THE_ENVIRONMENT if name in values}}
    if not sampler.is_menu:
        arguments["observation"] = "raw"  # `Squash` scales them, so that the saved model takes raw ones.
    if recipe.has_memory:
        arguments["skip_covered"] = False  # The saved policy remembers every request.
    env: VecEnv = make_vec_env(env_id, values["n_envs"], training=True, **arguments)
    return env


def new_model(
    recipe: Sb3Recipe, values: Mapping[str, Any], sampler: Sampler, reward: str, seed: int
) -> BaseAlgorithm:
    if values.get("normalize_advantage") and values["n_envs"] * values["n_steps"] < 2:
        raise ValueError("the hyperparameters n_envs and n_steps must make a rollout of two steps at least")
    core = training_env(recipe, values, sampler, reward)
    core.seed(training_seed(seed))
    statistics = _observation_statistics(core, len(sampler.cards), np.random.default_rng(seed))
    env: VecEnv = VecMonitor(core)
    if values["normalize"]:
        env = VecNormalize(env, norm_obs=False, gamma=values["gamma"])
    policy = {name: values[name] for name in _OF_THE_POLICY if name in values}
    policy |= {"features_extractor_class": Squash, "features_extractor_kwargs": statistics}
    arguments = {
        name: hyperparams.schedule(value) if name in ("learning_rate", "clip_range") else value
        for name, value in values.items()
        if name not in (*_OF_THE_POLICY, *_OF_THE_RUN)
    }
    kind = "MlpLstmPolicy" if recipe.has_memory else "MlpPolicy"
    model: BaseAlgorithm = _class_at(recipe.address)(
        kind, env, seed=seed, device="cpu", policy_kwargs=policy, **arguments
    )
    env.seed(training_seed(seed))  # Or the environments of neighbouring seeds would share their streams.
    return model


def _observation_statistics(env: VecEnv, cards: int, rng: Generator) -> dict[str, list[float]]:
    """Of a player who buys some card at one request in ten."""
    env.reset()
    draws = rng.random((_SAMPLED_STEPS, env.num_envs))
    actions = np.where(draws < 0.1, 1 + 10 * draws * cards, 0).astype(np.int64)
    sample = squash(np.concatenate([np.asarray(env.step(each)[0])[:256] for each in actions]))
    return {"mean": sample.mean(0).tolist(), "spread": np.maximum(sample.std(0), 0.05).tolist()}


def learn(
    model: BaseAlgorithm,
    steps: int,
    each_step: Callable[[int], None],
    log: Callable[[int, Mapping[str, float]], None],
) -> None:
    model.set_logger(Logger(None, [_Forwarding(log, steps // _LOGS)]))
    # Off-policy algorithms count this interval in episodes, and the others in rollouts.
    interval = model.n_envs if isinstance(model, OffPolicyAlgorithm) else 1
    try:
        model.learn(steps, callback=_EachStep(each_step), log_interval=interval)
    except ValueError:  # PyTorch's own words for NaN are a page of numbers.
        stored_policy.check_finite(model)
        raise


def save(model: BaseAlgorithm, sampler: Sampler, rng: Generator, folder: Path) -> None:
    """The export is first checked on episodes that `sampler` draws with `rng`."""
    policy = stored_policy.export(model)
    stored_policy.check_export(policy, model, sampler, rng)
    policy.cards = sampler.cards if sampler.is_menu else ()
    policy.save(folder)
    if critic := stored_policy.critic_of(model):
        critic.network().save(folder, "critic", {})
    content = io.BytesIO()
    model.save(content)
    storage.write_bytes(folder / "sb3_model.zip", content.getvalue())


def load(path: Path) -> Any:
    check_finished(path.parent)
    try:
        about = storage.read_zip(path)["data"].decode()
    except (OSError, KeyError, ValueError) as error:
        raise ValueError(f"cannot read a Stable-Baselines3 model in {path}: {error}") from None
    address = next(address for mark, address in _MARKS.items() if mark in about)
    return _class_at(address).load(path, device="cpu")


class _EachStep(BaseCallback):
    def __init__(self, notify: Callable[[int], None]) -> None:
        super().__init__()
        self._notify = notify

    def _on_step(self) -> bool:
        self._notify(self.num_timesteps)
        return True


class _Forwarding(KVWriter):
    """Hands Stable-Baselines3's own figures on, with at least `gap` steps between."""

    def __init__(self, log: Callable[[int, Mapping[str, float]], None], gap: int) -> None:
        self._log = log
        self._gap = gap
        self._next = 0

    def write(
        self, key_values: dict[str, Any], key_excluded: dict[str, tuple[str, ...]], step: int = 0
    ) -> None:
        if step >= self._next:
            self._next = step + self._gap
            shown = {
                key: value for key, value in key_values.items() if "tensorboard" not in key_excluded[key]
            }
            self._log(step, {key: float(value) for key, value in shown.items() if isinstance(value, Real)})

    def close(self) -> None:
        """There is nothing to release."""
