"""What is behind an environment, in whichever form and wrappers it comes."""

import re
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from bahncard_gym.envs.batch import Batch
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.single import SingleEnv
from bahncard_gym.envs.view import PriceSource, SharedUsage, Usage

from .driver import Driver, call_each, copy_of, layers_of

# These leave observations, actions and episodes as they are.
_PASSIVE = {"OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "Monitor", "VecMonitor"}
_PASSIVE |= {"NormalizeReward", "ClipReward", "TransformReward", "DictInfoToList", "VecCheckNan"}
_PASSIVE |= {"RecordVideo", "VecVideoRecorder", "HumanRendering", "RenderCollection", "DataCollector"}
_PASSIVE |= {"SyncVectorEnv", "AsyncVectorEnv", "DummyVecEnv", "SubprocVecEnv"}
_PASSIVE |= {f"Bahncard{menu}{form}Env" for menu in ("", "Menu") for form in ("", "Vector", "Vec")}
_KNOWN_PACKAGES = ("gymnasium", "stable_baselines3", "minari", "bahncard_gym", "baselines")
_PROBE = (0, 0, 1, 0, 0, 1, 0, 1)


def _is_passive(layer: Any) -> bool:
    kind = type(layer)
    patched = {"step", "step_wait", "reset"} & set(vars(layer))
    return kind.__name__ in _PASSIVE and kind.__module__.startswith(_KNOWN_PACKAGES) and not patched


@dataclass
class Setup:
    """`samplers` and `usages` are those of each environment in a vector. `wrappers` may change play."""

    env: Any
    samplers: list[Sampler]
    usages: list[Usage]
    wrappers: list[str] = field(default_factory=list)
    skips_covered: bool = False

    @property
    def sampler(self) -> Sampler:
        return self.samplers[0]

    @property
    def usage(self) -> PriceSource:
        return self.usages[0] if len(self.usages) == 1 else SharedUsage(self.usages)

    @property
    def space(self) -> Any:
        """Of the observations that come out of it."""
        if self.env is None:
            return self.sampler.problem.space()
        vector = isinstance(self.env, gym.vector.VectorEnv)
        return self.env.single_observation_space if vector else self.env.observation_space

    @cached_property
    def is_uniform(self) -> bool:
        first = vars(self.sampler.settings)
        return all(
            all(_same(value, first[name]) for name, value in vars(each.settings).items())
            for each in set(self.samplers)
        )

    def obstacle(self, *, needs_every_request: bool = True) -> str | None:
        """Why an agent that reads the raw features would be misled here, if it would."""
        if self.sampler.problem.scaled:
            return "it needs observation='raw'"
        if self.skips_covered and needs_every_request:
            return "it must see every request, and skip_covered=True skips some"
        if self.wrappers and self._alters_play:
            return (
                f"the wrappers {', '.join(self.wrappers)} change or normalise observations, change actions "
                "or skip requests; give it the plain environment, and move them into the policy"
            )
        return None

    @cached_property
    def _alters_play(self) -> bool:
        """Try a copy for a few steps, beside the same episode without wrappers."""
        copied, is_whole = copy_of(self.env)
        if not is_whole:
            return any("Normalize" in name or "Observation" in name for name in self.wrappers)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return _differs_from_plain(Driver(copied), self.sampler)
        except Exception:  # It takes other actions, or gives other observations.
            return True


def _same(a: Any, b: Any) -> bool:
    try:
        np.testing.assert_equal(a, b)
    except (AssertionError, TypeError, ValueError):
        return False
    return True


def _differs_from_plain(driver: Driver, sampler: Sampler) -> bool:
    shown = driver.reset(0, None)
    episode = driver.played(0).episode
    plain = Batch(sampler.problem, 1, 1)
    obs = plain.new_observations()
    plain.load(0, episode)
    plain.observe_slots(np.zeros(1, np.int64), obs)
    for action in _PROBE:
        if not np.array_equal(np.asarray(shown if driver.is_single else shown[0], np.float32), obs[0]):
            return True
        shown, done = driver.step(action if driver.is_single else np.full(driver.size, action))
        obs = plain.step([action])[0]
        if done[0]:
            break
    return False


def setup_of(env: Any) -> Setup:
    if isinstance(env, Setup):
        return env
    if isinstance(env, Sampler):
        return Setup(None, [env], [Usage(env)])
    layers = layers_of(env)
    core = layers[-1]
    setup = Setup(env, [], [])
    if isinstance(core, SingleEnv):
        setup.samplers = [core.sampler]
        setup.usages = [core.usage]
    elif isinstance(batch := getattr(core, "batch", None), Batch):
        setup.samplers = core.batch.samplers
        setup.usages = [core.batch.usage]
        setup.wrappers += ["max_episode_steps"] * bool(getattr(batch, "max_steps", None))
        setup.skips_covered = getattr(core, "skip_covered", False)
    elif hasattr(core, "envs"):
        for each in map(setup_of, core.envs):
            setup.samplers += each.samplers
            setup.usages += each.usages
            setup.wrappers += each.wrappers
    elif hasattr(core, "get_attr") and "Bahncard" in (descriptions := call_each(core, "__str__"))[0]:
        setup.samplers = list(core.get_attr("sampler"))
        setup.usages = list(core.get_attr("usage"))
        names = [name for text in descriptions for name in re.findall(r"<(\w+)(?=[< ])", text)]
        setup.wrappers += [name for name in names if name not in _PASSIVE]
    else:
        raise ValueError(f"expected a Bahncard environment, got {env!r}")
    own = [type(layer).__name__ for layer in layers if not _is_passive(layer)]
    setup.wrappers = list(dict.fromkeys(own + setup.wrappers))
    return setup
