"""`--hyperparams name=value`: reading the values, and checking them against a recipe."""

import ast
import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from bahncard_gym.envs.settings import MAX_SPREAD
from bahncard_gym.support import checks

Check = Callable[[str, Any], Any]  # From a label and a value to the value to use.

_WORDS = {"true": True, "false": False, "none": None, "null": None}
_LINEAR = "lin_"
_HUGE = 1e30  # PyTorch fails on a rate or a range that float32 cannot hold.


def parse(texts: Sequence[str]) -> dict[str, Any]:
    """Values are numbers, lists, True, False, None or text. Nothing is evaluated."""
    given = {}
    for text in texts:
        match = re.fullmatch(r"(\w+)[=:](.+)", text, re.DOTALL)  # RL Baselines3 Zoo writes a colon.
        if match is None:
            raise ValueError(f"--hyperparams takes name=value, as in learning_rate=1e-3; got {text!r}")
        name, value = match.groups()
        if name in given:
            raise ValueError(f"--hyperparams gives {name} twice")
        given[name] = _literal(value)
    return given


def _literal(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
        return text


def overridden(recipe: Mapping[str, Any], given: Mapping[str, Any], algo: str) -> dict[str, Any]:
    """Every value of the recipe, with the given ones checked and in their places."""
    values = dict(recipe)
    for name, value in given.items():
        if name not in recipe:
            raise ValueError(
                f"unknown hyperparameter {name!r} for --algo {algo}; choose from {', '.join(sorted(recipe))}"
            )
        values[name] = CHECKS.get(name, _any_number)(f"the hyperparameter {name}", value)
    return values


def schedule(value: float | str) -> float | Callable[[float], float]:
    """As Stable-Baselines3 takes it: a constant, or for "lin_x" a line from x down to 0."""
    if not isinstance(value, str):
        return value
    start = float(value.removeprefix(_LINEAR))
    return lambda remaining: start * max(remaining, 0)


def _whole(label: str, value: Any, low: int = 1, high: int = 10**10) -> int:
    if isinstance(value, float) and value.is_integer():  # Such as 1e6.
        value = int(value)
    return checks.whole(label, value, low, high)


def _or_none(check: Check) -> Check:
    return lambda label, value: None if value is None else check(label, value)


def _rate(label: str, value: Any) -> float | str:
    is_linear = isinstance(value, str) and value.startswith(_LINEAR)
    try:
        number = _positive_in_float32(label, _literal(value.removeprefix(_LINEAR)) if is_linear else value)
    except ValueError:
        raise ValueError(
            f"{label} must be a number above 0 and at most {_HUGE:g}, or such as lin_1e-3 to fall from there "
            f"to 0; got {value!r}"
        ) from None
    return f"{_LINEAR}{number}" if is_linear else number


def _layers(label: str, value: Any) -> list[int]:
    widths = [value] if isinstance(value, int) else value
    if not isinstance(widths, list | tuple) or not 1 <= len(widths) <= 16:
        raise ValueError(f"{label} must list the widths of 1 to 16 layers, as in [64,64]; got {value!r}")
    return [_width(f"each width of {label}", each) for each in widths]


_width = partial(_whole, high=4096)
_positive = partial(checks.number, low=0, high=math.inf, ends="()")
_positive_in_float32 = partial(checks.number, low=0, high=_HUGE, ends="(]")
_not_negative = partial(checks.number, low=0, high=math.inf, ends="[)")
_any_number = partial(checks.number, low=-math.inf, high=math.inf, ends="()")
_share = partial(checks.number, low=0, high=1)

_NAMES: dict[Check, str] = {
    _whole: "n_timesteps n_steps n_epochs buffer_size train_freq target_update_interval rounds updates",
    partial(_whole, high=10**7): "examples batch replay",
    partial(_whole, high=65_536): "n_envs",
    partial(_whole, low=2): "batch_size",
    partial(_whole, low=0): "learning_starts",
    partial(_whole, low=-1): "gradient_steps",
    _width: "lstm_hidden_size",
    _layers: "net_arch",
    _rate: "learning_rate clip_range",
    _share: "gamma gae_lambda tau exploration_initial_eps exploration_final_eps unreached",
    partial(checks.number, low=0, high=MAX_SPREAD): "price_spread card_spread pace_spread",
    _or_none(_whole): "max_requests",
    partial(checks.number, low=0, high=1, ends="(]"): "exploration_fraction",
    _not_negative: "ent_coef vf_coef focus card_regret",
    _positive: "max_grad_norm rms_prop_eps",
    _or_none(_positive): "target_kl soft_clip",
    _or_none(_positive_in_float32): "clip_range_vf",
    checks.switch: "normalize normalize_advantage use_rms_prop median",
}
CHECKS = {name: check for check, names in _NAMES.items() for name in names.split()}
