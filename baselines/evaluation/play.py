"""Playing agents on episodes that are already drawn, outside any wrapper."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bahncard_gym.envs.batch import Batch
from bahncard_gym.envs.episodes.base import Episode, Outcome, Problem
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.observations.decoding import gap_column
from bahncard_gym.observations.scaled import scale
from bahncard_gym.support.arrays import Floats, Indices

from ..agents.adoption import ExternalAgent, TakesNoBatch, is_sb3_model
from ..agents.base import IDLE, is_built_in
from ..agents.rules.published import Rule

# Episodes are played in groups of about so many requests, so that memory stays flat. Stepping through
# `predict` wants a wide batch; kernels want a group that stays in the processor's cache.
_WIDE_GROUP = 400_000
_SMALL_GROUP = 4000
_CHECKED_STEPS = 300


class Player:
    """An agent, and the problem whose observations it gets."""

    def __init__(self, agent: Any, problem: Problem, *, deterministic: bool = True) -> None:
        self.agent = agent
        self.problem = problem
        self.deterministic = deterministic
        self.is_built_in = is_built_in(agent)
        self._external = None if self.is_built_in else ExternalAgent(agent, problem.space())
        self._alone: bool | None = (agent.one_at_a_time or None) if self.is_built_in else None
        if self.is_built_in:
            agent.check_width(len(problem.features))

    def play(self, episodes: Sequence[Episode]) -> list[Outcome]:
        return _play_group({"": self}, episodes)[""]

    def step_through(self, episodes: Sequence[Episode]) -> list[Indices]:
        """The actions of its `predict`: on all episodes side by side, unless that would change them."""
        if not self._alone:
            twin = self._twin() if self._alone is None and len(episodes) > 1 else None
            try:
                actions = self._lockstep(episodes)
                self._alone = twin is not None and twin._differs_alone(episodes[-1], actions[-1])
            except TakesNoBatch:
                self._alone = True
            if not self._alone:
                return actions
        return [self._lockstep([episode])[0] for episode in episodes]

    def _twin(self) -> "Player | None":
        inner = getattr(self.agent, "agent", None) if self.is_built_in else self.agent
        if inner is None or is_built_in(inner) or is_sb3_model(inner) or not hasattr(inner, "predict"):
            return None
        try:
            return Player(copy.deepcopy(self.agent), self.problem, deterministic=self.deterministic)
        except Exception:
            return None

    def _differs_alone(self, episode: Episode, in_batch: Indices) -> bool:
        """Whether it keeps one memory for a whole batch. Chance would also make two plays alone differ."""

        def bought(actions: Indices) -> list[int]:
            return episode.outcome_of(actions[:_CHECKED_STEPS]).bought.tolist()  # type: ignore[no-any-return]

        try:
            plays = (bought(self._lockstep([episode], _CHECKED_STEPS)[0]) for _ in range(3))
            return (first := next(plays)) != bought(in_batch) and all(first == each for each in plays)
        except Exception:  # It was built for this size of batch.
            return False

    def _lockstep(self, episodes: Sequence[Episode], most: int | None = None) -> list[Indices]:
        lengths = np.array([len(episode) for episode in episodes])
        batch = Batch(self.problem, len(episodes), int(lengths.max()))
        obs = batch.new_observations()
        gap = gap_column(len(self.problem.features))
        for slot, episode in enumerate(episodes):
            batch.load(slot, episode)
        batch.observe_slots(np.arange(len(episodes)), obs)
        played = np.zeros((min(lengths.max(), most or lengths.max()), len(episodes)), np.int64)
        state = None
        for step in range(len(played)):
            starts = np.full(len(episodes), step == 0)
            if self._external:
                obs = scale(obs) if self.problem.scaled else obs
                actions, state = self._external.act(
                    obs, state, starts, self.deterministic, batch.action_masks
                )
            else:
                obs[lengths <= step, gap] = IDLE
                actions, state = self.agent.predict(obs, state, starts, self.deterministic)
            obs = batch.step(actions)[0]
            played[step] = actions
        return [played[:length, slot] for slot, length in enumerate(lengths)]


def seeded_episodes(sampler: Sampler, count: int, seed: int) -> Iterator[Episode]:
    """The episodes of `reset(seed=seed + i)`; on a trace, its first `count` streams."""
    names = list(sampler.streams)
    for i in range(count):
        yield sampler.episode(np.random.default_rng(seed + i), {"stream": names[i]} if names else None)


def _play_group(players: Mapping[str, Player], episodes: Sequence[Episode]) -> dict[str, list[Outcome]]:
    outcomes: dict[str, list[Outcome]] = {name: [] for name in players}
    # Built-in agents can run their kernel along a whole episode, which saves a Python call a step.
    quick = {name: player.agent for name, player in players.items() if player.is_built_in}
    for few in _chunks(episodes, _SMALL_GROUP):
        for name, agent in list(quick.items()):
            if actions := agent.actions_for(few):
                outcomes[name] += [
                    episode.outcome_of(each) for episode, each in zip(few, actions, strict=True)
                ]
            else:
                del quick[name]
    for name, player in players.items():
        if name not in quick:
            played = zip(episodes, player.step_through(episodes), strict=True)
            outcomes[name] = [episode.outcome_of(each) for episode, each in played]
    return outcomes


def _chunks(episodes: Iterable[Episode], size: int) -> Iterator[list[Episode]]:
    chunk: list[Episode] = []
    longest = 0
    for episode in episodes:
        longest = max(longest, len(episode), 50)
        if chunk and longest * (len(chunk) + 1) > size:
            yield chunk
            chunk = []
            longest = len(episode)
        chunk.append(episode)
    if chunk:
        yield chunk


@dataclass(frozen=True)
class Costs:
    """One entry for each stream. `eta` is the largest forecast error that the reference met uncovered."""

    agents: dict[str, Floats]
    opt: Floats
    eta: Floats


def play_all(players: Mapping[str, Player], episodes: Iterable[Episode], reference: str) -> Costs:
    costs: dict[str, list[float]] = {name: [] for name in players}
    opt = []
    eta = []
    only_rules = all(player.is_built_in and isinstance(player.agent, Rule) for player in players.values())
    for chunk in _chunks(episodes, _SMALL_GROUP if only_rules else _WIDE_GROUP):
        opt += [episode.opt_cost for episode in chunk]
        for name, outcomes in _play_group(players, chunk).items():
            costs[name] += [outcome.cost for outcome in outcomes]
            if name == reference:
                for episode, outcome in zip(chunk, outcomes, strict=True):
                    eta.append(np.abs(episode.forecast_errors() * (outcome.held == 0)).max())
    return Costs({name: np.array(each) for name, each in costs.items()}, np.array(opt), np.array(eta))
