"""What each policy would have cost on someone's own history."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from bahncard_gym.data.reading import Trace
from bahncard_gym.envs.sampler import Sampler
from bahncard_gym.envs.settings import CardSettings, MenuSettings
from bahncard_gym.problem import optimum
from bahncard_gym.problem.cards import Menu
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Indices

from ..agents.registry import make_agent
from ..evaluation.play import Player

POLICIES = ("never", "always", "sum", "pfsum", "learned", "adviser")
MENU_POLICIES = ("never", "sum", "pfsum", "follow", "dual", "learned", "cap:learned", "adviser")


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
    streams = {}
    touched = 0
    for name, (times, prices) in trace.items():
        days = times + trace.first_days[name].toordinal()
        prices = prices.copy()
        for first, last, beta in ordered:
            inside = (days >= first.toordinal()) & (days <= last.toordinal())
            prices[inside] /= beta
            touched += int(inside.sum())
        streams[name] = Stream(times, prices)
    return replace(trace, streams=streams), touched


@dataclass(frozen=True)
class Backtest:
    """For each policy and "opt": the cost of all streams, and the card bought at each request of each."""

    cards: Menu
    costs: dict[str, float]
    bought: dict[str, dict[str, Indices]]

    def ratio(self, policy: str) -> float:
        return float(optimum.cost_ratio(self.costs[policy], self.costs["opt"]))

    def cards_bought(self, policy: str) -> int:
        return sum(int(np.count_nonzero(each)) for each in self.bought[policy].values())


def sampler_for(cards: Menu) -> Sampler:
    if len(cards) == 1:
        return Sampler(CardSettings(**asdict(cards[0]), forecaster="persistence"))
    return Sampler(MenuSettings(cards=cards, forecaster="persistence"))


def play_policies(streams: Mapping[str, Stream], cards: Menu) -> Backtest:
    """Each stream has its own cards. The forecast is persistence, so no policy sees the future."""
    sampler = sampler_for(cards)
    episodes = [sampler.assemble(cards, stream, None) for stream in streams.values()]
    costs = {}
    bought = {}
    for policy in MENU_POLICIES if sampler.is_menu else POLICIES:
        played = Player(make_agent(policy, sampler), sampler).play_each(episodes)
        outcomes = list(tqdm(played, policy, len(episodes), unit=" streams", delay=2, leave=False))
        costs[policy] = float(np.sum([outcome.cost for outcome in outcomes]))
        bought[policy] = {name: each.bought for name, each in zip(streams, outcomes, strict=True)}
    costs["opt"] = float(np.sum([episode.opt_cost for episode in episodes]))
    bought["opt"] = {name: optimum.solve(cards, stream).actions for name, stream in streams.items()}
    # Equal costs summed in different orders must not print a cent apart.
    return Backtest(cards, {policy: round(cost, 8) for policy, cost in costs.items()}, bought)
