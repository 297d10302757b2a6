import re
import shlex
import shutil
import subprocess
import sys

import gymnasium as gym
import pytest
from helpers import ROOT

import bahncard_gym
import baselines

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run_and_print(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, "python"):
        exec(code, {"__name__": "example"})
        assert capsys.readouterr().out, code


def test_the_readme_shows_the_advice_as_it_is_printed(cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (command,) = [code for code in blocks(PAGES[0], "sh") if "bahncard advise" in code]
    (shown,) = blocks(PAGES[0], "text")
    assert cli(*shlex.split(command)[1:]) == shown


def test_the_documented_commands_on_the_example_history_run(cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands = [line for code in blocks(ROOT / "docs" / "your-data.md", "sh") for line in code.splitlines()]
    assert commands
    for command in commands:
        assert "bahncard" in cli(*shlex.split(command)[1:])


def test_the_documented_refusal_is_as_it_is_printed(cli, tmp_path):
    (tmp_path / "trips.csv").write_text("Date,Gross,Net\n03/04/2025,-10,-11.50\n05/04/2025,-20,-21.25\n")
    (shown,) = blocks(ROOT / "docs" / "files.md", "text")
    assert cli("backtest", "trips.csv", "--card", "bahncard25", status=2) == f"bahncard: error: {shown}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^):#]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("package", [bahncard_gym, baselines])
def test_every_public_name_loads(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
    assert not hasattr(package, "no_such_name")


def test_a_wheel_would_hold_every_file_that_is_not_code():
    tomllib = pytest.importorskip("tomllib")
    patterns = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"][
        "package-data"
    ]
    del patterns["*"]
    packed = {
        path
        for package, globs in patterns.items()
        for glob in globs
        for path in ROOT.joinpath(*package.split(".")).glob(glob)
    }
    paths = [path for package in ("bahncard_gym", "baselines") for path in (ROOT / package).rglob("*.*")]
    data = {
        path for path in paths if path.suffix not in (".py", ".typed") and "__pycache__" not in path.parts
    }
    assert data - packed == set()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "baselines", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "backtest" in result.stdout
    assert not re.search(r"\| +(numba|torch|matplotlib)\n", result.stderr)


def test_the_agents_work_beside_a_users_own_baselines_module(tmp_path):
    (tmp_path / "baselines.py").write_text("MINE = 1\n")
    code = """
import gymnasium as gym, bahncard_gym, baselines
env = gym.make("Bahncard-v0", days=50)
print(baselines.MINE, bahncard_gym.evaluate(bahncard_gym.make_agent("sum", env), env, 2).mean_ratio)
cells = [{"days": 50}, {"days": 60}]
bahncard_gym.run_benchmark(cells, "out", agents=["sum"], runs=2, workers=2, plots=False)
"""
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True).split()
    assert printed == ["1", str(baselines.evaluate("sum", gym.make("Bahncard-v0", days=50), 2).mean_ratio)]
    assert bahncard_gym.make_agent is baselines.make_agent
