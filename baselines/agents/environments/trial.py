"""What a wrapper that we do not know does to play.

This is a probe. The cap must refuse a wrapper that changes what it sees or does, and must go on accepting
one that only counts or limits steps. A `gym.Wrapper` does not say which it is, so it is tried for a few
steps. What it finds decides warnings, refusals and conversions. Play always goes through the wrappers.
"""

from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.observations.decoding import masks_from

from .driver import driver_for
from .lending import borrowed

_ACTIONS = (0, 0, 1, 0, 0, 1, 0, 1)


class Changes(NamedTuple):
    """What the wrappers were seen to change. `first` has a raw observation, and what they made of it."""

    observations: bool = False
    actions: bool = False
    skip_requests: bool = False
    first: tuple[Any, Any] | None = None


def try_wrappers(env: Any, unwrapped_form: Any, *, same_actions: bool) -> Changes:
    """`unwrapped_form` makes the core's own observations of raw ones. Other actions cannot be tried."""
    with borrowed(env):
        driver = driver_for(env)
        shown = driver.reset(0, [None] * driver.size)
        raw = driver.raw_observations()
        changes = Changes(not _equal(shown, unwrapped_form(raw)), not same_actions, first=(raw, shown))
        for count, action in enumerate(_ACTIONS if same_actions else (), 1):
            expected = action if masks_from(raw)[0, action] else 0
            shown, ended, _ = driver.step(np.full(driver.size, action))
            (played,) = driver.played([0])
            if len(played.bought) != count:
                return changes._replace(skip_requests=True)
            if played.bought[-1] != expected:
                changes = changes._replace(actions=True)
            if ended[0]:
                break
            raw = driver.raw_observations()
            if not _equal(shown, unwrapped_form(raw)):
                changes = changes._replace(observations=True)
    return changes


def _equal(shown: Any, own: Any) -> bool:
    return not isinstance(shown, dict | tuple) and np.array_equal(shown, own)
