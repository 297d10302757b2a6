"""Draw the start of an episode on the default menu: python docs/draw_episode.py"""

from pathlib import Path

import gymnasium as gym
import numpy as np

import baselines
from bahncard_gym.envs.rendering import timeline
from bahncard_gym.problem.optimum import solve
from bahncard_gym.support import storage
from baselines.evaluation.play import Player

if __name__ == "__main__":
    env = gym.make("BahncardMenu-v0")
    sampler = env.unwrapped.sampler
    episode = sampler.episode(np.random.default_rng(0))
    players = {name: Player(baselines.make_agent(name, env), env) for name in ("pfsum", "learned")}
    bought = {name: player.play([episode])[0].bought for name, player in players.items()}
    bought["OPT"] = solve(episode.cards, episode.stream).actions
    shown = 150
    figure = timeline(episode, {name: each[:shown] for name, each in bought.items()}, slice(shown))
    storage.write_figure(Path(__file__).with_name("episode.png"), figure)
