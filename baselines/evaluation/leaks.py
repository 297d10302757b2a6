"""Telling when an agent has met the streams that score it."""

import hashlib
from collections.abc import Collection
from typing import Any, NamedTuple

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.forecasts import spend
from bahncard_gym.problem.stream import Stream

from ..agents.advice.adviser import Adviser
from ..agents.base import is_built_in
from ..agents.environments.setup import Setup, find_setup
from ..agents.learned.policies import Policy
from ..agents.models import is_model
from ..agents.safety.shield import Shield

_REMEDY = 'score it on held-out streams, such as those of split="test" or --split test'
FEWEST_TELLING = 5  # Two people's streams of fewer requests may be the same by chance.


class Met(NamedTuple):
    """The seeds of generated streams, and the digests of a trace's."""

    seeds: frozenset[int] = frozenset()
    digests: frozenset[str] = frozenset()


def stream_digest(stream: Stream) -> str:
    return hashlib.sha256(stream.times.tobytes() + stream.prices.tobytes()).hexdigest()[:12]


def seen_in_training(streams: Collection[Stream], digests: Collection[str]) -> int:
    """How many have one of the digests; but none if those are only some short ones, as chance would give."""
    if not digests:
        return 0
    met = [stream for stream in streams if stream_digest(stream) in digests]
    is_telling = len(met) == len(streams) or any(len(stream.times) >= FEWEST_TELLING for stream in met)
    return len(met) if is_telling else 0


def _scored(sampler: Sampler, count: int) -> list[Stream]:
    return [sampler.streams[name] for name in sampler.first_streams(count)]


def _met_in(setup: Setup) -> Met:
    logs = setup.stream_logs()
    if streams := setup.sampler.streams:
        names = {name for log in logs for name in log.names}
        return Met(digests=frozenset(stream_digest(streams[name]) for name in streams if name in names))
    return Met(seeds=frozenset(seed for log in logs for seed in log.seeds))


def _met_by(agent: Any) -> Met:
    if isinstance(agent, Shield) and is_built_in(agent):
        agent = agent.policy.source
    if isinstance(agent, Policy | Adviser):
        return Met(digests=agent.trained_on)
    if not is_model(agent) or not agent.num_timesteps:
        return Met()
    own = frozenset(() if agent.seed is None else range(agent.seed, agent.seed + agent.n_envs))
    if training := find_setup(agent.get_env()):
        met = _met_in(training)
        return met._replace(seeds=met.seeds & own) if own else met
    # A loaded model says only how it was seeded. Those of `bahncard train` then moved to other seeds.
    extractor = agent.policy_kwargs.get("features_extractor_class")
    return Met() if getattr(extractor, "trains_on_own_seeds", False) else Met(seeds=own)


def leak(name: str, agent: Any, sampler: Sampler, seed: int, count: int, lent: Setup | None) -> str | None:
    """A caution, if the agent trained on a scored stream, or played one in a `lent` environment."""
    seeds, digests = _met_by(agent)
    if lent:
        more = _met_in(lent)
        seeds |= more.seeds
        digests |= more.digests
    if sampler.streams:
        met = seen_in_training(_scored(sampler, count), digests)
        remedy = _REMEDY
    else:
        met = len([each for each in seeds if seed <= each < seed + count])
        remedy = "train with a seed such as 1_000_000"
    if not met:
        return None
    return f"{name} was trained on {met} of the {count} test streams that score it; {remedy}"


def forecast_digests(sampler: Sampler) -> frozenset[str]:
    """Of the real streams that the forecast was trained on."""
    digests: frozenset[str] = sampler.trained.trained_on if sampler.trained else frozenset()
    return digests | spend.shipped().trained_on if sampler.forecaster == "learned" else digests


def forecast_leak(sampler: Sampler, count: int) -> str | None:
    """A caution, if the forecast that every agent is shown was trained on a scored stream."""
    if met := seen_in_training(_scored(sampler, count), forecast_digests(sampler)):
        return f"the forecast was trained on {met} of the {count} test streams; {_REMEDY}"
    return None
