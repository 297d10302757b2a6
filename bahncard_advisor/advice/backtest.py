"""What each policy would have cost on someone's own history."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from bahncard_advisor.advice.players import Player, make_agent
from bahncard_gym.envs.sampler import sampler_of_cards
from bahncard_gym.forecasts.forecast import persisted
from bahncard_gym.problem import optimum
from bahncard_gym.problem.cards import Menu
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Indices

POLICIES = ("never", "always", "sum", "pfsum", "learned", "adviser")
MENU_POLICIES = ("never", "sum", "pfsum", "follow", "dual", "learned", "cap:learned", "adviser")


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


def play_policies(streams: Mapping[str, Stream], cards: Menu) -> Backtest:
    """Each stream has its own cards. The forecast is persistence, so no policy sees the future."""
    sampler = sampler_of_cards(cards)
    episodes = [sampler.assemble(cards, stream, persisted) for stream in streams.values()]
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
