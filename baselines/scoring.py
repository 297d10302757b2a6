"""Evaluation against OPT and PFSUM."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import gymnasium as gym

from bahncard_gym import checks
from bahncard_gym.episode import Episode
from bahncard_gym.evaluation import Player, Predicts, Score, play_all, seeded_episodes
from bahncard_gym.world import World
from baselines.registry import make_agent
from baselines.worlds import world_of

DEFAULT_STREAMS = 200
MAX_STREAMS = 100_000
MAX_SEED = 2**32 - 1  # Training draws its streams from seeds above this.

# Episodes are played outside the wrappers, so only those that change nothing can be passed over.
_PASSIVE_WRAPPERS = {"OrderEnforcing", "PassiveEnvChecker", "Monitor", "RecordEpisodeStatistics"}


def evaluate(
    agent: Predicts | str | os.PathLike[str], env: Any, streams: int | None = None, seed: int = 0
) -> Score:
    """Play an agent, or an agent's name, and PFSUM on the streams of `env.reset(seed=seed + i)`.

    `agent` is anything with Stable-Baselines3's `predict`. The default is 200 streams, or every
    stream of a trace. `env` itself is left as it is.
    """
    layer = env
    while isinstance(layer, gym.Wrapper | gym.vector.VectorWrapper) or hasattr(layer, "venv"):
        if type(layer).__name__ not in _PASSIVE_WRAPPERS:
            raise ValueError(
                f"evaluate cannot apply the wrapper {type(layer).__name__}; move it into the agent"
            )
        layer = layer.env
    world = world_of(env)
    episodes = seeded_episodes(world, stream_count(world, streams), checks.whole("seed", seed, 0, MAX_SEED))
    if isinstance(agent, str | os.PathLike):
        agent = make_agent(agent, world, seed=seed)
    return score_all({"agent": agent}, world, episodes)["agent"]


def stream_count(world: World, streams: int | None) -> int:
    if streams is None:
        return len(world.streams) or DEFAULT_STREAMS
    return checks.whole("streams", streams, 1, len(world.streams) or MAX_STREAMS)


def score_all(agents: Mapping[str, Predicts], world: World, episodes: Iterable[Episode]) -> dict[str, Score]:
    """Score every agent on one pass over the episodes."""
    players = {name: Player(agent, world.settings.advice) for name, agent in agents.items()}
    players.setdefault("pfsum", Player(make_agent("pfsum", world)))
    costs = play_all(players, episodes, "pfsum")
    return {name: Score(costs.agents[name], costs.opt, costs.agents["pfsum"]) for name in agents}
