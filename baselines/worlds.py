"""Finding the problem behind an environment, whichever form and wrappers it comes in."""

from contextlib import suppress
from typing import Any

from bahncard_gym.world import World


def world_of(env: Any) -> World:
    core = getattr(env, "unwrapped", env)
    if not hasattr(core, "world") and hasattr(core, "get_attr"):  # A vector of single environments.
        with suppress(AttributeError):
            core = core.get_attr("world")[0]
    world = getattr(core, "world", core)
    if not isinstance(world, World):
        raise ValueError(f"expected a Bahncard environment, got {env!r}")
    return world
