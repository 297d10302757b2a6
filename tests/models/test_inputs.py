"""What the trained models read: each input equals its plain definition, and more can be appended."""

import json
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import plain_inputs
import pytest
from helpers import PACKAGES, ROOT, menu_env, trajectory

from bahncard_gym.models.summaries import demand_summary, history, inputs, menu_summary


def assert_all_equal(record, plain, where):
    assert set(plain) == set(record.dtype.names)
    for name, value in plain.items():
        if isinstance(value, dict):
            assert_all_equal(record[name], value, where)
        else:
            # These two divide by the size of the forecast's steps, which magnifies float32's rounding.
            slack = 2e-3 if name in ("falls", "falls_surely") else 2e-4
            assert record[name] == pytest.approx(np.array(value), abs=slack), (name, where)


@pytest.mark.parametrize(
    "arguments",
    [
        {"days": 200, "card_cost": 211.3},
        {"days": 90, "every_day": True, "forecaster": "persistence", "card_cost": 111.7},
        {"days": 700, "profile": "bursty", "validity": 45, "forecaster": "blurred"},
        {"days": 300, "profile": "customers", "validity": 3, "beta": 0.7, "noise": 0},
    ],
)
def test_the_one_card_policys_inputs(arguments):
    env = gym.make("Bahncard-v0", **arguments)
    env.reset(seed=1)
    observations = trajectory(env, env.unwrapped.privileged().opt_actions[:120], seed=1)
    records = history.inputs_for(observations).view(history.INPUT)[:, 0]
    assert len(records) > 20
    for i, plain in enumerate(plain_inputs.history_inputs(observations)):
        assert_all_equal(records[i], plain, i)


@pytest.mark.parametrize("horizon", [1, 7, 30.5, 365, 500])
@pytest.mark.parametrize("whole_days", [True, False])
def test_the_spend_forecasts_inputs(horizon, whole_days):
    rng = np.random.default_rng(0)
    gaps = rng.choice([1, 1, 2, 7, 14, 45, 90], 79) if whole_days else rng.exponential(24, 79)
    times = np.append(0.0, gaps.cumsum())
    prices = rng.choice([0, 20, 20, 35.5, 140], 80) + np.eye(80)[0]
    records = demand_summary.inputs_for(times, prices, horizon)[0].view(demand_summary.INPUT)[:, 0]
    assert times[-1] > 5 * 365 - 200
    for count, record in enumerate(records, 1):
        assert_all_equal(record, plain_inputs.demand_inputs(times[:count], prices[:count], horizon), count)


@pytest.mark.parametrize("forecaster", ["noisy", "persistence"])
def test_the_menu_policys_inputs(forecaster):
    env = menu_env([(41.3, 0.75, 7), (133.7, 0.5, 14), (655.1, 0, 30)], days=100, forecaster=forecaster)
    episode = env.unwrapped.sampler.episode(np.random.default_rng(0))
    records = menu_summary.inputs_for(episode.table, 0.3).view(menu_summary.INPUT)[..., 0]
    for i, each in enumerate(
        plain_inputs.menu_inputs(episode.cards, *episode.stream, episode.forecasts, 100, 0.3)
    ):
        for k, plain in enumerate(each):
            assert_all_equal(records[i, k], plain, (i, k))


def test_the_latest_versions_take_every_input():
    widths = [inputs.latest(model).width for model in ("memory", "demand", "dial")]
    assert widths == [history.INPUTS, demand_summary.INPUTS, menu_summary.INPUTS]


# For each file: after what to write what.
APPENDED = {
    "history.py": {
        '    "timing",\n': '    "new",\n',
        "    _present(obs, period, out)\n": '    out["new"] = 9\n',
    },
    "demand_summary.py": {
        '    "calendar",\n': '    "new",\n',
        '    out["repeats"] = pace["repeats"]\n': '    out["new"] = 9\n',
    },
    "menu_summary.py": {
        '    "foresight",\n': '    "new",\n',
        "        _terms(offers, k, own)\n": '        own["new"] = 9\n',
    },
    "inputs.py": {
        "VERSIONS = (\n": """
    Version("memory", 99, history=73),
    Version("demand", 99, demand=85),
    Version("dial", 99, demand=85, menu=49),
"""
    },
}
EVERY_MODEL = """
import json, sys, gymnasium as gym, numpy as np, bahncard_gym, baselines
from pathlib import Path
from bahncard_gym.forecasts.spend import SpendModel
from bahncard_gym.models.summaries import demand_summary, history, menu_summary

stored = Path(sys.argv[1])
card, menu = (gym.make(name, days=300) for name in ("Bahncard-v0", "BahncardMenu-v0"))
forecast = gym.make("Bahncard-v0", days=300, forecaster=stored / "v1/forecaster")
plays = [("learned", card), (stored / "v1/hindsight", card), ("fsum", forecast)]
plays += [("learned", menu), (stored / "v2/menu", menu)]
stream = bahncard_gym.Stream(np.array([0.0, 9, 16, 30]), np.array([40.0, 25, 40, 60]))
numbers = [baselines.evaluate(agent, env, 5).costs for agent, env in plays]
numbers.append(bahncard_gym.forecast_spend(*stream, 91))
numbers.append(SpendModel.load(stored / "v2/spend").quantiles(stream, 91, np.array([0.1, 0.9])))
widths = [each.INPUTS for each in (history, demand_summary, menu_summary)]
print(json.dumps([widths, [each.tolist() for each in numbers]]))
"""


@pytest.mark.slow
def test_with_inputs_appended_every_stored_and_shipped_model_gives_the_same_numbers(tmp_path):
    for package in PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, additions in APPENDED.items():
        path = tmp_path / "bahncard_gym" / "models" / "summaries" / name
        text = path.read_text("utf-8")
        for line, addition in additions.items():
            assert text.count(line) == 1
            text = text.replace(line, line + addition)
        path.write_text(text, "utf-8")
    command = [sys.executable, "-c", EVERY_MODEL, ROOT / "tests" / "stored"]
    widths, numbers = json.loads(subprocess.check_output(command, cwd=ROOT))
    more_widths, same_numbers = json.loads(subprocess.check_output(command, cwd=tmp_path))
    assert np.subtract(more_widths, widths).tolist() == [1, 1, 2]
    assert same_numbers == numbers
