"""Random draws inside kernels, which follow from a NumPy generator.

The paper's streams use SplitMix64 (Steele, Lea and Flood 2014) under a key from the generator. NumPy
promises only its raw bits across versions, so this keeps a seed's stream the same for good. Other
kernels call NumPy's own samplers, through its C interface. Numba's versions of those will not do: its
Poisson draws part from NumPy's at means of 10 and more, and they slow a reset by a third.
"""

import ctypes
import inspect
import math
from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba.types import ExternalFunction, boolean, float64, int64, intp, uintp, void

from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.kernels import hot_kernel, inline, smaller

_SMALL_MEAN = 10  # From here on, NumPy draws Poisson counts in another way.
_SAMPLERS = ctypes.CDLL(inspect.getfile(np.random.Generator))
_pointer_in = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@inline
def uniform(key: int, position: int) -> float:
    """The draw at `position` in the key's sequence, in [0, 1)."""
    z = np.uint64(key) + np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z ^= z >> np.uint64(31)
    return np.float64(np.int64(z >> np.uint64(11))) * 2.0**-53


def between(rng: np.random.Generator, low: float, high: float) -> float:
    """`rng.uniform(low, high)`, at a fifth of the cost."""
    return low + (high - low) * rng.random()


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return low * math.exp(rng.random() * math.log(high / low))


def bit_source(rng: np.random.Generator) -> int:
    """The address of the generator's `bitgen_t`, for kernels. It is good only while `rng` lives."""
    address: int = _pointer_in(rng.bit_generator.capsule, b"BitGenerator")
    return address


def _sampler(name: str, signature: Any) -> Any:
    """One of NumPy's `distributions.h`. Kernels call it by name, so they can be cached."""
    add_symbol(name, ctypes.cast(_SAMPLERS[name], ctypes.c_void_p).value)
    return ExternalFunction(name, signature)


# Each takes a `bit_source`.
next_key = _sampler("random_positive_int64", int64(intp))
next_uniform = _sampler("random_standard_uniform", float64(intp))
next_normal = _sampler("random_standard_normal", float64(intp))
next_lognormal = _sampler("random_lognormal", float64(intp, float64, float64))
_fill_uniform = _sampler("random_standard_uniform_fill", void(intp, intp, uintp))
_next_poisson = _sampler("random_poisson", int64(intp, float64))
_next_bounded = _sampler("random_bounded_uint64", int64(intp, int64, int64, int64, boolean))


@inline
def next_between(source: int, low: float, high: float) -> float:
    draw: float = next_uniform(source)
    return low + (high - low) * draw


@inline
def next_log_uniform(source: int, low: float, high: float) -> float:
    return low * math.exp(next_uniform(source) * math.log(high / low))


@inline
def next_below(source: int, count: int) -> int:
    """`rng.integers(count)`."""
    draw: int = _next_bounded(source, 0, count - 1, 0, False)
    return draw


@hot_kernel
def pick(source: int, count: int) -> int:
    return next_below(source, count)


@inline
def _chance_of_none(mean: float) -> float:
    """exp(−mean) for a small mean, in a form that the compiler can do several at a time."""
    x = smaller(mean, _SMALL_MEAN) * (-1 / 128)
    chance: float = 1 / 40320
    for factorial in (5040, 720, 120, 24, 6, 2, 1, 1):
        chance = chance * x + 1 / factorial
    for _ in range(7):
        chance *= chance
    return chance


@inline
def fill_poisson(source: int, means: Floats, counts: Floats, draws: Floats) -> None:
    """Write `rng.poisson(means)` into `counts`. `draws` is room to work in.

    This is a third of a reset. So for small means it counts NumPy's uniforms itself, as NumPy would, but
    draws them in bulk: each day takes one at least.
    """
    for day in range(len(means)):
        counts[day] = _chance_of_none(means[day])
    day = 0
    while day < len(means):
        end = day
        while end < len(means) and 0 < means[np.uint64(end)] < _SMALL_MEAN:
            end += 1
        product = 1.0
        count = 0
        while day < end:
            wanted = end - day
            _fill_uniform(source, wanted, draws.ctypes.data)
            for k in range(wanted):
                product *= draws[k]
                if product > counts[np.uint64(day)]:
                    count += 1
                else:
                    counts[np.uint64(day)] = count
                    product = 1.0
                    count = 0
                    day += 1
        if day < len(means):
            counts[day] = _next_poisson(source, means[day])
            day += 1
