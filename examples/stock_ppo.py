"""Stable-Baselines3's PPO as it comes, against PFSUM: python examples/stock_ppo.py ID [--plain]"""

import argparse

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import baselines

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("id")
    parser.add_argument("--plain", action="store_true", help="raw observations, cost reward, no skipping")
    parser.add_argument("--steps", type=int, default=150_000)
    flags = parser.parse_args()
    torch.set_num_threads(1)

    arguments = {"reward": "regret", "skip_covered": True}
    if "Menu" not in flags.id:  # A menu's observation is scaled already.
        arguments["observation"] = "scaled"
    envs = baselines.make_vec_env(flags.id, 8, **({} if flags.plain else arguments))
    model = PPO("MlpPolicy", envs, seed=1_000_000)  # Seeds 0 to 199 are the test streams.
    model.learn(flags.steps)

    score = baselines.evaluate(model, gym.make(flags.id))
    margin = score.difference_interval[1] - score.difference
    print(f"{flags.id}: {score.mean_ratio:.4f} times OPT; minus PFSUM {score.difference:+.4f} ± {margin:.4f}")
