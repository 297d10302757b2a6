"""What loads when. `make lint` checks who may import whom."""

import subprocess
import sys

from bahncard_gym.envs.settings import our_ids


def test_an_environment_loads_no_other_package_and_a_score_neither_the_reader_nor_pytorch():
    script = f"""
import sys, gymnasium as gym, bahncard_gym
gym.make("Bahncard-v0").reset(seed=0)
print(*sys.modules)
import baselines
for env_id in {our_ids()}:
    gym.make_vec(env_id, 2)
    gym.make(env_id).reset(seed=0)
baselines.evaluate("sum", gym.make("Bahncard-v0", trace={{"mine": ([0, 1], [5, 5])}}))
baselines.run_benchmark, baselines.stress, baselines.tradeoff
print(*sys.modules)
"""
    lines = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    by_environment, by_score = (set(line.split()) for line in lines)
    assert not by_environment & {"baselines", "matplotlib", "tqdm"}
    assert "baselines" in by_score and not by_score & {"bahncard_advisor", "torch"}
