"""Evaluation against OPT and PFSUM. docs/architecture.md tells how a score comes about."""

import os
import sys
import warnings
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, nullcontext
from typing import Any

import numpy as np
from tqdm import tqdm

from bahncard_gym.envs.episodes.base import Episode, Outcome, Played
from bahncard_gym.problem.cards import dearest_price
from bahncard_gym.support import checks

from ..agents.adoption import as_agent
from ..agents.base import is_built_in
from ..agents.environments.setup import Setup, setup_of
from ..agents.models import other_order
from ..agents.registry import make_agent
from .leaks import leaks
from .loop import ALONE, play_through
from .play import Player, play_together
from .scorer import scores_of
from .scores import LOOP, QUICK, Score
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
    found = [*leaks(name, agent, setup.sampler, seed, names, lent), other_order(name, agent, setup.sampler)]
    if is_built_in(agent) and agent.uses_money and agent.view != setup.view:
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
    adopted = player.adopted
    plays: Generator[tuple[Episode, Mapping[str, Outcome | Played]], None, None]
    if setup.is_plain and adopted.needs.batches:
        plays = play_together({ALONE: player}, seeded_episodes(setup.sampler, names, seed))
    else:
        plays = play_through(adopted, setup, names, seed, deterministic)
    route = QUICK if adopted.is_all_ours and setup.is_plain else LOOP
    with (
        nullcontext() if deterministic else _seeded(seed),
        closing(plays),  # So that an error gives the environment back at once.
        tqdm(plays, total=len(names), unit=" streams", delay=3, leave=False) as bar,
    ):
        return scores_of(bar, setup.sampler, route)[ALONE]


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
