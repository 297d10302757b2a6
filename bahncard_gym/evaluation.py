"""Play agents on the same episodes, and score them against OPT and a reference."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from bahncard_gym.arrays import Flags, Floats
from bahncard_gym.batch import Batch
from bahncard_gym.episode import Episode, Outcome
from bahncard_gym.observation import width
from bahncard_gym.offline import cost_ratio
from bahncard_gym.world import World

# Episodes are played in groups of about so many requests, so that memory stays flat. Stepping through
# `predict` wants a wide batch; kernels want a group that stays in the processor's cache.
_WIDE_GROUP, _SMALL_GROUP = 400_000, 4000


class Predicts(Protocol):
    """Anything with the `predict` of a Stable-Baselines3 model."""

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]: ...


@dataclass(frozen=True)
class Player:
    """An agent, and whether its observations include the advice."""

    agent: Predicts
    advice: bool = False


def seeded_episodes(world: World, count: int, seed: int) -> Iterator[Episode]:
    """The episodes of `reset(seed=seed + i)`; on a trace, its first `count` streams."""
    names = list(world.streams)
    for i in range(count):
        yield world.episode(np.random.default_rng(seed + i), {"stream": names[i]} if names else None)


def play(player: Player, episodes: Sequence[Episode]) -> list[Outcome]:
    return _play_group({"": player}, episodes)[""]


def _play_group(players: Mapping[str, Player], episodes: Sequence[Episode]) -> dict[str, list[Outcome]]:
    outcomes: dict[str, list[Outcome]] = {name: [] for name in players}
    # Built-in agents can run their kernel along a whole episode, which saves a Python call a step.
    shortcuts = {name: getattr(player.agent, "_actions_for", None) for name, player in players.items()}
    for few in _chunks(episodes, _SMALL_GROUP):
        for name, shortcut in shortcuts.items():
            if shortcut and (plans := shortcut(few)):
                outcomes[name] += map(Episode.settle, few, plans)
    for name, player in players.items():
        if not outcomes[name]:
            outcomes[name] += map(Episode.settle, episodes, _step_by_step(player, episodes))
    return outcomes


def _step_by_step(player: Player, episodes: Sequence[Episode]) -> list[Flags]:
    longest = max(map(len, episodes))
    batch = Batch(len(episodes), longest, width(player.advice), keep_episodes=True)
    seen = batch.new_observations()
    for slot, episode in enumerate(episodes):
        batch.load(slot, episode, seen)
    state = None
    for step in range(longest):
        starts = np.full(len(episodes), step == 0)
        actions, state = player.agent.predict(seen, state=state, episode_start=starts, deterministic=True)
        seen, _, _ = batch.step(actions)
    return [batch.bought[slot, : len(episode)] for slot, episode in enumerate(episodes)]


def _chunks(episodes: Iterable[Episode], size: int) -> Iterator[list[Episode]]:
    chunk: list[Episode] = []
    longest = 0
    for episode in episodes:
        longest = max(longest, len(episode), 50)
        if chunk and longest * (len(chunk) + 1) > size:
            yield chunk
            chunk, longest = [], len(episode)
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
    opt, eta = [], []
    for chunk in _chunks(episodes, _WIDE_GROUP):
        opt += [episode.opt_cost for episode in chunk]
        for name, outcomes in _play_group(players, chunk).items():
            costs[name] += [outcome.cost for outcome in outcomes]
            if name == reference:
                for episode, outcome in zip(chunk, outcomes, strict=True):
                    eta.append(np.abs(episode.forecast_errors() * outcome.uncovered).max())
    return Costs({name: np.array(each) for name, each in costs.items()}, np.array(opt), np.array(eta))


def _t_quantile(freedom: int) -> float:
    """Student's t at 97.5%, to three decimals: a table for the few, then Fisher's expansion."""
    if freedom <= 4:
        return (12.706, 4.303, 3.182, 2.776)[freedom - 1]
    return 1.959964 + 2.372271 / freedom + 2.822499 / freedom**2 + 2.55585 / freedom**3 + 1.5895 / freedom**4


def interval(values: Floats) -> tuple[float, float]:
    """The 95% interval of the mean. One value has none."""
    if len(values) < 2 or not np.isfinite(values).all():
        return math.nan, math.nan
    margin = _t_quantile(len(values) - 1) * float(values.std(ddof=1)) / math.sqrt(len(values))
    return float(values.mean()) - margin, float(values.mean()) + margin


@dataclass(frozen=True)
class Score:
    """An agent's `costs` on some streams, beside OPT's and PFSUM's on the same ones."""

    costs: Floats
    opt_costs: Floats
    pfsum_costs: Floats

    @property
    def ratios(self) -> Floats:
        return cost_ratio(self.costs, self.opt_costs)

    @property
    def mean_ratio(self) -> float:
        return float(self.ratios.mean())

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `mean_ratio`."""
        return interval(self.ratios)

    @property
    def difference(self) -> float:
        """The mean ratio minus PFSUM's. Below 0 is better than PFSUM."""
        return float(self._differences.mean())

    @property
    def difference_interval(self) -> tuple[float, float]:
        """The 95% interval of `difference`, paired by stream."""
        return interval(self._differences)

    @property
    def excess_removed(self) -> float:
        """1 − (agent − 1)/(PFSUM − 1) on mean ratios; NaN where PFSUM is optimal."""
        excess = float(cost_ratio(self.pfsum_costs, self.opt_costs).mean()) - 1
        return 0.0 - self.difference / excess if excess > 1e-12 else math.nan

    def of_opt(self) -> "Score":
        """OPT's own score on the same streams."""
        return Score(self.opt_costs, self.opt_costs, self.pfsum_costs)

    def summary(self) -> dict[str, Any]:
        names = ("mean_ratio", "interval", "difference", "difference_interval", "excess_removed")
        return {name: getattr(self, name) for name in names}

    @property
    def _differences(self) -> Floats:
        return self.ratios - cost_ratio(self.pfsum_costs, self.opt_costs)
