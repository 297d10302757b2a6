"""An environment as a stack of layers: which leave play as it is, and a view of the core's episodes."""

import pkgutil
import sys
from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from bahncard_gym.envs.autoreset import SeededBatch
from bahncard_gym.envs.batch import EpisodeView
from bahncard_gym.support.arrays import Floats, Indices

_BASELINES = __name__.rpartition(".agents.")[0]
_SB3 = "stable_baselines3.common"

# Classes that leave observations, actions and episodes as they are, under the module that must be loaded
# for one of them to exist.
_PASSIVE = {
    "gymnasium": ("Wrapper", "RewardWrapper"),
    "gymnasium.wrappers": (
        "OrderEnforcing",
        "PassiveEnvChecker",
        "RecordEpisodeStatistics",
        "NormalizeReward",
        "RecordVideo",
        "HumanRendering",
        "RenderCollection",
    ),
    "gymnasium.vector": ("SyncVectorEnv", "AsyncVectorEnv", "VectorWrapper", "VectorRewardWrapper"),
    "gymnasium.wrappers.vector": (
        "RecordEpisodeStatistics",
        "NormalizeReward",
        "DictInfoToList",
        "RecordVideo",
        "HumanRendering",
    ),
    f"{_SB3}.monitor": ("Monitor",),
    f"{_SB3}.vec_env": (
        "DummyVecEnv",
        "SubprocVecEnv",
        "VecEnvWrapper",
        "VecMonitor",
        "VecCheckNan",
        "VecVideoRecorder",
    ),
    "minari": ("DataCollector",),
    "bahncard_gym.envs.single": ("SingleEnv",),
    "bahncard_gym.envs.vector": ("BahncardVectorEnv",),
    f"{_BASELINES}.training.vec_env": ("BahncardVecEnv",),
}
_PLAYING = ("reset", "step", "step_async", "step_wait")
_MASKING = ("action_masks", "env_method")  # sb3-contrib asks a vector for masks through the second.


def is_instance(thing: object, address: str) -> bool:
    """`isinstance`, for a class named as "module:Class" in a library that we need not load."""
    module, _, _ = address.partition(":")
    return module in sys.modules and isinstance(thing, pkgutil.resolve_name(address))


def is_sb3_vector(layer: object) -> bool:
    return is_instance(layer, f"{_SB3}.vec_env:VecEnv")


def is_normaliser(layer: object) -> bool:
    return is_instance(layer, f"{_SB3}.vec_env:VecNormalize")


def layers_of(env: Any) -> list[Any]:
    """From the outermost wrapper to the core, which is a single environment or a vector."""
    if isinstance(env, gym.Wrapper | gym.vector.VectorWrapper):
        return [env, *layers_of(env.env)]
    if is_instance(env, f"{_SB3}.vec_env:VecEnvWrapper"):
        return [env, *layers_of(env.venv)]
    return [env]


def members_of(core: Any) -> list[Any]:
    """The environments of a vector that holds them in this process."""
    return list(vars(core).get("envs", ()))


def all_layers(env: Any) -> list[Any]:
    """Those around a vector, and those inside it as far as they are in this process."""
    layers = layers_of(env)
    return layers + [layer for member in members_of(layers[-1]) for layer in layers_of(member)]


def batch_of(core: Any) -> SeededBatch | None:
    """That of a native vector."""
    batch = vars(core).get("batch")
    return batch if isinstance(batch, SeededBatch) else None


def has_workers(core: Any) -> bool:
    return isinstance(core, gym.vector.AsyncVectorEnv) or is_instance(core, f"{_SB3}.vec_env:SubprocVecEnv")


def call_each(vector: Any, method: str, *arguments: Any) -> list[Any]:
    call = vector.env_method if is_sb3_vector(vector) else vector.call
    return list(call(method, *arguments))


def _has_its_own(layer: Any, methods: tuple[str, ...]) -> bool:
    """Whether one of these methods is neither absent nor that of a passive class."""
    passive = (
        getattr(sys.modules.get(module), name, None) for module, names in _PASSIVE.items() for name in names
    )
    known = [kind for kind in passive if kind and isinstance(layer, kind)]
    for method in methods:
        own = vars(layer).get(method) or getattr(type(layer), method, None)
        if own is not None and all(own is not getattr(kind, method, None) for kind in known):
            return True
    return False


def is_passive(layer: Any) -> bool:
    return not _has_its_own(layer, _PLAYING) and not has_own_masks(layer)


def active_wrappers(env: Any) -> list[str]:
    """The names of those in this process that may change play."""
    names = [type(layer).__name__ for layer in all_layers(env) if not is_passive(layer)]
    if (batch := batch_of(layers_of(env)[-1])) and batch.max_steps:
        names.append("max_episode_steps")
    return list(dict.fromkeys(names))


def has_own_masks(layer: Any) -> bool:
    return _has_its_own(layer, _MASKING)


@dataclass
class JoinedView:
    views: list[EpisodeView]

    def current(self) -> list[EpisodeView]:
        return self.views

    def card_costs(self) -> Floats:
        return np.concatenate([view.card_costs() for view in self.current()])

    def finished_lengths(self) -> Indices:
        return np.concatenate([view.finished_lengths() for view in self.current()])


@dataclass
class WorkersView(JoinedView):
    """Asks the worker processes each time. Once they have gone, and in a copy, it keeps their last answer."""

    views: list[EpisodeView] = field(compare=False)
    vector: Any

    def current(self) -> list[EpisodeView]:
        if not self.vector.closed:
            self.views = call_each(self.vector, "get_wrapper_attr", "episode_view")
        return self.views

    def __reduce__(self) -> tuple[Any, ...]:
        return JoinedView, (self.current(),)


View = EpisodeView | JoinedView


def view_of(core: Any) -> View:
    """For the innermost layer of any form of environment."""
    if has_workers(core):
        return WorkersView(call_each(core, "get_wrapper_attr", "episode_view"), core)
    if members := members_of(core):
        return JoinedView([member.unwrapped.episode_view for member in members])
    return (batch_of(core) or core).episode_view
