import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import IDS, REAL, at_most
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import DummyVecEnv

import baselines
from bahncard_gym.vector import BahncardVectorEnv

TRACE = {"a": ([0, 4, 9], [300, 400, 20]), "b": ([0], [5]), "c": (range(0, 30, 2), [90] * 15)}
CASES = [(env_id, at_most(env_id, 40)) for env_id in IDS] + [
    (REAL, {"menu": "tiers", "reward": "ratio"}),
    (REAL, {"reward": "regret", "info": "numeric", "max_episode_steps": 9}),
    (REAL, {"split": "test", "forecaster": "noisy", "sets": ["hpc_kth", "shop_cdnow"]}),
    ("Bahncard-v0", {"days": 30, "reward": "regret", "advice": True, "every_day": True}),
    ("Bahncard-v0", {"days": 25, "profile": "commuter", "prices": "normal", "noise": 1, "short_window": 3}),
    ("Bahncard-v0", {"trace": TRACE}),
    ("Bahncard-v0", {"trace": TRACE, "info": "numeric", "observation": "scaled", "every_day": True}),
    ("Bahncard-v0", {"trace": {"only": TRACE["a"]}, "forecaster": "learned"}),
    ("Bahncard-v0", {"trace": TRACE, "forecaster": "noisy"}),
    ("Bahncard-v0", {"days": 25, "max_episode_steps": 11}),
    ("BahncardMenu-v0", {"trace": TRACE, "reward": "regret"}),
    ("BahncardMenu-v0", {"days": 40, "profile": "mixed", "forecaster": "mixed", "info": "numeric"}),
    (
        "Bahncard-v0",
        {"days": 2, "profile": lambda rng, days, card: (np.arange(n := rng.integers(1, 60)) / 30, [40] * n)},
    ),
]
ACTIONS = np.random.default_rng(0).choice(4, (200, 3), p=(0.8, 0.1, 0.05, 0.05))


@pytest.mark.parametrize(("env_id", "arguments"), CASES)
def test_the_native_vector_env_equals_single_ones_across_episode_ends(env_id, arguments):
    native, singles = (gym.make_vec(env_id, 3, mode, **arguments) for mode in (None, "sync"))
    assert isinstance(native, BahncardVectorEnv)
    assert data_equivalence(native.reset(seed=0), singles.reset(seed=0), exact=True)
    ends = 0
    for actions in np.minimum(ACTIONS, native.single_action_space.n - 1):
        step = native.step(actions)
        assert data_equivalence(step, singles.step(actions), exact=True)
        assert np.array_equal(native.action_masks(), singles.call("action_masks"))
        ends += (step[2] | step[3]).sum()
    assert ends >= 9


@pytest.mark.parametrize(("env_id", "arguments"), CASES)
def test_the_sb3_vec_env_equals_single_ones_across_episode_ends(env_id, arguments):
    native = baselines.make_vec_env(env_id, 3, **arguments)
    singles = DummyVecEnv([lambda: gym.make(env_id, **arguments)] * 3)
    native.seed(0)
    singles.seed(0)
    assert np.array_equal(native.reset(), singles.reset())
    for actions in np.minimum(ACTIONS, native.action_space.n - 1):
        assert data_equivalence(native.step(actions), singles.step(actions), exact=True)
        assert native.reset_infos == singles.reset_infos


def test_skipping_covered_requests_keeps_the_accounts():
    envs = baselines.make_vec_env("Bahncard-v0", 1, skip_covered=True, profile="commuter", days=95)
    envs.reset()
    steps = [envs.step(np.array([1])) for _ in range(10)]
    assert [bool(step[2][0]) for step in steps] == [False] * 9 + [True]
    assert sum(step[1][0] for step in steps) == pytest.approx(-steps[-1][3][0]["cost"] / 400)


def test_maskable_ppo_learns_on_it_and_never_buys_under_a_card():
    envs = baselines.make_vec_env("Bahncard-v0", 4, days=50)
    buffer = MaskablePPO("MlpPolicy", envs, n_steps=64, n_epochs=1, seed=0).learn(256).rollout_buffer
    covered = buffer.observations[:, envs.feature_names.index("card_left")] > 0
    assert covered.any()
    assert not buffer.actions[covered].any()


def test_a_vector_env_renders_and_pickles_in_mid_episode():
    envs = gym.make_vec("Bahncard-v0", 3, render_mode="ansi")
    envs.reset(seed=[4, 4, 5])
    envs.step(np.array([1, 1, 0]))
    frames = envs.render()
    assert frames[0] == frames[1] != frames[2]
    assert data_equivalence(pickle.loads(pickle.dumps(envs)).step([0, 1, 0]), envs.step([0, 1, 0]))


@pytest.mark.parametrize("actions", [[0, 2], [0], [0.5, 1], [-1, 0], ["a", "b"]])
def test_bad_actions(actions):
    envs = gym.make_vec("Bahncard-v0", 2)
    envs.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        envs.step(actions)


EIGHT_CARDS = [(50 * k, 0.1 * k, 7 * k) for k in range(1, 9)]


@pytest.mark.parametrize("make", [gym.make_vec, baselines.make_vec_env])
def test_a_size_past_the_limit_in_memory_is_refused_at_once(make):
    with pytest.raises(ValueError, match=r"need 59\.6 GiB of memory, which is past the limit of 4 GiB"):
        make("Bahncard-v0", 10_000, days=100_000)
    with pytest.raises(ValueError, match=r"need 6\.6 GiB"):
        make("BahncardMenu-v0", 40, cards=EIGHT_CARDS, days=1_000_000)
    envs = make("BahncardMenu-v0", 40, cards=EIGHT_CARDS, days=10)
    with pytest.raises(ValueError, match=r"need 6\.6 GiB"):
        envs.configure(days=1_000_000)
    assert {sampler.days for sampler in envs.batch.samplers} == {10}


def test_a_size_within_the_limit_that_cannot_be_had_is_named_too(monkeypatch):
    zeros = np.zeros

    def scarce(shape, *others):
        if np.prod(shape) > 10**8:
            raise MemoryError
        return zeros(shape, *others)

    monkeypatch.setattr(np, "zeros", scarce)
    with pytest.raises(ValueError, match=r"need 2\.4 GiB of memory, which is more than"):
        gym.make_vec("Bahncard-v0", 40, days=1_000_000)


@pytest.mark.parametrize("make", [gym.make_vec, baselines.make_vec_env])
@pytest.mark.parametrize("indices", [[False, False, True], np.arange(3) == 2, [2], [-1], 2, np.int64(2), {2}])
def test_environments_are_picked_by_number_or_by_mask(make, indices):
    envs = make("Bahncard-v0", 3)
    envs.configure(indices=indices, beta=0.5)
    assert [sampler.cards[0].beta for sampler in envs.batch.samplers] == [0.2, 0.2, 0.5]


@pytest.mark.parametrize("indices", [[True, False], True, [3], [-4], [0.5], "1", [[0]]])
def test_bad_indices(indices):
    with pytest.raises(ValueError, match="indices must be numbers from 0 to 2, or 3 booleans"):
        gym.make_vec("Bahncard-v0", 3).configure(indices=indices, beta=0.5)
    with pytest.raises(ValueError, match="indices must be"):
        baselines.make_vec_env("Bahncard-v0", 3).env_method("action_masks", indices=indices)
