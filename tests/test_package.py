import os
import re
import shlex
import shutil
import subprocess
import sys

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


def test_the_readmes_commands_on_the_example_history_run(cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    commands = [line for code in blocks(PAGES[0], "sh") for line in code.splitlines() if "examples/" in line]
    assert len(commands) == 2
    for command in commands:
        assert "full fares" in cli(*shlex.split(command)[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^):#]+)[)#]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("package", [bahncard_gym, baselines])
def test_every_public_name_loads(package):
    assert all(getattr(package, name) is not None for name in package.__all__)
    assert not hasattr(package, "no_such_name")


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "baselines", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "backtest" in result.stdout
    assert not re.search(r"\| +(numba|torch|matplotlib)\n", result.stderr)


def run_copy(folder, **variables):
    code = "import bahncard_gym as b; print(b.optimum(b.Card(100, 0.5, 10), [0, 1], [200, 200]).cost)"
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=environment))


def copy_package(folder):
    return shutil.copytree(
        ROOT / "bahncard_gym", folder / "bahncard_gym", ignore=shutil.ignore_patterns("__pycache__")
    )


def test_it_works_with_nowhere_to_cache_kernels(tmp_path):
    blocked = copy_package(tmp_path) / "__pycache__"
    blocked.touch()  # A file in the folder's place stops even root.
    assert run_copy(tmp_path, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == 300
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_cached_kernel_follows_a_change_in_a_file_that_it_calls(tmp_path):
    source = copy_package(tmp_path) / "problem" / "windows.py"
    assert run_copy(tmp_path) == 300
    assert list(tmp_path.rglob("*.nbi"))
    text = source.read_text(encoding="utf-8")
    source.write_text(text.replace("total += prices[i]", "total += 0.5 * prices[i]"), encoding="utf-8")
    assert run_copy(tmp_path) == 200
