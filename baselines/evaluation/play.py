"""Playing agents on episodes that are already drawn, outside any wrapper."""

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode, Outcome, Played
from bahncard_gym.support.arrays import Floats

from ..agents.adoption import Adopted, check_fit
from ..agents.base import Agent
from ..agents.environments.driver import BatchDriver, SingleDriver
from ..agents.environments.lending import showing_price
from ..agents.environments.setup import Setup, setup_of
from ..agents.rules.published import Rule
from ..agents.safety.stack import carry_out
from .loop import play_to_the_end

# Episodes are played in groups of about so many requests, so that memory stays flat. Stepping through
# `predict` wants a wide batch; kernels want a group that stays in the processor's cache.
_WIDE_GROUP = 400_000
_SMALL_GROUP = 4000
_SHORTEST = 50  # An episode takes as much memory as so many requests, at least.


class Player:
    """An agent, adopted for a plain environment or a sampler."""

    def __init__(self, agent: Any, where: Any, *, deterministic: bool = True) -> None:
        self._setup: Setup = setup_of(where).evaluated()
        self.adopted = Adopted(agent, self._setup)
        check_fit(self.adopted.source, self._setup)
        self._deterministic = deterministic

    def play(self, episodes: Sequence[Episode]) -> list[Outcome]:
        return _play_group({"": self}, episodes)[""]

    def play_each(self, episodes: Iterable[Episode]) -> Generator[Played, None, None]:
        for group in _groups(episodes, _WIDE_GROUP if self.adopted.needs.batches else _SMALL_GROUP):
            for episode, outcome in zip(group, self.play(group), strict=True):
                yield Played(episode, outcome.bought, outcome.cost)

    def by_plan(self, episodes: Sequence[Episode]) -> list[Any] | None:
        """The actions over each episode, if the agent can work them out without a Python call a step."""
        agent = self.adopted.agent
        if not isinstance(agent, Agent) or (plans := agent.plan(episodes)) is None:
            return None
        return [
            # With one card, buying has no effect while it is held. On a menu it might.
            plan.first if agent.reads_own_cards or len(episode.cards) == 1 else carry_out(plan, episode)
            for plan, episode in zip(plans, episodes, strict=True)
        ]

    def by_steps(self, episodes: Sequence[Episode]) -> list[Any]:
        """The same by the loop: side by side, or else one after another in the agent's own environment."""
        if not self.adopted.needs.batches:
            return [self._alone(episode) for episode in episodes]
        actions = []
        for card_cost, alike in groupby(episodes, key=lambda episode: episode.card_cost):
            # An agent may hold one of ours, which reads the price from the environment that it was made for.
            with showing_price(self._setup.view, card_cost):
                actions += self._side_by_side(list(alike))
        return actions

    def _side_by_side(self, episodes: Sequence[Episode]) -> list[Any]:
        driver = BatchDriver(self._setup.sampler.problem, episodes)
        play_to_the_end(self.adopted, driver, driver.observations(), range(driver.size), self._deterministic)
        actions = np.array(driver.actions)
        return [actions[: len(episode), slot] for slot, episode in enumerate(episodes)]

    def _alone(self, episode: Episode) -> Any:
        driver = SingleDriver(self._setup.core)
        play_to_the_end(self.adopted, driver, driver.start(episode), [0], self._deterministic)
        (played,) = driver.played([0])
        return played.bought


def _play_group(players: Mapping[str, Player], episodes: Sequence[Episode]) -> dict[str, list[Outcome]]:
    outcomes: dict[str, list[Outcome]] = {name: [] for name in players}
    planning = dict(players)
    for few in _groups(episodes, _SMALL_GROUP):
        for name, player in list(planning.items()):
            if (actions := player.by_plan(few)) is None:
                del planning[name]
            else:
                outcomes[name] += _outcomes(few, actions)
    for name, player in players.items():
        if name not in planning:
            outcomes[name] = _outcomes(episodes, player.by_steps(episodes))
    return outcomes


def _outcomes(episodes: Sequence[Episode], actions: Sequence[Any]) -> list[Outcome]:
    return [episode.outcome_of(each) for episode, each in zip(episodes, actions, strict=True)]


def _groups(episodes: Iterable[Episode], size: int) -> Iterator[list[Episode]]:
    group: list[Episode] = []
    longest = 0
    for episode in episodes:
        longest = max(longest, len(episode), _SHORTEST)
        if group and longest * (len(group) + 1) > size:
            yield group
            group = []
            longest = len(episode)
        group.append(episode)
    if group:
        yield group


@dataclass(frozen=True)
class Costs:
    """One entry for each stream. `eta` is the largest forecast error that the reference met uncovered."""

    agents: dict[str, Floats]
    opt: Floats
    eta: Floats


def play_all(players: Mapping[str, Player], episodes: Iterable[Episode], reference: str) -> Costs:
    """Every player's costs, from one pass over the episodes."""
    costs: dict[str, list[float]] = {name: [] for name in players}
    opt = []
    eta = []
    only_rules = all(isinstance(player.adopted.agent, Rule) for player in players.values())
    for group in _groups(episodes, _SMALL_GROUP if only_rules else _WIDE_GROUP):
        opt += [episode.opt_cost for episode in group]
        for name, outcomes in _play_group(players, group).items():
            costs[name] += [outcome.cost for outcome in outcomes]
            if name == reference:
                for episode, outcome in zip(group, outcomes, strict=True):
                    eta.append(np.abs(episode.forecast_errors()).max(where=outcome.held == 0, initial=0))
    return Costs({name: np.array(each) for name, each in costs.items()}, np.array(opt), np.array(eta))
