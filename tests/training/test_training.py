import json
import shutil
import subprocess
import sys
from datetime import date

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import (
    ROOT,
    env_for,
    menu_env,
    menu_problems,
    new_model,
    plain_cost,
    plain_menu_cost,
    problems,
    trajectory,
)
from hypothesis import given
from hypothesis import strategies as st
from sb3_contrib import QRDQN, RecurrentPPO
from stable_baselines3 import PPO

import baselines
from bahncard_gym import Stream
from bahncard_gym.demand.trace import Trace
from bahncard_gym.envs.settings import CardSettings as Settings
from bahncard_gym.observations.decoding import decode
from bahncard_gym.problem.cards import terms_of
from bahncard_gym.problem.credit import last_card_credit, unused_value
from baselines.agents.base import Plan
from baselines.agents.learned.menu_policy import first_choices
from baselines.agents.safety.stack import carry_out
from baselines.training import algorithms, sb3
from baselines.training.learners import menu_values, stored_policy
from baselines.training.mixtures import one_card as mixture
from baselines.training.run import Run
from baselines.training.task import generated_task, trace_task

EXAMPLE = ROOT / "examples" / "made_up_trips.csv"


def results(folder):
    return json.loads((folder / "results.json").read_text())


@pytest.mark.slow
def test_the_real_script_trains_a_policy_that_a_new_process_plays_without_torch(tmp_path):
    out = tmp_path / "run"
    command = [sys.executable, ROOT / "train.py", "--steps", "150000", "--days", "300", "--out", out]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert [line.split()[0] for line in output.splitlines()[-6:-1]] == ["ppo", "pfsum", "sum", "fsum", "OPT"]
    assert results(out)["agents"]["ppo"]["excess_removed"] > 0.1
    assert json.loads((out / "settings.json").read_text())["libraries"]["torch"]
    assert (out / "learning_curve.png").stat().st_size > 5000
    code = (
        "import sys, gymnasium, baselines; env = gymnasium.make('Bahncard-v0', days=300);"
        "print(baselines.evaluate(sys.argv[1], env).costs.tolist()); assert 'torch' not in sys.modules"
    )
    replayed = subprocess.check_output([sys.executable, "-c", code, out])
    assert json.loads(replayed) == results(out)["agents"]["ppo"]["costs"]


@pytest.mark.parametrize("algo", ["ppo", "dqn", "a2c", "recurrent-ppo"])
def test_the_exported_policy_acts_as_the_sb3_model(algo, tmp_path):
    env = gym.make("Bahncard-v0", days=100, advice=True)
    model = new_model(algo, env.unwrapped.sampler).learn(16_000)
    sb3.save(model, env.unwrapped.sampler, np.random.default_rng(0), tmp_path)
    costs = baselines.evaluate(tmp_path, env, 20, seed=0).costs
    assert costs.tolist() == baselines.evaluate(model, env, 20, seed=0).costs.tolist()
    assert costs.tolist() != baselines.evaluate("never", env, 20, seed=0).costs.tolist()
    with pytest.raises(ValueError, match="advice=True"):
        baselines.make_agent(tmp_path, gym.make("Bahncard-v0"))


def test_training_validation_and_test_streams_differ():
    settings = Settings(days=100, profile="commuter")
    task = generated_task(settings)
    seen = new_model("ppo", task.sampler).get_env().reset()
    parts = [
        seen,
        *([episode.table[0] for episode in part] for part in (task.validation, task.test(settings))),
    ]
    firsts = [{tuple(row[[0, 4, 5]]) for row in part} for part in parts]
    assert len(set.union(*firsts)) == sum(map(len, firsts))


def test_a_trace_is_split_by_stream_or_else_by_date():
    def parts(count):
        streams = {f"s{k:02}": Stream(np.arange(20.0), np.arange(20.0) + 1) for k in range(count)}
        task = trace_task(Settings(trace=streams), Trace(streams, dict.fromkeys(streams, date(2025, 1, 1))))
        later = (task.validation, task.test(task.sampler.settings))
        return [task.sampler.streams, *({episode.name: episode.stream for episode in part} for part in later)]

    assert [list(part) for part in parts(8)] == [["s00", "s02", "s04"], ["s06"], ["s01", "s03", "s05", "s07"]]
    assert [part["s00"].prices[[0, -1]].tolist() for part in parts(1)] == [[1, 12], [13, 16], [17, 20]]


