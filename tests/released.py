"""Seeded results through the public interface. `stored/v1/seeded.json` holds what release 1 gave."""

import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np

import baselines
from bahncard_gym import Card, read_trace

TRACE = {"a": ([0, 4, 9], [300, 400, 20]), "b": ([0.5], [5]), "c": (np.arange(40) * 1.3, [90] * 40)}
FAMILIES = ("regimes", "drift", "cycles", "steady", "customers", "commuter")
FAULTS = ("biased", "blurred", "stale", "hostile", "persistence", "mixed")
CASES = {
    **{
        name: (name, {})
        for name in (
            "Bahncard-v0",
            "SkiRental-v0",
            *(f"Bahncard{x}-v0" for x in ("Seasonal", "Bursty", "Mixed")),
        )
    },
    **{name: ("Bahncard-v0", {"profile": name, "days": 300}) for name in FAMILIES},
    **{name: ("Bahncard-v0", {"forecaster": name, "days": 300, "prices": "normal"}) for name in FAULTS},
    "advice": ("Bahncard-v0", {"advice": True, "every_day": True, "reward": "regret", "days": 200}),
    "fractions": ("BahncardBursty-v0", {"validity": 7.5, "short_window": 2.25, "days": 300}),
    "trace": ("Bahncard-v0", {"trace": TRACE}),
}
AGENTS = (
    "never",
    "always",
    "sum",
    "osum",
    "rand",
    "sum_w",
    "fsum",
    "pfsum",
    "srl:0.5",
    "guard:always",
    f"guard:{Path(__file__).parent / 'stored' / 'v1' / 'shipped'}",  # What `learned` was in that release.
)


def stepped(case):
    """Sums of each feature and of the rewards, over several episodes of a vector environment."""
    env_id, arguments = CASES[case]
    envs, rng = gym.make_vec(env_id, 8, **arguments), np.random.default_rng(0)
    features, rewards = envs.reset(seed=3)[0].astype(float).sum(0), 0.0
    for _ in range(2500):
        seen, reward, *_ = envs.step(rng.random(8) < 0.1)
        features, rewards = features + seen.astype(float).sum(0), rewards + reward.sum()
    return [*features.tolist(), rewards]


def scored(case):
    env_id, arguments = CASES[case]
    env = gym.make(env_id, **arguments)
    names = (*AGENTS, *(("pdla:0.5", "drygala:0.5", "limit") if case == "advice" else ()))
    return [baselines.evaluate(name, env, 3, seed=7).mean_ratio for name in names]


def benchmarked():
    with tempfile.TemporaryDirectory() as folder:
        rows = baselines.run_benchmark("quick", folder, runs=3, workers=1, plots=False).rows
    return [row[name] for row in rows[::7] for name in ("mean_ratio", "eta")]


def cells_of_the_suite_real(retail, machines):
    """As the changelog gives them."""
    tasks = {
        "retail, month": (retail, 150, 0.8, 30),
        "retail, quarter": (retail, 700, 0.5, 90),
        "VM, month": (machines, 6000, 0.6, 30),
        "VM, week": (machines, 400, 0.5, 7),
    }
    return [
        {**vars(Card(*terms)), "task": task, "trace": dict(list(read_trace(file).items())[1::2])}
        for task, (file, *terms) in tasks.items()
    ]
