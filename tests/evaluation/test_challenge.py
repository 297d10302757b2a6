"""Making an entry, on the stand-ins for the public sets."""

import json
import sys

import gymnasium as gym
import numpy as np
import pytest
from helpers import REAL, ROOT

import baselines
from bahncard_gym import load_dataset, predictor
from bahncard_gym.datasets.catalogue import UNSEEN_SETS
from baselines.evaluation.challenge import run, tracks
from baselines.evaluation.challenge.entry import read_entry

pytestmark = pytest.mark.usefixtures("challenge_on_stand_ins")

PPO_RUNS = ROOT / "entries" / "ppo"
RULE = """
import pathlib, baselines, helper

WEIGHT = float(pathlib.Path("weight.txt").read_text())

@baselines.rule
def cautious(request):
    card = request.cards[0]
    return int(request.index >= helper.WAIT and card.spend >= WEIGHT * card.break_even)

cautious.batched = True
"""


def costs(agent, **arguments):
    return baselines.evaluate(agent, gym.make(REAL, **arguments)).costs.tolist()


def test_each_track_is_what_evaluate_gives_there():
    entry = baselines.challenge("upgrade")
    assert list(entry.tracks) == ["past", "unseen", "forecast"]
    assert all(list(menus) == ["passes", "tiers"] for menus in entry.tracks.values())
    assert entry.tracks["past"]["passes"].costs.tolist() == costs("upgrade")
    unseen = entry.tracks["unseen"]["tiers"]
    assert unseen.costs.tolist() == costs("upgrade", menu="tiers", sets=UNSEEN_SETS)
    assert {name: len(each.streams) for name, each in unseen.by_set().items()} == {
        name: len(load_dataset(name)) for name in UNSEEN_SETS
    }
    forecasts = {"exact": ("noisy", 0), "noisy": ("noisy", 0.5), "hostile": ("hostile", None)}
    for name, (forecaster, noise) in forecasts.items():
        score = entry.tracks["forecast"]["tiers"][name]
        arguments = {"menu": "tiers", "forecaster": forecaster, "noise": noise}
        assert score.costs.tolist() == costs("upgrade", **arguments)
        assert score.pfsum_costs.tolist() == costs("pfsum", **arguments)
    assert f"{unseen.mean_ratio:.3f}" in str(entry) and "Caution" not in str(entry)


