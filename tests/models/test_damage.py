"""A model that is damaged or unfinished is never scored as if it were whole."""

import json
import shutil

import numpy as np
import pytest
from helpers import ROOT, short_env

import baselines
from bahncard_gym.models.network import Network

STORED = ROOT / "tests" / "stored"


def test_no_changed_byte_loads_other_weights_or_raises_anything_else(tmp_path):
    rng = np.random.default_rng(0)
    layers = tuple((rng.random((n, 40), np.float32), rng.random(40, np.float32)) for n in (40, 40))
    Network(layers, "tanh").save(tmp_path, "policy", {})
    whole = (tmp_path / "policy.npz").read_bytes()
    headers = [
        start + step
        for start in range(len(whole))
        if whole[start : start + 2] == b"PK"
        for step in range(190)
    ]
    refused = 0
    for place in sorted(set(headers) & set(range(len(whole)))):
        for bit in (1, 2, 64):
            (tmp_path / "policy.npz").write_bytes(
                whole[:place] + bytes([whole[place] ^ bit]) + whole[place + 1 :]
            )
            try:
                loaded = Network.load(tmp_path, "policy")[0].layers
            except ValueError as error:
                assert "policy.npz" in str(error)
                refused += 1
            else:
                assert all(map(np.array_equal, sum(loaded, ()), sum(layers, ())))
    assert refused > 1000


@pytest.fixture
def run(cli, tmp_path):
    cli("train", "--algo=hindsight", "--days=40", "--rounds=1", "--out=run")
    return tmp_path / "run"


def test_a_killed_run_is_refused_wherever_it_is_named_but_can_be_trained_on(cli, run):
    (run / "results.json").unlink()
    for agent in (run, str(run), f"guard:{run}"):
        with pytest.raises(ValueError, match="unfinished"):
            baselines.evaluate(agent, short_env(), 2)
    for command in (
        ["evaluate", "run"],
        ["stress", "run"],
        ["benchmark", "--suite=quick", "--agents=run", "--out=out"],
    ):
        assert "--from run" in cli(*command, status=2)
    assert "OPT" in cli("train", "--algo=hindsight", "--days=40", "--rounds=1", "--from=run")


def test_an_interrupted_run_says_so(run):
    results = json.loads((run / "results.json").read_text())
    (run / "results.json").write_text(json.dumps(results | {"interrupted": True}))
    with pytest.warns(UserWarning, match="was interrupted"):
        baselines.evaluate(run, short_env(), 2)


def test_a_killed_forecaster_is_refused(tmp_path):
    folder = shutil.copytree(STORED / "v5" / "forecaster" / "seed-0", tmp_path / "run")
    (folder / "results.json").unlink()
    with pytest.raises(ValueError, match="unfinished"):
        short_env("BahncardMenu-v0", forecaster=folder)
