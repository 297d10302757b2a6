"""What an environment gives an agent, in whichever form and wrappers it comes."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.single import SingleEnv
from bahncard_gym.envs.stream_log import StreamLog
from bahncard_gym.observations.scaled import scale
from bahncard_gym.support.arrays import Flags, Floats32

from . import layers
from .driver import driver_for
from .trial import Changes, try_wrappers
from .views import View, view_of


@dataclass
class Setup:
    """`samplers` draw each slot's next episode. `wrappers` are the names of those that may change play.

    `is_evaluated` means that we run the loop, and so can give any agent raw observations.
    """

    env: Any
    samplers: list[Sampler]
    wrappers: list[str] = field(default_factory=list)
    is_evaluated: bool = False

    def evaluated(self) -> "Setup":
        return self if self.is_evaluated else replace(self, is_evaluated=True)

    @property
    def sampler(self) -> Sampler:
        return self.samplers[0]

    @cached_property
    def core(self) -> Any:
        return layers.layers_of(self.env)[-1]

    @cached_property
    def view(self) -> View:
        return view_of(self.core)

    @property
    def has_workers(self) -> bool:
        return layers.has_workers(self.core)

    @property
    def skips_covered(self) -> bool:
        return self.sampler.settings.skip_covered

    def stop_skipping(self) -> None:
        """For an environment that is borrowed, and so gets its own setting back."""
        for layer in layers.all_layers(self.env):
            if isinstance(layer, SingleEnv) or layers.batch_of(layer):
                layer.skip_covered = False

    @property
    def normaliser(self) -> Any:
        """The outermost `VecNormalize`, or None."""
        return next(filter(layers.is_normaliser, layers.layers_of(self.env)), None)

    @property
    def observation_space(self) -> Any:
        """Of one slot, as the outermost layer declares it."""
        is_vector = isinstance(self.env, gym.vector.VectorEnv)
        return self.env.single_observation_space if is_vector else self.env.observation_space

    @property
    def action_space(self) -> Any:
        is_vector = isinstance(self.env, gym.vector.VectorEnv)
        return self.env.single_action_space if is_vector else self.env.action_space

    @cached_property
    def is_plain(self) -> bool:
        """Whether every slot is sure to play the first sampler's episodes just as they are drawn."""
        if self.wrappers or self.has_workers:  # Nothing tells which wrappers a worker has.
            return False
        return all(self.sampler.draws_as(other) for other in set(self.samplers) - {self.sampler})

    def as_single(self, user: str) -> "Setup":
        """Itself, to be evaluated; or a single environment in the place of a plain vector."""
        if isinstance(self.core, SingleEnv):
            return self.evaluated()
        if not self.is_plain:
            raise ValueError(
                f"{user} needs a single environment, or a vector without wrappers, workers or differing slots"
            )
        return setup_of(self.sampler)

    def stream_logs(self) -> list[StreamLog]:
        if isinstance(self.core, SingleEnv):
            return [self.core.stream_log]
        if batch := layers.batch_of(self.core):
            return [batch.stream_log]
        return layers.call_each(self.core, "get_wrapper_attr", "stream_log")

    @cached_property
    def changes(self) -> Changes:
        """What the wrappers do to play."""
        normalises = self.normaliser is not None and self.normaliser.norm_obs
        if self.has_workers:  # A trial would disturb the wrappers in there, so go by what they declare.
            inside = any(layers.call_each(self.core, "has_wrapper_attr", "observation"))
            around = any(
                isinstance(layer, gym.vector.VectorObservationWrapper) for layer in layers.layers_of(self.env)
            )
            other_space = self.observation_space != self.sampler.problem.space()
            return Changes(observations=normalises or inside or around or other_space)
        if not self.wrappers:
            return Changes()
        unwrapped_form = scale if self.sampler.problem.scaled else np.asarray
        same_actions = self.action_space == gym.spaces.Discrete(self.sampler.problem.actions)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Real play will give them again.
                changes = try_wrappers(self.env, unwrapped_form, same_actions=same_actions)
        except Exception as error:  # Such as a wrapper that needs reset options of its own.
            warnings.warn(f"{self.wrappers_in_words} failed in a short trial: {error!r}", stacklevel=2)
            return Changes(observations=True, actions=True)
        return changes._replace(observations=changes.observations or normalises)

    @property
    def wrappers_in_words(self) -> str:
        names = ", ".join(self.wrappers)
        if not self.has_workers:
            return f"the wrappers {names}"
        return f"the wrappers {names} or those in the workers" if names else "the wrappers in the workers"

    def why_misleading(self, *, every_request: bool) -> str | None:
        """Why an agent that reads raw observations, and may need every request, would be misled here."""
        if self.sampler.problem.scaled and not self.is_evaluated:
            return "it needs observation='raw'"
        if every_request and self.skips_covered and not (self.is_evaluated and self.is_plain):
            return "it must see every request, and skip_covered=True skips some"
        changes = self.changes
        if changes.observations or changes.actions or (every_request and changes.skip_requests):
            return (
                f"{self.wrappers_in_words} change or normalise observations, change actions or skip "
                "requests; give it the plain environment, and move them into the policy"
            )
        return None

    @property
    def has_own_masks(self) -> bool:
        """Whether a wrapper in this process has `action_masks` of its own."""
        return any(map(layers.has_own_masks, layers.all_layers(self.env)))

    def masks_at(self, obs: Floats32) -> Flags | None:
        """The outermost layer's masks, if these are the observations that the environment now shows."""
        if self.has_workers and self.core.closed:
            return None
        driver = driver_for(self.env)
        return driver.masks() if np.array_equal(driver.raw_observations(), obs) else None


def setup_of(env: Any) -> Setup:
    """For an environment in any form, or for a sampler whose episodes are to be evaluated."""
    if isinstance(env, Setup):
        return env
    if isinstance(env, Sampler):
        return Setup(SingleEnv(env), [env], is_evaluated=True)
    if (setup := find_setup(env)) is None:
        raise ValueError(f"expected a Bahncard environment that is not closed, got {env!r}")
    return setup


def find_setup(env: Any) -> Setup | None:
    """None if it is no environment of ours, or its workers have gone."""
    if not hasattr(env, "__dict__"):
        return None
    core = layers.layers_of(env)[-1]
    wrappers = [type(layer).__name__ for layer in layers.all_layers(env) if not layers.is_passive(layer)]
    singles = [member.unwrapped for member in layers.members_of(core)] or [core]
    if all(isinstance(single, SingleEnv) for single in singles):
        samplers = [single.sampler for single in singles]
    elif batch := layers.batch_of(core):
        samplers = batch.samplers
        if batch.max_steps:
            wrappers.append("max_episode_steps")
    elif layers.has_workers(core) and _workers_are_ours(core):
        samplers = [packed.fn for packed in layers.call_each(core, "packed_sampler")]
    else:
        return None
    return Setup(env, samplers, list(dict.fromkeys(wrappers)))


def _workers_are_ours(vector: Any) -> bool:
    return not vector.closed and all(layers.call_each(vector, "has_wrapper_attr", "packed_sampler"))
