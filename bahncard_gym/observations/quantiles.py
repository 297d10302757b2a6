"""What `quantiles=True` appends to an observation: five for each card, in the form of its `forecast`."""

import numpy as np
from gymnasium import spaces

LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
COUNT = len(LEVELS)
MEDIAN = LEVELS.index(0.5)


def names(forecasts: list[str]) -> tuple[str, ...]:
    """From the names of the features that they are the quantiles of."""
    return tuple(f"{forecast}_q{round(100 * level)}" for forecast in forecasts for level in LEVELS)


def appended_to(space: spaces.Box, forecast: int, cards: int) -> spaces.Box:
    """They have the bounds of the feature in the column `forecast`."""
    low = np.append(space.low, [space.low[forecast]] * (COUNT * cards))
    high = np.append(space.high, [space.high[forecast]] * (COUNT * cards))
    return spaces.Box(low, high, dtype=np.float32)
