"""An agent gets the observations, batches, masks and advice that it needs, or is refused."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import Coin, Threshold, looped, new_model, play, scored, short_env
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN, PPO
from stable_baselines3.common import vec_env
from stable_baselines3.common.vec_env import VecNormalize

import baselines
from baselines.training import sb3

MENU = "BahncardMenu-v0"


class HalfReward(gym.RewardWrapper):
    def reward(self, reward):
        return reward / 2


class Relaying(gym.Wrapper):
    def step(self, action):
        return self.env.step(action)


HARMLESS = {
    "reward": lambda **given: HalfReward(short_env(**given)),
    "unknown": lambda **given: Relaying(short_env(**given)),
    "time limit": lambda **given: short_env(max_episode_steps=999, **given),
    "native": lambda **given: gym.make_vec("Bahncard-v0", 2, days=120, max_episode_steps=999, **given),
    "dummy": lambda **given: vec_env.DummyVecEnv([lambda: Relaying(short_env(**given))] * 2),
    "workers": lambda **given: gym.vector.AsyncVectorEnv([lambda: short_env(**given)] * 2),
    "rewards normalised": lambda **given: VecNormalize(
        baselines.make_vec_env("Bahncard-v0", 2, days=120, **given), norm_obs=False
    ),
}


def pfsum(request):
    return min(request.spend, request.forecast) >= request.break_even


def jumpy(env):
    """An untrained model whose actions depend much on what it is shown."""
    model = PPO("MlpPolicy", env, seed=3, n_steps=64, n_epochs=1)
    model.policy.action_net.weight.data *= 100
    return model


@pytest.mark.slow
@pytest.mark.parametrize("wrapped", HARMLESS.values(), ids=HARMLESS)
def test_under_harmless_wrappers_each_agent_gets_its_own_form_of_observation(wrapped):
    expected = {"pfsum": scored("pfsum", short_env(), 3)}
    models = {form: jumpy(short_env(observation=form)) for form in ("raw", "scaled")}
    expected |= {form: looped(short_env(observation=form), model, 3) for form, model in models.items()}
    assert expected["scaled"] != looped(short_env(), models["scaled"], 3)
    for given in ({}, {"observation": "scaled"}, {"observation": "scaled", "advice": True}):
        env = wrapped(**given)
        for agent in ("pfsum", "guard:pfsum", pfsum, baselines.make_agent("pfsum", short_env())):
            assert scored(agent, env, 3) == expected["pfsum"]
        for form, model in models.items():
            assert scored(model, env, 3) == scored(model.policy, env, 3) == expected[form]
        env.close()


def test_what_cannot_be_converted_is_refused_or_pointed_out():
    def doubled(**given):
        return gym.wrappers.TransformObservation(short_env(**given), lambda obs: obs * 2, None)

    for agent in ("sum", pfsum, baselines.make_agent("sum", short_env())):
        with pytest.warns(UserWarning, match="will be misled: the wrappers TransformObservation"):
            scored(agent, doubled())
    with pytest.raises(ValueError, match="observation='raw'"):
        scored(pfsum, doubled(observation="scaled"))
    with pytest.raises(ValueError, match="trained on other observations"):
        scored(jumpy(short_env(observation="scaled")), doubled())
    with pytest.raises(ValueError, match="advice=True"):
        scored(jumpy(short_env(advice=True)), short_env())
    with pytest.raises(ValueError, match="other observations"):
        scored(jumpy(short_env(MENU)), HalfReward(short_env()))


class LaterBlind(gym.Wrapper):
    """It hides the spends and forecasts, but only late in an episode."""

    def reset(self, **given):
        self.steps = 0
        return self.env.reset(**given)

    def step(self, action):
        observation, *rest = self.env.step(action)
        self.steps += 1
        if self.steps > 15:
            observation[:6] = 0
        return observation, *rest


def test_a_conversion_never_bypasses_what_a_wrapper_does_later():
    model = jumpy(short_env(observation="scaled"))
    with pytest.raises(ValueError, match="a wrapper changes these"):
        scored(model, LaterBlind(short_env()))
    with pytest.warns(UserWarning, match="LaterBlind change"):
        scored("sum", LaterBlind(short_env()))
    for agent in ("sum", jumpy(short_env())):
        with pytest.raises(ValueError, match="observation='raw'"):
            scored(agent, LaterBlind(short_env(observation="scaled")))


def test_under_a_guard_a_factorys_agent_gets_what_its_environment_shows(tmp_path, monkeypatch):
    (tmp_path / "scaled_only.py").write_text(
        """
class Agent:
    def __init__(self, env):
        pass

    def predict(self, observation, **others):
        assert abs(observation).max() <= 1
        return observation[1] > 0, None
"""
    )
    monkeypatch.syspath_prepend(tmp_path)
    cells = [{"days": 60, "observation": "scaled"}]
    names = ["scaled_only:Agent", "guard:scaled_only:Agent"]
    bare, guarded, _ = baselines.run_benchmark(
        cells, tmp_path / "out", agents=names, runs=2, plots=False
    ).rows
    assert bare["mean_ratio"] == guarded["mean_ratio"] > 1


@pytest.mark.parametrize("batched", [False, True])
def test_a_cell_with_advice_shows_it_and_says_so(tmp_path, batched):
    @baselines.rule
    def obey(request):
        return request.advice

    obey.batched = batched
    cells = [{"days": 200, "noise": 0.0, "advice": True}]
    agents = {"obey": obey, "sum": "sum", "without": jumpy(short_env())}
    obeyed, plain, *_ = baselines.run_benchmark(cells, tmp_path, agents=agents, runs=3, plots=False).rows
    assert obeyed["mean_ratio"] == pytest.approx(1)
    assert (obeyed["uses_advice"], plain["uses_advice"]) == (True, False)


class Shapes(Threshold):
    def __init__(self):
        self.shapes = set()

    def predict(self, observation, **others):
        self.shapes.add(observation.shape)
        return super().predict(observation)


@pytest.mark.parametrize(
    "env", [short_env, HARMLESS["native"], lambda: gym.make_vec("Bahncard-v0", 2, days=120)]
)
def test_an_unknown_agent_gets_batches_only_if_it_asks(env):
    for guard in (lambda agent: agent, lambda agent: baselines.Guard(agent, short_env(), budget=1e9)):
        shy, bold = Shapes(), Shapes()
        bold.batched = True
        assert scored(guard(shy), env()) == scored(guard(bold), env()) == looped(short_env(), Threshold())
        assert shy.shapes == {(16,)}
        assert bold.shapes in ({(5, 16)}, {(2, 16)})


class ByColumn:
    def predict(self, observation, **others):
        return observation[:, 1] > 0.375, None


class ByRow:
    def predict(self, observation, **others):
        return [np.max(row[1:2] if np.ndim(row) else row) > 0.375 for row in observation], None


class BySlice:
    """It would take a batch of one without complaint, and add up the wrong numbers."""

    def predict(self, observation, **others):
        return observation[1:2].sum() > 0.375, None


@pytest.mark.parametrize("env", [short_env, HARMLESS["dummy"]])
def test_an_agent_that_takes_only_batches_must_say_so(env):
    expected = looped(short_env(), Threshold())
    assert scored(BySlice(), env()) == expected
    with pytest.raises(ValueError, match="batched = True"):
        scored(ByRow(), env())
    for agent in (ByColumn(), ByRow()):
        agent.batched = True
        assert scored(agent, env()) == expected


def test_an_agents_error_comes_out_once():
    class Failing:
        calls = 0

        def predict(self, observation, **others):
            self.calls += 1
            env.unwrapped.action_masks()
            if self.calls == 3:
                raise KeyError("its own")
            return 0, None

    env, agent = short_env(), Failing()
    with pytest.raises(KeyError, match="its own"):
        scored(agent, env)
    assert agent.calls == 3
    with pytest.raises(RuntimeError, match="not started"):
        env.unwrapped.privileged()


def normalised(**given):
    return VecNormalize(baselines.make_vec_env(MENU, 2, days=120), **given)


@pytest.fixture(scope="module", params=[PPO, DQN])
def trained(request, tmp_path_factory):
    """A model that was trained under VecNormalize, the folder that both are saved in, and its right costs."""
    folder, envs = tmp_path_factory.mktemp("model"), normalised()
    model = request.param("MlpPolicy", envs, seed=1, **({"n_steps": 64} if request.param is PPO else {}))
    model.learn(128).save(folder / "model")
    envs.save(folder / "statistics")
    costs = looped(gym.wrappers.TransformObservation(short_env(MENU), envs.normalize_obs, None), model)
    assert costs != looped(short_env(MENU), model)
    return model, folder, costs


@pytest.mark.parametrize("given", [{}, {"training": False}, {"norm_obs": False}, {"clip_obs": 0.1}])
def test_a_model_gets_its_own_statistics_under_any_vec_normalize(trained, given):
    model, _, costs = trained
    envs = normalised(**given)
    before = pickle.dumps(envs)
    assert scored(model, envs) == costs
    assert pickle.dumps(envs) == before


def test_a_model_gets_its_statistics_once_under_other_wrappers(trained):
    model, _, costs = trained
    own = model.get_vec_normalize_env()
    assert scored(model, gym.wrappers.TransformObservation(short_env(MENU), own.normalize_obs, None)) == costs
    halved = gym.wrappers.TransformObservation(short_env(MENU), lambda obs: obs / 2, None)
    assert scored(model, halved) == looped(
        gym.wrappers.TransformObservation(halved, own.normalize_obs, None), model
    )


def test_loaded_statistics_are_frozen_and_others_refused(trained):
    model, folder, costs = trained
    loaded = type(model).load(folder / "model")
    envs = VecNormalize.load(folder / "statistics", baselines.make_vec_env(MENU, 1, days=120))
    mean = copy.deepcopy(envs.obs_rms.mean)
    assert scored(loaded, envs) == costs
    assert envs.training
    assert np.array_equal(envs.obs_rms.mean, mean)
    for others in (normalised(), normalised(training=False), normalised(norm_obs=False), short_env(MENU)):
        with pytest.raises(ValueError, match=r"VecNormalize\.load"):
            scored(loaded, others)
    with pytest.raises(ValueError, match="fresh"):
        scored(type(model).load(folder / "model", normalised(training=False)), short_env(MENU))
    (barely_used := normalised()).reset()
    with pytest.warns(UserWarning, match="has counted 2 observations"):
        scored(loaded, barely_used)


def test_of_two_models_on_one_environment_a_saved_one_is_not_taken_for_the_other(tmp_path):
    env = short_env()
    envs = vec_env.DummyVecEnv([lambda: env])
    models = [jumpy(VecNormalize(envs, norm_obs=each)).learn(64) for each in (False, True)]
    for number, model in enumerate(models):
        model.save(tmp_path / str(number))
    assert scored(PPO.load(tmp_path / "0"), short_env()) == looped(short_env(), models[0])
    with pytest.raises(ValueError, match=r"VecNormalize\.load"):
        scored(PPO.load(tmp_path / "1"), short_env())


def test_normalisation_that_a_model_may_not_know_is_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="not trained on normalised observations"):
        scored(jumpy(short_env(MENU)).learn(64), normalised())
    jumpy(normalised()).learn(64).save(tmp_path / "model")
    with pytest.raises(ValueError, match="not saved with it"):
        scored(PPO.load(tmp_path / "model", short_env(MENU)), short_env(MENU))
    env = gym.wrappers.NormalizeObservation(short_env())
    model = jumpy(env).learn(64)
    with pytest.warns(UserWarning, match="goes on learning from the test streams"):
        scored(model, env)
    env.update_running_mean = False
    assert scored(model, env) == looped(env, model)


def test_a_model_is_scored_after_the_workers_that_trained_it_have_gone(tmp_path):
    envs = vec_env.SubprocVecEnv([short_env], "fork")
    model = jumpy(envs).learn(64)
    envs.close()
    expected = looped(short_env(), model)
    assert scored(model, short_env()) == expected
    model.save(tmp_path / "model")
    with pytest.warns(UserWarning, match="does not say whether"):
        scored(PPO.load(tmp_path / "model"), short_env())
    assert scored(PPO.load(tmp_path / "model", short_env()), short_env()) == expected


class NoThirdCard(gym.Wrapper):
    def action_masks(self):
        return self.unwrapped.action_masks() & [True, True, True, False]


class VecNoThirdCard(gym.vector.VectorWrapper):
    def action_masks(self):
        return self.unwrapped.action_masks() & [True, True, True, False]


class Greedy:
    """Takes the last card that the masks allow."""

    def predict(self, observation, action_masks, **others):
        return (action_masks * np.arange(4)).argmax(-1), None


MASKED = {
    "single": lambda: NoThirdCard(short_env(MENU)),
    "sync": lambda: gym.vector.SyncVectorEnv([lambda: NoThirdCard(short_env(MENU))] * 2),
    "dummy": lambda: vec_env.VecMonitor(vec_env.DummyVecEnv([lambda: NoThirdCard(short_env(MENU))] * 2)),
    "workers": lambda: gym.vector.AsyncVectorEnv([lambda: NoThirdCard(short_env(MENU))] * 2),
    "around": lambda: VecNoThirdCard(gym.make_vec(MENU, 2, days=120)),
}


@pytest.mark.parametrize("form", MASKED)
def test_a_wrappers_own_masks_reach_an_agent_and_one_under_a_guard(form):
    env = MASKED[form]()
    expected = scored("always:2", short_env(MENU))
    guard = baselines.Guard(Greedy(), env, budget=1e9)
    for agent in (Greedy(), guard, baselines.Guard(Greedy(), short_env(MENU), budget=1e9)):
        assert scored(agent, env) == expected
    first = env.reset()
    assert (guard.predict(first if form == "dummy" else first[0])[0] == 2).all()
    env.close()


def test_a_guard_plays_no_masked_action_and_says_if_its_bound_needs_one():
    class NoCard(gym.Wrapper):
        def action_masks(self):
            return np.array([True, False])

    env = NoCard(short_env(card_cost=30))
    never = looped(env, Coin(0))
    assert looped(env, baselines.Guard(Coin(1), env, budget=1e9)) == never
    with pytest.warns(UserWarning, match="the action masks forbid"):
        assert scored("guard:never", env) == never
    with pytest.raises(ValueError, match="the action masks forbid"):
        play(env, baselines.make_agent("cap:never", env), seed=0)
    with pytest.warns(UserWarning, match="pass action_masks="):
        play(short_env(), baselines.Guard(Coin(1), env), seed=9)


def test_a_policy_that_was_trained_with_masks_obeys_a_wrappers(tmp_path):
    sampler = short_env(MENU).unwrapped.sampler
    model = new_model("maskable-ppo", sampler)
    assert isinstance(model, MaskablePPO)
    model.policy.action_net.bias.data[3] += 9
    sb3.save(model, sampler, np.random.default_rng(0), tmp_path)
    env = MASKED["single"]()
    assert scored(tmp_path, env) == scored(model, env) != scored(tmp_path, short_env(MENU))
