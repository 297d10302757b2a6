"""Numba decorators whose disk cache is never stale, never required, and mended if damaged."""

import hashlib
import logging
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

from bahncard_gym.support import numba_internals as internals
from bahncard_gym.support.collection import no_collection

F = TypeVar("F", bound=Callable[..., Any])

_HOME = Path(__file__).parents[1]
_OPTIONS = {"error_model": "numpy", **internals.NO_C_WRAPPER}

# LLVM's types, for intrinsics.
_INT32 = ir.IntType(32)
_POINTER = ir.IntType(8).as_pointer()


@cache
def _cache_folder(package: Path, imported_as: str) -> str:
    # Numba watches only a kernel's own file, but kernels inline others from other files. So the
    # folder is named after every source that holds one. Keep kernels' constants in such files.
    digest = hashlib.sha256(imported_as.encode())
    for source in sorted({*_HOME.rglob("*.py"), *package.rglob("*.py")}):
        text = source.read_bytes()
        if b"kernels import" in text or source in (Path(__file__), Path(internals.__file__)):
            digest.update(text)
    if numba.config.CACHE_DIR:
        root = Path(numba.config.CACHE_DIR)
    elif os.access(package, os.W_OK):
        root = package / "__pycache__"
    else:
        root = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    return str(root / f"bahncard-kernels-{digest.hexdigest()[:16]}")


@cache
def _announce() -> None:
    logging.getLogger("bahncard_gym").warning(
        "bahncard-gym: compiling kernels for first use, which takes a few seconds."
    )


class _Cache(internals.NullCache):  # type: ignore[misc]
    """Numba's cache where it works. Whatever goes wrong with it costs a compilation, and no more."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._disk = None

    def _open(self) -> Any:
        if self._disk is None:
            folders = Path(self._function.__code__.co_filename).parents
            package = next(each for each in folders if not (each.parent / "__init__.py").exists())
            users_folder = numba.config.CACHE_DIR
            ours = numba.config.CACHE_DIR = _cache_folder(
                package, self._function.__module__.partition(".")[0]
            )
            try:
                disk = internals.FunctionCache(self._function)
            finally:
                numba.config.CACHE_DIR = users_folder
            if not disk.cache_path.startswith(ours):  # Numba fell back on a place that could go stale.
                raise OSError(f"cannot write to {ours}")
            self._disk = disk
        return self._disk

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if (loaded := self._open().load_overload(signature, context)) is not None:
                return loaded
        except Exception:
            with suppress(Exception):
                self._open().flush()
        _announce()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            self._open().save_overload(signature, compiled)


def _cached(function: F, **options: bool) -> F:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    internals.use_cache(compiled, _Cache(function))
    internals.wrap_compilation(compiled, no_collection())
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _cached(function)


def hot_kernel(function: F) -> F:
    """Compile a function that allocates nothing, without the cost of counting references."""
    return _cached(function, forceinline=True, **internals.NO_REFERENCE_COUNTS)


def _part(function: F, **options: bool) -> F:
    options |= internals.NO_REFERENCE_COUNTS | internals.NO_PYTHON_WRAPPER
    compiled = numba.njit(**_OPTIONS, **options)(function)
    internals.ignore_literals(compiled)
    return cast(F, compiled)


def inline(function: F) -> F:
    """A part of other kernels. It allocates nothing, and compiles quickly since Python cannot call it."""
    return _part(function, forceinline=True)


def subroutine(function: F) -> F:
    """Likewise, for a whole loop: a call costs nothing beside it, and each copy would cost compile time."""
    return _part(function)


def specialise(template: F, label: str, **parts: Any) -> F:
    """A `hot_kernel` from a plain function, with `parts` in place of the globals of those names.

    Numba cannot cache a kernel that takes another as an argument, or holds it in a closure.
    """
    function = FunctionType(template.__code__, {**template.__globals__, **parts}, template.__name__)
    function.__qualname__ = f"{template.__name__}_{label}"
    return cast(F, hot_kernel(function))


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, address: Any) -> Any:
    """In a kernel: start loading the memory at `address`, without waiting. Any address is safe."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[0], _POINTER)
        flags = [_INT32(flag) for flag in (0, 3, 1)]  # For reading, into the first cache, as data.
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *(flag.type for flag in flags)])
        name = "llvm.prefetch"
        function = builder.module.globals.get(name) or ir.Function(builder.module, kind, name)
        builder.call(function, [pointer, *flags])

    return numba.types.void(numba.types.uintp), generate


def _binary(name: str, on_floats: Callable[[Any, Any, Any], Any], on_ints: str) -> Any:
    def typed(typing_context: Any, a: Any, b: Any) -> Any:
        floats = isinstance(a, numba.types.Float) or isinstance(b, numba.types.Float)
        kind = numba.types.float64 if floats else numba.types.int64

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            x, y = arguments
            return builder.select(
                on_floats(builder, x, y) if floats else builder.icmp_signed(on_ints, y, x), y, x
            )

        return kind(kind, kind), generate

    typed.__name__ = name
    return intrinsic(typed)


# In a kernel: `max` and `min` of two numbers, in one instruction. Numba compiles its own anew for each
# pair of types, which is much of the wait at first use.
larger: Callable[[Any, Any], Any] = _binary("larger", lambda b, x, y: b.fcmp_ordered(">", y, x), ">")
smaller: Callable[[Any, Any], Any] = _binary("smaller", lambda b, x, y: b.fcmp_ordered("<", y, x), "<")
