"""What a release stored, and what its seeds gave, must stay the same. Never regenerate these."""

import shutil

import gymnasium as gym
import pytest
from support import ROOT, trajectory

import baselines
from baselines.benchmark.cells import Job

V1 = ROOT / "tests" / "stored" / "v1"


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


def test_a_stored_benchmark_opens_whole_and_equals_a_new_one(tmp_path, monkeypatch):
    def run(folder):
        return baselines.run_benchmark([{"days": 100}], folder, agents=["sum"], runs=3, plots=False)

    new = run(tmp_path / "new")
    monkeypatch.delattr(Job, "__call__")
    stored = run(shutil.copytree(V1 / "benchmark", tmp_path / "stored"))
    assert stored.as_csv() == new.as_csv() == (V1 / "benchmark" / "results.csv").read_text()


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