def test_ctrl_c_keeps_the_best_policy(cli, tmp_path, monkeypatch):
    is_due = Run.is_due

    def interrupt(run, done):
        if done > 20_000:
            raise KeyboardInterrupt
        return is_due(run, done)

    monkeypatch.setattr(Run, "is_due", interrupt)
    assert "Interrupted" in cli("train", "--steps", 100_000, "--days", 60, "--out", "run", status=130)
    saved = results(tmp_path / "run")
    curve = dict(saved["validation"]["curve"])
    assert saved["interrupted"]
    assert curve[saved["validation"]["kept"]] == min(curve.values())
    assert "OPT" in cli("evaluate", "run", "--streams", 2)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--algo", "sac"], "unknown --algo"),
        (["--beta", 1], "beta"),
        (["--rounds", 5], "no effect"),
        (["--algo", "hindsight", "--mixture", "--beta", 0.5], "no environment flags"),
        (["--trace", "missing.csv"], "missing.csv"),
        (["--trace", ROOT / "tests" / "advisor" / "files" / "exports" / "plain.csv"], "too few"),
        (["--out", ROOT], "already exists"),
    ],
)
def test_bad_flags_leave_nothing_behind(cli, tmp_path, flags, cause):
    assert cause in cli("train", *flags, status=2)
    assert not list(tmp_path.iterdir())


def test_without_the_extra_training_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    assert "bahncard-gym[train]" in cli("train", status=2)


@given(problems(longest=7))
def test_the_advantage_is_what_buying_saves_under_the_plan(problem):
    card, options = problem
    times, prices = options["times"], options["prices"]
    plan = prices > 0.4 * card.gamma
    advantages = env_for(card).unwrapped.sampler.episode(None, options).advantage(plan)
    for i, advantage in enumerate(advantages):
        wait, buy = (plain_cost(card, times[i:], prices[i:], [action, *plan[i + 1 :]]) for action in (0, 1))
        assert advantage == pytest.approx(wait - buy, abs=1e-6)


