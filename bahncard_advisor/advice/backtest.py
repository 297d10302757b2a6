"""What each policy would have cost on someone's own history, with each card and with a free choice."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from bahncard_advisor.advice.arguments import checked_cards, summed_by_time
from bahncard_advisor.advice.players import Player, make_agent, seen_in_training, shipped_adviser
from bahncard_advisor.files.messages import caution, with_plain_strings
from bahncard_gym.envs.sampler import sampler_of_cards
from bahncard_gym.forecasts.forecast import persisted
from bahncard_gym.problem import optimum
from bahncard_gym.problem.cards import MAX_CARDS, Card, Menu
from bahncard_gym.problem.credit import last_card_credit
from bahncard_gym.problem.stream import Stream, checked_stream
from bahncard_gym.support import storage
from bahncard_gym.support.arrays import Indices

POLICIES = ("never", "always", "sum", "pfsum", "learned", "adviser")
MENU_POLICIES = ("never", "sum", "pfsum", "follow", "dual", "learned", "cap:learned", "adviser")
FORMAT = "bahncard-backtest"
VERSION = 1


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


class Purchase(NamedTuple):
    date: str | float
    card: str


class Choice(NamedTuple):
    """Some cards, by name, and how each policy did with them."""

    names: list[str]
    result: Backtest


@dataclass(frozen=True)
class Report:
    streams: Mapping[str, Stream]
    first_days: Mapping[str, date] | None  # Without them, days stand for dates.
    alone: dict[str, Choice]
    menu: Choice | None

    @classmethod
    def of(
        cls, streams: Mapping[str, Stream], cards: Mapping[str, Card], first_days: Mapping[str, date] | None
    ) -> "Report":
        alone = {name: Choice([name], play_policies(streams, (card,))) for name, card in cards.items()}
        menu = None
        if 1 < len(cards) <= MAX_CARDS:
            menu = Choice(list(cards), play_policies(streams, tuple(cards.values())))
        return cls(streams, first_days, alone, menu)

    @property
    def cheapest(self) -> str:
        """In hindsight, for someone who keeps to one kind of card."""
        return min(self.alone, key=lambda name: self.alone[name].result.costs["opt"])

    @property
    def best(self) -> Choice:
        return self.menu or self.alone[self.cheapest]

    def date(self, stream: str, time: float) -> str | float:
        if self.first_days is None:
            return float(time)
        return (self.first_days[stream] + timedelta(float(time))).isoformat()

    def purchases(self, choice: Choice, policy: str, stream: str) -> list[Purchase]:
        actions = choice.result.bought[policy][stream]
        bought = zip(self.streams[stream].times[actions > 0], actions[actions > 0], strict=True)
        return [Purchase(self.date(stream, time), choice.names[number - 1]) for time, number in bought]

    def as_json(self) -> dict[str, Any]:
        cards = {name: self._one_card(choice) for name, choice in self.alone.items()}
        first = next(iter(cards))
        content = {
            **storage.stamp(FORMAT, VERSION),
            "streams": len(self.streams),
            "requests": sum(len(stream.times) for stream in self.streams.values()),
            "total": round(float(sum(stream.prices.sum() for stream in self.streams.values())), 8),
            "first": min(self.date(name, stream.times[0]) for name, stream in self.streams.items()),
            "last": max(self.date(name, stream.times[-1]) for name, stream in self.streams.items()),
            "card": first,
            "agents": cards[first]["agents"],
            "cards": cards,
        }
        if self.menu:
            content["menu"] = {
                "agents": _agents(self.menu.result),
                "opt_purchases": self._plan(self.menu, "opt"),
            }
        content |= {
            "advice": self._following(),
            "conclusion": self._conclusion(),
            "reading": [],
            "notes": self._notes(),
        }
        return dict(storage.for_json(content))

    def _one_card(self, choice: Choice) -> dict[str, Any]:
        (card,) = choice.result.cards
        dates = {
            stream: [each.date for each in self.purchases(choice, "opt", stream)] for stream in self.streams
        }
        return {
            **asdict(card),
            "break_even": card.gamma,
            "agents": _agents(choice.result),
            "opt_purchases": dates,
        }

    def _plan(self, choice: Choice, policy: str) -> dict[str, list[dict[str, Any]]]:
        return {
            stream: [each._asdict() for each in self.purchases(choice, policy, stream)]
            for stream in self.streams
        }

    def _following(self) -> dict[str, Any]:
        """Following it at every trip. A last card's days after a stream's last trip are `unused`."""
        names, result = self.best
        unused = sum(
            last_card_credit(result.cards, times, result.bought["adviser"][name], times[-1] + 1)
            for name, (times, _) in self.streams.items()
        )
        return {
            "cards": names,
            "cost": result.costs["adviser"],
            "saved": round(result.costs["never"] - result.costs["adviser"], 8),
            "unused": round(unused, 8),
            "purchases": self._plan(self.best, "adviser"),
        }

    def _conclusion(self) -> str:
        purchases = [each for stream in self.streams for each in self.purchases(self.best, "opt", stream)]
        total = self.best.result.costs["never"]
        cost = self.best.result.costs["opt"]
        if not purchases:
            return f"The best for you would have been to buy no card, and pay {total:,.2f} in fares."
        if len(purchases) <= 3 and len(self.streams) == 1:
            steps = [f"{card} on {day if self.first_days else f'day {day:g}'}" for day, card in purchases]
        else:
            counts = Counter(each.card for each in purchases)
            steps = [f"{card} {_times(count)}" for card, count in counts.items()]
        plan = " and ".join(filter(None, (", ".join(steps[:-1]), steps[-1])))
        return (
            f"The best for you would have been to buy {plan}, and pay {cost:,.2f} in place of {total:,.2f}."
        )

    def _notes(self) -> list[str]:
        notes: list[str] = []
        if len(self.alone) > MAX_CARDS:
            notes.append(
                caution(
                    f"a free choice among the cards is worked out for {MAX_CARDS} at most, so each "
                    "stands alone."
                )
            )
        if seen := seen_in_training(self.streams.values(), shipped_adviser().trained_on):
            notes.append(
                caution(
                    f"our models were trained on {seen} of these streams, so they may look better than "
                    "they are."
                )
            )
        return notes


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count:,} times")


def _agents(result: Backtest) -> dict[str, Any]:
    return {
        policy: {"cost": cost, "ratio": result.ratio(policy), "cards": result.cards_bought(policy)}
        for policy, cost in result.costs.items()
    }


def backtest(times: ArrayLike, prices: ArrayLike, cards: Any) -> dict[str, Any]:
    """What the advice, the rules and OPT would have cost: `bahncard backtest --json`, with days for dates.

    `times` and `prices` are a history, in days and full fares. `cards` is as for `advise`.
    """
    stream = checked_stream(*summed_by_time(times, prices))
    report = Report.of({"all": stream}, checked_cards(cards), None)
    return dict(with_plain_strings(report.as_json()))
