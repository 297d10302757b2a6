"""An episode: a stream with everything that does not depend on the actions worked out in advance."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces

from bahncard_gym.forecasts.forecast import Prediction
from bahncard_gym.observations.quantiles import COUNT
from bahncard_gym.problem import optimum, windows
from bahncard_gym.problem.cards import Menu, dearest_price
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Numbers, Records

# Window sums are differences of running totals, which lose the small prices past this many γ.
MAX_TOTAL = 1e12

Allocator = Callable[[int], Records]  # Gives the array for so many requests.


class Outcome(NamedTuple):
    """For each request, the card `held` on arrival and the card `bought`; 0 is none."""

    cost: float
    held: Numbers
    bought: Numbers


@dataclass
class Episode(ABC):
    cards: Menu
    stream: Stream
    forecasts: Floats  # A row for each card: the money expected over [t, t+T).
    requests: Records
    opt_cost: float
    horizon: float  # Infinite where the end is not announced.
    name: str | None  # Of a trace's stream.
    # By card, level and request, like `forecasts`; None where those are single numbers.
    quantiles: Floats | None = field(default=None, kw_only=True)
    seed: int | None = field(default=None, kw_only=True)  # That of the reset which drew it, if it had one.
    set_name: str | None = field(default=None, kw_only=True)  # With a set, `name` is "set/stream".
    name_in_set: str | None = field(default=None, kw_only=True)
    sees_future: bool = field(default=False, kw_only=True)  # Whether the forecast may have been made with it.

    def __len__(self) -> int:
        return len(self.requests)

    @property
    def card_cost(self) -> float:
        return dearest_price(self.cards)

    @property
    def reset_info(self) -> dict[str, str]:
        """The names of its set and its stream, as far as it has them."""
        names = {"set": self.set_name, "stream": self.name if self.set_name is None else self.name_in_set}
        return {key: name for key, name in names.items() if name is not None}

    @abstractmethod
    def new_wallet(self) -> Records:
        """An array of one wallet, before the first request."""

    @abstractmethod
    def write_wallet(self, wallets: Records, slot: int) -> None:
        """Put such a wallet into an array."""

    @abstractmethod
    def outcome_of(self, actions: Any) -> Outcome:
        """Play one action for each request, or for the first so many."""

    @cached_property
    def table(self) -> Floats32:
        """Each request's observation, less any quantiles. What depends on actions means nothing in it."""
        return self._observations()

    @abstractmethod
    def _observations(self) -> Floats32: ...

    @abstractmethod
    def quantile_columns(self) -> Floats32:
        """What the environment appends to each row of the `table`."""

    def quantiles_in_gamma(self) -> Floats:
        """By request, card and level. A single number stands for all of its quantiles."""
        money = self.forecasts[:, None].repeat(COUNT, axis=1) if self.quantiles is None else self.quantiles
        per_gamma = [[(1 - card.beta) / card.card_cost] for card in self.cards]
        return money.transpose(2, 0, 1) * per_gamma

    @cached_property
    def opt_so_far(self) -> Floats:
        """Entry i is OPT's cost on the first i requests alone."""
        costs = optimum.costs_so_far(self.cards, self.stream)
        costs[-1] = self.opt_cost  # The same sum, taken in another order.
        return costs

    def forecast_errors(self) -> Floats:
        """A row for each card: its forecast minus the true spend over [t, t+T), in money."""
        totals = windows.running_total(self.stream.prices)
        return self.forecasts - (totals.take(self.expiry) - totals[:-1])

    @cached_property
    def expiry(self) -> Indices:
        """A row for each card: the first request that it does not cover, if it is bought at each one."""
        edges = [windows.card_edges(self.stream.times, card.validity) for card in self.cards]
        return np.array([expiry for _, expiry in edges])


@dataclass(frozen=True)
class Privileged:
    """What no online agent may know: the whole true `stream`, and how OPT plays it.

    `opt_actions` has one action for each request. `best_action` is the best one at the current request,
    number `index`, given the card now held.
    """

    stream: Stream
    opt_actions: Indices
    opt_cost: float
    index: int
    best_action: int


class Problem(Protocol):
    """One card or a menu: the parts in which they differ. Everything else serves both."""

    @property
    def actions(self) -> int: ...

    @property
    def features(self) -> tuple[str, ...]: ...

    @property
    def advice(self) -> bool: ...

    @property
    def scaled(self) -> bool: ...

    @property
    def quantiles(self) -> bool: ...

    @property
    def wallet_type(self) -> np.dtype[Any]: ...

    def space(self) -> spaces.Space[Any]: ...

    def new_rows(self, *shape: int) -> Records:
        """An empty array for episodes' requests."""

    def build(
        self,
        cards: Menu,
        stream: Stream,
        prediction: Prediction,
        horizon: float,
        allocate: Allocator | None = None,
    ) -> Episode: ...

    def action_masks(self, wallets: Records, requests: Records) -> Flags:
        """For each slot of a batch, which actions have an effect."""

    def in_play(self, wallet: Any, requests: Records) -> tuple[Menu, Stream, int]:
        """The cards and the stream of an episode in play, and the card held."""

    @property
    def kernels(self) -> "Kernels": ...


class Kernels(NamedTuple):
    """A problem's compiled stepping; `stepping.kernels_for` makes it."""

    step_one: Callable[..., float]
    step_all: Callable[..., int]
    observe_slots: Callable[..., None]


def privileged(problem: Problem, wallet: Any, requests: Records) -> Privileged:
    cards, stream, held = problem.in_play(wallet, requests)
    best = optimum.solve(cards, stream)
    index = int(wallet["cursor"])
    playing = index < len(stream.times)
    action = optimum.best_action(cards, stream, index, held, int(wallet["bought_at"])) if playing else 0
    return Privileged(stream, best.actions, best.cost, index, action)


class Played(NamedTuple):
    """An episode, the card `bought` (or 0) at each request that was paid, and what those cost."""

    episode: Episode
    bought: Numbers
    cost: float


def appended_columns(problem: Problem) -> int:
    """How many of its features are quantiles."""
    return COUNT * (problem.actions - 1) if problem.quantiles else 0


def check_size(largest: float, unit: float, unit_name: str) -> None:
    if not largest <= MAX_TOTAL * unit:
        raise ValueError(
            f"prices or forecasts add up to {largest:g}; "
            f"the limit is {MAX_TOTAL:g} times {unit_name} of {unit:g}"
        )


def cost_info(cost: float, opt_cost: float) -> dict[str, float]:
    ratio = cost / opt_cost if opt_cost else float(optimum.cost_ratio(cost, opt_cost))
    return {"cost": cost, "opt_cost": opt_cost, "cost_ratio": ratio}
