"""Every use of a name that Numba does not promise to keep.

That is why pyproject.toml caps Numba at the newest minor version tested. To raise the cap, run the tests:
tests/support/test_numba_internals.py names whatever has gone.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache

__all__ = [
    "NO_C_WRAPPER",
    "NO_PYTHON_WRAPPER",
    "NO_REFERENCE_COUNTS",
    "FunctionCache",
    "NullCache",
    "ignore_literals",
    "use_cache",
    "wrap_compilation",
]

# Options of `njit`.
NO_C_WRAPPER = {"no_cfunc_wrapper": True}
NO_PYTHON_WRAPPER = {"no_cpython_wrapper": True}
NO_REFERENCE_COUNTS = {"_nrt": False}


def use_cache(compiled: Any, cache: Any) -> None:
    compiled._cache = cache


def wrap_compilation(compiled: Any, decorator: Callable[[Any], Any]) -> None:
    compiled.compile = decorator(compiled.compile)


def ignore_literals(compiled: Any) -> None:
    """Or Numba would compile a function again for each literal argument."""
    template = compiled.get_call_template

    def without_literals(given: Any, named: Any) -> Any:
        return template(tuple(map(numba.types.unliteral, given)), named)

    compiled.get_call_template = without_literals
