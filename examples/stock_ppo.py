"""Stable-Baselines3's PPO as it comes, against PFSUM, on every id: python examples/stock_ppo.py [ID ...]"""

import argparse
from itertools import product

import gymnasium as gym
import torch
from loky import ProcessPoolExecutor
from stable_baselines3 import PPO
from tqdm import tqdm

import baselines

SEEDS = (0, 1, 2)
STEPS = 100_000
IDS = [
    "Bahncard-v0",
    "SkiRental-v0",
    "BahncardSeasonal-v0",
    "BahncardBursty-v0",
    "BahncardMixed-v0",
    "BahncardMenu-v0",
    "BahncardReal-v1",
]


def make(env_id: str, menu: str | None, training: bool) -> gym.Env:
    return gym.make(f"bahncard_gym:{env_id}", training=training, **({"menu": menu} if menu else {}))


def train(env_id: str, menu: str | None, seed: int, steps: int) -> PPO:
    torch.set_num_threads(1)
    return PPO("MlpPolicy", make(env_id, menu, training=True), seed=seed).learn(steps)


def train_and_score(env_id: str, menu: str | None, seed: int, steps: int):
    return baselines.evaluate(train(env_id, menu, seed, steps), make(env_id, menu, training=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ids", nargs="*", default=IDS, metavar="ID")
    parser.add_argument("--steps", type=int, default=STEPS)
    flags = parser.parse_args()
    menus = {"BahncardReal-v1": ["passes", "tiers"]}
    tasks = [(env_id, menu) for env_id in flags.ids for menu in menus.get(env_id, [None])]
    references = {task: baselines.evaluate("pfsum", make(*task, training=False)) for task in tasks}

    with ProcessPoolExecutor() as pool:
        runs = {
            (task, seed): pool.submit(train_and_score, *task, seed, flags.steps)
            for task, seed in product(tasks, SEEDS)
        }
        scores = {key: run.result() for key, run in tqdm(runs.items(), unit=" runs")}

    for task, pfsum in references.items():
        own = [scores[task, seed] for seed in SEEDS]
        ratios = ", ".join(f"{score.mean_ratio:.4f}" for score in own)
        name = " ".join(filter(None, task))
        print(f"{name}: PFSUM {pfsum.mean_ratio:.4f}; PPO {ratios}; {baselines.compare(own, pfsum)}")
