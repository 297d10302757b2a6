"""Rules in plain Python: a function or a small class that sees one request, in money and days."""

import copy
import dis
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bahncard_gym.envs.view import PriceSource
from bahncard_gym.observations import decoding, features
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices

from ..base import IDLE, Agent, card_price, next_memory

R = TypeVar("R", bound=Callable[..., Any])


def rule(definition: R) -> R:
    """Mark a function or class as a plain rule, so that the benchmark does not take it for a factory.

    It is called with a `Request` at every request, covered or not, and returns whether to buy; on a menu,
    the card's number or 0. A class gets a new instance for each episode, which is its memory.
    """
    definition.is_bahncard_rule = True  # type: ignore[attr-defined]
    return definition


class Offer(NamedTuple):
    """A card, and the spends over its own T, in money and days."""

    number: int
    card_cost: float
    beta: float
    validity: float
    break_even: float
    spend: float
    full_price_spend: float
    forecast: float


@dataclass(slots=True)
class Request:
    """`day` counts from the first request. With one card, its `Offer`'s fields are the request's too."""

    index: int
    day: float
    price: float
    held: int  # The card's number, or 0.
    days_left: float
    cards: list[Offer]
    advice: bool | None

    @property
    def covered(self) -> bool:
        return self.held > 0

    def __getattr__(self, name: str) -> Any:
        if name not in Offer._fields:
            raise AttributeError(
                f"a request has no {name!r}; it has {(*self.__slots__, 'covered', *Offer._fields[1:])}"
            )
        if len(self.cards) > 1:
            raise ValueError(
                f"this rule knows only one card: on a menu, read {name} from each of request.cards"
            )
        return getattr(self.cards[0], name)


def _rounded(values: Floats) -> Floats:
    """To the digits that float32 holds, so that a price of 37 is 37 and a tie is a tie."""
    usable = np.isfinite(values) & (values > 1e-30)
    scale = 10.0 ** (6 - np.floor(np.log10(np.where(usable, values, 1) * 2)))
    return np.where(usable, np.rint(values * scale) / scale, values)


def _keeps_nothing(function: Any) -> bool:
    """Whether a function plainly has no memory, so that episodes may be played side by side."""
    if not inspect.isfunction(function) or any(
        op.opname.startswith(("STORE_GLOBAL", "STORE_DEREF")) for op in dis.get_instructions(function)
    ):
        return False
    found = inspect.getclosurevars(function)
    reachable = [
        *found.nonlocals.values(),
        *found.globals.values(),
        *(function.__defaults__ or ()),
        *(function.__kwdefaults__ or {}).values(),
    ]
    nested = any(map(inspect.iscode, function.__code__.co_consts))
    return not nested and all(isinstance(each, int | float | str | ModuleType) for each in reachable)


class PlainRule(Agent):
    plays_menu = remembers = True

    def __init__(self, source: Any, usage: PriceSource) -> None:
        self.name = getattr(source, "__name__", "this rule")
        self.source = source
        self.money_from = usage
        self.uses_advice = bool(getattr(source, "uses_advice", False))
        self.one_at_a_time = inspect.isfunction(getattr(source, "func", source)) and not _keeps_nothing(
            source
        )

    def decide(self, obs: Floats32, state: Any, starts: Flags, deterministic: bool) -> tuple[Indices, Any]:
        if self.one_at_a_time and len(obs) > 1:
            raise ValueError(
                f"{self.name} may keep a memory outside itself, which a batch would mix up; make it a class"
            )
        memory, players = state or (None, [self.source] * len(obs))
        memory = next_memory(memory, starts, np.zeros(2), 0)
        players = list(players)
        for slot in np.flatnonzero(memory.position == 0).tolist():
            players[slot] = self.source() if isinstance(self.source, type) else copy.deepcopy(self.source)
            memory.running[slot, 1] = card_price(self.money_from)
        requests, offers = decoding.decode(obs)
        memory.running[:, 0] += _rounded(requests["gap"])
        size = offers.shape[1]
        unit = memory.running[:, 1:]
        gamma = _rounded(offers["cost"] * unit) / (1 - _rounded(offers["beta"]))
        spends = (offers[name] * gamma for name in Offer._fields[5:])
        terms = _rounded(
            np.stack((offers["cost"] * unit, offers["beta"], offers["validity"], gamma, *spends), -1)
        )
        left = requests["card_left"] * offers["validity"][np.arange(len(obs)), requests["held"] - 1].clip(
            0, 1e300
        )
        prices, left = _rounded(
            np.array([requests["price"] * unit[:, 0], np.where(left > 1e200, math.inf, left)])
        )
        advice = (
            obs[:, features.ADVICE] > 0 if obs.shape[1] == features.width(True) else np.full(len(obs), None)
        )
        columns = (memory.position, memory.running[:, 0], prices, requests["held"], left, terms, advice)
        actions = np.zeros(len(obs), np.int64)
        gaps = requests["gap"].tolist()
        for slot, (*fields, cards, told) in enumerate(zip(*(each.tolist() for each in columns), strict=True)):
            if gaps[slot] != IDLE:
                request = Request(*fields, [Offer(k, *each) for k, each in enumerate(cards, 1)], told)  # type: ignore[call-arg]
                actions[slot] = self._checked(players[slot](request), size)
        return actions * decoding.masks_from(obs)[np.arange(len(obs)), actions], (memory, players)

    def _checked(self, answer: Any, size: int) -> int:
        if isinstance(answer, bool | np.bool_):
            if answer and size > 1:
                raise ValueError(
                    f"{self.name} knows only one card: on a menu, return a card's number, not True"
                )
            return int(answer)
        if not isinstance(answer, Integral) or not 0 <= int(answer) <= size:
            wanted = "True (buy) or False (wait)" if size == 1 else f"a card's number from 1 to {size}, or 0"
            raise ValueError(f"{self.name} must return {wanted}, got {answer!r}")
        return int(answer)
