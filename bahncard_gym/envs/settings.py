"""The environments' arguments. The command line makes its flags from these fields."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

import gymnasium

from bahncard_gym.datasets.catalogue import DATASETS, REAL_SETS
from bahncard_gym.datasets.split import SPLITS
from bahncard_gym.problem.cards import Card, Menu
from bahncard_gym.problem.presets import checked_menu
from bahncard_gym.support import checks
from bahncard_gym.support.options import Location, option

if TYPE_CHECKING:
    from bahncard_gym.demand.families import Demand
    from bahncard_gym.forecasts.forecast import Forecaster
    from bahncard_gym.forecasts.predictors import Predictor
    from bahncard_gym.problem.stream import Stream

MAX_DAYS = 1_000_000
MAX_SPREAD = 3
DEFAULT_DAYS = 2000
MENU_ID = "BahncardMenu-v0"
REAL_ID = "BahncardReal-v1"
REAL_MENUS = ("passes", "tiers")
REWARDS = ("cost", "regret", "ratio")  # Kernels know each by its place here.
DEFAULT_MENU = ((40, 0.75, 7), (130, 0.5, 14), (650, 0.0, 30))

# For training on the real challenge. A network would learn the small sets by heart, a set's menu gives the
# set away, and the longest streams would be most of what is seen.
VARIATION = {"price_spread": 0.8, "card_spread": 0.2, "pace_spread": 0.8, "max_requests": 400}
TEMPERING = {"card_regret": 0.1, "soft_clip": 2.0}

_Kind = TypeVar("_Kind", bound="Settings")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What every environment takes. None means "not given", so that an idle argument can be refused."""

    profile: str | Demand | None = option(
        None,
        str,
        "demand: occasional (default), commuter, seasonal, bursty, regimes, drift, cycles, steady, "
        "customers, mixed or ski_season",
    )
    prices: str | None = option(None, str, "the paper's price laws: pareto (default), uniform or normal")
    noise: float | None = option(None, float, "how wrong the forecast is, from 0 to 1 (default 0.2)")
    days: int | None = option(None, int, "length of a generated stream (default 2000)")
    forecaster: Location | Forecaster | Predictor | None = option(
        None,
        str,
        "noisy (default), biased, blurred, stale, hostile, mixed, persistence (default on a trace), "
        "learned, the run folder of a trained forecaster, or module:name of a predictor",
    )
    quantiles: bool = option(False, bool, "show five quantiles of each forecast")
    every_day: bool = option(False, bool, "make each day without a trip a request of price 0")
    trace: Location | Sequence[Location] | Mapping[str, Stream] | None = None
    reward: str = "cost"
    info: str = "final"
    training: bool = False
    skip_covered: bool = False
    # These temper the ratio reward; see training_form.py.
    card_regret: float = 0.0
    soft_clip: float | None = None

    @classmethod
    def from_arguments(cls: type[_Kind], arguments: Mapping[str, Any]) -> _Kind:
        """Those of `gym.make`. An argument that is given wins over `training=True`."""
        if checks.switch("training", arguments.get("training", False)):
            arguments = {**cls.for_training(arguments), **arguments}
        return cls(**arguments)

    @classmethod
    def for_training(cls, given: Collection[str]) -> dict[str, Any]:
        """What `training=True` stands for, beside the arguments that are `given`."""
        return {"reward": "regret", "skip_covered": True}

    def __post_init__(self) -> None:
        if self.noise is not None:
            checks.number("noise", self.noise, 0, 1)
        if self.days is not None:
            checks.whole("days", self.days, 1, MAX_DAYS)
        checks.choice("reward", self.reward, REWARDS)
        checks.choice("info", self.info, ("final", "numeric"))
        for name in ("quantiles", "every_day", "skip_covered"):
            object.__setattr__(self, name, checks.switch(name, getattr(self, name)))
        checks.number("card_regret", self.card_regret, 0, math.inf, "[)")
        if self.soft_clip is not None:
            checks.number("soft_clip", self.soft_clip, 0, math.inf, "()")
        if self.is_tempered and self.reward != "ratio":
            raise ValueError(f"card_regret and soft_clip temper reward='ratio', and not {self.reward!r}")
        if self.trace is not None:
            for name in ("profile", "prices", "days"):
                if getattr(self, name) is not None:
                    raise ValueError(f"{name} describes generated demand, and has no effect with a trace")

    @property
    def is_tempered(self) -> bool:
        return bool(self.card_regret or self.soft_clip)


