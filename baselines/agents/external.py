"""Calling someone else's `predict`."""

import inspect
from operator import itemgetter
from typing import Any

import numpy as np

from bahncard_gym.support.arrays import Flags

from .base import Needs
from .environments.driver import map_arrays
from .environments.setup import Setup
from .turns import Turn


def takes_masks(agent: Any) -> bool:
    try:
        return "action_masks" in inspect.signature(agent.predict).parameters
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return False


class ExternalAgent:
    """One that takes no batches gets one observation at a time, even in a vector."""

    def __init__(self, source: Any, needs: Needs, setup: Setup) -> None:
        self.source = source
        self.needs = needs
        self._action_shape = setup.action_space.shape or ()
        self._slots = len(setup.samplers)

    def act(self, turn: Turn, state: Any) -> tuple[Any, Any]:
        size = len(turn.starts)
        if self.needs.batches or (turn.only is None and size > 1):  # Or a user's own loop gave it a batch.
            actions, state = self._predict(turn, state, slice(None), turn.starts)
            if len(actions) != size:
                raise ValueError(f"the agent must return {size} actions, got {len(actions)}")
            return actions, state
        slot = turn.only or 0
        actions, state = self._predict(turn, state, slot, turn.starts[slot : slot + 1])
        if len(actions) == self._slots > 1:  # It has asked its vector, and answers for every slot.
            actions = actions[slot : slot + 1]
        if len(actions) != 1:
            raise ValueError(
                f"the agent must return one action for one observation, got {len(actions)}; if it takes "
                "batches, set its batched = True"
            )
        return actions.repeat(size, axis=0), state

    def _predict(self, turn: Turn, state: Any, rows: int | slice, starts: Flags) -> tuple[Any, Any]:
        keywords = {"state": state, "episode_start": starts, "deterministic": turn.deterministic}
        if self.needs.masks and turn.masks is not None:
            keywords["action_masks"] = turn.masks[rows]
        actions, state = self.source.predict(map_arrays(itemgetter(rows), turn.obs), **keywords)
        return np.reshape(actions, (-1, *self._action_shape)), state
