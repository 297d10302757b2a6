"""The real challenge as an environment, on made-up stand-ins for the public sets."""

import copy
import csv
import pickle
import sys
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from helpers import REAL, Die, OnlyPredict, menu_env, play, trajectory
from stable_baselines3.common.vec_env import VecNormalize

import baselines
from bahncard_gym import derived_menu, load_dataset, read_trace
from bahncard_gym.datasets.catalogue import REAL_SETS

TWO = ["hpc_kth", "rail_bus_birmingham"]
OWN = {"a": ([0, 3, 40], [5, 6, 7]), "b": ([0, 9], [20, 30]), "c": ([0], [1])}


@pytest.mark.parametrize("menu", ["passes", "tiers"])
@pytest.mark.parametrize("split", ["train", "test"])
def test_an_episode_is_the_menus_on_the_named_stream_with_its_sets_cards(menu, split):
    env = gym.make(REAL, menu=menu, split=split)
    for seed in range(6):
        _, info = env.reset(seed=seed)
        cards = derived_menu(load_dataset(info["set"]), menu)
        assert env.unwrapped.cards == cards
        plain = menu_env(cards, trace={"it": load_dataset(info["set"], split, True)[info["stream"]]})
        actions, rewards, last = play(env, Die(len(cards), 0.2), options=info)
        assert data_equivalence(play(plain, Die(len(cards), 0.2)), (actions, rewards, last), exact=True)
        assert np.array_equal(trajectory(env, actions, seed=seed), trajectory(plain, actions))


def test_each_set_is_as_likely_whatever_its_size_and_every_stream_comes_up():
    _, infos = gym.make_vec(REAL, 11_000).reset(seed=0)
    counts = Counter(infos["set"])
    assert set(counts) == set(REAL_SETS)
    assert 880 < min(counts.values()) < max(counts.values()) < 1120
    every = {(name, stream) for name in REAL_SETS for stream in load_dataset(name, "train", True)}
    assert set(zip(infos["set"], infos["stream"], strict=True)) == every


def test_a_derived_menu_is_priced_from_the_typical_spend():
    daily = {"a": (range(400), [2] * 400)}
    assert [card.card_cost for card in derived_menu(daily)] == pytest.approx([14, 51, 127.4])
    assert [card.beta for card in derived_menu(daily, "tiers")] == [0.75, 0.75, 0.5, 0.5, 0, 0]
    with pytest.raises(ValueError, match="unknown menu 'week'; choose from passes, tiers"):
        derived_menu(daily, "week")
    with pytest.raises(ValueError, match="typical spend over 7 days is 0"):
        derived_menu({"a": ([0, 1], [0, 0])})


def test_ones_own_sets_are_split_like_the_public_ones(made_up_sets):
    file = made_up_sets / "first.csv"
    sets = {"file": file, "read": read_trace(made_up_sets / "second.csv"), "plain": OWN}
    names = {
        split: baselines.evaluate("sum", gym.make(REAL, sets=sets, split=split)).by_set()
        for split in ("train", "test")
    }
    assert names["train"]["plain"].streams == ["plain/a", "plain/c"]
    assert names["test"]["file"].streams == ["file/s1", "file/s3", "file/s5", "file/s7"]
    other = {"x": OWN["b"], "y": ([0], [9]), "z": ([0], [8])}
    leaking = gym.make(REAL, sets={"one": OWN, "other": other}, split="train", everyone=False)
    assert baselines.evaluate("sum", leaking).streams == ["one/a", "one/c", "other/z"]