@dataclass(frozen=True, kw_only=True)
class CardSettings(Settings):
    card_cost: float = option(400, float, "the card's price C (default 400)")
    beta: float | tuple[float, float] = option(0.2, float, "share of a price paid with a card (default 0.2)")
    validity: float | tuple[float, float] = option(10, float, "days that a card lasts, T (default 10)")
    short_window: float | None = option(None, float, "days w in the short forecast (default T/2)")
    advice: bool = option(False, bool, "show whether OPT on the predicted stream holds a card")
    observation: str = "raw"

    @classmethod
    def for_training(cls, given: Collection[str]) -> dict[str, Any]:
        return {**super().for_training(given), "observation": "scaled"}

    def __post_init__(self) -> None:
        low, high = self.card_range
        if low.beta > high.beta or low.validity > high.validity:
            raise ValueError(f"a range must be (low, high), got beta={self.beta}, validity={self.validity}")
        if low.validity != high.validity:
            checks.number("each end of a validity range", low.validity, 1, MAX_DAYS)
            checks.number("each end of a validity range", high.validity, 1, MAX_DAYS)
        if self.short_window is not None:
            checks.number("short_window", self.short_window, 0, low.validity, "[)")
        checks.choice("observation", self.observation, ("raw", "scaled"))
        object.__setattr__(self, "advice", checks.switch("advice", self.advice))
        super().__post_init__()

    @property
    def card_range(self) -> tuple[Card, Card]:
        """The cards at both ends of the range; the same card twice if nothing is drawn."""
        low_beta, high_beta = _ends("beta", self.beta)
        shortest, longest = _ends("validity", self.validity)
        return Card(self.card_cost, low_beta, shortest), Card(self.card_cost, high_beta, longest)


@dataclass(frozen=True, kw_only=True)
class MenuSettings(Settings):
    cards: Sequence[Any] = DEFAULT_MENU

    def __post_init__(self) -> None:
        object.__setattr__(self, "cards", checked_menu(self.cards))
        super().__post_init__()


@dataclass(frozen=True, kw_only=True)
class RealSettings(Settings):
    menu: str = "passes"
    split: str | None = None
    sets: Sequence[str] | Mapping[str, Any] = REAL_SETS
    everyone: bool = True
    # These vary the streams that a reset draws, for training.
    price_spread: float = 0.0
    card_spread: float = 0.0
    pace_spread: float = 0.0
    max_requests: int | None = None

    @classmethod
    def for_training(cls, given: Collection[str]) -> dict[str, Any]:
        reward = {} if "reward" in given else {"reward": "ratio", **TEMPERING}
        return {**super().for_training(given), **reward, **VARIATION}

    def __post_init__(self) -> None:
        checks.choice("menu", self.menu, REAL_MENUS)
        if self.split is not None:
            checks.choice("split", self.split, SPLITS)
        object.__setattr__(self, "sets", _checked_sets(self.sets))
        object.__setattr__(self, "everyone", checks.switch("everyone", self.everyone))
        for name in ("price_spread", "card_spread", "pace_spread"):
            checks.number(name, getattr(self, name), 0, MAX_SPREAD)
        if self.max_requests is not None:
            checks.whole("max_requests", self.max_requests, 1, 10**10)
        if self.trace is not None:
            raise ValueError(f"{REAL_ID} takes traces as sets={{name: trace}}, or --traces FOLDER")
        for name in ("profile", "prices", "days"):
            if getattr(self, name) is not None:
                raise ValueError(f"{name} describes generated demand, and has no effect with {REAL_ID}")
        super().__post_init__()

    @property
    def varies_streams(self) -> bool:
        return bool(self.price_spread or self.card_spread or self.pace_spread or self.max_requests)

    def of_menu(self, cards: Menu, streams: Mapping[str, Stream]) -> MenuSettings:
        """Those of the menu that plays one of the sets."""
        common = {field.name: getattr(self, field.name) for field in fields(Settings)}
        common["trace"] = streams
        return MenuSettings(cards=cards, **common)


