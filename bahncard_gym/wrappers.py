"""Wrappers for the single environments."""

from typing import Any, SupportsFloat

import gymnasium as gym

__all__ = ["SkipCovered"]


class SkipCovered(gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """Runs each step on until a card can be bought again, and sums the rewards.

    `skip_covered=True` does the same inside any form of the environment.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        action_masks = self.get_wrapper_attr("action_masks")
        total = 0.0
        while True:
            obs, reward, terminated, truncated, info = self.env.step(action)
            total += float(reward)
            if terminated or truncated or action_masks()[1:].any():
                return obs, total, terminated, truncated, info
            action = 0
