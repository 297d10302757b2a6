"""The flags and files that RL researchers expect of a run."""

import csv
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from helpers import REAL, ROOT, OnlyPredict, play
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import baselines
from bahncard_gym import load_dataset
from bahncard_gym.datasets.catalogue import REAL_SETS
from bahncard_gym.models import runs
from bahncard_gym.models.network import Network
from baselines.evaluation.leaks import stream_digest
from baselines.figures.real_baselines import RULES
from baselines.training import sb3, trainer
from baselines.training.algorithms import ALGORITHMS
from baselines.training.learners import stored_policy
from baselines.training.run import Run

STORED = ROOT / "tests" / "stored"
SHORT = ("--days", 40)
SMALL = ("--hyperparams", "n_envs=16", "n_steps=16", "batch_size=128")
QUICK_RUNS = {
    "ppo": (*SHORT, "--steps", 2000, *SMALL),
    "recurrent-ppo": (*SHORT, "--steps", 2000, *SMALL),
    "dqn": (*SHORT, "--steps", 2000, "--hyperparams", "learning_starts=200", "n_envs=8", "batch_size=32"),
    "hindsight": (*SHORT, "--rounds", 2),
    "forecaster": (*SHORT, "--rounds", 2),
    "spend": ("--rounds", 2),
}


def read(path):
    return json.loads(path.read_text())


def progress(folder):
    return list(csv.DictReader((folder / "progress.csv").read_text().splitlines()))


def events(folder):
    reader = EventAccumulator(str(folder)).Reload()
    return {tag: {each.step: each.value for each in reader.Scalars(tag)} for tag in reader.Tags()["scalars"]}


@pytest.mark.parametrize(
    ("algo", "tag", "reference"),
    [
        *((algo, "ratio", "PFSUM") for algo in ("ppo", "dqn", "hindsight")),
        ("forecaster", "error", "persistence"),
        ("spend", "loss", None),
    ],
)
def test_tensorboard_and_progress_csv_have_the_validation_curve(cli, tmp_path, algo, tag, reference):
    cli("train", "--algo", algo, *QUICK_RUNS[algo], "--out", "run")
    validation = read(tmp_path / "run" / "results.json")["validation"]
    logged = events(tmp_path / "run")
    rows = progress(tmp_path / "run")
    assert logged[f"validation/{tag}"] == pytest.approx(dict(validation["curve"]))
    assert [float(row[f"validation/{tag}"]) for row in rows] == [value for _, value in validation["curve"]]
    if reference:
        column = f"validation/{reference.lower()}_{tag}"
        assert {float(row[column]) for row in rows} == {validation["references"][reference]}
        assert logged[column].keys() == logged[f"validation/{tag}"].keys()
    if algo in ("ppo", "dqn"):
        assert logged["train/loss"] and float(rows[-1]["rollout/ep_rew_mean"]) < 0


def test_the_logs_can_be_read_while_it_trains(cli, tmp_path, monkeypatch):
    checkpoint = Run.checkpoint
    lengths = []

    def looking(run, *arguments):
        checkpoint(run, *arguments)
        lengths.append((len(progress(run.folder)), len(events(run.folder)["validation/ratio"])))

    monkeypatch.setattr(Run, "checkpoint", looking)
    cli("train", *QUICK_RUNS["ppo"])
    assert lengths[:3] == [(1, 1), (2, 2), (3, 3)]


def test_hyperparams_reach_the_model_and_every_value_is_recorded(cli, tmp_path):
    given = ["learning_rate=1e-3", "n_steps:8", "net_arch=[8,4]", "n_timesteps=1e3", "clip_range=lin_0.4"]
    cli("train", *SHORT, "--out=run", "--hyperparams", *given, "batch_size=64", "normalize_advantage=false")
    model = sb3.load(tmp_path / "run" / "sb3_model.zip")
    values = read(tmp_path / "run" / "settings.json")["hyperparams"]
    assert (model.learning_rate, model.n_steps, model.clip_range(0.5)) == (0.001, 8, 0.2)
    assert [len(biases) for _, biases in Network.load(tmp_path / "run", "policy")[0].layers] == [8, 4, 2]
    assert (values["n_timesteps"], values["clip_range"], values["normalize_advantage"]) == (
        1000,
        "lin_0.4",
        False,
    )
    for name in ("gamma", "gae_lambda", "ent_coef", "vf_coef", "n_epochs", "n_envs", "normalize_advantage"):
        assert values[name] == getattr(model, name)


