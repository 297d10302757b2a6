"""Numba decorators whose disk cache is never stale and never required."""

import hashlib
import inspect
import logging
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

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
    folder = root / f"bahncard-kernels-{digest.hexdigest()[:16]}"
    if package == _HOME and not os.access(folder, os.W_OK):
        logging.getLogger(__name__).info("Compiling for first use, which takes up to half a minute.")
    return str(folder)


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


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, address: Any) -> Any:
    """In a kernel: start loading the memory at `address`, without waiting. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        flags = [cgutils.int32_t(flag) for flag in (0, 2, 1)]  # For reading, into the second cache, as data.
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *(flag.type for flag in flags)])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch"), [pointer, *flags])

    return numba.types.void(numba.types.uintp), generate
