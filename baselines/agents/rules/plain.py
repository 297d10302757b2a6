"""Rules in plain Python: a function or a small class that sees one request, in money and days."""

import copy
import inspect
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple, TypeVar, overload

import numpy as np

from bahncard_gym.observations import decoding, features
from bahncard_gym.observations.decoding import first_in_window
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Flags, Floats, Floats32, Indices, Records
from bahncard_gym.support.kernels import hot_kernel, inline, larger, smaller

from ..base import Agent
from ..environments.layers import View
from ..turns import Turn, next_memory

R = TypeVar("R", bound=Callable[..., Any])


@overload
def rule(definition: R, random: bool = False) -> R: ...
@overload
def rule(*, random: bool) -> Callable[[R], R]: ...
def rule(definition: Any = None, random: bool = False) -> Any:
    """Mark a function or class as a plain rule, so that the benchmark does not take it for a factory.

    It is called with a `Request` at every request, covered or not, and returns whether to buy; on a menu,
    the card's number or 0. A class gets a new instance for each episode, which is its memory. With
    `random=True` it also gets a NumPy generator, which is new for each episode, and seeded by `evaluate`.
    """
    if definition is None:
        return partial(rule, random=random)
    definition.is_bahncard_rule = True
    if checks.switch("random", random):
        definition.takes_rng = True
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
    error_size: float
    error_bias: float
    quantiles: tuple[float, ...] | None = None  # Of the forecast, with `quantiles=True`.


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
    # A menu has no short window.
    short_forecast: float | None
    short_full_price_spend: float | None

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


# A slot's running values: the dearest card's price, the current request in money and days, and the spend
# before it. Then, for each card, its record: the forecasts whose window has closed, and their errors' sums.
_UNIT, _DAY, _PRICE, _HELD, _DAYS_LEFT, _SPENT, _FIRST_RECORD = range(7)
_CLOSED, _SIZES, _BIASES, _RECORD = range(4)
_SPENT_BEFORE, _FIRST_FORECAST = range(2)  # The columns of the past.
# As in Offer.
_COST, _BETA, _VALIDITY, _BREAK_EVEN, _SPEND, _FULL_PRICE_SPEND, _FORECAST, _SIZE, _BIAS, _TERMS = range(10)
_BLUR = 1e-6  # A smaller relative error is float32's, and not the forecast's.
_FOR_EVER = 1e300  # In the place of an infinite T, which times 0 is no number.


@inline
def _rounded(value: float) -> float:
    """To the digits that float32 holds, so that a price of 37 is 37 and a tie is a tie."""
    if not 1e-30 < value < np.inf:
        return value
    scale = 10.0 ** (6 - np.floor(np.log10(value * 2)))
    rounded: float = np.rint(value * scale) / scale
    return rounded


@hot_kernel
def _in_money(requests: Records, offers: Records, playing: Flags, running: Floats, terms: Floats) -> None:
    for slot in range(len(requests)):
        if not playing[slot]:
            continue
        request = requests[slot]
        own = running[slot]
        own[_DAY] += _rounded(request["gap"])
        own[_PRICE] = _rounded(request["price"] * own[_UNIT])
        own[_HELD] = request["held"]
        left = request["card_left"] * smaller(offers[slot, request["held"] - 1]["validity"], _FOR_EVER)
        own[_DAYS_LEFT] = _rounded(left) if left < math.sqrt(_FOR_EVER) else np.inf
        for k in range(offers.shape[1]):
            offer = offers[slot, k]
            card = terms[slot, k]
            card[_COST] = _rounded(offer["cost"] * own[_UNIT])
            card[_BETA] = _rounded(offer["beta"])
            card[_VALIDITY] = _rounded(offer["validity"])
            gamma = card[_COST] / (1 - card[_BETA])
            card[_BREAK_EVEN] = _rounded(gamma)
            card[_SPEND] = _rounded(offer["spend"] * gamma)
            card[_FULL_PRICE_SPEND] = _rounded(offer["full_price_spend"] * gamma)
            card[_FORECAST] = _rounded(offer["forecast"] * gamma)


@hot_kernel
def _add_errors(
    offers: Records, playing: Flags, position: Indices, running: Floats, past: Floats, terms: Floats
) -> None:
    """A menu's observation lacks them, so they are worked out from the requests that the rule has seen."""
    for slot in range(len(offers)):
        if not playing[slot]:
            continue
        i = position[slot]
        spent = past[slot, i, _SPENT_BEFORE] = running[slot, _SPENT]
        running[slot, _SPENT] += running[slot, _PRICE]
        for k in range(offers.shape[1]):
            record = running[slot, _FIRST_RECORD + _RECORD * k :]
            past[slot, i, _FIRST_FORECAST + k] = terms[slot, k, _FORECAST]
            closed = first_in_window(offers[slot, k], i)
            for j in range(np.int64(record[_CLOSED]), closed):  # Their windows end just before this request.
                forecast = past[slot, j, _FIRST_FORECAST + k]
                error = forecast - (spent - past[slot, j, _SPENT_BEFORE])
                if abs(error) > _BLUR * forecast:
                    record[_SIZES] += abs(error)
                    record[_BIASES] += error
            record[_CLOSED] = closed
            terms[slot, k, _SIZE] = record[_SIZES] / larger(closed, 1)
            terms[slot, k, _BIAS] = record[_BIASES] / larger(closed, 1)


