"""What an environment gives an agent, in whichever form and wrappers it comes."""

import copy
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import gymnasium as gym

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.single import SingleEnv
from bahncard_gym.support.arrays import Flags, Floats32

from . import layers
from .driver import driver_for
from .layers import JoinedView, View, view_of

_ONE_AT_A_TIME = threading.RLock()  # Threads may evaluate in the same environment.
_NORMALISING = {"norm_obs", "obs_rms", "clip_obs", "epsilon", "norm_obs_keys"}  # Of a VecNormalize.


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

    @property
    def played_layer(self) -> Any:
        """The outermost that may change play. Those around it only record, or change rewards."""
        if self.is_plain and (members := layers.members_of(self.core)):
            return members[0].unwrapped
        return next((each for each in layers.layers_of(self.env) if not layers.is_passive(each)), self.core)

    @cached_property
    def view(self) -> View:
        return view_of(self.core)

    @property
    def has_workers(self) -> bool:
        return layers.has_workers(self.core)

    @property
    def skips_covered(self) -> bool:
        return self.sampler.settings.skip_covered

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

    @property
    def wrappers_in_words(self) -> str:
        names = ", ".join(self.wrappers)
        if not self.has_workers:
            return f"the wrappers {names}"
        return f"the wrappers {names} or those in the workers" if names else "the wrappers in the workers"

    def why_misleading(self, *, every_request: bool) -> str | None:
        """Why an agent that reads raw observations, and may need every request, is sure to be misled here."""
        if self.sampler.problem.scaled and not self.is_evaluated:
            return "it needs observation='raw'"
        if every_request and self.skips_covered and not (self.is_evaluated and self.is_plain):
            return "it must see every request, and skip_covered=True skips some"
        if self.normaliser is not None and self.normaliser.norm_obs:
            return self.what_wrappers_do("normalise observations")
        return None

    def what_wrappers_do(self, change: str) -> str:
        remedy = "give it the plain environment, and move them into the policy"
        return f"{self.wrappers_in_words} {change}; {remedy}"

    @property
    def has_own_masks(self) -> bool:
        """Whether a wrapper in this process has `action_masks` of its own."""
        return any(map(layers.has_own_masks, layers.all_layers(self.env)))

    def raw_observations(self) -> Floats32 | None:
        """Those that the core now shows; None once its workers have gone."""
        return None if self.has_workers and self.core.closed else driver_for(self.env).raw_observations()

    def masks(self) -> Flags:
        return driver_for(self.env).masks()

    @contextmanager
    def showing_price(self, card_cost: float) -> Iterator[None]:
        """For play apart from the environment. An agent may hold one of ours, which reads the price here."""
        with _ONE_AT_A_TIME, ExitStack() as stack:
            for view in self.view.current() if isinstance(self.view, JoinedView) else [self.view]:
                stack.enter_context(view.idle_at(card_cost))
            yield

    @contextmanager
    def set_aside(self, *, every_request: bool, statistics: Any = None) -> Iterator[None]:
        """For play in the user's very environment, which an agent may ask. Afterwards it goes on as before.

        Only what a wrapper changes in place stays, such as a list that it appends to. `statistics` is a
        VecNormalize whose own the environment's is to use.
        """
        every_request &= self.is_plain
        with _ONE_AT_A_TIME, ExitStack() as afterwards:
            for layer in layers.all_layers(self.env):
                if isinstance(layer, SingleEnv):
                    layer.set_episode_aside(every_request)
                    afterwards.callback(layer.take_episode_back)
                else:
                    afterwards.callback(_put_back, layer, dict(vars(layer)))
                    _stop_learning(layer)
            if batch := layers.batch_of(self.core):
                afterwards.callback(batch.episode_view.follow, batch.wallets)
                self.core.batch = batch.stand_in(every_request)
            elif self.has_workers:
                layers.call_each(self.core, "set_episode_aside", every_request)
                afterwards.callback(_take_episodes_back, self.core)
            if statistics is not None:
                for name in vars(statistics).keys() & _NORMALISING:
                    setattr(self.normaliser, name, getattr(statistics, name))
            yield


def _put_back(layer: Any, attributes: dict[str, Any]) -> None:
    vars(layer).clear()
    vars(layer).update(attributes)


def _stop_learning(layer: Any) -> None:
    """The test streams must reach neither a normaliser's statistics, nor a monitor's log file."""
    if layers.is_normaliser(layer):
        layer.training = False
    if "results_writer" in vars(layer):
        layer.results_writer = None
    for name in vars(layer).keys() & {"obs_rms", "return_rms"}:  # Gymnasium's are played as they are built.
        setattr(layer, name, copy.deepcopy(getattr(layer, name)))


def _take_episodes_back(vector: Any) -> None:
    if not layers.is_sb3_vector(vector):
        vector.reset()  # Or a worker would owe our last episode a reset.
    layers.call_each(vector, "take_episode_back")


def setup_of(env: Any) -> Setup:
    """For an environment in any form, or for a sampler whose episodes are to be evaluated."""
    if isinstance(env, Setup):
        return env
    if isinstance(env, Sampler):
        return Setup(SingleEnv(env), [env], is_evaluated=True)
    core = layers.layers_of(env)[-1]
    if not hasattr(core, "__dict__") or not (samplers := _samplers_of(core)):
        raise ValueError(f"expected a Bahncard environment that is not closed, got {env!r}")
    return Setup(env, samplers, layers.active_wrappers(env))


def _samplers_of(core: Any) -> list[Sampler]:
    singles = [member.unwrapped for member in layers.members_of(core)] or [core]
    if all(isinstance(single, SingleEnv) for single in singles):
        return [single.sampler for single in singles]
    if batch := layers.batch_of(core):
        return batch.samplers
    if layers.has_workers(core) and _workers_are_ours(core):
        return [packed.fn for packed in layers.call_each(core, "packed_sampler")]
    return []


def _workers_are_ours(vector: Any) -> bool:
    return not vector.closed and all(layers.call_each(vector, "has_wrapper_attr", "packed_sampler"))