def test_reset_options_pick_a_set_a_stream_or_the_cards_for_ones_own():
    env = gym.make(REAL, sets={"one": OWN, "two": {"a": ([0], [70]), "d": ([0], [90]), "e": ([0], [3])}})
    assert env.reset(options={"stream": "two/a"})[1] == {"set": "two", "stream": "a"}
    assert env.reset(options={"stream": "c"})[1] == {"set": "one", "stream": "c"}
    assert {env.reset(seed=seed, options={"set": "two"})[1]["stream"] for seed in range(20)} == {"a", "e"}
    assert env.reset(options={"set": "two", "times": [0], "prices": [5]})[1] == {"set": "two"}
    assert env.unwrapped.cards[0].card_cost == (70 + 3) / 2
    for options, cause in [
        ({"stream": "a"}, "2 sets have a stream 'a'"),
        ({"stream": "z"}, "unknown stream 'z'"),
        ({"set": "one", "stream": "e"}, "unknown stream 'e'"),
        ({"set": "three"}, "unknown set 'three'"),
        ({"sets": "one"}, "unknown reset option"),
    ]:
        with pytest.raises(ValueError, match=cause):
            env.reset(options=options)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"menu": "all"}, "unknown menu 'all'"),
        ({"split": "dev"}, "unknown split"),
        ({"sets": ["trains"]}, "unknown data set 'trains'"),
        ({"sets": []}, "sets must be names"),
        ({"sets": 3}, "sets must be names"),
        ({"sets": TWO * 2}, "twice"),
        ({"sets": OWN}, "map each name to a whole trace"),
        ({"sets": {"mine": {}}}, "the set 'mine': the trace is empty"),
        ({"sets": {"mine": {"a": OWN["a"]}}, "split": "test"}, "needs two"),
        ({"sets": {"mine": {"a": OWN["a"], "b": OWN["a"]}}, "everyone": False}, "no training stream left"),
        ({"sets": {"x/y": {"z": OWN["a"]}, "x": {"y/z": OWN["b"]}}}, "names without a /"),
        ({"cards": [(1, 0, 7)]}, "cards follow from menu="),
        ({"beta": 0.5}, "cards follow from menu="),
        ({"trace": OWN}, "takes traces as sets="),
        ({"days": 50}, "generated demand"),
        ({"noise": 0.5}, "no effect"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        gym.make(REAL, **arguments)


def test_without_the_sets_or_their_reader_it_says_what_to_do(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("BAHNCARD_DATA_CACHE", str(tmp_path / "cache"))
    assert "BAHNCARD_DATA_MIRROR" in cli("train", "--env", REAL, status=2)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ModuleNotFoundError, match=r"bahncard-gym\[data\].*leave snowflake_vm out"):
        gym.make(REAL)
    assert not list(tmp_path.iterdir())


def test_a_vector_equals_single_environments_through_options_changes_and_copies():
    """Each of these makes the slots stop sharing their episodes' rows, or start again."""
    native, singles = (gym.make_vec(REAL, 3, mode, menu="tiers", reward="ratio") for mode in (None, "sync"))
    rng = np.random.default_rng(0)

    def go_on(steps):
        for actions in rng.integers(7, size=(steps, 3)) * (rng.random((steps, 3)) < 0.2):
            assert data_equivalence(native.step(actions), singles.step(actions), exact=True)
            truths = zip(native.privileged(), singles.call("privileged"), strict=True)
            assert all(data_equivalence(vars(own), vars(other)) for own, other in truths)

    def reset(seed=None, **options):
        own, other = (envs.reset(seed=seed, options=copy.deepcopy(options)) for envs in (native, singles))
        assert data_equivalence(own, other, exact=True)

    reset(seed=0)
    go_on(10)
    native = pickle.loads(pickle.dumps(native))
    go_on(30)
    reset(reset_mask=np.array([False, True, False]), set="hpc_kth")
    go_on(40)
    reset()
    go_on(5)
    native.configure(split="test", sets=TWO)
    singles.call("configure", split="test", sets=TWO)
    go_on(60)
    reset()
    go_on(30)
    with pytest.raises(ValueError, match="the spaces are for 6 cards"):
        native.configure(menu="passes")


@pytest.mark.slow
@pytest.mark.parametrize("menu", ["passes", "tiers"])
def test_evaluation_gives_what_the_suite_menu_real_does(cli, tmp_path, made_up_sets, menu):
    with (made_up_sets / "second.csv").open("a") as file:  # So that the sets differ in size.
        file.write("t1,2020-01-01,1\nt2,2020-01-01,2\nt2,2020-01-02,9\n")
    printed = cli(
        "benchmark", "--suite=menu-real", "--traces=sets", "--agents=follow", "--out=out", "--no-plots"
    )
    rows = list(csv.DictReader((tmp_path / "out" / "results.csv").read_text().splitlines()))
    by_set = {row["dataset"]: row for row in rows if (row["menu"], row["agent"]) == (menu, "follow")}
    sets = {file.stem: file for file in sorted(made_up_sets.iterdir())}
    score = baselines.evaluate("follow", gym.make(REAL, menu=menu, split="test", sets=sets))
    for name, own in score.by_set().items():
        expected = [float(by_set[name][column]) for column in ("runs", "mean_ratio", "ci_low", "diff_pfsum")]
        assert [len(own.costs), own.mean_ratio, own.interval[0], own.difference] == pytest.approx(expected)
    means = [float(row["mean_ratio"]) for row in by_set.values()]
    assert score.mean_ratio == pytest.approx(np.mean(means)) != score.ratios.mean()
    assert score.interval[1] - score.mean_ratio == pytest.approx(
        12.706 * abs(means[0] - means[1]) / 2, rel=1e-3
    )
    assert f"{score.mean_ratio:.4f}  " in printed and f"{score.excess_removed:.0%} ±" in printed
    table = cli("evaluate", "follow", "--menu", menu, "--traces", "sets")
    assert "On 9 streams of the test split" in table
    assert all(f"{mean:.4f}" in table for mean in (*means, score.mean_ratio))


def test_a_few_streams_are_taken_from_all_the_sets():
    score = baselines.evaluate("sum", gym.make(REAL), streams=24)
    assert sorted(Counter(score.sets).values()) == [2] * 9 + [3] * 2


FORMS = {
    "single": lambda **given: gym.make(REAL, **given),
    "wrapped": lambda **given: gym.wrappers.TransformReward(
        gym.wrappers.TimeLimit(gym.make(REAL, **given), 99), abs
    ),
    "native": lambda **given: gym.make_vec(REAL, 3, **given),
    "sync": lambda **given: gym.make_vec(REAL, 2, "sync", **given),
    "async": lambda **given: gym.make_vec(REAL, 2, "async", **given),
    "sb3": lambda **given: VecNormalize(baselines.make_vec_env(REAL, 3, **given), norm_obs=False),
}


@baselines.rule
def in_money(request):
    return 1 if request.price > 12 else 0


in_money.batched = True  # It has no memory.


class Batched(OnlyPredict):
    batched = True


@pytest.mark.parametrize("form", FORMS)
def test_every_agent_scores_in_every_form_what_a_users_own_loop_gives(form):
    env = FORMS[form](split="test", sets=TWO)
    plain = gym.make(REAL, split="test", sets=TWO)
    makers = [
        *(lambda env, name=name: baselines.make_agent(name, env) for name in ("sum", "learned", "adviser")),
        lambda env: baselines.make_agent(in_money, env),
        lambda env: baselines.Guard(baselines.make_agent("always:3", env), env, budget=60),
    ]
    if form == "single":  # Someone's own agent that holds one of ours, which counts in money.
        makers += [
            lambda env, kind=kind: kind(baselines.make_agent(in_money, env))
            for kind in (OnlyPredict, Batched)
        ]
    for make in makers:
        score = baselines.evaluate(make(env), env, 6)
        looped = [play(plain, make(plain), options={"stream": name})[2]["cost"] for name in score.streams]
        assert score.costs.tolist() == pytest.approx(looped)
        assert score.sets == [TWO[0]] * 3 + [TWO[1]] * 3
    env.close()


def test_the_commands_take_its_flags_and_refuse_them_elsewhere(cli):
    assert "those of the set hpc_kth" in cli("stress", "sum", "--sets", "hpc_kth", "--rounds", 2)
    assert "of the train split" in cli("evaluate", "sum", "--sets", ",".join(TWO), "--split", "train")
    for flags, cause in [
        (["--env", "Bahncard-v0", "--menu", "tiers"], "--menu is for --env BahncardReal-v1"),
        (["--traces", "."], "--traces is for --env BahncardReal-v1"),
        (["--env", REAL, "--dataset", "hpc_kth"], "not --trace or --dataset"),
        (["--env", REAL, "--card", "bahncard25"], "does not take"),
        (["--sets", "trains"], "unknown data set"),
    ]:
        assert cause in cli("evaluate", "sum", *flags, status=2)
