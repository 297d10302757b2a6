"""Checks of single arguments, with errors that name the argument and its value."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np

_NUMBERS = (float, int, Real)  # The first two are far quicker to check.


def number(name: str, value: object, low: float, high: float, ends: str = "[]") -> float:
    """Return `value` as a float if it lies in the interval, whose brackets are `ends`."""
    is_number = isinstance(value, _NUMBERS) and not isinstance(value, bool)
    try:
        x = float(value) if is_number else math.nan  # type: ignore[arg-type]
    except OverflowError:  # A whole number of hundreds of digits.
        x = math.nan
    opening, closing = tuple(ends)
    above = x >= low if opening == "[" else x > low
    below = x <= high if closing == "]" else x < high
    if not (above and below):
        raise ValueError(f"{name} must be a number in {opening}{low:g}, {high:g}{closing}, got {value!r}")
    return x


def whole(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,}, got {value!r}")
    return int(value)


def choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def switch(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, got {value!r}")
    return bool(value)
