"""Finding the problem behind an environment, whichever form and wrappers it comes in."""

from typing import Any

from bahncard_gym.world import World


def world_of(env: Any) -> World:
    core = getattr(env, "unwrapped", env)
    if not hasattr(core, "world") and hasattr(core, "get_attr") and core.has_attr("world"):
        return world_of(core.get_attr("world", 0)[0])  # One of Stable-Baselines3's own vector forms.
    world = getattr(core, "world", core)
    if not isinstance(world, World):
        raise ValueError(f"expected a Bahncard environment, got {env!r}")
    return world
