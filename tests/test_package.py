import re
import shutil
import subprocess
import sys
import zipfile

import gymnasium as gym
import pytest
from helpers import PACKAGES, ROOT

import bahncard_gym
import baselines


@pytest.mark.parametrize("package", [bahncard_gym, baselines])
def test_every_public_name_loads(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
    assert not hasattr(package, "no_such_name")


@pytest.mark.slow
def test_a_wheel_holds_every_file_of_the_packages(tmp_path):
    clone = tmp_path / "clone"  # Building writes beside the source.
    shutil.copytree(
        ROOT,
        clone,
        ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "runs", "tests"),
    )
    files = {path.relative_to(clone).as_posix() for name in PACKAGES for path in (clone / name).rglob("*.*")}
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--quiet"]
    subprocess.run([sys.executable, "-m", "pip", "wheel", ".", *offline], cwd=clone, check=True)
    (wheel,) = clone.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert files - set(archive.namelist()) == set()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "baselines", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "backtest" in result.stdout
    assert not re.search(r"\| +(numba|torch|matplotlib)\n", result.stderr)


@pytest.mark.slow
def test_the_agents_work_beside_a_users_own_baselines_module(tmp_path):
    (tmp_path / "baselines.py").write_text("MINE = 1\n")
    code = """
import gymnasium as gym, bahncard_gym, baselines
env = gym.make("Bahncard-v0", days=50)
print(baselines.MINE, bahncard_gym.evaluate(bahncard_gym.make_agent("sum", env), env, 2).mean_ratio)
cells = [{"days": 50}, {"days": 60}]
bahncard_gym.run_benchmark(cells, "out", agents=["sum"], runs=2, workers=2, plots=False)
print(bahncard_gym.advise(range(60), [40] * 60, ["bahncard25"], 60)["buy"])
print(bahncard_gym.backtest(range(60), [40] * 60, ["bahncard25"])["format"])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    ratio = baselines.evaluate("sum", gym.make("Bahncard-v0", days=50), 2).mean_ratio
    assert printed == ["1", str(ratio), "bahncard25", "bahncard-backtest"]
    assert bahncard_gym.make_agent is baselines.make_agent
