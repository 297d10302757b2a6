"""Forecasts that never give a longer horizon less.

The network is asked for each horizon by itself, and may contradict itself. So the whole days form a search
tree, and each is held between the nearest shorter and longer ones above it. The usual lengths of cards are
at the top, where they take the fewest passes and are moved least.
"""

import math
from collections.abc import Callable

import numpy as np

from bahncard_gym.support.arrays import Flags, Floats

# The horizons that the forecast is trained for, in days.
SHORTEST = 1.0
LONGEST = 731.0
_TOP = (91, 30, 365, 7, 14, 60, 182, 731)


def _path_to(days: int) -> list[int]:
    """From the root of the tree down to `days`."""
    shorter = int(SHORTEST) - 1
    longer = int(LONGEST) + 1
    path: list[int] = []
    while days not in path:
        step = next((each for each in _TOP if shorter < each < longer), (shorter + longer) // 2)
        path.append(step)
        if step < days:
            shorter = step
        else:
            longer = step
    return path


def _at_whole_days(forecast: Callable[[int], Floats], days: int) -> Floats:
    least: Floats | float = 0.0
    most: Floats | float = math.inf
    for step in _path_to(days):
        held = np.clip(forecast(step), least, most)
        if step < days:
            least = held
        else:
            most = held
    return held


def in_order(forecast: Callable[[int], Floats], days: float, on_whole_days: Flags) -> Floats:
    """From a `forecast` for whole days, with a row for each request.

    Where requests have come `on_whole_days`, a window that reaches into a day has all of that day's spend.
    """
    longer = _at_whole_days(forecast, math.ceil(days))
    if days == math.ceil(days) or on_whole_days.all():
        return longer
    shorter = _at_whole_days(forecast, math.floor(days))
    between = np.minimum(shorter + days % 1 * (longer - shorter), longer)
    return np.where(on_whole_days[:, None], longer, between)
