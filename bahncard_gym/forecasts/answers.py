"""What a predictor may answer: one number, some quantiles, or samples.

`read` gives the number, or the quantiles at the observed levels; and None for an answer of another kind.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bahncard_gym.observations.quantiles import LEVELS
from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Floats

_OBSERVED = np.array(LEVELS)


class Point:
    levels = None
    wanted = "one number"

    def read(self, answer: Any) -> float | None:
        if isinstance(answer, float):  # The usual case, which must be quick.
            return answer if 0 <= answer < math.inf else None
        amounts = _sorted_amounts(answer)
        return float(amounts[0]) if len(amounts) == 1 else None


class Samples:
    levels = "samples"
    wanted = "a list of samples"

    def read(self, answer: Any) -> Floats | None:
        amounts = _sorted_amounts(answer)
        count = len(amounts)
        return np.interp(_OBSERVED * (count - 1), np.arange(count), amounts) if count else None


@dataclass(frozen=True)
class Quantiles:
    """Between the `levels` they lie on straight lines, and beyond them they are the outermost one."""

    levels: tuple[float, ...]

    @property
    def wanted(self) -> str:
        return f"a number for each of its {len(self.levels)} levels"

    def read(self, answer: Any) -> Floats | None:
        amounts = _sorted_amounts(answer)  # Quantiles that are fitted one by one often cross.
        return np.interp(_OBSERVED, self.levels, amounts) if len(amounts) == len(self.levels) else None


Kind = Point | Samples | Quantiles
POINT = Point()


def kind_for(levels: Any) -> Kind:
    if levels is None:
        return POINT
    if isinstance(levels, str) and levels == Samples.levels:
        return Samples()
    if np.ndim(levels) != 1 or not len(levels):
        raise ValueError(f'levels must be a list of numbers in (0, 1), or "samples"; got {levels!r}')
    checked = sorted(checks.number("each of levels", level, 0, 1, "()") for level in levels)
    if len(set(checked)) < len(checked):
        raise ValueError(f"levels has a level twice: {levels!r}")
    if not checked[0] <= 0.5 <= checked[-1]:
        raise ValueError(
            f"the forecast is the median, so levels must have 0.5 or lie around it; got {levels!r}"
        )
    return Quantiles(tuple(checked))


def _sorted_amounts(answer: Any) -> Floats:
    """From a number, or one row or column of them, in a list, array or tensor. Anything else is empty."""
    try:
        given = np.array(answer.tolist() if hasattr(answer, "tolist") else answer).squeeze()
        is_numbers = given.ndim <= 1 and given.size and given.dtype.kind in "iufO"
        amounts = np.sort(given.astype(np.float64), axis=None) if is_numbers else None
    except (TypeError, ValueError, OverflowError):
        amounts = None
    if amounts is None or not (amounts[0] >= 0 and amounts[-1] < math.inf):  # NaN is sorted last.
        return np.zeros(0)
    return amounts
