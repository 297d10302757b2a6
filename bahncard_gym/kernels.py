"""Numba decorators whose disk cache is never stale and never required."""

import hashlib
import inspect
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_HOME = Path(__file__).parent


@cache
def _cache_folder(package: Path) -> str:
    # Numba watches only a kernel's own file, but kernels inline others from other files. So the
    # folder is named after every source that holds one. Keep kernels' constants in such files.
    digest = hashlib.sha256()
    for source in sorted({*_HOME.glob("*.py"), *package.glob("*.py")}):
        text = source.read_bytes()
        if b"kernel\ndef " in text or source == Path(__file__):
            digest.update(text)
    if numba.config.CACHE_DIR:
        root = Path(numba.config.CACHE_DIR)
    elif os.access(package, os.W_OK):
        root = package / "__pycache__"
    else:
        root = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return str(root / f"bahncard-kernels-{digest.hexdigest()[:16]}")


def _compile(function: F, **options: bool) -> F:
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = _cache_folder(Path(inspect.getfile(function)).parent)
    try:
        compiled = numba.njit(cache=True, error_model="numpy", **options)(function)
    except RuntimeError:  # Nowhere to write: compile in every process instead.
        compiled = numba.njit(error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def hot_kernel(function: F) -> F:
    """Compile a function that allocates nothing, without the cost of counting references."""
    return _compile(function, _nrt=False, forceinline=True)
