"""Playing agents on episodes that are already drawn, outside any wrapper."""

from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from bahncard_gym.envs.episodes.base import Episode, Outcome

from ..agents.adoption import Adopted, check_fit
from ..agents.base import Agent
from ..agents.environments.driver import BatchDriver, SingleDriver
from ..agents.environments.setup import Setup, setup_of
from ..agents.rules.published import Rule
from ..agents.safety.stack import carry_out
from .loop import ALONE, play_to_the_end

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
        return _play_group({ALONE: self}, episodes)[ALONE]

    def play_each(self, episodes: Iterable[Episode]) -> Iterator[Outcome]:
        return (outcomes[ALONE] for _, outcomes in play_together({ALONE: self}, episodes))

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
        needs = self.adopted.needs
        if not needs.batches:
            with self._setup.set_aside(every_request=needs.every_request):
                return [self._alone(episode) for episode in episodes]
        actions = []
        for card_cost, alike in groupby(episodes, key=lambda episode: episode.card_cost):
            with self._setup.showing_price(card_cost):
                actions += self._side_by_side(list(alike))
        return actions

    def _side_by_side(self, episodes: Sequence[Episode]) -> list[Any]:
        skip_covered = self._setup.skips_covered and not self.adopted.needs.every_request
        driver = BatchDriver(self._setup.sampler.problem, episodes, skip_covered)
        play_to_the_end(self.adopted, driver, driver.observations(), range(driver.size), self._deterministic)
        return [driver.actions[slot, : len(episode)] for slot, episode in enumerate(episodes)]

    def _alone(self, episode: Episode) -> Any:
        driver = SingleDriver(self._setup.core)
        play_to_the_end(self.adopted, driver, driver.start(episode), [0], self._deterministic)
        (played,) = driver.played([0])
        return played.bought


def play_together(
    players: Mapping[str, Player], episodes: Iterable[Episode]
) -> Generator[tuple[Episode, dict[str, Outcome]], None, None]:
    """Each episode with every player's outcome, from one pass over them."""
    wants_width = any(
        player.adopted.needs.batches and not isinstance(player.adopted.agent, Rule)
        for player in players.values()
    )
    for group in _groups(episodes, _WIDE_GROUP if wants_width else _SMALL_GROUP):
        outcomes = _play_group(players, group)
        for place, episode in enumerate(group):
            yield episode, {name: each[place] for name, each in outcomes.items()}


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
