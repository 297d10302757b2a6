"""The environment's arguments. The command line makes its flags from these fields."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import gymnasium

from bahncard_gym import checks
from bahncard_gym.card import Card

if TYPE_CHECKING:
    from bahncard_gym.demand import Demand
    from bahncard_gym.forecasts import Forecaster
    from bahncard_gym.stream import Stream

MAX_DAYS = 1_000_000
DEFAULT_DAYS = 2000
DEFAULT_NOISE = 0.2

Location = str | os.PathLike[str]


def option(default: Any, kind: type, help: str) -> Any:
    """A dataclass field that is also a command-line flag."""
    return field(default=default, metadata={"kind": kind, "help": help})


@dataclass(frozen=True)
class Settings:
    """None means "not given", so that an argument that would have no effect can be refused."""

    card_cost: float = option(400, float, "the card's price C (default 400)")
    beta: float | tuple[float, float] = option(0.2, float, "share of a price paid with a card (default 0.2)")
    validity: float | tuple[float, float] = option(10, float, "days that a card lasts, T (default 10)")
    profile: str | Demand | None = option(
        None,
        str,
        "demand: occasional (default), commuter, seasonal, bursty, regimes, drift, cycles, steady, "
        "customers, mixed or ski_season",
    )
    prices: str | None = option(None, str, "the paper's price laws: pareto (default), uniform or normal")
    noise: float | None = option(None, float, "how wrong the forecast is, from 0 to 1 (default 0.2)")
    days: int | None = option(None, int, "length of a generated stream (default 2000)")
    forecaster: Location | Forecaster | None = option(
        None,
        str,
        "noisy (default), biased, blurred, stale, hostile, mixed, persistence (default on a trace), "
        "or the run folder of a trained forecaster",
    )
    short_window: float | None = option(None, float, "days w in the short forecast (default T/2)")
    advice: bool = option(False, bool, "show whether OPT on the predicted stream holds a card")
    every_day: bool = option(False, bool, "make each day without a trip a request of price 0")
    trace: Location | Sequence[Location] | Mapping[str, Stream] | None = None
    reward: str = "cost"

    def __post_init__(self) -> None:
        low, high = self.card_range
        if low.beta > high.beta or low.validity > high.validity:
            raise ValueError(f"a range must be (low, high), got beta={self.beta}, validity={self.validity}")
        if low.validity != high.validity:
            checks.number("each end of a validity range", low.validity, 1, MAX_DAYS)
            checks.number("each end of a validity range", high.validity, 1, MAX_DAYS)
        if self.noise is not None:
            checks.number("noise", self.noise, 0, 1)
        if self.days is not None:
            checks.whole("days", self.days, 1, MAX_DAYS)
        if self.short_window is not None:
            checks.number("short_window", self.short_window, 0, low.validity, "[)")
        checks.choice("reward", self.reward, ("cost", "regret"))
        object.__setattr__(self, "advice", checks.switch("advice", self.advice))
        object.__setattr__(self, "every_day", checks.switch("every_day", self.every_day))
        if self.trace is not None:
            for name in ("profile", "prices", "days"):
                if getattr(self, name) is not None:
                    raise ValueError(f"{name} describes generated demand, and has no effect with a trace")

    @property
    def card_range(self) -> tuple[Card, Card]:
        """The cards at both ends of the range; the same card twice if nothing is drawn."""
        betas, validities = _ends("beta", self.beta), _ends("validity", self.validity)
        return Card(self.card_cost, betas[0], validities[0]), Card(self.card_cost, betas[1], validities[1])


def _ends(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, tuple | list):
        return value, value
    if len(value) != 2:
        raise ValueError(f"{name} must be a number or a (low, high) range, got {value!r}")
    return value[0], value[1]


def settings_for(env_id: str, arguments: Mapping[str, Any]) -> Settings:
    """The settings of `gym.make(env_id, **arguments)`."""
    ours = [
        name for name, spec in gymnasium.registry.items() if str(spec.entry_point).startswith("bahncard_gym.")
    ]
    name = checks.choice("environment", env_id.removeprefix("bahncard_gym:"), ours)
    return Settings(**{**gymnasium.spec(name).kwargs, **arguments})
