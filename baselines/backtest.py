"""What each policy would have cost on someone's own history."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np

from bahncard_gym import checks, offline
from bahncard_gym.arrays import Floats
from bahncard_gym.card import Card
from bahncard_gym.evaluation import Player, play
from bahncard_gym.reading import Trace
from bahncard_gym.settings import Settings
from bahncard_gym.stream import Stream
from bahncard_gym.world import World
from baselines.registry import make_agent

POLICIES = ("never", "always", "sum", "pfsum", "learned")


class Discount(NamedTuple):
    """Days, both included, on which the amounts were `beta` times the full fare."""

    first: date
    last: date
    beta: float


def at_full_fare(trace: Trace, discounts: Sequence[Discount]) -> tuple[Trace, int]:
    """Undo the discounts. Also return how many days with spend they touched."""
    ordered = sorted(discounts)
    for k, (first, last, beta) in enumerate(ordered):
        if beta == 0:
            raise ValueError(
                "--discounted cannot recover full fares from a card with β = 0; leave those rows out"
            )
        checks.number("the β of --discounted", beta, 0, 1, "(]")
        if last < first or (k and first <= ordered[k - 1].last):
            raise ValueError(f"--discounted {first}:{last} ends before it starts, or overlaps another period")
    streams, touched = {}, 0
    for name, (times, prices) in trace.items():
        days, prices = times + trace.first_days[name].toordinal(), prices.copy()
        for first, last, beta in ordered:
            inside = (days >= first.toordinal()) & (days <= last.toordinal())
            prices[inside] /= beta
            touched += int(inside.sum())
        streams[name] = Stream(times, prices)
    return replace(trace, streams=streams), touched


@dataclass(frozen=True)
class Backtest:
    """For each policy and "opt": the cost of all streams, and the times of its purchases in each."""

    card: Card
    costs: dict[str, float]
    buys: dict[str, dict[str, Floats]]

    def ratio(self, policy: str) -> float:
        return float(offline.cost_ratio(self.costs[policy], self.costs["opt"]))

    def cards_bought(self, policy: str) -> int:
        return sum(map(len, self.buys[policy].values()))


def world_for(card: Card) -> World:
    return World(Settings(**asdict(card), forecaster="persistence"))


def backtest(streams: Mapping[str, Stream], card: Card) -> Backtest:
    """Each stream has its own cards. The forecast is persistence, so no policy sees the future."""
    world = world_for(card)
    episodes = [world.assemble(card, stream, None) for stream in streams.values()]
    costs, buys = {}, {}
    for policy in POLICIES:
        outcomes = play(Player(make_agent(policy, world)), episodes)
        costs[policy] = float(np.sum([outcome.cost for outcome in outcomes]))
        buys[policy] = {
            name: streams[name].times[each.bought] for name, each in zip(streams, outcomes, strict=True)
        }
    costs["opt"] = float(np.sum([episode.opt_cost for episode in episodes]))
    buys["opt"] = {name: offline.solve(card, stream).buys for name, stream in streams.items()}
    # Equal costs summed in different orders must not print a cent apart.
    return Backtest(card, {policy: round(cost, 8) for policy, cost in costs.items()}, buys)
