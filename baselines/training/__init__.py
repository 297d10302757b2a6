"""Training. The only part of the project that imports torch or Stable-Baselines3, and only when used."""

from importlib.util import find_spec
from typing import Any


def require_train_extra() -> None:
    missing = [name for name in ("torch", "stable_baselines3") if find_spec(name) is None]
    if missing:
        raise ModuleNotFoundError(
            f"training needs {' and '.join(missing)}: install the extra bahncard-gym[train], "
            'with pip install ".[train]" in a clone of the project'
        )


def make_vec_env(env_id: str, num_envs: int, *, skip_covered: bool = False, **arguments: Any) -> Any:
    """A native Stable-Baselines3 `VecEnv` of `num_envs` environments, with the arguments of `gym.make`.

    With `skip_covered`, a step runs on to the next request without a card, and sums the rewards.
    """
    require_train_extra()
    from bahncard_gym.settings import settings_for
    from bahncard_gym.world import World
    from baselines.training.vec_env import BahncardVecEnv

    render_mode = arguments.pop("render_mode", None)
    world = World(settings_for(env_id, arguments))
    return BahncardVecEnv(world, num_envs, skip_covered=skip_covered, render_mode=render_mode)
