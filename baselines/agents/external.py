"""Calling someone else's `predict`."""

import copy
import inspect
import math
from operator import itemgetter
from typing import Any

import numpy as np

from .base import Needs
from .environments.driver import map_arrays
from .turns import Turn

# How an agent that is played one stream at a time gets that stream's observation.
ALONE = "alone"
BATCH_OF_ONE = "as a batch of one"
WITH_VECTOR = "among those of its whole vector"


def takes_masks(agent: Any) -> bool:
    try:
        return "action_masks" in inspect.signature(agent.predict).parameters
    except (TypeError, ValueError):  # Compiled code may have no signature.
        return False


class ExternalAgent:
    def __init__(self, source: Any, needs: Needs, action_shape: tuple[int, ...]) -> None:
        self.source = source
        self.needs = needs
        self.calling: str | None = None  # Until the first call.
        self._action_shape = action_shape

    def act(self, turn: Turn, state: Any) -> tuple[Any, Any]:
        if self.needs.batches or (turn.only is None and len(turn.starts) > 1):
            return self._call(turn, state, WITH_VECTOR)
        if self.calling is None:
            return self._first_call(turn, state)
        return self._call(turn, state, self.calling)

    def _first_call(self, turn: Turn, state: Any) -> tuple[Any, Any]:
        """This is a probe, of the first observation alone.

        Released programs have agents that take only one observation, only batches, or only the batch of the
        vector that they ask for its masks. None of them says so, and all must go on working.
        """
        errors = []
        for calling in (ALONE, BATCH_OF_ONE, WITH_VECTOR) if len(turn.starts) > 1 else (ALONE, BATCH_OF_ONE):
            try:
                result = self._call(turn._replace(obs=copy.deepcopy(turn.obs)), state, calling)
            except Exception as error:
                errors.append(error)
            else:
                self.calling = calling
                return result
        raise errors[0] from errors[-1]

    def _call(self, turn: Turn, state: Any, calling: str) -> tuple[Any, Any]:
        """Where it is given one slot's observation, every slot gets its action."""
        slot = turn.only or 0
        rows = slice(None) if calling == WITH_VECTOR else slice(slot, slot + 1)
        picked = itemgetter(slot if calling == ALONE else rows)
        starts = turn.starts[rows]
        keywords = {"state": state, "episode_start": starts, "deterministic": turn.deterministic}
        if self.needs.masks and turn.masks is not None:
            keywords["action_masks"] = picked(turn.masks)
        given, state = self.source.predict(map_arrays(picked, turn.obs), **keywords)
        actions = np.asarray(given)
        if actions.size != len(starts) * math.prod(self._action_shape):
            raise ValueError(f"the agent must return {len(starts)} actions, got shape {actions.shape}")
        actions = actions.reshape(len(starts), *self._action_shape)
        if len(starts) < len(turn.starts):
            actions = actions.repeat(len(turn.starts), axis=0)
        return actions, state
