"""Telling when an agent has met the streams that score it, or a forecast has."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.stream_log import noted_in
from bahncard_gym.forecasts import spend
from bahncard_gym.forecasts.forecast import forecast_from
from bahncard_gym.forecasts.kinds import FromThePast
from bahncard_gym.forecasts.predictors import NamedStream
from bahncard_gym.problem.stream import Stream, stream_digest
from bahncard_gym.problem.windows import SHORT
from bahncard_gym.support.arrays import Floats

from ..agents.adviser.agent import Adviser
from ..agents.base import is_built_in
from ..agents.environments.setup import Setup
from ..agents.learned.policies import Policy
from ..agents.models import is_from_our_trainer, is_model
from ..agents.safety.shield import Shield
from .streams import Names, seeded_episodes

_REMEDY = 'score it on held-out streams, such as a set\'s split "test"'
FEWEST_TELLING = 5  # Two people's streams of fewer requests may be the same by chance.
# A batched predictor is tried on the start of the longest of the first few streams.
_PROBED_STREAMS = 16
_PROBED_REQUESTS = 32


class Met(NamedTuple):
    """The seeds of generated streams, and the digests of a trace's."""

    seeds: frozenset[int] = frozenset()
    digests: frozenset[str] = frozenset()


def demand_digest(stream: Stream) -> str:
    """The same with or without the free requests of `every_day`."""
    paid = stream.prices > 0
    return stream_digest(Stream(stream.times[paid], stream.prices[paid]))


def seen_in_training(streams: Collection[Stream], digests: Collection[str]) -> int:
    """How many have one of the digests; but none if those are only some short ones, as chance would give."""
    if not digests:
        return 0
    met = [stream for stream in streams if stream_digest(stream) in digests]
    is_telling = len(met) == len(streams) or any(len(stream.times) >= FEWEST_TELLING for stream in met)
    return len(met) if is_telling else 0


def _scored(sampler: Sampler, names: Names) -> list[Stream]:
    return [sampler.streams[name] for name in names if name is not None]


def _met_by(agent: Any) -> Met:
    if isinstance(agent, Shield) and is_built_in(agent):
        agent = agent.policy.source
    if isinstance(agent, Policy | Adviser):
        return Met(digests=agent.trained_on)
    if not is_model(agent) or not agent.num_timesteps:
        return Met()
    noted = noted_in(agent.action_space)
    seeds = set(noted.get("seeds", ()))
    # A model's own seed gives its streams, unless loading has given it another, or our trainer moved on.
    if agent.seed is not None and (agent.seed in seeds or not seeds) and not is_from_our_trainer(agent):
        seeds = set(range(agent.seed, agent.seed + agent.n_envs))
    elif noted.get("slots") == 1:  # A vector of single environments has the first one's space.
        seeds = {seed + slot for seed in seeds for slot in range(agent.n_envs)}
    return Met(frozenset(seeds), frozenset(noted.get("digests", ())))


def leaks(name: str, agent: Any, sampler: Sampler, seed: int, names: Names, lent: Setup | None) -> list[str]:
    """The cautions of the three below."""
    found = (
        leak(name, agent, sampler, seed, names, lent),
        forecast_leak(sampler, names),
        batch_leak(sampler, seed, names),
    )
    return [each for each in found if each]


def leak(name: str, agent: Any, sampler: Sampler, seed: int, names: Names, lent: Setup | None) -> str | None:
    """A caution, if the agent trained on a scored stream, or played one in a `lent` environment."""
    seeds, digests = _met_by(agent)
    if lent:
        seeds |= lent.core.stream_log.seeds
        digests |= set(lent.core.stream_log.digests(lent.sampler))
    if sampler.streams:
        met = seen_in_training(_scored(sampler, names), digests)
        remedy = _REMEDY
    else:
        met = len([each for each in seeds if seed <= each < seed + len(names)])
        remedy = "give no seed, and the test streams are played"
    if not met:
        return None
    return f"{name} was trained on {met} of the {len(names)} streams that score it; {remedy}"


def forecast_digests(sampler: Sampler) -> frozenset[str]:
    """Of the real streams that the forecast was trained on."""
    digests: frozenset[str] = sampler.trained.trained_on if sampler.trained else frozenset()
    is_shipped = sampler.forecaster.name == "learned" and not sampler.forecaster.is_users
    return digests | spend.shipped().trained_on if is_shipped else digests


def forecast_leak(sampler: Sampler, names: Names) -> str | None:
    """A caution, if the forecast that every agent is shown was trained on a scored stream."""
    if met := seen_in_training(_scored(sampler, names), forecast_digests(sampler)):
        return f"the forecast was trained on {met} of the {len(names)} scored streams; {_REMEDY}"
    return None


def batch_leak(sampler: Sampler, seed: int, names: Names) -> str | None:
    """A caution, if a batched predictor's answers change when later histories join the batch."""
    predictor = sampler.forecaster
    if not isinstance(predictor, FromThePast) or not predictor.batched:
        return None
    plain = sampler.without_forecast()
    episode = max(seeded_episodes(plain, names[:_PROBED_STREAMS], seed), key=len)
    times, prices = (each[:_PROBED_REQUESTS] for each in episode.stream)
    card = episode.cards[0]
    half = (len(times) + 1) // 2

    def first_answers(requests: int) -> Floats:
        shown = NamedStream(Stream(times[:requests], prices[:requests]), episode.name)
        (prediction,) = predictor.predict([shown], (card,))
        forecast = forecast_from(prediction, shown.stream, card, 0.0)
        sums: Floats = np.delete(forecast, SHORT, axis=0)[:, :half] - prices[:half]  # With any quantiles.
        return sums

    def agree(first: Floats, second: Floats) -> bool:
        return np.allclose(first, second, rtol=0.02, atol=1e-3 * card.gamma)

    alone = first_answers(half)
    if agree(alone, first_answers(len(times))) or not agree(alone, first_answers(half)):
        return None
    return (
        f"the predictor {predictor.name} does not treat its histories apart: its answers change with "
        "later histories in the batch, so it may see the future"
    )