@pytest.mark.slow
def test_hindsight_learns_from_scratch(cli, tmp_path, monkeypatch):
    fewer = [
        source._replace(episodes=source.episodes // 4, weight=source.weight / 20)
        for source in mixture.SOURCES
    ]
    monkeypatch.setattr(mixture, "SOURCES", fewer)
    # Among so few of the usual test streams, one outlier decides the interval.
    monkeypatch.setattr("baselines.training.task.TEST_SEED", 0)
    cli("train", "--algo", "hindsight", "--mixture", "--rounds", 25, "--out", "run")
    assert results(tmp_path / "run")["agents"]["hindsight"]["difference_interval"][1] < 0


@pytest.mark.parametrize("algo", ["hindsight", "forecaster"])
def test_fitting_to_one_history_holds_out_its_latest_period(cli, algo):
    card = ("--card-cost", 77, "--beta", 0.5, "--validity", 91)
    output = cli("train", "--algo", algo, "--trace", EXAMPLE, *card, "--rounds", 3)
    assert "held-out period from 2026" in output
    assert "does not" in output.splitlines()[-1]  # One stream cannot show that anything beats PFSUM.


@pytest.mark.slow
@pytest.mark.parametrize("env_id", ["BahncardSeasonal-v0", "BahncardBursty-v0"])
def test_a_forecaster_of_history_alone_beats_persistence_and_sees_no_future(cli, tmp_path, env_id):
    flags = ("--env", env_id, "--days", 700, "--forecaster", "persistence", "--rounds", 40)
    cli("train", "--algo", "forecaster", *flags, "--out", "run")
    learned, persistence = results(tmp_path / "run")["forecasts"].values()
    assert learned["mean_absolute_error"] < persistence["mean_absolute_error"]
    env = gym.make(env_id, days=700, forecaster=tmp_path / "run")
    assert baselines.evaluate("pfsum", env).mean_ratio == learned["pfsum"]["mean_ratio"]
    assert learned["pfsum"]["mean_ratio"] < persistence["pfsum"]["mean_ratio"]
    seen = [
        trajectory(env, [0] * 30, options={"times": range(40), "prices": [50] * 30 + [p] * 10})
        for p in (1, 900)
    ]
    assert np.array_equal(*seen)
    assert "holds a forecaster" in cli("evaluate", "run", status=2)


@pytest.mark.parametrize("damage", ["pickle", "truncated", "newer", "shape"])
def test_a_damaged_or_newer_policy_is_refused(tmp_path, damage):
    folder = shutil.copytree(
        ROOT / "baselines" / "agents" / "learned" / "weights" / "one_card", tmp_path / "run"
    )
    arrays, about = dict(np.load(folder / "policy.npz")), json.loads((folder / "policy.json").read_text())
    if damage == "truncated":
        (folder / "policy.npz").write_bytes((folder / "policy.npz").read_bytes()[:999])
    elif damage == "newer":
        (folder / "policy.json").write_text(json.dumps({**about, "version": 2}))
    else:
        np.savez(
            folder / "policy.npz", **{**arrays, "weights1": np.array([{}] if damage == "pickle" else [1])}
        )
    cause = {
        "pickle": "allow_pickle",
        "truncated": "cannot read",
        "newer": "version 2",
        "shape": "do not fit",
    }
    with pytest.raises(ValueError, match=cause[damage]):
        baselines.make_agent(folder, gym.make("Bahncard-v0"))


@pytest.mark.parametrize("algo", ["ppo", "maskable-ppo", "recurrent-ppo"])
def test_on_a_menu_the_exported_policy_acts_as_the_sb3_model(algo, tmp_path):
    env = gym.make("BahncardMenu-v0", days=100)
    model = new_model(algo, env.unwrapped.sampler).learn(16_000)
    sb3.save(model, env.unwrapped.sampler, np.random.default_rng(0), tmp_path)
    costs = baselines.evaluate(tmp_path, env, 20).costs.tolist()
    assert costs == baselines.evaluate(sb3.load(tmp_path / "sb3_model.zip"), env, 20).costs.tolist()
    assert costs != baselines.evaluate(tmp_path, env, 20, deterministic=False).costs.tolist()
    with pytest.raises(ValueError, match="menu of 3 cards"):
        baselines.make_agent(tmp_path, gym.make("BahncardMenu-v0", cards=["bahncard25"]))


@given(problem=menu_problems(longest=8, most=4), days_after=st.sampled_from([1, np.inf]))
def test_the_menu_learners_costs_are_those_of_playing_on(problem, days_after):
    cards, options = problem
    episode = menu_env(cards).unwrapped.sampler.episode(None, options)
    (times, prices), offers = episode.stream, decode(episode.table)[1][0]
    scores = np.random.default_rng(0).normal(size=(len(times), len(cards), 5)).astype(np.float32)
    first, totals = first_choices(scores), np.append(0, prices.cumsum())
    stream = times, prices, totals, episode.expiry, terms_of(cards)
    end = times[-1] + days_after
    credits = unused_value(cards, times, end)
    table = menu_values.action_costs(scores, first, offers, *stream, credits, np.zeros(len(times)), 0.1)
    for action in range(len(cards) + 1):
        actions = carry_out(Plan(np.append(action, first[1:]), scores), episode)
        expected = table[0, menu_values.FIRST_BUY + action - 1 if action else menu_values.WAIT]
        credit = last_card_credit(cards, times, actions, end)
        assert plain_menu_cost(cards, times, prices, actions) - credit == pytest.approx(expected)


def test_a_menu_is_fitted_to_a_trace_and_scoring_it_there_is_pointed_out(cli, capsys):
    menu = ("--card", "bahncard25", "100,0.5,91", "--trace", EXAMPLE)
    output = cli("train", "--algo", "hindsight", *menu, "--rounds", 2, "--out", "run")
    assert all(name in output for name in ("guard:hindsight", "pfsum", "follow", "OPT"))
    with pytest.warns(UserWarning, match="1 of the 1 streams"):
        baselines.evaluate("run", menu_env(["bahncard50"], trace=EXAMPLE))
    env = menu_env(["bahncard50"])
    assert baselines.make_agent("run", env).trained_on > baselines.make_agent("adviser", env).trained_on


@pytest.mark.slow
def test_a_new_algorithm_is_a_recipe_and_a_row(cli, tmp_path, monkeypatch):
    recipe = algorithms.Sb3Recipe("sb3_contrib:TRPO", {"n_steps": 32}, steps=4096)
    monkeypatch.setitem(algorithms.ALGORITHMS, "trpo", algorithms.from_recipe(recipe))
    assert "trpo" in cli("train", "--algo", "trpo", "--days", 60, "--out", "run")
    env = gym.make("Bahncard-v0", days=60)
    costs = baselines.evaluate(sb3.load(tmp_path / "run" / "sb3_model.zip"), env).costs
    assert costs.tolist() == results(tmp_path / "run")["agents"]["trpo"]["costs"]
    assert "it needs --algo hindsight" in cli("train", "--algo", "trpo", "--rounds", 2, status=2)


@pytest.mark.parametrize(
    ("kind", "policy", "arguments", "cause"),
    [
        (RecurrentPPO, "MlpLstmPolicy", {"n_lstm_layers": 2}, "LSTM of one layer"),
        (QRDQN, "MlpPolicy", {}, "cannot be stored"),
        (PPO, "MlpPolicy", {"activation_fn": torch.nn.ELU}, "only dense layers"),
    ],
)
def test_a_model_that_a_stored_policy_could_not_play_is_not_exported(kind, policy, arguments, cause):
    statistics = {"mean": [0.0] * 16, "spread": [1.0] * 16}
    squash = {"features_extractor_class": sb3.Squash, "features_extractor_kwargs": statistics}
    with pytest.raises(ValueError, match=cause):
        stored_policy.export(kind(policy, gym.make("Bahncard-v0"), policy_kwargs=arguments | squash))
