import json

import gymnasium as gym
import pytest
from helpers import play

import baselines
from bahncard_gym import Card, bounds

CARD = Card(400, 0.2, 10)


def stress(cli, tmp_path, name, eta, rounds):
    output = cli("stress", name, "--eta", eta, "--rounds", rounds, "--out", "out")
    saved = json.loads((tmp_path / "out" / "stream.json").read_text())
    env = gym.make("Bahncard-v0", **saved["card"])
    replayed = play(env, baselines.make_agent(name, env), options=saved["options"])[2]["cost_ratio"]
    assert replayed == pytest.approx(saved["ratio"])
    assert f"{replayed:.4f}" in output
    assert saved["eta"] <= eta + 1e-6
    assert (tmp_path / "out" / "stream.png").read_bytes().startswith(b"\x89PNG")
    return replayed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "eta", "bound", "rounds"),
    [
        ("sum", 0, bounds.sum_ratio(CARD), 50),
        ("fsum", 0, bounds.fsum_consistency(CARD), 200),
        ("pfsum", 0, bounds.pfsum_ratio(CARD, 0), 200),
        ("pfsum", 250, bounds.pfsum_ratio(CARD, 250), 1500),
    ],
)
def test_the_bounds_are_true_and_tight(cli, tmp_path, name, eta, bound, rounds):
    assert 0.98 * bound <= stress(cli, tmp_path, name, eta, rounds) <= bound * (1 + 1e-6)


def test_fsum_blows_up_under_a_bad_forecast(cli, tmp_path):
    assert stress(cli, tmp_path, "fsum", 600, 100) > 1000
