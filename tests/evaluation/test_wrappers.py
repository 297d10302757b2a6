"""`evaluate` gives what a plain loop over the user's own environment and agent gives."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from helpers import UNEVEN as TRACE
from helpers import Coin, Threshold, looped, play
from helpers import short_env as make
from sb3_contrib import MaskablePPO, RecurrentPPO
from sb3_contrib.common.maskable.evaluation import evaluate_policy
from stable_baselines3 import DQN, PPO
from stable_baselines3.common import vec_env
from stable_baselines3.common.monitor import Monitor

import baselines
from bahncard_gym import optimum
from baselines.evaluation.streams import TEST_SEED


def halved(**arguments):
    return gym.wrappers.TransformObservation(make(**arguments), lambda seen: seen / 2, None)


class Flipped(gym.ActionWrapper):
    def action(self, action):
        return 1 - action


class Monitor_(gym.ObservationWrapper):
    def observation(self, observation):
        return observation * 3


Monitor_.__name__ = "Monitor"


class Subclassed(type(make().unwrapped)):
    def step(self, action):
        return super().step(1)


@pytest.mark.parametrize(
    "build",
    [
        halved,
        lambda: Flipped(make()),
        lambda: Monitor_(make()),
        lambda: Subclassed(days=120),
        lambda: gym.wrappers.NormalizeObservation(make()),
    ],
)
def test_single_wrappers_are_played_and_left_as_they_were(build):
    env = build()
    score = baselines.evaluate(Threshold(), env, 5)
    assert score.costs.tolist() == looped(env, Threshold()) != looped(make(), Threshold())
    assert score.pfsum_costs.tolist() == baselines.evaluate("pfsum", make(), 5).costs.tolist()


class VecHalved(vec_env.VecEnvWrapper):
    def reset(self):
        return self.venv.reset() / 2

    def step_wait(self):
        seen, *rest = self.venv.step_wait()
        return seen / 2, *rest


VECTORS = {
    "sync": lambda **given: gym.vector.SyncVectorEnv([lambda: halved(**given)] * 2),
    "same step": lambda **given: gym.vector.SyncVectorEnv(
        [lambda: halved(**given)] * 2, autoreset_mode="SameStep"
    ),
    "no autoreset": lambda **given: gym.vector.SyncVectorEnv(
        [lambda: halved(**given)] * 2, autoreset_mode="Disabled"
    ),
    "async": lambda **given: gym.vector.AsyncVectorEnv([lambda: halved(**given)] * 2),
    "dummy": lambda **given: vec_env.VecMonitor(vec_env.DummyVecEnv([lambda: halved(**given)] * 3)),
    "native": lambda **given: gym.wrappers.vector.TransformObservation(
        gym.make_vec("Bahncard-v0", 2, **(given or {"days": 120})), lambda seen: seen / 2
    ),
    "native sb3": lambda **given: VecHalved(
        baselines.make_vec_env("Bahncard-v0", 2, **(given or {"days": 120}))
    ),
}


@pytest.mark.parametrize("form", VECTORS)
def test_wrappers_in_and_around_vectors_are_played(form):
    envs = VECTORS[form]()
    attributes = dict(vars(envs))
    assert baselines.evaluate(Threshold(), envs, 5).costs.tolist() == looped(halved(), Threshold())
    assert form == "async" or all(value is attributes[name] for name, value in vars(envs).items())
    envs.close()
    envs, single = VECTORS[form](trace=TRACE), halved(trace=TRACE)
    expected = [play(single, Threshold(), options={"stream": name})[2]["cost"] for name in TRACE]
    assert baselines.evaluate(Threshold(), envs).costs.tolist() == expected
    envs.close()


@pytest.mark.parametrize("form", VECTORS)
def test_a_vectors_own_episodes_go_on_where_they_were(form):
    def step(envs):
        return envs.step(np.ones(envs.num_envs, int))[0]

    envs, twin = VECTORS[form](), VECTORS[form]()
    for each in (envs, twin):
        (each.seed(5), each.reset()) if isinstance(each, vec_env.VecEnv) else each.reset(seed=5)
        step(each)
    baselines.evaluate(Threshold(), envs, 3)
    for _ in range(20 if form == "no autoreset" else 150):
        assert np.array_equal(step(envs), step(twin))
    envs.close()
    twin.close()


def test_a_time_limits_count_and_a_seed_for_the_next_reset_are_kept():
    env = make(max_episode_steps=20)
    env.reset(seed=0)
    baselines.evaluate("sum", env, 2)
    assert [env.step(0)[3] for _ in range(20)] == [False] * 19 + [True]
    envs = VECTORS["dummy"]()
    envs.seed(9)
    baselines.evaluate(Threshold(), envs, 2)
    assert np.array_equal(envs.reset()[0], halved().reset(seed=9)[0])


@pytest.mark.parametrize("kind", ["built in", "guarded", "own", "model"])
def test_nothing_is_played_but_the_scored_streams(kind):
    seen = []

    class Counting(gym.Wrapper):
        def reset(self, **given):
            seen.append("reset")
            return self.env.reset(**given)

        def step(self, action):
            seen.append("step")
            return self.env.step(action)

    class Own(Threshold):
        def predict(self, observation, **others):
            seen.append("predict")
            return super().predict(observation)

    env = Counting(make(trace=TRACE))
    agents = {"built in": "sum", "guarded": baselines.Cap(Own(), env), "own": Own()}
    baselines.evaluate(agents.get(kind) or PPO("MlpPolicy", make()), env)
    requests = sum(len(times) for times, _ in TRACE.values())
    assert (seen.count("reset"), seen.count("step")) == (len(TRACE), requests)
    assert seen.count("predict") == (requests if kind in ("guarded", "own") else 0)


def test_unlike_environments_of_a_vector_each_play_their_streams():
    envs = vec_env.DummyVecEnv([make, lambda: make(beta=0.7)])
    expected = [looped(make(beta=(0.2, 0.7)[seed % 2]), Coin(1))[seed] for seed in range(4)]
    assert baselines.evaluate("always", envs, 4).costs.tolist() == expected


def test_a_monitors_log_gets_no_evaluation_episodes(tmp_path):
    env = Monitor(halved(), str(tmp_path / "log"))
    assert baselines.evaluate(Threshold(), env, 2).costs.tolist() == looped(halved(), Threshold(), 2)
    assert not env.get_episode_rewards()
    env.close()


@pytest.mark.parametrize("build", [make, lambda **given: gym.make_vec("Bahncard-v0", 2, days=120, **given)])
def test_a_time_limit_is_scored_on_the_requests_that_were_paid(build):
    env, score = make(), baselines.evaluate("never", build(max_episode_steps=20), 1)
    env.reset(seed=score.streams[0])
    times, prices = (each[:20] for each in env.unwrapped.privileged().stream)
    assert (score.costs[0], score.opt_costs[0]) == pytest.approx(
        (prices.sum(), optimum(env.unwrapped.card, times, prices).cost)
    )


def test_an_agent_is_scored_by_its_own_predict():
    env, never = make(), looped(make(), Coin(0))

    class Forwarding(Coin):
        def __getattr__(self, name):
            return getattr(baselines.make_agent("always", env), name)

    class Overriding(baselines.Guard):
        predict = Coin(0).predict

    patched = baselines.make_agent("always", env)
    patched.predict = Coin(0).predict
    for agent in (
        Forwarding(0),
        Overriding(Coin(1), env),
        patched,
        baselines.Guard(patched, env, budget=1e9),
    ):
        assert baselines.evaluate(agent, env, 5).costs.tolist() == never


class OneAtATime:
    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        return observation[1] > 0.4, None


class OneMemory:
    """Takes a batch without complaint, and would add up all its episodes."""

    def predict(self, observation, state=None, episode_start=None, deterministic=True):
        self.total = np.sum(observation[..., 0]) + (0 if np.all(observation[..., 7] == 0) else self.total)
        return np.full(observation.shape[:-1], self.total > 3), None


@pytest.mark.parametrize("count", [5, 16])
@pytest.mark.parametrize("kind", [OneAtATime, OneMemory])
def test_an_agent_that_cannot_take_a_batch_gets_none(kind, count):
    assert baselines.evaluate(kind(), make(), count).costs.tolist() == looped(make(), kind(), count)
    guarded = baselines.Guard(kind(), make())
    assert baselines.evaluate(guarded, make(), count).costs.tolist() == looped(make(), guarded, count)


def test_an_agent_that_asks_its_environment_plays_in_it(tmp_path):
    class Oracle:
        def __init__(self, env):
            self.env = env

        def predict(self, observation, state=None, episode_start=None, deterministic=True):
            return np.full(np.shape(observation)[:-1], self.env.unwrapped.privileged().best_action), None

    env, twin = make(), make()
    env.reset(seed=77)
    twin.reset(seed=77)
    assert baselines.evaluate(Oracle(env), env, 4).ratios == pytest.approx(1)
    assert np.array_equal(env.step(1)[0], twin.step(1)[0])
    results = baselines.run_benchmark(
        [{"days": 60}], tmp_path, agents={"oracle": Oracle}, runs=3, plots=False
    )
    assert results.rows[0]["mean_ratio"] == pytest.approx(1)


def trained(env, kind=PPO, seed=0, **arguments):
    return kind("MlpPolicy", env, n_steps=64, n_epochs=1, seed=seed, **arguments).learn(128)


def test_a_model_gets_the_normalisation_that_it_was_trained_with(tmp_path):
    envs = vec_env.VecNormalize(baselines.make_vec_env("Bahncard-v0", 1, days=120))
    model, envs.training = trained(envs), False
    frozen = gym.wrappers.TransformObservation(make(), envs.normalize_obs, None)
    expected, statistics = looped(frozen, model), copy.deepcopy(envs.obs_rms.mean)
    assert expected != looped(make(), model)
    for env in (envs, make(), make(max_episode_steps=500)):
        assert baselines.evaluate(model, env, 5).costs.tolist() == expected
    assert (
        baselines.evaluate(baselines.Guard(model, make(), budget=1e9), make(), 5).costs.tolist() == expected
    )
    envs.training = True
    baselines.evaluate(model, envs, 2)
    assert np.array_equal(envs.obs_rms.mean, statistics)
    model.save(tmp_path / "model")
    for env in (make(), make(max_episode_steps=500)):
        with pytest.raises(ValueError, match="VecNormalize"):
            baselines.evaluate(PPO.load(tmp_path / "model"), env)


def test_a_model_is_not_silently_scored_without_its_wrappers():
    with pytest.raises(ValueError, match="normalised"):
        baselines.evaluate(trained(gym.wrappers.NormalizeObservation(make())), make())
    for env in (make(), Flipped(make())):
        with pytest.warns(UserWarning, match="TransformObservation"):
            baselines.evaluate(trained(halved()), env, 2)
    baselines.evaluate(trained(halved(max_episode_steps=50)), halved(), 2)
    model, scaled = trained(make(observation="scaled")), make(observation="scaled")
    for env in (scaled, make()):
        assert baselines.evaluate(model, env, 5).costs.tolist() == looped(scaled, model)


def test_a_maskable_model_gets_its_masks():
    env = gym.make("BahncardMenu-v0", days=100)
    model, seen, info = trained(env, MaskablePPO), env.reset(seed=TEST_SEED)[0], {}
    while not info:
        seen, *_, info = env.step(
            model.predict(seen, deterministic=True, action_masks=env.unwrapped.action_masks())[0]
        )
    assert baselines.evaluate(model, gym.make("BahncardMenu-v0", days=100), 1).costs[0] == info["cost"]


@pytest.mark.parametrize("env_id", ["Bahncard-v0", "BahncardMenu-v0"])
def test_a_memory_that_was_trained_with_skipping_is_scored_as_it_plays_there(env_id):
    env = make(env_id, training=True)
    model = RecurrentPPO("MlpLstmPolicy", env, seed=0, policy_kwargs={"lstm_hidden_size": 8})
    for weights in model.policy.parameters():  # So that what it remembers decides.
        weights.data.normal_(0, 2)
    own_loop = looped(env, model, 10)
    assert own_loop != looped(make(env_id, training=True, skip_covered=False), model, 10)
    for scored_in in (env, make(env_id)):
        assert baselines.evaluate(model, scored_in, 10).costs.tolist() == own_loop


def test_built_in_agents_work_with_the_maskable_evaluate_policy():
    envs = vec_env.VecMonitor(baselines.make_vec_env("Bahncard-v0", 1, days=120))
    envs.seed(TEST_SEED)
    agent = baselines.make_agent("learned", envs)
    assert -400 * evaluate_policy(agent, envs, 1)[0] == pytest.approx(looped(make(), agent, 1)[0], rel=1e-4)


def test_stochastic_evaluation_draws_and_is_seeded():
    for agent in (trained(make()), baselines.Guard(trained(make()), make(), budget=1e9)):
        greedy = baselines.evaluate(agent, make(), 4).costs.tolist()
        first, again = (
            baselines.evaluate(agent, make(), 4, deterministic=False).costs.tolist() for _ in range(2)
        )
        assert first == again != greedy


@pytest.mark.parametrize("kind", [PPO, DQN])
def test_a_zip_is_loaded_only_if_it_is_trusted(cli, kind):
    model = kind("MlpPolicy", make(), seed=0, **({"n_steps": 64} if kind is PPO else {})).learn(128)
    model.save("model")
    assert "--trust" in cli("evaluate", "model.zip", status=2)
    output = cli("evaluate", "model.zip", "guard:model.zip", "--trust", "--days", 120, "--streams", 5)
    assert f"{baselines.evaluate(model, make(), 5).mean_ratio:.4f}" in output


def test_training_on_the_scored_streams_is_pointed_out(tmp_path):
    model = trained(make(), seed=0)
    model.save(tmp_path / "model")
    for agent in (model, PPO.load(tmp_path / "model"), baselines.Guard(model, make())):
        with pytest.warns(UserWarning, match="trained on 1 of the 5 streams"):
            baselines.evaluate(agent, make(), 5, seed=0)
        baselines.evaluate(agent, make(), 5)
    assert len(baselines.evaluate(model, make(), 5, seed=1).costs) == 5
    with pytest.warns(UserWarning, match="of the 5 streams.*held-out"):
        baselines.evaluate(trained(make(trace=TRACE)), make(trace=TRACE))
