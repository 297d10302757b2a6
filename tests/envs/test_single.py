import copy
import math
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import (
    IDS,
    REAL,
    Coin,
    Die,
    at_most,
    env_for,
    named,
    plain_cost,
    play,
    problems,
    trajectory,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from stable_baselines3.common.env_checker import check_env as sb3_check_env
from stable_baselines3.common.env_util import make_vec_env

import baselines
from bahncard_gym import load_dataset


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("env_id", IDS)
class TestEveryId:
    def test_both_checkers_pass_without_a_warning(self, env_id):
        check_env(gym.make(env_id).unwrapped)
        sb3_check_env(gym.make(env_id))

    def test_a_used_environment_equals_a_fresh_one_at_seed_0(self, env_id):
        used, fresh = gym.make(env_id), gym.make(env_id)
        play(used, Coin(0.5), seed=7)
        actions, _, _ = play(fresh, Coin(0.1), seed=0)
        assert np.array_equal(
            trajectory(used, actions, seed=0), trajectory(gym.make(env_id), actions, seed=0)
        )
        assert not np.array_equal(used.reset(seed=0)[0], used.reset(seed=1)[0])

    def test_observations_stay_in_their_space_to_the_end(self, env_id):
        env = gym.make(env_id)
        for seed in range(3):
            observation, terminated, truncated = env.reset(seed=seed)[0], False, False
            while not (terminated or truncated):
                previous = observation
                observation, reward, terminated, truncated, _ = env.step(env.action_space.sample())
                assert observation in env.observation_space
                assert observation.dtype == np.float32
                assert not np.shares_memory(observation, previous)
                assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
            assert (terminated, truncated) == (True, False)

    @settings(max_examples=25)
    @given(seed=st.integers(0, 2**32), chance=st.sampled_from([0, 0.02, 0.3, 1]))
    def test_the_ratio_reward_sums_to_the_score_in_every_form(self, env_id, seed, chance):
        arguments = {"reward": "ratio", **at_most(env_id, 120)}
        env = gym.make(env_id, **arguments)
        actions, rewards, info = play(env, Die(env.action_space.n - 1, chance, seed), seed=seed)
        assert rewards.sum() == pytest.approx(-(info["cost"] / info["opt_cost"] - 1), rel=1e-9, abs=1e-9)
        assert rewards.max() <= 0
        envs = gym.make_vec(env_id, 1, **arguments)
        envs.reset(seed=seed)
        assert [envs.step([action])[1][0] for action in actions] == rewards.tolist()
        skipping = baselines.make_vec_env(env_id, 1, skip_covered=True, **arguments)
        skipping.seed(seed)
        skipping.reset()
        total, done = 0.0, False
        while not done:
            _, (reward,), (done,), (info,) = skipping.step(np.array([int(chance > 0)]))
            total += float(reward)
        assert total == pytest.approx(1 - info["cost_ratio"], rel=1e-5, abs=1e-6)

    def test_actions_change_neither_this_stream_nor_the_next(self, env_id):
        seen = []
        for chance in (0, 1):
            env = gym.make(env_id)
            seen.append((play(env, Coin(chance), seed=3)[2]["opt_cost"], env.reset()[0].tolist()))
        assert seen[0] == seen[1]

    @pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
    def test_a_copy_made_after_rendering_goes_on_in_mid_episode(self, env_id, clone):
        env = gym.make(env_id, render_mode="rgb_array")
        long_enough = None
        if env_id == REAL:
            long_enough = {"set": "hpc_kth", "stream": next(iter(load_dataset("hpc_kth", everyone=False)))}
        trajectory(env, [0, 1, 0], seed=0, options=long_enough)
        assert env.render().std() > 0
        twin = clone(env)
        assert np.array_equal(env.step(0)[0], twin.step(0)[0])
        assert np.array_equal(env.reset()[0], twin.reset()[0])


@pytest.mark.parametrize("env_id", IDS)
@pytest.mark.parametrize(("action", "expected"), [(0, 0), (1, -math.inf)])
def test_where_opt_costs_nothing_the_ratio_reward_is_still_the_score(env_id, action, expected):
    env = gym.make(env_id, reward="ratio").unwrapped
    env.reset(options={"times": [0, 1], "prices": [0, 0]})
    steps = [env.step(action), env.step(0)]
    assert steps[0][1] + steps[1][1] == expected == 1 - steps[1][4]["cost_ratio"]


@given(problems(), st.lists(st.integers(0, 1), min_size=10, max_size=10))
def test_every_feature_equals_its_definition(problem, actions):
    card, options = problem
    times, prices = options["times"], options["prices"]
    actions, gamma, validity = actions[: len(times)], card.gamma, card.validity

    def predicted(t, inside):
        return options["predicted_prices"][(options["predicted_times"] > t) & inside].sum()

    forecasts = prices + [predicted(t, options["predicted_times"] < t + validity) for t in times]
    errors = forecasts - [prices[(times >= t) & (times < t + validity)].sum() for t in times]
    expires, full = -math.inf, np.zeros(len(times))
    for i, observation in enumerate(trajectory(env_for(card), actions, options=options)):
        t = times[i]
        full[i] = prices[i] * (t >= expires)
        recent, closed = (times <= t) & (times + validity > t), times + validity <= t
        left = min((expires - t) / validity, 1) if validity < math.inf else 1
        assert named(observation) == pytest.approx(
            {
                "price": prices[i] / gamma,
                "spend": prices[recent].sum() / gamma,
                "full_price_spend": full[recent].sum() / gamma,
                "short_full_price_spend": full[times > t - validity / 2].sum() / gamma,
                "forecast": forecasts[i] / gamma,
                "short_forecast": predicted(t, options["predicted_times"] <= t + validity / 2) / gamma,
                "card_left": left if t < expires else 0,
                "gap": t - times[i - 1] if i else 0,
                "recent_requests": recent.sum(),
                "beta": card.beta,
                "validity": min(validity, 2.0**100),
                "horizon": 2,
                "spend_rate": prices[: i + 1].sum() / gamma / (t - times[0] + 1) * card.period,
                "request_rate": (i + 1) / (t - times[0] + 1),
                "error_size": np.abs(errors[closed]).sum() / max(closed.sum(), 1) / gamma,
                "error_bias": errors[closed].sum() / max(closed.sum(), 1) / gamma,
            },
            rel=1e-5,
            abs=1e-6,
        )
        if actions[i] and t >= expires:
            expires, full[i] = t + validity, 0


@given(problems(), st.integers(0, 99))
def test_both_rewards_add_up_to_the_plain_accounts(problem, seed):
    card, options = problem
    actions, rewards, info = play(env_for(card), Coin(0.4, seed), options=options)
    assert info["cost"] == pytest.approx(plain_cost(card, options["times"], options["prices"], actions))
    assert rewards.sum() == pytest.approx(-info["cost"] / 100)
    _, regrets, _ = play(env_for(card, reward="regret"), Coin(0.4, seed), options=options)
    assert regrets.sum() == pytest.approx((info["opt_cost"] - info["cost"]) / 100, abs=1e-9)
    assert regrets.max() <= 0


@pytest.mark.parametrize("arguments", [{"advice": True}, {"every_day": True}])
def test_the_future_does_not_leak(arguments):
    rng = np.random.default_rng(0)
    times, prices = np.arange(80.0), rng.uniform(0, 120, 80)
    predicted = {"predicted_times": times, "predicted_prices": rng.uniform(0, 120, 80)}
    later_changed = {"times": np.append(times[:50], [70, 300]), "prices": np.append(prices[:50], [1e4, 3])}
    env, actions = gym.make("Bahncard-v0", **arguments), (rng.random(50) < 0.1).tolist()
    first = trajectory(env, actions, options={"times": times, "prices": prices, **predicted})
    assert np.array_equal(first, trajectory(env, actions, options={**later_changed, **predicted}))


def test_a_known_horizon_counts_down_and_a_callers_end_is_unannounced():
    env = gym.make("Bahncard-v0", profile="commuter", days=30)
    horizons = [named(each)["horizon"] for each in trajectory(env, [0] * 30, seed=0)]
    assert horizons == pytest.approx([min((30 - day) / 10, 2) for day in range(30)])
    assert env.step(0)[2:4] == (True, False)
    env.reset(options={"times": [0], "prices": [0]})
    assert env.step(0)[2:] == (True, False, {"cost": 0, "opt_cost": 0, "cost_ratio": 1})
    with pytest.raises(RuntimeError, match="after the end"):
        env.step(0)


def test_a_valid_card_masks_buying_and_is_not_bought_twice():
    env = gym.make("Bahncard-v0", render_mode="ansi")
    env.reset(options={"times": [0, 9, 10], "prices": [10, 10, 10]})
    assert env.step(1)[1] == pytest.approx(-402 / 400)
    assert env.unwrapped.action_masks().tolist() == [True, False]
    assert "card valid for 1 more days" in env.render()
    assert env.step(1)[1] == pytest.approx(-2 / 400)
    assert env.unwrapped.action_masks().tolist() == [True, True]


def test_every_day_adds_free_requests_to_the_same_stream():
    plain, padded = (gym.make("Bahncard-v0", days=60, every_day=flag) for flag in (False, True))
    info = play(plain, Coin(0), seed=1)[2]
    actions, _, padded_info = play(padded, Coin(0), seed=1)
    assert (len(actions), padded_info) == (60, pytest.approx(info))
    assert np.array_equal(plain.reset(seed=1)[0], padded.reset(seed=1)[0])


def test_short_window_moves_both_short_features():
    options = {"times": [0, 3, 7, 9, 10], "prices": [500] * 5}
    seen = named(trajectory(gym.make("Bahncard-v0", short_window=2), [0] * 3, options=options)[2])
    assert (seen["short_forecast"], seen["short_full_price_spend"]) == (1, 3)


def test_ski_rental_buys_once_for_good():
    env = gym.make("SkiRental-v0")
    info = play(env, baselines.make_agent("sum", env), options={"times": range(999), "prices": [1] * 999})[2]
    assert (info["cost"], info["opt_cost"]) == (199, 100)


@pytest.mark.parametrize("action", [1, True, np.int64(1), np.array(1), np.bool_(True), np.array(True)])
def test_actions_as_agents_return_them(action):
    env = gym.make("Bahncard-v0")
    env.reset(seed=0)
    assert env.step(action)[1] <= -1


@pytest.mark.parametrize("action", [2, -1, 0.5, math.nan, None, "1", [1], np.array([0, 1])])
def test_bad_actions(action):
    env = gym.make("Bahncard-v0").unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        env.step(action)


@pytest.mark.parametrize(
    ("name", "value", "others"),
    [
        *(("beta", value, {}) for value in (1, -0.1, math.nan, "0.5", (0.5, 0.2))),
        *(("card_cost", value, {}) for value in (0, math.inf)),
        *(("days", value, {}) for value in (0, 2.5, 10**9)),
        *((name, "nonsense", {}) for name in ("profile", "prices", "reward", "forecaster", "advice")),
        ("validity", 0, {}),
        ("noise", 1.5, {}),
        ("short_window", 10, {}),
        ("noise", 0.1, {"forecaster": "persistence"}),
        ("advice", True, {"forecaster": "persistence"}),
        ("quantiles", "nonsense", {}),
        ("prices", "normal", {"profile": "bursty"}),
        ("days", 10, {"trace": "any.csv"}),
    ],
)
def test_bad_or_idle_arguments_are_named(name, value, others):
    with pytest.raises(ValueError, match=name):
        gym.make("Bahncard-v0", **{name: value}, **others)


def test_an_unknown_argument_is_named():
    with pytest.raises(TypeError, match="unexpected keyword argument 'colour'"):
        gym.make("Bahncard-v0", colour=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"times": [], "prices": []}, "empty"),
        ({"times": [1, 1], "prices": [1, 1]}, "sorted"),
        ({"times": [0], "prices": [-1]}, "negative"),
        ({"times": [0], "prices": [math.nan]}, "NaN"),
        ({"times": [0], "prices": [1e300]}, "limit"),
        ({"times": [0, 1], "prices": [1]}, "length"),
        ({"times": [0]}, "prices"),
        ({"times": [0], "prices": [1], "predicted_times": [0]}, "predicted_prices"),
        ({"stream": "a"}, "trace"),
        ({"price": [1]}, "unknown reset option 'price'"),
    ],
)
def test_bad_reset_options(options, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make("Bahncard-v0").reset(options=options)


def test_a_trace_is_played_with_persistence(tmp_path):
    path = tmp_path / "trace.csv"
    path.write_text(
        "stream,date,amount\nb,2025-01-20,7\na,2025-01-08,250\na,2025-01-05,100\na,2025-01-05,150\n"
    )
    env = gym.make("Bahncard-v0", trace=path)
    assert env.reset(options={"stream": "a"})[1] == {"stream": "a"}
    seen = [named(each) for each in trajectory(env, [0, 0], options={"stream": "a"})]
    assert [(each["gap"], each["forecast"], each["horizon"]) for each in seen] == [(0, 0.5, 2), (3, 1, 2)]
    assert env.step(0)[2:4] == (True, False)
    with pytest.raises(ValueError, match="unknown stream 'c'"):
        env.reset(options={"stream": "c"})


def test_sb3_can_pass_a_render_mode_unasked():
    assert make_vec_env("Bahncard-v0", 2).reset().shape == (2, 16)


def test_the_id_works_in_a_new_process_without_torch_or_baselines():
    code = (
        "import sys, gymnasium; gymnasium.make('bahncard_gym:Bahncard-v0').reset();"
        "print([name for name in ('torch', 'baselines', 'matplotlib') if name in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
