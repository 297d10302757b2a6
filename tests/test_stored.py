"""What a release stored, and what its seeds gave, must stay the same. Never regenerate these."""

import json
import pkgutil
import shutil

import gymnasium as gym
import pytest
import released
from helpers import ROOT, trajectory

import baselines
from baselines.evaluation.benchmark.cells import load_cell

V1 = ROOT / "tests" / "stored" / "v1"
SEEDED = json.loads((V1 / "seeded.json").read_text())


@pytest.mark.parametrize(
    ("agent", "arguments", "costs"),
    [
        (V1 / "ppo", {}, [12529.6, 15067.8, 14496.8]),
        (V1 / "hindsight", {}, [11532.0, 13409.4, 13716.0]),
        ("fsum", {"forecaster": V1 / "forecaster"}, [11993.6, 14127.8, 14123.2]),
    ],
)
def test_stored_models_decide_as_they_did(agent, arguments, costs):
    env = gym.make("Bahncard-v0", days=300, profile="commuter", **arguments)
    assert baselines.evaluate(agent, env, 3).costs.tolist() == pytest.approx(costs)


def test_a_stored_benchmark_opens_whole_and_equals_a_new_one(tmp_path):
    def run(folder):
        return baselines.run_benchmark([{"days": 100}], folder, agents=["sum"], runs=3, plots=False)

    new, stored = run(tmp_path / "new"), run(shutil.copytree(V1 / "benchmark", tmp_path / "stored"))
    assert stored.as_csv() == new.as_csv() == (V1 / "benchmark" / "results.csv").read_text()
    assert not (tmp_path / "stored" / "replaced").exists()
    costs = load_cell(V1 / "benchmark" / "cells" / "0000.json").costs
    assert costs.agents["sum"].tolist() == new.costs[0].agents["sum"].tolist()


@pytest.mark.parametrize("case", released.CASES)
@pytest.mark.parametrize("measure", [released.stepped, released.scored])
def test_seeds_give_what_the_first_release_gave(measure, case):
    assert measure(case) == pytest.approx(SEEDED[f"{measure.__name__} {case}"], rel=1e-9)


def test_the_quick_suite_gives_what_the_first_release_gave():
    assert released.benchmarked() == pytest.approx(SEEDED["benchmarked"], rel=1e-9)


@pytest.mark.parametrize(
    "address",
    [
        "bahncard_gym.env:BahncardEnv",
        "bahncard_gym.vector:BahncardVectorEnv",
        "bahncard_gym.bounds:pfsum_ratio",
        "baselines.cli:main",
        "baselines.training.sb3:Squash",  # Every run's sb3_model.zip names it.
    ],
)
def test_addresses_that_stored_files_name_still_lead_somewhere(address):
    assert callable(pkgutil.resolve_name(address))


def test_seed_0_gives_the_released_observation():
    actions = [0] * 40 + [1, 0, 0, 0]
    expected = [
        0.206,
        0.894,
        0.512,
        0.002,
        1.444,
        1.026,
        0.7,
        1.0,
        7.0,
        0.2,
        10.0,
        2.0,
        0.313125,
        0.458333,
        0.119459,
        0.0437838,
    ]
    assert trajectory(gym.make("Bahncard-v0"), actions, seed=0)[-1] == pytest.approx(expected, rel=1e-5)
