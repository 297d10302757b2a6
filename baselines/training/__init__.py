"""Training. The only part of the project that imports torch or Stable-Baselines3, and only when used."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any


def require_train_extra() -> None:
    missing = [name for name in ("torch", "stable_baselines3", "tensorboard") if find_spec(name) is None]
    if missing:
        raise ModuleNotFoundError(
            f"training needs {' and '.join(missing)}: install the extra bahncard-gym[train], "
            'with pip install ".[train]" in a clone of the project'
        )


def make_vec_env(env_id: str, num_envs: int, **arguments: Any) -> Any:
    """A native Stable-Baselines3 `VecEnv` of `num_envs` environments, with the arguments of `gym.make`."""
    require_train_extra()
    from bahncard_gym.envs.sets import sampler_for
    from bahncard_gym.envs.settings import settings_for

    from .vec_env import BahncardVecEnv

    own = {name: arguments.pop(name, None) for name in ("render_mode", "max_episode_steps")}
    return BahncardVecEnv(sampler_for(settings_for(env_id, arguments)), num_envs, **own)


def load_trusted(path: Path) -> Any:
    """A Stable-Baselines3 model from its own file. This unpickles, so the user must trust it."""
    require_train_extra()
    from .sb3 import load

    return load(path)
