"""Evaluation against OPT and PFSUM. docs/architecture.md tells how a score comes about."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from typing import Any

import numpy as np
from tqdm import tqdm

from bahncard_gym.envs.episodes.base import Episode, Played
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.problem.cards import dearest_price
from bahncard_gym.support import checks

from ..agents.adoption import as_agent
from ..agents.base import is_built_in
from ..agents.environments.setup import Setup, setup_of
from ..agents.models import other_order
from ..agents.registry import make_agent, misled
from .leaks import batch_leak, demand_digest, forecast_leak, leak
from .loop import play_through
from .play import Player
from .scores import LOOP, QUICK, Purchases, Score
from .streams import Names, checked_seed, seeded_episodes, tested_names


def evaluate(
    agent: Any, env: Any, streams: int | None = None, seed: int | None = None, *, deterministic: bool = True
) -> Score:
    """Play an agent and PFSUM on the test streams, which no training meets.

    `agent` is a name, a run folder, a plain rule, or anything with Stable-Baselines3's `predict`. It plays
    through the wrappers of `env`, which is left as it was.

    The test streams are 200 made-up ones, a set's split "test", or all of a trace of one's own. `streams=n`
    takes a random sample of real ones. With a `seed`, stream i is that of `env.reset(seed=seed + i)`. It also
    seeds the sample, a random rule, and the actions that a policy draws with `deterministic=False`.
    """
    setup = setup_of(env).evaluated()
    seed = checked_seed(seed)
    names = tested_names(setup.sampler, streams, seed)
    deterministic = checks.switch("deterministic", deterministic)
    if isinstance(agent, str | os.PathLike):
        agent = make_agent(agent, setup, seed=seed)
    agent = as_agent(agent, setup)
    for caution in cautions("the agent", agent, setup, seed, names):
        warnings.warn(caution, stacklevel=2)
    return score_in(agent, setup, names, seed, deterministic=deterministic)


def cautions(
    name: str, agent: Any, setup: Setup, seed: int, names: Names, lent: Setup | None = None
) -> list[str]:
    """What would make a score mean less than it seems to. The agent's factory was `lent` an environment."""
    found = [leak(name, agent, setup.sampler, seed, names, lent), forecast_leak(setup.sampler, names)]
    found += [batch_leak(setup.sampler, seed, names), other_order(name, agent, setup.sampler)]
    if is_built_in(agent):
        found.append(misled(agent, setup.evaluated()))
        if agent.uses_money and agent.view != setup.view:
            made_for = agent.view.card_costs()
            if not any(dearest_price(cards) in made_for for cards in setup.sampler.menus):
                found.append(
                    f"{name} was made for a card_cost of {made_for[0]:g}, and plays "
                    f"{setup.sampler.card_cost:g}; it is scored in this environment's money, but make "
                    "it anew before you play it here yourself"
                )
    return [each for each in found if each]


def score_in(agent: Any, setup: Setup, names: Names, seed: int, *, deterministic: bool = True) -> Score:
    setup = setup.evaluated()
    if is_built_in(agent):
        agent = agent.seeded(seed)
        if not deterministic:
            agent = agent.sampling(seed)
    player = Player(agent, setup, deterministic=deterministic)
    route = QUICK if player.adopted.is_all_ours and setup.is_plain else LOOP
    with ExitStack() as stack:
        if not deterministic:
            stack.enter_context(_seeded(seed))
        if route == QUICK or _can_play_apart(player, setup):
            played = player.play_each(seeded_episodes(setup.sampler, names, seed))
        else:
            played = play_through(player.adopted, setup, names, seed, deterministic)
        stack.enter_context(closing(played))  # So that an error gives the environment back at once.
        bar = stack.enter_context(tqdm(played, total=len(names), unit=" streams", delay=3, leave=False))
        return _score_of(bar, setup.sampler, route, enumerate(names, seed))


def _can_play_apart(player: Player, setup: Setup) -> bool:
    """Whether a wide batch of the environment's episodes gives what the environment itself would."""
    needs = player.adopted.needs
    return needs.batches and setup.is_plain and (needs.every_request or not setup.skips_covered)


def score_all(
    agents: Mapping[str, Any], sampler: Sampler, episodes: Callable[[], Iterable[Episode]]
) -> dict[str, Score]:
    """Score our own agents on the same episodes, which are drawn again for each."""
    return {
        name: _score_of(Player(agent, sampler).play_each(episodes()), sampler, QUICK)
        for name, agent in agents.items()
    }


def _score_of(
    played: Iterable[Played],
    sampler: Sampler,
    route: str,
    asked: Iterator[tuple[int, str | None]] | None = None,
) -> Score:
    """Every score of a play is built here. `asked` has each stream's seed and name, if they were asked for.

    Where a wrapper ends an episode early, all three costs are those of the requests that were paid.
    """
    pfsum = Player(make_agent("pfsum", sampler), sampler)
    costs = []
    opt_costs = []
    pfsum_costs = []
    streams = []
    purchases = []
    sets = []
    etas = []
    errors = []
    demand = []
    sees_future = False
    for episode, bought, cost in played:
        if asked:
            _check_played(episode, *next(asked), needs_seed=not sampler.replays_trace)
        paid = len(bought)
        (reference,) = pfsum.play([episode])
        if paid < len(episode):
            reference = episode.outcome_of(reference.bought[:paid])
        costs.append(cost)
        opt_costs.append(episode.opt_so_far[paid] if paid < len(episode) else episode.opt_cost)
        pfsum_costs.append(reference.cost)
        streams.append(episode.seed if episode.name is None else episode.name)
        requests = np.flatnonzero(bought)
        purchases.append(Purchases(episode.stream.times[requests], bought[requests].astype(np.int64)))
        if episode.set_name is not None:
            sets.append(episode.set_name)
        eta, error = episode.forecast_quality(paid)
        etas.append(eta)
        errors.append(error)
        demand.append(demand_digest(episode.stream))
        sees_future |= episode.sees_future
    return Score(
        costs=np.array(costs),
        opt_costs=np.array(opt_costs),
        pfsum_costs=np.array(pfsum_costs),
        route=route,
        streams=streams,
        purchases=purchases,
        sets=sets,
        sees_future=sees_future,
        etas=np.array(etas),
        forecast_errors=np.array(errors),
        demand=demand,
    )


def _check_played(episode: Episode, seed: int, name: str | None, *, needs_seed: bool) -> None:
    remedy = "a wrapper must pass the seed and the options of reset() on, and reset only once"
    if name is not None and episode.name != name:
        raise ValueError(f"the stream {name!r} was asked for, and {episode.name!r} was played; {remedy}")
    if needs_seed and episode.seed is None:
        raise ValueError(
            f"the stream of seed {seed} was asked for, and one without a seed was played; {remedy}"
        )
    if needs_seed and episode.seed != seed:  # It can be played again, and may be meant.
        warnings.warn(
            "a wrapper changes the seed of reset(), so other streams are scored than were asked for; "
            "the score's streams say which",
            stacklevel=5,
        )


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """Stable-Baselines3 draws from the global generators. Seed them, and put them back afterwards."""
    torch = sys.modules.get("torch")
    numpy_state = np.random.get_state()
    with ExitStack() as stack:
        if torch:
            stack.enter_context(torch.random.fork_rng())
            torch.manual_seed(seed)
        np.random.seed(seed % 2**32)
        stack.callback(np.random.set_state, numpy_state)
        yield