@pytest.mark.parametrize("reward", ["ratio", "regret"])
def test_the_real_recipe_varies_the_cards_and_paces_and_tempers_only_the_ratio(reward):
    values = sb3.recipe_values(ALGORITHMS["ppo"].recipe, gym.make(REAL).unwrapped.sampler, reward)
    assert values["card_spread"] > 0 and values["pace_spread"] > 0
    assert ("soft_clip" in values) == (reward == "ratio")


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["hindsight", "forecaster", "spend"])
def test_our_own_learners_take_hyperparams_too(cli, tmp_path, algo):
    curves = []
    for rate in (1e-2, 1e-9):
        cli(
            "train",
            "--algo",
            algo,
            *QUICK_RUNS[algo],
            "--hyperparams",
            f"learning_rate={rate}",
            "--out",
            rate,
        )
        assert read(tmp_path / str(rate) / "settings.json")["hyperparams"]["learning_rate"] == rate
        curves.append(read(tmp_path / str(rate) / "results.json")["validation"]["curve"])
    assert curves[0] != curves[1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (
            "--hyperparams lr=1",
            "unknown hyperparameter 'lr' for --algo ppo; choose from batch_size, clip_range",
        ),
        ("--hyperparams tau=0.5", "unknown hyperparameter 'tau'"),
        ("--hyperparams gamma", "takes name=value"),
        ("--hyperparams gamma=0.5 gamma=0.6", "gamma twice"),
        ("--hyperparams gamma=2", "gamma must be a number in [0, 1]"),
        ("--hyperparams gamma=nan", "gamma must be a number"),
        ("--hyperparams n_steps=1.5", "n_steps must be a whole number"),
        ("--hyperparams n_steps=True", "n_steps must be a whole number"),
        ("--hyperparams n_steps=1 n_envs=1", "two steps at least"),
        ("--hyperparams learning_rate=lin_x", "learning_rate must be a number above 0"),
        ("--hyperparams learning_rate=open('made','w').write('')+1", "learning_rate must be a number"),
        ("--hyperparams net_arch=[]", "1 to 16 layers"),
        ("--hyperparams normalize=1", "True or False"),
        ("--hyperparams n_timesteps=5 --steps 5", "not both"),
        ("--algo hindsight --hyperparams learning_rate=lin_1e-3", "its own schedule"),
        ("--seeds 1 1", "twice"),
        ("--seeds -1", "each of --seeds"),
        ("--seeds 1 --seed 0", "not both"),
        ("--seeds 0 1 --hyperparams lr=1", "unknown hyperparameter"),
        ("--from nowhere", "is not a folder"),
        ("--from .", "has no policy.json"),
        ("--from STORED/v1/hindsight", "another kind of network"),
        ("--from STORED/v1/ppo --algo hindsight", "another kind of network"),
        ("--from STORED/v1/ppo --algo dqn", "tanh layers [64, 64] and 2 outputs, and this run needs"),
        ("--from STORED/v1/ppo --algo recurrent-ppo", "an LSTM of"),
        ("--from STORED/v1/ppo --hyperparams net_arch=[8]", "layers [8]"),
        ("--from STORED/v2/menu-ppo --menu tiers", "31 inputs"),
        ("--from STORED/v1/ppo --algo forecaster", "has no forecaster.json"),
        ("--reward score", "unknown --reward"),
        ("--hold-out hpc_kth", "--hold-out are for"),
        ("--menu passes --hold-out trains", "unknown set for --hold-out 'trains'"),
        ("--sets hpc_kth --hold-out hpc_kth", "leaves no set"),
        ("--menu passes --split test", "--split has no effect"),
        ("--menu passes --algo forecaster --from STORED/v1/forecaster", "for one card"),
        ("--loss cost", "needs --algo forecaster"),
        ("--algo forecaster --loss regret", "unknown --loss"),
        ("--algo forecaster --rule fsum", "without --loss cost"),
        ("--algo forecaster --loss cost --rule sum", "unknown --rule"),
        ("--algo forecaster --forecaster nowhere:model", "unknown forecaster"),
        ("--hyperparams learning_rate=1e300", "at most 1e+30"),
        ("--hyperparams clip_range=lin_1e300", "at most 1e+30"),
        ("--hyperparams clip_range_vf=1e300", "1e+30]"),
        pytest.param(f"--hyperparams ent_coef={'9' * 400}", "ent_coef must be", id="400 digits"),
        ("--algo hindsight --hyperparams batch=1e10", "to 10,000,000"),
        ("--menu passes --algo spend", "no environment flags"),
    ],
)
def test_a_bad_value_gets_a_clear_error_and_nothing_is_written(cli, tmp_path, flags, cause):
    assert cause in cli("train", *(flag.replace("STORED", str(STORED)) for flag in flags.split()), status=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("algo", QUICK_RUNS)
def test_a_run_starts_from_anothers_weights_without_its_pickle(cli, tmp_path, algo):
    flags = ("train", "--algo", algo, *QUICK_RUNS[algo])
    cli(*flags, "--out", "first")
    (tmp_path / "first" / "sb3_model.zip").unlink(missing_ok=True)
    cli(*flags, "--out", "second", "--from", "first", "--seed", 1, "--hyperparams", "learning_rate=1e-12")
    assert read(tmp_path / "second" / "settings.json")["training"]["from"] == "first"
    files = sorted((tmp_path / "first").glob("*.npz"))
    assert len(files) == (2 if "ppo" in algo else 1)  # With the critic.
    for file in files:
        with np.load(file) as first, np.load(tmp_path / "second" / file.name) as second:
            assert all(np.allclose(first[name], second[name], atol=1e-4) for name in first)


def test_a_run_of_an_earlier_release_can_be_started_from(cli, tmp_path):
    start = STORED / "v2" / "trace-ppo"
    cli("train", *QUICK_RUNS["ppo"], "learning_rate=1e-12", "--from", start, "--out", "run")
    env = gym.make("Bahncard-v0", days=200)
    assert (
        baselines.evaluate("run", env, 9).costs.tolist() == baselines.evaluate(start, env, 9).costs.tolist()
    )
    assert baselines.make_agent("run", env).trained_on == baselines.make_agent(start, env).trained_on != set()


@pytest.mark.slow
def test_seeds_end_with_their_mean_and_a_killed_command_keeps_those_that_had_finished(cli, tmp_path):
    flags = [str(flag) for flag in ("train", *QUICK_RUNS["ppo"], "--seeds", 0, 1, 2)]
    one_core = {**os.environ, "LOKY_MAX_CPU_COUNT": "1"}
    with subprocess.Popen([sys.executable, "-m", "baselines", *flags], env=one_core) as process:
        while not list(tmp_path.glob("runs/*/seed-1/progress.csv")):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    (folder,) = (tmp_path / "runs").iterdir()
    assert not (folder / "seed-2").exists()
    kept = (folder / "seed-0" / "policy.npz").stat().st_mtime_ns
    lines = cli(*flags).splitlines()
    last_line = lines[-1]
    assert "-0.0" not in next(line for line in lines if line.startswith("pfsum"))
    assert (folder / "seed-0" / "policy.npz").stat().st_mtime_ns == kept
    ratios = [
        read(folder / f"seed-{seed}" / "results.json")["agents"]["ppo"]["mean_ratio"] for seed in range(3)
    ]
    mean, half = np.mean(ratios), 4.303 * np.std(ratios, ddof=1) / 3**0.5
    assert half > 0
    assert (
        last_line
        == f"Mean over seeds: {mean:.4f}; 95% interval over seeds: {mean - half:.4f} to {mean + half:.4f}"
    )
    assert read(folder / "seeds.json")["summary"]["values"] == ratios
    cli("train", *QUICK_RUNS["ppo"], "--seed", 1, "--out", "alone")
    assert read(tmp_path / "alone" / "results.json")["agents"]["ppo"]["mean_ratio"] == ratios[1]
    assert "other environment" in cli(*flags, "--noise", 0.5, "--out", folder, status=2)


@pytest.mark.slow
def test_seeds_on_several_cores_end_without_a_warning(tmp_path):
    flags = [str(flag) for flag in ("train", *QUICK_RUNS["ppo"], "--seeds", 0, 1, "--out", tmp_path / "run")]
    done = subprocess.run([sys.executable, "-m", "baselines", *flags], capture_output=True, text=True)
    assert "Mean over seeds" in done.stdout
    assert "Warning" not in done.stderr


def test_ctrl_c_does_not_count_a_seed_as_finished(cli, tmp_path, monkeypatch):
    flags = ("train", "--algo", "forecaster", *QUICK_RUNS["forecaster"], "--seeds", 4, "--out", "run")
    checkpoint = Run.checkpoint

    def interrupt(run, *arguments):
        checkpoint(run, *arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Run, "checkpoint", interrupt)
        cli(*flags, status=130)
    assert "mean absolute error" in cli(*flags)
    assert not read(tmp_path / "run" / "seed-4" / "results.json")["interrupted"]


@pytest.mark.slow
def test_a_recurrent_run_plays_with_numpy_alone_and_as_its_model_does(cli, tmp_path):
    sets = ["hpc_kth", "shop_cdnow"]
    flags = ("--algo", "recurrent-ppo", "--menu", "tiers", "--sets", *sets, "--steps", 12_000, *SMALL)
    cli("train", "--env", REAL, *flags, "--out", "run")
    costs = read(tmp_path / "run" / "results.json")["agents"]["recurrent-ppo"]["costs"]
    code = (
        f"import sys, gymnasium, baselines; env = gymnasium.make('bahncard_gym:{REAL}', menu='tiers', "
        f"split='test', sets={sets}); print(baselines.evaluate('run', env).costs.tolist());"
        "assert 'torch' not in sys.modules"
    )
    assert json.loads(subprocess.check_output([sys.executable, "-c", code])) == costs
    env = gym.make(REAL, menu="tiers", split="test", sets=sets)
    score = baselines.evaluate(sb3.load(tmp_path / "run" / "sb3_model.zip"), env)
    assert score.costs.tolist() == costs != baselines.evaluate("never", env).costs.tolist()
    agent = baselines.make_agent("run", env)
    assert [play(env, agent, options={"stream": name})[2]["cost"] for name in score.streams] == costs
    assert (
        baselines.evaluate(OnlyPredict(agent), gym.make_vec(REAL, 2, **env.spec.kwargs)).costs.tolist()
        == costs
    )
    with pytest.warns(UserWarning, match="has a memory"):
        agent.predict(env.step(0)[0] if env.reset(seed=0) else None)


@pytest.mark.parametrize("algo", ["ppo", "recurrent-ppo"])
def test_an_export_that_differs_from_its_model_is_refused(cli, tmp_path, monkeypatch, algo):
    if algo == "ppo":  # The standardisation is left out.
        monkeypatch.setattr(stored_policy.Head, "_statistics", lambda head: (np.zeros(31), np.ones(31)))
    else:  # The memory is lost between steps.
        remember = Network.remember
        monkeypatch.setattr(Network, "remember", lambda net, inputs, state: remember(net, inputs, 0 * state))
    error = cli("train", "--algo", algo, "--env", "BahncardMenu-v0", *QUICK_RUNS[algo], "--out=run", status=2)
    assert "the export acts otherwise than its" in error
    assert not (tmp_path / "run" / "policy.npz").exists()


@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_a_run_that_diverges_says_so_and_keeps_its_best_policy_to_go_on_from(cli, algo):
    flags = ("train", "--algo", algo, *QUICK_RUNS[algo], "learning_rate=1e30", "--out", "run")
    with np.errstate(all="ignore"):
        assert "training has diverged" in cli(*flags, status=2)
    assert "unfinished" in cli("evaluate", "run", "--streams", 2, status=2)
    assert "OPT" in cli("train", "--algo", algo, "--from=run", *QUICK_RUNS[algo])


def test_a_damaged_memory_is_refused(tmp_path):
    folder = shutil.copytree(STORED / "v4" / "seed-0", tmp_path / "run")
    arrays = dict(np.load(folder / "policy.npz"))
    np.savez(folder / "policy.npz", **{**arrays, "memory_biases": arrays["memory_biases"][1:]})
    with pytest.raises(ValueError, match="do not fit"):
        baselines.make_agent(folder, gym.make(REAL))
    np.savez(folder / "policy.npz", **{name: each for name, each in arrays.items() if "memory" not in name})
    with pytest.raises(ValueError, match="does not know"):
        baselines.make_agent(folder, gym.make(REAL))


def digests(split, names):
    return {stream_digest(stream) for name in names for stream in load_dataset(name, split).values()}


@pytest.mark.slow
@pytest.mark.parametrize("held_out", [[], ["hpc_kth", "shop_cdnow"]])
def test_the_real_challenge_trains_on_the_training_split_and_is_tested_set_by_set(cli, tmp_path, held_out):
    hold_out = ["--hold-out", ",".join(held_out)] if held_out else []
    output = cli(
        "train", "--env", REAL, "--menu", "tiers", "--steps", 3000, *SMALL, *hold_out, "--out", "run"
    )
    env = gym.make(REAL, menu="tiers", split="test", sets=held_out or None)
    seen = [name for name in REAL_SETS if name not in held_out]
    assert baselines.make_agent("run", env).trained_on == digests("train", seen)
    score = baselines.evaluate("run", env)
    rows = {line.split()[0]: line.split()[1:3] for line in output.splitlines() if line}
    assert [name for name in REAL_SETS if name in rows] == [name for name in REAL_SETS if name in score.sets]
    for name, own in score.by_set().items():
        assert rows[name] == [str(len(own.costs)), f"{own.mean_ratio:.4f}"]
    settings = read(tmp_path / "run" / "settings.json")
    assert settings["training"]["reward"] == "ratio"
    saved = read(tmp_path / "run" / "results.json")["agents"][settings["training"]["algo"]]
    assert saved["mean_ratio"] == pytest.approx(score.mean_ratio)
    with pytest.warns(UserWarning, match="was trained on"):
        baselines.evaluate("run", gym.make(REAL, menu="tiers", split="train"))


def test_hindsight_does_not_start_from_shipped_weights_that_saw_a_held_out_set(cli, tmp_path, monkeypatch):
    shipped = shutil.copytree(trainer.SHIPPED_WITH_DIAL, tmp_path / "shipped")
    seen = digests("train", ["hpc_kth"])
    runs.write_training_streams(shipped, seen)
    monkeypatch.setattr(trainer, "SHIPPED_WITH_DIAL", shipped)
    flags = ("train", "--sets", "hpc_kth", "shop_cdnow", "--algo=hindsight", "--rounds=1")
    env = gym.make(REAL)
    assert "never saw" in cli(*flags, "--hold-out=hpc_kth", "--out=afresh")
    assert not baselines.make_agent("afresh", env).trained_on & seen
    assert read(tmp_path / "afresh" / "results.json")["cautions"] == []
    cli(*flags, "--hold-out=shop_cdnow", "--out=tuned")
    rates = [
        read(tmp_path / run / "settings.json")["hyperparams"]["learning_rate"] for run in ("afresh", "tuned")
    ]
    assert rates[0] > rates[1]


def test_weights_that_saw_a_held_out_set_are_pointed_out(cli, capsys, tmp_path):
    flags = ("--sets", "hpc_kth", "shop_cdnow", "--algo", "hindsight", "--rounds", 1)
    cli("train", *flags, "--out", "first")
    assert baselines.cli.main(["train", *map(str, flags), "--from=first", "--hold-out=hpc_kth"]) == 0
    count = len(digests("train", ["hpc_kth"]))
    assert f"starts from were trained on {count} of the streams that it holds out" in capsys.readouterr().err


@pytest.mark.slow
def test_one_command_gives_the_table_of_baselines_and_resumes(cli, tmp_path, made_up_sets, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.setattr(sb3, "_SAMPLED_STEPS", 10)  # It makes 32 models, and none needs to be good.
    flags = ("baselines", "--traces", made_up_sets, "--steps", 1, "--seeds", 0, 1, "--out", "table")
    output = cli(*flags)
    sets = {file.stem: file for file in sorted(made_up_sets.iterdir())}
    for menu, text in zip(("passes", "tiers"), output.split("The menu ")[1:], strict=True):
        env = gym.make(REAL, menu=menu, split="test", sets=sets)
        held_out = gym.make(REAL, menu=menu, split="test", sets={"second": sets["second"]})
        table, against = text.split("Against the strongest rule")
        rows = {line.split("  ")[0]: line for line in table.splitlines()}
        (behind,) = (line for line in rows if line.startswith("Do not beat"))
        pfsum = baselines.evaluate("pfsum", env).mean_ratio
        forecast = gym.make(REAL, menu=menu, split="test", sets=sets, forecaster="learned")
        ratio = baselines.evaluate("pfsum", forecast).mean_ratio
        assert rows["pfsum, learned forecast"].split()[3:5] == [f"{ratio:.4f}", f"{ratio - pfsum:+.4f}"]
        best_rule = min(ratio, *(baselines.evaluate(rule, env).mean_ratio for rule in RULES))
        best_rule = min(best_rule, baselines.evaluate("fsum", forecast).mean_ratio)
        assert f"{baselines.evaluate('learned', env).mean_ratio - best_rule:+.4f} ±" in against
        runs = (tmp_path / "table" / menu / "ppo-held-out").glob("seed-?")
        ratio = np.mean([baselines.evaluate(run, held_out).mean_ratio for run in runs])
        assert rows["ppo"].split()[-2] == f"{ratio:.4f}"
        for agent in (
            "never",
            "sum",
            "fsum",
            "follow",
            "dual",
            "upgrade",
            "pace",
            "learned",
            "cap:learned",
            "ppo",
            "maskable-ppo",
            "dqn",
            "recurrent-ppo",
        ):
            runs = sorted((tmp_path / "table" / menu / agent).glob("seed-?")) or [agent]
            scores = [baselines.evaluate(run, env) for run in runs]
            ratio = np.mean([score.mean_ratio for score in scores])
            assert f" {ratio:.4f} " in rows[agent]
            assert f" {np.mean([score.total_ratio for score in scores]):.4f}" in rows[agent]
            assert (agent in behind.split(": ")[1].rstrip(".").split("; ")) == (ratio >= pfsum)
    assert cli(*flags) == output
    assert "other hyperparams" in cli(*flags, "--steps", 2, status=2)
    assert "already exists" in cli("baselines", "--out", made_up_sets, status=2)


@pytest.mark.parametrize(("refusals", "complete"), [(2, "progress.csv"), (99, "progress-complete.csv")])
def test_a_run_goes_on_while_progress_csv_is_open_elsewhere(cli, tmp_path, monkeypatch, refusals, complete):
    replace = Path.replace
    refused = []

    def as_on_windows(source, target):
        if target.name == "progress.csv" and target.exists() and len(refused) < refusals:
            refused.append(target)
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    cli("train", "--algo=hindsight", *SHORT, "--rounds=3", "--out=run")
    run = tmp_path / "run"
    rows = list(csv.DictReader((run / complete).read_text().splitlines()))
    assert len(rows) == len(read(run / "results.json")["validation"]["curve"])
    assert len(refused) >= 2
    assert {path.name for path in run.glob("*progress*")} == {"progress.csv", complete}
