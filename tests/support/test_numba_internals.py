import pkgutil
import re
from importlib.metadata import version

import numba
import pytest
from helpers import PACKAGES, ROOT

NAMES = [
    "numba.core.caching:NullCache",
    *(f"numba.core.caching:FunctionCache.{name}" for name in ("cache_path", "flush")),
    *(f"numba.core.caching:FunctionCache.{name}_overload" for name in ("load", "save")),
    *(
        f"numba.core.cpu:CPUTargetOptions.{name}"
        for name in ("_nrt", "no_cfunc_wrapper", "no_cpython_wrapper")
    ),
    "numba.types:unliteral",
]


@pytest.mark.parametrize("name", NAMES)
def test_numba_still_has(name):
    assert pkgutil.resolve_name(name) is not None


@pytest.mark.parametrize("name", ["_cache", "compile", "get_call_template"])
def test_a_compiled_function_still_has(name):
    assert hasattr(numba.njit(lambda: 0), name)


def test_one_file_holds_all_such_uses():
    private = re.compile(r"numba\.(core|np)\b|\b_nrt\b|\._cache\b|get_call_template")
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    assert [path.name for path in sources if private.search(path.read_text("utf-8"))] == [
        "numba_internals.py"
    ]


def test_the_cap_is_the_minor_version_that_is_tested():
    major, minor, *_ = version("numba").split(".")
    assert f'"numba>=0.60,<{major}.{int(minor) + 1};' in (ROOT / "pyproject.toml").read_text("utf-8")
