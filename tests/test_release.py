"""The release's number, and what it installs where."""

import json
import re
from importlib import metadata

import pytest
from helpers import ROOT
from packaging.requirements import Requirement

import bahncard_gym
import baselines
from baselines.cli import main

RELEASE = bahncard_gym.__version__
EXAMPLE = ROOT / "examples" / "made_up_trips.csv"


def test_the_command_the_metadata_the_citation_and_the_changelog_name_this_release(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"{RELEASE}\n"
    assert metadata.version("bahncard-gym") == RELEASE
    assert re.findall(r"^version: (.*)", (ROOT / "CITATION.cff").read_text(), re.MULTILINE) == [RELEASE]
    assert re.findall(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.MULTILINE)[0] == RELEASE


def test_all_that_is_stored_records_the_release(cli, tmp_path):
    cli("train", "--algo=hindsight", "--days=40", "--rounds=1", "--out=run")
    cli("stress", "sum", "--rounds=1", "--out=stress")
    baselines.run_benchmark([{"days": 50}], tmp_path / "benchmark", agents=["sum"], runs=2, workers=1)
    stored = [json.loads(path.read_text()) for path in tmp_path.rglob("*.json")]
    stored.append(json.loads(cli("backtest", EXAMPLE, "--card=bahncard25", "--json")))
    stored.append(json.loads(cli("advise", EXAMPLE, "--card=bahncard25", "--price=9", "--json")))
    kinds = "run results policy stream benchmark cell backtest recommendation".split()
    assert {each["format"]: each["release"] for each in stored} == {f"bahncard-{k}": RELEASE for k in kinds}
    assert f"release {RELEASE}" in (tmp_path / "benchmark" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("system", "machine", "has_wheels"),
    [
        ("darwin", "x86_64", False),
        ("darwin", "arm64", True),
        ("linux", "x86_64", True),
        ("win32", "AMD64", True),
    ],
)
def test_an_intel_mac_is_asked_only_for_what_has_a_wheel_there(system, machine, has_wheels):
    """Numba's wheels for it end with 0.62, and PyTorch's with 2.2."""

    def allowed(lines, name):
        found = [Requirement(line) for line in lines if re.match(rf"{name}\b", line)]
        where = {"sys_platform": system, "platform_machine": machine}
        return [each.specifier for each in found if each.marker is None or each.marker.evaluate(where)]

    pins = (ROOT / "constraints.txt").read_text().splitlines()
    (pinned,) = allowed(pins, "numba")
    (numba,) = allowed(metadata.requires("bahncard-gym"), "numba")
    assert ("0.62.1" in pinned) != has_wheels
    assert ("0.63" in numba) == has_wheels
    assert bool(allowed(pins, "torch")) == has_wheels