@hot_kernel
def _round_all(amounts: Floats) -> None:
    for i in range(len(amounts)):
        amounts[i] = _rounded(amounts[i])


def _short_spends(obs: Floats32, cards: list[Offer]) -> tuple[float | None, float | None]:
    if decoding.menu_size(len(obs)):
        return None, None
    in_gamma = obs.item(features.SHORT_FORECAST), obs.item(features.SHORT_FULL_PRICE_SPEND)
    forecast, spend = (float(f"{each * cards[0].break_even:.7g}") for each in in_gamma)
    return forecast, spend


def _quantiles(turn: Turn, terms: Floats) -> list[list[Any]]:
    """For each slot and card, in money."""
    if turn.quantiles is None:
        return [[None] * terms.shape[1]] * len(terms)
    gammas = terms[..., [_COST]] / (1 - terms[..., [_BETA]])
    money = np.ascontiguousarray(decoding.decode_quantiles(turn.obs, turn.quantiles) * gammas)
    _round_all(money.reshape(-1))
    return [list(map(tuple, own)) for own in money.tolist()]


def _seeds_from(seed: int | None) -> np.random.SeedSequence:
    """The spawn key keeps these draws apart from those of an environment with the same seed."""
    return np.random.SeedSequence(seed, spawn_key=(3,))


class _WithGenerator(NamedTuple):
    decide: Callable[[Request, np.random.Generator], Any]
    rng: np.random.Generator

    def __call__(self, request: Request) -> Any:
        return self.decide(request, self.rng)


class PlainRule(Agent):
    plays_menu = True
    uses_money = True
    remembers = True
    runs_users_code = True
    minds_ends = True

    def __init__(self, source: Any, view: View, seed: int | None = None) -> None:
        self.name = getattr(source, "__name__", "this rule")
        self.source = source
        self.view = view
        self.uses_advice = bool(getattr(source, "uses_advice", False))
        self.takes_batches = getattr(source, "batched", False) is True
        self.is_random = getattr(source, "takes_rng", False) is True
        self._own_seed = seed
        self._seeds = _seeds_from(seed)

    def seeded(self, seed: int) -> Agent:
        copied = copy.copy(self)
        copied._seeds = _seeds_from(seed if self._own_seed is None else self._own_seed)
        return copied

    def decide(self, turn: Turn, state: Any) -> tuple[Indices, Any]:
        requests, offers = decoding.decode(turn.obs)
        size = offers.shape[1]
        memory = next_memory(state, turn, np.zeros(_FIRST_RECORD + _RECORD * size), _FIRST_FORECAST + size)
        slots = turn.playing.nonzero()[0].tolist()
        if state is None:
            self._check_batch(len(slots))
            memory = memory._replace(inner=[self.source] * len(turn.playing))
        positions = memory.position.tolist()
        if first := [slot for slot in slots if positions[slot] == 0]:
            memory.running[first, _UNIT] = turn.card_costs()[first]
            memory = memory._replace(inner=list(memory.inner))
            for slot in first:
                memory.inner[slot] = self._for_new_episode()
        terms = np.zeros((*offers.shape, _TERMS))
        _in_money(requests, offers, turn.playing, memory.running, terms)
        _add_errors(offers, turn.playing, memory.position, memory.running, memory.past, terms)
        has_advice = turn.obs.shape[1] == features.width(advice=True)
        quantiles = _quantiles(turn, terms)
        actions = np.zeros(len(positions), np.int64)
        for slot in slots:
            day, price, held, days_left = memory.running[slot, _DAY:_SPENT].tolist()
            cards = [
                Offer._make((k + 1, *card, quantiles[slot][k])) for k, card in enumerate(terms[slot].tolist())
            ]
            advice = bool(turn.obs[slot, features.ADVICE]) if has_advice else None
            short = _short_spends(turn.obs[slot], cards)
            request = Request(positions[slot], day, price, int(held), days_left, cards, advice, *short)
            actions[slot] = self._checked(memory.inner[slot](request), size)
        if np.count_nonzero(actions):
            actions = np.where(decoding.masks_from(turn.obs)[np.arange(len(actions)), actions], actions, 0)
        return actions, memory

    def _for_new_episode(self) -> Any:
        fresh = self.source() if isinstance(self.source, type) else copy.deepcopy(self.source)
        if not self.is_random:
            return fresh
        return _WithGenerator(fresh, np.random.default_rng(self._seeds.spawn(1)[0]))

    def _check_batch(self, episodes: int) -> None:
        """Evaluation never does this unasked, but a user's own loop over a vector may."""
        is_function = inspect.isfunction(getattr(self.source, "func", self.source))
        if episodes > 1 and is_function and not self.takes_batches:
            warnings.warn(
                f"{self.name} is called for {episodes} episodes by turns, so a memory outside it would be "
                "mixed up; make it a class if it keeps one, and set its batched = True if not",
                stacklevel=5,
            )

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