def _checked_sets(sets: Any) -> Sequence[str] | Mapping[str, Any]:
    if sets is None:
        return REAL_SETS
    if isinstance(sets, str):
        sets = [sets]
    if not isinstance(sets, Collection) or not len(sets):
        raise ValueError(f"sets must be names of public sets, or map names to traces; got {sets!r}")
    if isinstance(sets, Mapping):
        return {str(name): trace for name, trace in sets.items()}
    names = [checks.choice("data set", name, DATASETS) for name in sets]
    if len(set(names)) < len(names):
        raise ValueError(f"sets names a set twice: {', '.join(names)}")
    return tuple(sorted(names) if isinstance(sets, Set) else names)  # A seed must always mean the same.


def real_settings(arguments: Mapping[str, Any]) -> RealSettings:
    for name in arguments:
        if name == "cards" or name in CardSettings.__annotations__:
            raise ValueError(f"{name} is not for {REAL_ID}, whose cards follow from menu= and each set")
    return RealSettings.from_arguments(arguments)


def menu_settings(arguments: Mapping[str, Any]) -> MenuSettings:
    for name in arguments:
        if name in CardSettings.__annotations__:
            raise ValueError(f"{name} is for the one-card environments; a menu takes cards=[(C, β, T), ...]")
    return MenuSettings.from_arguments(arguments)


def forecast_changes(settings: Settings, forecaster: Any, noise: float | None = None) -> dict[str, Any]:
    """Those for another forecaster. The advice is dropped, as not every forecaster gives any."""
    no_advice = {"advice": False} if isinstance(settings, CardSettings) else {}
    return {"forecaster": forecaster, "noise": noise, **no_advice}


def with_forecaster(settings: _Kind, forecaster: Any, noise: float | None = None) -> _Kind:
    return replace(settings, **forecast_changes(settings, forecaster, noise))


def _ends(name: str, value: Any) -> tuple[float, float]:
    if not isinstance(value, tuple | list):
        return value, value
    if len(value) != 2:
        raise ValueError(f"{name} must be a number or a (low, high) range, got {value!r}")
    low, high = value
    return low, high


def our_ids() -> list[str]:
    specs = gymnasium.registry.items()
    return [name for name, spec in specs if str(spec.entry_point).startswith("bahncard_gym.")]


def as_arguments(settings: Settings) -> tuple[str, dict[str, Any]]:
    """An id, and the arguments in which these settings differ from its own."""
    env_id = {RealSettings: REAL_ID, MenuSettings: MENU_ID}.get(type(settings), "Bahncard-v0")
    given = {each.name: getattr(settings, each.name) for each in fields(settings)}
    defaults = {each.name: each.default for each in fields(settings)}
    return env_id, {name: value for name, value in given.items() if value != defaults[name]}


def settings_for(env_id: str, arguments: Mapping[str, Any]) -> Settings:
    """The settings of `gym.make(env_id, **arguments)`."""
    spec = gymnasium.spec(checks.choice("environment", env_id.removeprefix("bahncard_gym:"), our_ids()))
    arguments = {**spec.kwargs, **arguments}
    if spec.entry_point == gymnasium.spec(REAL_ID).entry_point:
        return real_settings(arguments)
    if "Menu" in str(spec.entry_point):
        return menu_settings(arguments)
    return CardSettings.from_arguments(arguments)
