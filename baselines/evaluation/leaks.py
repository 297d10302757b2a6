"""Telling when an agent has met the streams that score it."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.problem.stream import Stream

from ..agents.adoption import is_sb3_model
from ..agents.base import is_built_in
from ..agents.environments.setup import Setup, setup_of


def stream_digest(stream: Stream) -> str:
    return hashlib.sha256(stream.times.tobytes() + stream.prices.tobytes()).hexdigest()[:12]


def _met_in(setup: Setup) -> tuple[set[int], set[str]]:
    """The seeds of generated streams, and the digests of a trace's, that an environment has played."""
    if streams := setup.sampler.streams:
        names = {name for usage in setup.usages for name in usage.streams}
        return set(), {stream_digest(stream) for name, stream in streams.items() if name in names}
    return {seed for usage in setup.usages for seed in usage.seeds}, set()


def _met_by(agent: Any) -> tuple[set[int], set[str]]:
    while is_built_in(agent) and hasattr(agent, "agent"):
        agent = agent.agent
    if not is_sb3_model(agent):
        return set(), set(agent.trained_on) if is_built_in(agent) and hasattr(agent, "trained_on") else set()
    if not agent.num_timesteps:
        return set(), set()
    own = set() if agent.seed is None else set(range(agent.seed, agent.seed + agent.n_envs))
    with suppress(ValueError):
        if agent.get_env() is not None:
            seeds, digests = _met_in(setup_of(agent.get_env()))
            return seeds & own if own else seeds, digests
    # A loaded model says only how it was seeded. Those of `bahncard train` then moved to other seeds.
    ours = "baselines." in str(agent.policy_kwargs.get("features_extractor_class"))
    return set() if ours else own, set()


def leak(
    name: str, agent: Any, sampler: Sampler, seed: int, count: int, lent: Iterable[Setup] = ()
) -> str | None:
    """A caution, if the agent trained on a scored stream, or played one in a `lent` environment."""
    seeds, digests = _met_by(agent)
    for more_seeds, more_digests in map(_met_in, lent):
        seeds = seeds | more_seeds
        digests = digests | more_digests
    if sampler.streams:
        scored = list(sampler.streams.values())[:count] if digests else []
        met = sum(stream_digest(stream) in digests for stream in scored)
        remedy = "score it on held-out streams"
    else:
        met = sum(seed <= each < seed + count for each in seeds)
        remedy = "train with a seed such as 1_000_000"
    return f"{name} was trained on {met} of the {count} test streams that score it; {remedy}" if met else None