def test_an_entrys_predictor_reaches_its_agent_and_never_the_reference():
    nothing = predictor(lambda histories, card: [0.0] * len(histories), batched=True)
    entry = baselines.challenge({"passes": "fsum"}, nothing)
    score = entry.tracks["past"]["passes"]
    assert score.costs.tolist() == costs("fsum", forecaster=nothing) != costs("fsum")
    assert score.pfsum_costs.tolist() == costs("pfsum")
    assert entry.tracks["unseen"]["passes"].pfsum_costs.tolist() == costs("pfsum", sets=UNSEEN_SETS)
    assert entry.tracks["forecast"]["passes"]["hostile"].costs.tolist() == costs("fsum", forecaster="hostile")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"forecaster": "noisy"}, "sees the future"),
        ({"forecaster": lambda rng, stream, card: stream}, "sees the future"),
        ({"agent": []}, "list of agents is empty"),
        ({"agent": {"mine": "sum"}}, "unknown menu 'mine'"),
        ({"agent": "osum"}, "cannot play a menu"),
        ({"agent": ROOT / "tests" / "stored" / "v1" / "ppo"}, "plays neither menu"),
        ({"agent": ["sum"] * 2, "forecaster": ["learned"] * 3}, "2 agents and 3 forecasters"),
        ({"forecaster": {"tiers": "learned"}}, '"passes" has an agent, and no forecaster'),
        ({"name": " "}, "the name must be text"),
        ({"steps": -1}, "steps must be"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        baselines.challenge(**{"agent": "fsum", **arguments})


def test_a_factory_is_called_once_for_each_menu_and_is_lent_no_scored_stream():
    lent = []

    def factory(env):
        lent.append(set(env.unwrapped.sampler.streams))
        return baselines.make_agent("pace", env)

    entry = baselines.challenge(factory)
    scored = {*entry.tracks["past"]["tiers"].streams, *entry.tracks["unseen"]["tiers"].streams}
    assert len(lent) == 2 and all(names and not names & scored for names in lent)
    assert entry.tracks["unseen"]["tiers"].costs.tolist() == costs("pace", menu="tiers", sets=UNSEEN_SETS)
    assert (entry.name, entry.agent) == ("factory", None)


def test_models_play_the_menu_that_they_were_trained_on_and_seeds_are_averaged(cli, tmp_path, caplog):
    from stable_baselines3 import PPO

    models = [PPO("MlpPolicy", gym.make(REAL, training=True), seed=seed) for seed in range(3)]
    each = [baselines.evaluate(model, gym.make(REAL)) for model in models]
    for seed, model in enumerate(models):
        model.save(f"seed-{seed}.zip")
    cli("challenge", "seed-0.zip", "seed-1.zip", "seed-2.zip", "--trust", "--name=PPO", "--steps=0")
    standing, _ = read_entry(tmp_path / "entries" / "ppo.json")
    figures = standing.figures[tracks.Contest("past", "passes")]
    assert figures.seeds == pytest.approx([score.mean_ratio for score in each], rel=1e-6)
    assert figures.total_ratio == pytest.approx(np.mean([score.total_ratio for score in each]), rel=1e-4)
    gap = figures.against(standing.rules[tracks.Contest("past", "passes")]["pace"])
    compared = baselines.compare(each, baselines.evaluate("pace", gym.make(REAL)))
    assert (gap.difference - gap.margin, gap.difference + gap.margin) == pytest.approx(
        compared.interval, 1e-3
    )
    assert {contest.menu for contest in standing.figures} == {"passes"}
    assert 'no agent for the menu "tiers"' in caplog.text
    assert "--trust" in cli("challenge", "seed-0.zip", status=2)


def test_the_kept_ppo_enters_with_a_policy_for_each_menu(cli, tmp_path):
    cli("challenge", f"cap:{PPO_RUNS}/{{menu}}", "--name=capped")
    standing, _ = read_entry(tmp_path / "entries" / "capped.json")
    for menu in ("passes", "tiers"):
        score = baselines.evaluate(f"cap:{PPO_RUNS / menu}", gym.make(REAL, menu=menu))
        assert standing.figures[tracks.Contest("past", menu)].mean_ratio == pytest.approx(
            score.mean_ratio, 1e-4
        )
    assert str(ROOT) not in (tmp_path / "entries" / "capped.json").read_text()


def test_a_model_that_trained_on_scored_streams_is_marked(cli):
    from stable_baselines3 import PPO

    model = PPO("MlpPolicy", gym.make(REAL, sets=["gyms_nyc"]), n_steps=128, n_epochs=1, seed=0).learn(128)
    with pytest.warns(UserWarning, match="was trained on"):
        baselines.challenge(model, name="peeked").save("entries")
    assert "Caution: peeked‡, the agent was trained on" in cli("leaderboard")


def test_other_streams_are_told_and_refused(cli, monkeypatch):
    monkeypatch.setattr(tracks, "FINGERPRINT", "other")
    assert "not those of the challenge" in cli("challenge", "fsum", "--menu=passes")
    assert "fsum.json is an entry for other streams" in cli("leaderboard", status=2)


@pytest.fixture
def mine(cli, tmp_path, monkeypatch):
    """Runs the challenge for a rule in files, as a new process would. Returns the contests that it played."""
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in {"mine.py": RULE, "helper.py": "WAIT = 2", "weight.txt": "1.2"}.items():
        (tmp_path / name).write_text(text)
    result_of = run._result

    def enter(*flags, stop_after=None, status=0):
        played = []

        def counted(contest, *arguments):
            if len(played) == stop_after:
                raise KeyboardInterrupt
            played.append(contest)
            return result_of(contest, *arguments)

        monkeypatch.setattr(run, "_result", counted)
        cli("challenge", "mine:cautious", "--name=mine", "--menu=passes", *flags, status=status)
        del sys.modules["mine"], sys.modules["helper"]
        return played

    return enter


def test_a_stopped_command_resumes_and_gives_the_same_entry(mine, tmp_path):
    assert len(mine(stop_after=2, status=130)) == 2
    assert len(mine()) == 3
    assert len(mine("--out=whole")) == 5
    assert [each.name for each in (tmp_path / "entries").iterdir()] == ["mine.json"]
    assert (tmp_path / "entries" / "mine.json").read_text() == (tmp_path / "whole" / "mine.json").read_text()


@pytest.mark.parametrize(
    ("file", "text"),
    [("mine.py", f"{RULE}# More."), ("helper.py", "WAIT = 2  # More."), ("weight.txt", "0.9")],
)
def test_nothing_is_resumed_once_the_code_or_the_weights_have_changed(mine, tmp_path, file, text):
    mine(stop_after=1, status=130)
    (tmp_path / file).write_text(text)
    assert [contest.track for contest in mine(stop_after=1, status=130)] == ["past"]


def test_an_entry_is_replaced_only_when_asked(mine, tmp_path):
    path = tmp_path / "entries" / "mine.json"
    mine()
    first = path.read_text()
    assert mine() == mine("--link=other", status=2) == []
    (tmp_path / "weight.txt").write_text("0.9")
    assert mine(status=2) == []
    with pytest.raises(ValueError, match="already exists"):
        baselines.challenge({"passes": "fsum"}, name="Mine").save(path.parent)
    assert path.read_text() == first
    mine("--overwrite", "--minutes=2", "--data=none")
    assert json.loads(path.read_text())["declared"].items() >= {"minutes": 2, "data": "none"}.items()
    assert json.loads(path.read_text())["contests"] != json.loads(first)["contests"]
