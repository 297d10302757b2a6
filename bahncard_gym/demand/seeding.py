"""Random draws inside kernels, which follow from a NumPy generator.

The paper's streams use SplitMix64 (Steele, Lea and Flood 2014) under a key from the generator. NumPy
promises only its raw bits across versions, so this keeps a seed's stream the same for good. Other
kernels draw from the generator itself, and get what its methods would give, at less cost.
"""

import ctypes
import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from bahncard_gym.support.arrays import Floats
from bahncard_gym.support.kernels import INT32, POINTER, hot_kernel, inline, smaller, subroutine
from bahncard_gym.support.numba_internals import (
    fi_double,
    ki_double,
    wi_double,
    ziggurat_nor_inv_r,
    ziggurat_nor_r,
)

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


def _draw(member: int, kind: Any) -> Any:
    """A call of one of `bitgen_t`'s functions, which follow its pointer to the state."""

    def typed(typing_context: Any, source: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            members = builder.inttoptr(arguments[0], POINTER.as_pointer())
            function = builder.load(builder.gep(members, [INT32(member)]))
            shape = ir.FunctionType(context.get_value_type(kind), [POINTER])
            return builder.call(builder.bitcast(function, shape.as_pointer()), [builder.load(members)])

        return kind(numba.types.int64), generate

    return intrinsic(typed)


_STATE, _UINT64, _UINT32, _DOUBLE, _RAW = range(5)  # The members of `bitgen_t`.
_next_uint64 = _draw(_UINT64, numba.types.uint64)
_next_uint32 = _draw(_UINT32, numba.types.uint32)
next_uniform = _draw(_DOUBLE, numba.types.float64)
_next_raw = _draw(_RAW, numba.types.uint64)


@inline
def next_key(source: int) -> int:
    return np.int64(_next_raw(source) >> np.uint64(1))  # type: ignore[return-value]


@inline
def next_between(source: int, low: float, high: float) -> float:
    draw: float = next_uniform(source)
    return low + (high - low) * draw


@inline
def next_log_uniform(source: int, low: float, high: float) -> float:
    return low * math.exp(next_uniform(source) * math.log(high / low))


@inline
def next_normal(source: int) -> float:
    """`rng.standard_normal()`, by the ziggurat of Marsaglia and Tsang (2000)."""
    while True:
        bits = np.int64(_next_uint64(source))
        layer = np.uint64(bits & 0xFF)
        size = (bits >> 9) & 0xFFFFFFFFFFFFF
        x: float = size * (1 - 2 * (bits >> 8 & 1)) * wi_double[layer]
        if np.uint64(size) < ki_double[layer]:
            return x
        if layer:
            low = fi_double[layer]
            high = fi_double[layer - np.uint64(1)]
            if (high - low) * next_uniform(source) + low < math.exp(-0.5 * x * x):
                return x
            continue
        while True:
            x = -ziggurat_nor_inv_r * math.log1p(-next_uniform(source))
            if -2 * math.log1p(-next_uniform(source)) > x * x:
                return (ziggurat_nor_r + x) * (1 - 2 * (size >> 8 & 1))  # type: ignore[no-any-return]


@inline
def next_lognormal(source: int, mean: float, spread: float) -> float:
    return math.exp(mean + spread * next_normal(source))


@inline
def next_below(source: int, count: int) -> int:
    """`rng.integers(count)`, by Lemire's method (2019)."""
    size = np.uint64(count)
    low_half = np.uint64(0xFFFFFFFF)
    while count > 1:
        product = np.uint64(_next_uint32(source)) * size
        if product & low_half >= size or product & low_half >= (low_half - size + np.uint64(1)) % size:
            return np.int64(product >> np.uint64(32))  # type: ignore[return-value]
    return 0


@subroutine
def _large_poisson(source: int, mean: float) -> float:
    """Transformed rejection (Hörmann 1993)."""
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u = next_uniform(source) - 0.5
        v = next_uniform(source)
        margin = 0.5 - abs(u)
        k: float = np.floor((2 * a / margin + b) * u + mean + 0.43)
        if margin >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return k
        if k >= 0 and (margin >= 0.013 or v <= margin):
            hat = math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (margin * margin) + b))
            if hat <= k * math.log(mean) - mean - math.lgamma(k + 1):
                return k


@hot_kernel
def pick(source: int, count: int) -> int:
    return next_below(source, count)


@inline
def poisson_days(source: int, means: Floats, days: Floats, counts: Floats) -> int:
    """Write the entries of `rng.poisson(means)` that are not 0, and their places. Return how many."""
    for day in range(len(means)):  # exp(−mean), in a form that the compiler can do eight at a time.
        x = smaller(means[day], 10.0) * (-1 / 128)
        y = 1 + x * (
            1
            + x
            * (
                1 / 2
                + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x / 40320)))))
            )
        )
        for _ in range(7):
            y *= y
        counts[day] = y
    day = 0
    found = 0
    while day < len(means):
        mean = means[np.uint64(day)]
        none = counts[np.uint64(day)]
        count = 0.0
        if mean >= 10:
            count = _large_poisson(source, mean)
        elif mean > 0:
            product = next_uniform(source)
            while product > none:
                product *= next_uniform(source)
                count += 1
        days[np.uint64(found)] = day
        counts[np.uint64(found)] = count
        found += count > 0
        day += 1
    return found
