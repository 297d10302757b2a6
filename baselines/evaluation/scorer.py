"""From played episodes to scores. Every score of a play is made here."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode, Outcome, Played
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.observations.quantiles import LEVELS
from bahncard_gym.support.arrays import Floats

from ..agents.registry import make_agent
from .leaks import demand_digest
from .play import Player, play_together
from .scores import QUICK, Purchases, Score

REFERENCE = "pfsum"


def score_all(agents: Mapping[str, Any], sampler: Sampler, episodes: Iterable[Episode]) -> dict[str, Score]:
    """Our own agents' scores on the same episodes."""
    players = {name: Player(agent, sampler) for name, agent in agents.items()}
    return scores_of(play_together(players, episodes), sampler)


def _pinball_loss(episode: Episode, errors: Floats) -> float:
    """In units of γ, over the first requests, at which the median had these `errors` in money."""
    paid = errors.shape[1]
    spends = (episode.forecasts[:, :paid] - errors) / [[card.gamma] for card in episode.cards]
    misses = spends.T[:, :, None] - episode.quantiles_in_gamma()[:paid]
    return float((misses * (LEVELS - (misses < 0).astype(np.float64))).mean())


def scores_of(
    plays: Iterable[tuple[Episode, Mapping[str, Outcome | Played]]],
    sampler: Sampler,
    route: str = QUICK,
    *,
    costs_only: bool = False,
) -> dict[str, Score]:
    """`plays` has each episode, with what each agent did on it. PFSUM plays it too, unless it is among them.

    Where a wrapper ends an episode early, all costs are those of the requests that were paid.
    """
    pfsum = Player(make_agent(REFERENCE, sampler), sampler)
    costs = defaultdict(list)
    purchases = defaultdict(list)
    figures = defaultdict(list)  # These two are the same for every agent.
    labels: dict[str, list[Any]] = defaultdict(list)
    sees_future = False
    for episode, outcomes in plays:
        paid = min(len(outcome.bought) for outcome in outcomes.values())
        reference = outcomes.get(REFERENCE)
        if not isinstance(reference, Outcome):
            (reference,) = pfsum.play([episode])
        if paid < len(episode):
            reference = episode.outcome_of(reference.bought[:paid])
        figures["opt_costs"].append(episode.opt_so_far[paid] if paid < len(episode) else episode.opt_cost)
        figures["pfsum_costs"].append(reference.cost)
        signed_errors = episode.forecast_errors()[:, : max(paid, 1)]
        errors = np.abs(signed_errors)
        figures["pfsum_etas"].append(errors.max(where=reference.held[:paid] == 0, initial=0))
        sees_future |= episode.sees_future
        for name, outcome in outcomes.items():
            costs[name].append(outcome.cost)
        if costs_only:
            continue
        figures["etas"].append(errors.max())
        error = (errors / [[card.gamma] for card in episode.cards]).mean()
        figures["forecast_errors"].append(error)
        # The levels lie evenly around a half, so a single number loses half its error.
        loss = error / 2 if episode.quantiles is None else _pinball_loss(episode, signed_errors)
        figures["pinball_losses"].append(loss)
        labels["streams"].append(episode.seed if episode.name is None else episode.name)
        labels["demand"].append(demand_digest(episode.stream))
        if episode.set_name is not None:
            labels["sets"].append(episode.set_name)
        for name, outcome in outcomes.items():
            requests = np.flatnonzero(outcome.bought)
            purchases[name].append(
                Purchases(episode.stream.times[requests], outcome.bought[requests].astype(np.int64))
            )
    shared: dict[str, Any] = {name: np.array(each) for name, each in figures.items()} | labels
    return {
        name: Score(np.array(each), route=route, purchases=purchases[name], sees_future=sees_future, **shared)
        for name, each in costs.items()
    }
