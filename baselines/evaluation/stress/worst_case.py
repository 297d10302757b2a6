"""The worst case that a search finds for any agent, beside its proven bound."""

import math
import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.sets import SetsSampler
from bahncard_gym.problem.cards import Menu
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Floats, Numbers

from ...agents.adoption import as_agent
from ...agents.base import is_built_in
from ...agents.environments.setup import Setup, setup_of
from ...agents.registry import make_agent
from ..play import Player
from ..scores import interval, margin
from ..streams import MAX_SEED
from .proofs import guard_bound, proven_bound
from .search import STAGES, Candidate, Search

ROUNDS = 1500
REQUESTS = 2000
SLOWDOWN = 15  # A random agent of one's own gets so many times fewer, as Python plays each candidate often.
# A random agent's result is played in batches until its interval is within this share of it.
_PRECISION = 0.005
_BATCH_PLAYS = 5000
_MOST_BATCHES = 12


@dataclass(frozen=True)
class WorstCase:
    """The worst `ratio` found, the proven `bound` or None, and the reset `options` that replay it.

    A random agent's ratio is its mean over fresh plays, with a 95% `interval`. `eta` is the greatest error of
    the forecasts, and `origin` says where the bound comes from, or why there is none.
    """

    ratio: float
    bound: float | None
    options: dict[str, Any]
    eta: float
    origin: str
    interval: tuple[float, float] | None
    episode: Episode = field(repr=False, compare=False)
    bought: Numbers = field(repr=False, compare=False)  # By the agent at each request, in one play.


def stress(
    agent: Any,
    env: Any,
    eta: float = 0,
    seed: int = 0,
    *,
    requests: int = REQUESTS,
    rounds: int | None = None,
    against: str = "opt",
) -> WorstCase:
    """Search for the stream, and forecasts within `eta` in money, on which an agent does worst against OPT.

    `eta` may be infinite, and the stream has at most so many `requests`. `agent` is as for `evaluate`. For a
    random one it seeks the worst expected ratio. Of `env` it takes the cards: the real challenge's first
    set's, or those that `reset(seed=seed)` draws. With `against="guard"` the ratio is to PFSUM's cost plus
    two cards.
    """
    setup = setup_of(env).as_single("stress")
    if cause := why_not_searchable(setup):
        raise ValueError(cause)
    seed = checks.whole("seed", seed, 0, MAX_SEED)
    requests = checks.whole("requests", requests, 1, 100_000)
    against_guard = checks.choice("against", against, ("opt", "guard")) == "guard"
    sampler = setup.sampler
    cards = _cards_of(sampler, seed)
    eta = checks.number("eta", eta, 0, math.inf)
    if isinstance(agent, str | os.PathLike):
        agent = make_agent(agent, setup, seed=seed)
    agent = as_agent(agent, setup)
    player = Player(agent.seeded(seed) if is_built_in(agent) else agent, setup)
    search = Search(player, sampler, cards, eta, requests, seed, against_guard=against_guard)
    is_slow = search.is_random and not player.adopted.is_all_ours
    if rounds is None:
        rounds = ROUNDS // SLOWDOWN if is_slow else ROUNDS
    rounds = checks.whole("rounds", rounds, 1, 10**8)
    with tqdm(
        total=STAGES * rounds, unit=" rounds", unit_scale=True, mininterval=1, delay=3, leave=False
    ) as bar:
        candidate = search.run(rounds, bar.update)
    ratios = _fresh_plays(search, candidate)
    (outcome,) = player.play([candidate.episode])
    episode = candidate.episode
    options: dict[str, Any] = {
        "times": episode.stream.times.tolist(),
        "prices": episode.stream.prices.tolist(),
        "predicted_times": candidate.predicted.times.tolist(),
        "predicted_prices": candidate.predicted.prices.tolist(),
    }
    if isinstance(sampler, SetsSampler):
        options["set"] = next(iter(sampler.by_set))
    bound, origin = guard_bound(agent) if against_guard else proven_bound(agent, sampler, eta, episode)
    return WorstCase(
        ratio=float(ratios.mean()),
        bound=bound if bound < math.inf else None,
        options=options,
        eta=float(np.abs(episode.forecast_errors()).max()),
        origin=origin,
        interval=interval(ratios) if search.is_random else None,
        episode=episode,
        bought=outcome.bought,
    )


def _fresh_plays(search: Search, candidate: Candidate) -> Floats:
    if not search.is_random:
        return search.ratios([candidate], 1).ravel()
    ratios = np.zeros(0)
    for _ in range(_MOST_BATCHES):
        ratios = np.append(ratios, search.ratios([candidate], candidate.plays_for(_BATCH_PLAYS)))
        if margin(interval(ratios)) <= _PRECISION * ratios.mean():
            break
    return ratios


def why_not_searchable(setup: Setup) -> str | None:
    if setup.wrappers:
        return (
            f"stress plays its own streams, and cannot pass them through {setup.wrappers_in_words}; give it "
            "the plain environment, and move them into the agent"
        )
    if setup.sampler.settings.every_day:
        return "stress tries times that are no whole days, so it cannot take every_day=True"
    if setup.sampler.trained:
        return "stress chooses the forecasts itself; give it the environment without a trained one"
    return None


def _cards_of(sampler: Sampler, seed: int) -> Menu:
    if not sampler.draws_card:
        return sampler.cards
    return sampler.without_forecast().episode(np.random.default_rng(seed)).cards
