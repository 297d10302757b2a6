"""The `baselines` package under a second name, for when a user's own module has taken the first.

This is the one place where `bahncard_gym` reaches for what plays it.
"""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

_HOME = Path(__file__).parents[1] / "baselines"
__path__ = [str(_HOME)]


def __getattr__(name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    try:
        spec = find_spec("baselines")
    except ValueError:  # A module of that name which was made by hand.
        spec = None
    ours = (
        spec is not None and spec.origin is not None and Path(spec.origin).resolve().parent == _HOME.resolve()
    )
    package = "baselines" if ours else __name__
    return import_module(f"{package}.exports").load(name)
