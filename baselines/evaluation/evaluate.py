"""Evaluation against OPT and PFSUM."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.support import checks

from ..agents.adoption import as_agent
from ..agents.base import is_built_in
from ..agents.environments.setup import Setup, setup_of
from ..agents.registry import make_agent
from .leaks import leak
from .loop import play_through
from .play import Player, play_all, seeded_episodes
from .scores import Score

DEFAULT_STREAMS = 200
MAX_STREAMS = 100_000
MAX_SEED = 2**32 - 1  # Training draws its streams from seeds above this.


def evaluate(
    agent: Any, env: Any, streams: int | None = None, seed: int = 0, *, deterministic: bool = True
) -> Score:
    """Play an agent and PFSUM on the streams of `env.reset(seed=seed + i)`.

    `agent` is a name, a run folder, a plain rule, or anything with Stable-Baselines3's `predict`. It plays
    through the wrappers of `env`, in a copy where there can be one. The default is 200 streams, or every
    stream of a trace. With `deterministic=False` a policy draws its actions, seeded by `seed`.
    """
    setup = setup_of(env)
    count = stream_count(setup.sampler, streams)
    seed = checks.whole("seed", seed, 0, MAX_SEED)
    if isinstance(agent, str | os.PathLike):
        agent = make_agent(
            agent,
            setup if setup.wrappers else setup.sampler.unscaled() if setup.is_uniform else setup,
            seed=seed,
        )
    agent = as_agent(agent, setup)
    for caution in cautions("the agent", agent, setup, seed, count):
        warnings.warn(caution, stacklevel=2)
    return score_in(agent, setup, count, seed, deterministic=checks.switch("deterministic", deterministic))


def stream_count(sampler: Sampler, streams: int | None) -> int:
    if streams is None:
        return len(sampler.streams) or DEFAULT_STREAMS
    return checks.whole("streams", streams, 1, len(sampler.streams) or MAX_STREAMS)


def cautions(
    name: str, agent: Any, setup: Setup, seed: int, count: int, lent: Iterable[Setup] = ()
) -> list[str]:
    """What would make a score mean less than it seems to."""
    found = [leak(name, agent, setup.sampler, seed, count, lent)]
    source = agent.money_from if is_built_in(agent) else None
    if source and abs(source.card_cost - setup.usage.card_cost) > 0:
        found.append(
            f"{name} was made for a card_cost of {source.card_cost:g}, and plays "
            f"{setup.usage.card_cost:g}; make it for this environment"
        )
    return [each for each in found if each]


def score_in(agent: Any, setup: Setup, count: int, seed: int, *, deterministic: bool = True) -> Score:
    """Take the quick way only where nothing between the agent and the episode can change play."""
    ours = is_built_in(agent)
    if ours and not deterministic:
        agent = agent.sampling(seed)
    with ExitStack() as stack:
        if not deterministic:
            stack.enter_context(_seeded(seed))
        with asking(setup) as asked:
            if setup.wrappers or not setup.is_uniform or (setup.skips_covered and not ours):
                score = score_through(agent, setup, count, seed, deterministic)
            else:
                episodes = _progress(seeded_episodes(setup.sampler, count, seed), count)
                score = score_all({"agent": agent}, setup.sampler, episodes, deterministic)["agent"]
        return score_through(agent, setup, count, seed, deterministic, in_place=True) if asked else score


@contextmanager
def asking(setup: Setup) -> Iterator[list[bool]]:
    """Afterwards, the list says whether an agent asked the environment itself about the episode in play.

    Such an agent must play in that very environment, so an error that came of it is dropped.
    """
    asked: list[bool] = []
    before = [usage.looks for usage in setup.usages]
    try:
        yield asked
    except Exception:
        if before == [usage.looks for usage in setup.usages]:
            raise
    if before != [usage.looks for usage in setup.usages]:
        asked.append(True)


def score_through(
    agent: Any, setup: Setup, count: int, seed: int, deterministic: bool = True, *, in_place: bool = False
) -> Score:
    """Where a wrapper ends an episode early, all three costs are those of the requests that were paid."""
    pfsum = Player(make_agent("pfsum", setup.sampler.unscaled()), setup.sampler.problem)
    rows = []
    played = play_through(agent, setup, count, seed, deterministic=deterministic, in_place=in_place)
    for episode, paid, cost in _progress(played, count):
        opt_cost = episode.opt_cost if paid == len(episode) else episode.opt_so_far[paid]
        rows.append((cost, opt_cost, episode.outcome_of(pfsum.play([episode])[0].bought[:paid]).cost))
    return Score(*np.array(rows).T)


def score_all(
    agents: Mapping[str, Any], sampler: Sampler, episodes: Iterable[Episode], deterministic: bool = True
) -> dict[str, Score]:
    """Score every agent on one pass over the episodes."""
    players = {
        name: Player(agent, sampler.problem, deterministic=deterministic) for name, agent in agents.items()
    }
    players.setdefault("pfsum", Player(make_agent("pfsum", sampler.unscaled()), sampler.problem))
    costs = play_all(players, episodes, "pfsum")
    return {name: Score(costs.agents[name], costs.opt, costs.agents["pfsum"]) for name in agents}


def _progress(items: Iterable[Any], count: int) -> Iterable[Any]:
    return tqdm(items, total=count, unit=" streams", delay=3, leave=False)  # type: ignore[no-any-return]


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Stable-Baselines3 draws from the global generators. Seed them, and put them back afterwards."""
    torch = sys.modules.get("torch")
    numpy_state = np.random.get_state()
    with ExitStack() as stack:
        if torch:
            stack.enter_context(torch.random.fork_rng())
            torch.manual_seed(seed)
        np.random.seed(seed)
        stack.callback(np.random.set_state, numpy_state)
        yield
