import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

CODE = "import bahncard_gym as b; print(b.optimum(b.Card(100, 0.5, 10), [0, 1], [200, 200]).cost)"


def run_copy(folder, **variables):
    """OPT's cost, and whether the process said that it was compiling."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run(
        [sys.executable, "-c", CODE], cwd=folder, env=environment, capture_output=True, check=True
    )
    return float(done.stdout), b"compiling" in done.stderr


def copy_package(folder):
    return shutil.copytree(
        ROOT / "bahncard_gym", folder / "bahncard_gym", ignore=shutil.ignore_patterns("__pycache__")
    )


def test_it_works_with_nowhere_to_cache_kernels(tmp_path):
    blocked = copy_package(tmp_path) / "__pycache__"
    blocked.touch()  # A file in the folder's place stops even root.
    assert run_copy(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (300, True)
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_the_cache_is_used_is_mended_and_follows_a_change_in_a_file_that_a_kernel_calls(tmp_path):
    source = copy_package(tmp_path) / "problem" / "windows.py"
    assert [run_copy(tmp_path) for _ in range(2)] == [(300, True), (300, False)]
    for kind in ("nbc", "nbi"):
        for file in tmp_path.rglob(f"*.{kind}"):
            file.write_bytes(file.read_bytes()[:40])
        assert [run_copy(tmp_path) for _ in range(2)] == [(300, True), (300, False)]
    text = source.read_text(encoding="utf-8")
    source.write_text(text.replace("total += prices[i]", "total += 0.5 * prices[i]"), encoding="utf-8")
    assert run_copy(tmp_path) == (200, True)
