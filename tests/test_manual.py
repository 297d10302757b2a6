"""The manual's examples run, and print what it shows. `make docs` checks its links to headings."""

import json
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from urllib.request import urlopen

import gymnasium as gym
import pytest
from browser import served
from helpers import IDS, ROOT

import bahncard_gym
import baselines
from baselines.training import sb3
from baselines.training.algorithms import ALGORITHMS

README = ROOT / "README.md"
DOCS = ROOT / "docs"
TUTORIAL = DOCS / "tutorial.md"
PAGES = [README, *sorted(DOCS.rglob("*.md"))]
BIN = Path(sys.executable).parent
MAKE = [
    "make",
    "--silent",
    f"BIN={BIN}",
    *(f"--old-file=.venv/.{name}" for name in ("train", "plain", "dev")),
]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", text_of(page), re.DOTALL)


def commands(page):
    return [shlex.split(line, comments=True) for code in blocks(page, "sh") for line in code.splitlines()]


@pytest.fixture
def beside_the_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "python") and page != TUTORIAL],
    ids=lambda page: page.name,
)
def test_the_python_examples_run_and_print(page, beside_the_examples, capsys):
    for code in blocks(page, "python"):
        briefly = code.replace(".learn(100_000)", ".learn(2_048)")  # examples/stock_ppo.py runs it in full.
        exec(briefly, {"__name__": "__main__"})
        assert capsys.readouterr().out, code


@pytest.mark.slow
def test_the_tutorial_runs_in_order_and_gives_what_it_says(capsys):
    steps = re.findall(r"```python\n(.*?)```\n\n(?:```text\n(.*?)```)?", text_of(TUTORIAL), re.DOTALL)
    assert [code for code, _ in steps] == blocks(TUTORIAL, "python")
    assert [shown for _, shown in steps if shown] == blocks(TUTORIAL, "text")
    names = {"__name__": "tutorial"}
    for code, shown in steps:
        exec(code, names)
        printed = capsys.readouterr().out
        assert printed, code
        if shown:
            assert printed == shown
    assert names["result"].difference == pytest.approx(-0.014, abs=0.003)
    assert names["result"].interval[1] < 0
    assert float(printed.split()[-1]) == pytest.approx(names["scores"][0].mean_ratio, abs=0.002)


@pytest.mark.slow
def test_the_benchmark_of_stock_ppo_runs_and_knows_every_id():
    script = ROOT / "examples" / "stock_ppo.py"
    assert runpy.run_path(script)["IDS"] == IDS
    assert re.match(
        r"SkiRental-v0: PFSUM .* difference", output_of(sys.executable, script, "SkiRental-v0", "--steps=1")
    )


def test_the_readmes_loop_is_pfsum_and_its_table_has_pfsums_figure(capsys):
    exec(blocks(README, "python")[0], {})
    env = gym.make("Bahncard-v0")
    assert float(capsys.readouterr().out) == pytest.approx(baselines.evaluate("pfsum", env, 1, 0).mean_ratio)
    score = baselines.evaluate("pfsum", env)
    assert f"| Cost over OPT's | {score.mean_ratio:.4f} |" in text_of(README)


def output_of(*command, cwd=ROOT):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def briefly_trained(tmp_path):
    return ["--days=40", "--steps=1", f"--out={tmp_path / 'run'}"]


def what_pip_would_install(arguments, tmp_path):
    clone = tmp_path / "clone"  # Building writes beside the source.
    shutil.copytree(ROOT, clone, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "runs", "tests"))
    offline = ["--dry-run", "--no-index", "--no-build-isolation", "--quiet", "--report=-"]
    (wanted,) = json.loads(output_of(sys.executable, "-m", "pip", *arguments, *offline, cwd=clone))["install"]
    assert set(wanted["requested_extras"]) <= set(wanted["metadata"]["provides_extra"])
    return wanted["metadata"]["version"]


def page_served_by(command):
    with served(command, cwd=ROOT) as address, urlopen(address) as response:
        return response.read().decode()


@pytest.mark.slow
@pytest.mark.parametrize("command", commands(README), ids=lambda command: " ".join(command[:2]))
def test_each_command_of_the_readme_runs(command, tmp_path):
    match command:
        case ["make", "train"]:
            assert "PFSUM" in output_of(*MAKE, "train", f"ARGS={shlex.join(briefly_trained(tmp_path))}")
        case ["make", "test"]:
            assert "passed" in output_of(*MAKE, "test", "ARGS=-n0 tests/support/test_numba_internals.py")
        case ["make", "serve"]:
            assert "Your file" in page_served_by([*MAKE, "serve", "ARGS=--port 0 --no-browser"])
        case ["pip", *arguments]:
            assert what_pip_would_install(arguments, tmp_path) == bahncard_gym.__version__
        case ["python", "train.py"]:
            assert "PFSUM" in output_of(sys.executable, "train.py", *briefly_trained(tmp_path))
        case ["bahncard", *arguments]:
            assert output_of(BIN / "bahncard", *arguments) == blocks(DOCS / "your-data.md", "text")[0]
        case _:
            pytest.fail(f"no test runs {command}")


def test_the_travellers_commands_run_and_the_first_prints_what_is_shown(cli, beside_the_examples):
    printed = [cli(*command[1:]) for command in commands(DOCS / "your-data.md")]
    assert printed[:1] == blocks(DOCS / "your-data.md", "text")
    assert all("bahncard" in each for each in printed)


def test_the_documented_refusal_is_as_it_is_printed(cli, tmp_path):
    (tmp_path / "trips.csv").write_text("Date,Gross,Net\n03/04/2025,-10,-11.50\n05/04/2025,-20,-21.25\n")
    (shown,) = blocks(DOCS / "files.md", "text")
    assert cli("backtest", "trips.csv", "--card", "bahncard25", status=2) == f"bahncard: error: {shown}"


def test_the_documented_discounts_are_those_of_the_recipes():
    row = r"^\| `([\w-]+)`[^|]* \| `(\w+)` \| ([\d.]+) \| ([\d.]+) \|$"
    rows = re.findall(row, text_of(DOCS / "training.md"), re.MULTILINE)
    assert len(rows) == 2
    recipes = {name: algorithm.recipe for name, algorithm in ALGORITHMS.items() if algorithm.recipe}
    for env_id, reward, of_ppo, of_others in rows:
        sampler = gym.make(env_id).unwrapped.sampler
        for name, recipe in recipes.items():
            shown = of_ppo if name in ("ppo", "maskable-ppo") else of_others
            assert sb3.recipe_values(recipe, sampler, reward)["gamma"] == float(shown), (env_id, name)


def test_the_reference_has_every_public_name():
    listed = set(re.findall(r"^\.\. [\w:]+:: ([\w.]+)", text_of(DOCS / "reference.md"), re.MULTILINE))
    public = {
        f"{'baselines' if name in baselines.__all__ else 'bahncard_gym'}.{name}"
        for name in bahncard_gym.__all__
    }
    for module in ("baselines", "bahncard_gym.env", "bahncard_gym.vector", "bahncard_gym.wrappers"):
        public |= {f"{module}.{name}" for name in import_module(module).__all__}
    assert public - listed == set()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^):#]+)[)#]", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []
