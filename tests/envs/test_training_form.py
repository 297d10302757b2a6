"""`training=True`, and what else an outside learner leans on."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from helpers import IDS, REAL, Die, at_most, play
from stable_baselines3.common.env_util import make_vec_env as sb3_vec_env

import baselines
from bahncard_gym import Card, load_dataset
from bahncard_gym.envs.settings import TEMPERING, VARIATION
from bahncard_gym.observations.scaled import scale
from bahncard_gym.wrappers import SkipCovered
from baselines.training import algorithms, sb3

MENU = "BahncardMenu-v0"
TASKS = [*((env_id, at_most(env_id, 80)) for env_id in IDS), (REAL, {"menu": "tiers"})]
each_task = pytest.mark.parametrize(("env_id", "arguments"), TASKS)


def random_actions(choices, steps=150, width=3):
    rng = np.random.default_rng(0)
    return rng.integers(choices, size=(steps, width)) * (rng.random((steps, width)) < 0.3)


@each_task
def test_gymnasiums_vectors_agree_across_episode_ends(env_id, arguments):
    native, singles = (gym.make_vec(env_id, 3, mode, training=True, **arguments) for mode in (None, "sync"))
    assert data_equivalence(native.reset(seed=0), singles.reset(seed=0), exact=True)
    ends = 0
    for actions in random_actions(native.single_action_space.n):
        result = native.step(actions)
        assert data_equivalence(result, singles.step(actions))
        assert native.observation_space.contains(result[0]) and not result[3].any()
        ends += result[2].sum()
    assert ends


@each_task
def test_stable_baselines3s_vectors_agree_across_episode_ends(env_id, arguments):
    native = baselines.make_vec_env(env_id, 3, training=True, **arguments)
    singles = sb3_vec_env(env_id, 3, env_kwargs={"training": True, **arguments})
    native.seed(0)
    singles.seed(0)
    assert np.array_equal(native.reset(), singles.reset())
    for actions in random_actions(native.action_space.n):
        ours, theirs = native.step(actions), singles.step(actions)
        assert data_equivalence(ours[:3], theirs[:3])
        assert not any(info.get("TimeLimit.truncated") for info in ours[3])


@each_task
def test_the_trainer_has_that_environment(env_id, arguments):
    sampler = gym.make(env_id, **arguments).unwrapped.sampler
    recipe = algorithms.ALGORITHMS["ppo"].recipe
    reward = "ratio" if env_id == REAL else "regret"
    values = sb3.recipe_values(recipe, sampler, reward) | {"n_envs": 3}
    ours = sb3.training_env(recipe, values, sampler, reward)
    public = baselines.make_vec_env(env_id, 3, training=True, **arguments)
    for envs in (ours, public):
        envs.seed(0)
        envs.reset()
    for actions in random_actions(public.action_space.n):
        obs, *rest, _ = ours.step(actions)
        scaled = obs if sampler.is_menu else scale(obs)  # Our models scale their own input.
        assert data_equivalence((scaled, *rest), public.step(actions)[:3])


@each_task
@pytest.mark.filterwarnings("error")
def test_it_passes_the_checker_and_its_spec_survives_json(env_id, arguments):
    env = gym.make(env_id, training=True, **arguments)
    check_env(env.unwrapped, skip_render_check=True)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert data_equivalence(again.reset(seed=1), env.reset(seed=1), exact=True)


@pytest.mark.parametrize(
    ("env_id", "spelled_out"),
    [
        ("Bahncard-v0", {"reward": "regret", "observation": "scaled"}),
        (MENU, {"reward": "regret"}),
        (REAL, {"reward": "ratio", "split": "fit", **TEMPERING, **VARIATION}),
    ],
)
def test_it_stands_for_arguments_that_anyone_can_give(env_id, spelled_out):
    switched = gym.make(env_id, training=True)
    by_hand = gym.make(env_id, skip_covered=True, **spelled_out)
    for seed in range(5):
        assert data_equivalence(*(play(env, Die(1, 0.3), seed=seed) for env in (switched, by_hand)))


@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU])
def test_an_argument_that_is_given_wins(env_id):
    given = {"reward": "cost", "skip_covered": False} | ({} if env_id == MENU else {"observation": "raw"})
    envs = gym.make(env_id, training=True, **given), gym.make(env_id)
    assert data_equivalence(*(play(env, Die(1), seed=0) for env in envs), exact=True)


def test_a_reward_that_is_asked_for_is_not_tempered():
    _, rewards, last = play(gym.make(REAL, training=True, reward="ratio"), Die(3), seed=0)
    assert 1 - rewards.sum() == pytest.approx(last["cost_ratio"])
    with pytest.raises(ValueError, match="temper reward='ratio'"):
        gym.make(REAL, training=True, reward="cost", soft_clip=1)


def test_tempering_by_hand():
    trips = {"times": [0], "prices": [100]}  # A card costs 320 more, which is 3.2 times OPT and 0.8 cards.
    env = gym.make("Bahncard-v0", reward="ratio", card_regret=0.5, soft_clip=2)
    env.reset(options=trips)
    assert env.step(1)[1] == pytest.approx(-2 * np.log(1 + (3.2 + 0.5 * 0.8) / 2))


@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU, REAL])
def test_skipping_inside_equals_the_wrapper(env_id):
    envs = gym.make(env_id, skip_covered=True), SkipCovered(gym.make(env_id))
    for seed in range(3):
        assert data_equivalence(*(play(env, Die(env.action_space.n - 1), seed=seed) for env in envs))


def test_on_real_demand_it_draws_from_fit_alone():
    _, infos = gym.make_vec(REAL, 300, training=True, sets="hpc_kth").reset(seed=0)
    assert set(infos["stream"]) == set(load_dataset("hpc_kth", "fit"))


@pytest.mark.parametrize("make", [gym.make, lambda *given, **more: gym.make_vec(*given, 2, **more)])
@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU, REAL])
@pytest.mark.parametrize("agent", ["pfsum", "follow", "learned", "cap:learned"])
def test_scoring_in_it_gives_the_plain_score(agent, env_id, make):
    plain, training = (make(env_id, training=switch, **at_most(env_id, 80)) for switch in (False, True))
    expected, score = (baselines.evaluate(agent, env, 12) for env in (plain, training))
    assert (score.streams, score.costs.tolist()) == (expected.streams, expected.costs.tolist())


@pytest.mark.parametrize("env_id", ["Bahncard-v0", MENU, REAL])
def test_an_agent_of_ones_own_is_scored_in_it_as_it_plays_there(env_id):
    class ByPrice:
        def predict(self, observation, state=None, episode_start=None, deterministic=True):
            return int(observation[0] * 100) % 2, None

    env = gym.make(env_id, training=True, **at_most(env_id, 80))
    score = baselines.evaluate(ByPrice(), env, 6)
    resets = [{"options": {"stream": each}} if env_id == REAL else {"seed": each} for each in score.streams]
    assert score.costs.tolist() == pytest.approx([play(env, ByPrice(), **each)[2]["cost"] for each in resets])


@pytest.mark.filterwarnings("ignore:.*ERROR")  # Gymnasium repeats a worker's error as warnings.
@pytest.mark.parametrize("mode", ["sync", "async", None])
def test_setting_an_argument_on_a_vector_is_refused(mode):
    envs = gym.make_vec("bahncard_gym:Bahncard-v0", 1, mode)
    with pytest.raises(AttributeError, match=r"configure\(beta="):
        envs.set_attr("beta", 0.5)
    envs.close()


@pytest.mark.parametrize("name", ["beta", "noise", "cards", "split"])
def test_setting_an_argument_on_an_environment_is_refused(name):
    env = gym.make(MENU)
    for attempt in (env.set_wrapper_attr, env.unwrapped.__setattr__):
        with pytest.raises(AttributeError, match="configure"):
            attempt(name, 0.5)
    with pytest.raises(AttributeError, match="configure"):
        baselines.make_vec_env(MENU, 1).set_attr(name, 0.5)


def test_a_spec_with_cards_survives_json():
    env = gym.make(MENU, cards=[Card(40, 0.5, 7), Card(100, 0, np.inf), "bahncard25"])
    assert gym.make(EnvSpec.from_json(env.spec.to_json())).unwrapped.cards == env.unwrapped.cards
