"""What a release stored, and what its seeds gave, must stay the same. Never regenerate these."""

import json
import pkgutil
import shutil

import gymnasium as gym
import numpy as np
import pytest
import released
from helpers import ROOT, play, trajectory

import baselines
from bahncard_gym import Stream, read_trace
from bahncard_gym.datasets.cache import read_cached
from bahncard_gym.datasets.split import halves_by_name
from bahncard_gym.forecasts.spend import SpendModel
from bahncard_gym.problem.derived_cards import menu_for
from baselines.evaluation.benchmark.cells import load_cell
from baselines.evaluation.challenge import tracks
from baselines.evaluation.challenge.saved import SavedResults

V1 = ROOT / "tests" / "stored" / "v1"
V2 = V1.with_name("v2")  # The second release's new formats and versions.
V3 = V1.with_name("v3")  # Models that read version 2 of their inputs; a benchmark of an earlier `learned`.
V4 = V1.with_name("v4")  # Seeds of a run with an LSTM and a critic, on a made-up set.
V5 = V1.with_name("v5")  # Seeds of a forecaster for a menu, on the same set; a policy that names its cards.
V6 = V1.with_name("v6")  # Files that record their release, 0.2.0.
V7 = V1.with_name("v7")  # Version 2 of benchmarks.
V8 = V1.with_name("v8")  # Version 2 of recommendations.
V9 = V1.with_name("v9")  # Version 3 of recommendations.
V10 = V1.with_name("v10")  # An entry and a table of an unfinished one, on the stand-ins for the public sets.
V11 = V1.with_name("v11")  # A policy that reads quantiles, and a menu policy with a dial.
EXAMPLE = ROOT / "examples" / "made_up_trips.csv"
SEEDED = json.loads((V1 / "seeded.json").read_text())


@pytest.mark.parametrize(
    ("agent", "arguments", "costs"),
    [
        (V1 / "ppo", {}, [12529.6, 15067.8, 14496.8]),
        (V1 / "hindsight", {}, [11532.0, 13409.4, 13716.0]),
        ("fsum", {"forecaster": V1 / "forecaster"}, [11993.6, 14127.8, 14123.2]),
    ],
)
def test_stored_models_decide_as_they_did(agent, arguments, costs):
    env = gym.make("Bahncard-v0", days=300, profile="commuter", **arguments)
    assert baselines.evaluate(agent, env, 3, seed=0).costs.tolist() == pytest.approx(costs)


def with_the_future_marked(table):
    """A later release appended this column."""
    headings, *rows = table.read_text().splitlines()
    return "".join([f"{headings},sees_future\n", *(f"{row},True\n" for row in rows)])


def test_a_stored_benchmark_opens_whole_and_equals_a_new_one(tmp_path):
    def run(folder):
        return baselines.run_benchmark([{"days": 100}], folder, agents=["sum"], runs=3, plots=False)

    new, stored = run(tmp_path / "new"), run(shutil.copytree(V1 / "benchmark", tmp_path / "stored"))
    assert stored.as_csv() == new.as_csv() == with_the_future_marked(V1 / "benchmark" / "results.csv")
    assert not (tmp_path / "stored" / "replaced").exists()
    costs = load_cell(V1 / "benchmark" / "cells" / "0000.json").costs
    assert costs.agents["sum"].tolist() == new.costs[0].agents["sum"].tolist()


@pytest.mark.parametrize(
    ("folder", "costs"), [("menu", [4842.25, 6204.5, 5591.25]), ("menu-ppo", [4710.5, 6945.75, 5481.5])]
)
def test_stored_menu_policies_decide_as_they_did(folder, costs):
    env = gym.make("BahncardMenu-v0", days=300)
    assert baselines.evaluate(V2 / folder, env, 3, seed=0).costs.tolist() == pytest.approx(costs)


@pytest.mark.parametrize(
    ("name", "costs"),
    [
        ("quantiles", [5303.5, 7328.5, 5905.5]),
        ("dial:0.1", [4847.5, 5776.25, 5612.5]),
        ("dial:1", [4812.75, 6576.0, 6061.5]),
    ],
)
def test_stored_policies_with_quantiles_or_a_dial_decide_as_they_did(name, costs):
    env = gym.make("BahncardMenu-v0", days=300, forecaster="blurred", noise=0.5, quantiles=True)
    assert baselines.evaluate(str(V11 / name), env, 3, seed=0).costs.tolist() == pytest.approx(costs)


def test_a_stored_spend_model_forecasts_as_it_did():
    stream = Stream(np.array([0.0, 9, 16, 30]), np.array([40.0, 25, 40, 60]))
    quantiles = SpendModel.load(V2 / "spend").quantiles(stream, 91, np.array([0.1, 0.5, 0.9]))
    assert quantiles[-1].tolist() == pytest.approx([66.0544, 282.7513, 649.0444], rel=1e-4)


def test_stored_models_that_know_the_calendar_give_what_they_did():
    score = baselines.evaluate(V3 / "menu", gym.make("BahncardMenu-v0", days=900), 3, seed=0)
    assert score.costs.tolist() == pytest.approx([14096.25, 14475.75, 15758.25])
    times = np.arange(0, 900, 9.0)
    stream = Stream(times, 40 + times % 365 / 5)
    quantiles = SpendModel.load(V3 / "spend").quantiles(stream, 91, np.array([0.1, 0.5, 0.9]))
    assert quantiles[-1].tolist() == pytest.approx([632.8732, 704.1183, 824.4792], rel=1e-4)


def test_stored_seeds_of_a_recurrent_run_play_resume_and_can_be_started_from(cli, tmp_path):
    shutil.copytree(V4, tmp_path, dirs_exist_ok=True)
    trace = read_trace(V4 / "sets" / "made_up.csv")  # That release priced its cards from both halves.
    env = gym.make("BahncardMenu-v0", cards=menu_for(trace, "passes"), trace=halves_by_name(trace).test)
    saved = json.loads((V4 / "seed-0" / "results.json").read_text())["agents"]["recurrent-ppo"]
    assert baselines.evaluate(V4 / "seed-0", env).costs.tolist() == pytest.approx(saved["costs"])
    flags = ("train", "--env=BahncardReal-v1", "--no-everyone", "--traces=sets", "--algo=recurrent-ppo")
    for _ in range(2):  # With the recipe that the regulars then had.
        assert "Mean over seeds: 1.5768" in cli(*flags, "--seeds=0", "--out=.")
    assert "other hyperparams" in cli(*flags, "--seeds=0", "--out=.", "--steps=7", status=2)
    assert not (tmp_path / "seed-0" / "sb3_model.zip").exists()  # So it was not trained again.
    cli(*flags, "--from=seed-0", "--steps=1", "--out=new", "--hyperparams", "n_envs=2", "batch_size=64")
    first = json.loads((tmp_path / "new" / "results.json").read_text())["validation"]["curve"][0]
    assert first == [0, pytest.approx(1.3792, abs=1e-4)]  # With cards priced from the training half.


def test_stored_seeds_of_a_menus_forecaster_play_and_resume(cli, tmp_path):
    env = gym.make("BahncardMenu-v0", days=300, forecaster=V5 / "forecaster" / "seed-0")
    score = baselines.evaluate("fsum", env, 3, seed=0)
    assert score.costs.tolist() == pytest.approx([5003.25, 7648.75, 6170.0])
    assert score.forecast_error == pytest.approx(1.072246, rel=1e-5)
    shutil.copytree(V4 / "sets", tmp_path / "sets")
    run = shutil.copytree(V5 / "forecaster", tmp_path / "forecaster") / "seed-0"
    values = json.loads((run / "settings.json").read_text())["hyperparams"]
    recipe = [f"{name}={value}" for name, value in values.items()]
    flags = (
        "train",
        "--env=BahncardReal-v1",
        "--traces=sets",
        "--algo=forecaster",
        "--loss=cost",
        "--seeds=0",
    )
    assert "Mean over seeds: 1.5365" in cli(*flags, "--out=forecaster", "--hyperparams", *recipe)
    assert not (run / "progress.csv").exists()  # So it was not trained again.


@pytest.mark.parametrize("order", [1, -1])
def test_a_stored_policy_that_names_its_cards_decides_as_it_did(order):
    env = gym.make("BahncardMenu-v0", days=300, cards=[(130, 0.5, 14), (40, 0.75, 7)][::order])
    assert baselines.evaluate(V5 / "menu-ppo", env, 3, seed=0).costs.tolist() == pytest.approx(
        [5005, 7249.5, 6436.5]
    )


def test_a_stored_policy_remembers_the_streams_that_it_trained_on():
    assert baselines.make_agent(V2 / "trace-ppo", gym.make("Bahncard-v0")).trained_on == {"443ee444297c"}


def test_a_stored_menu_benchmark_opens_whole_and_equals_a_new_one(tmp_path):
    def run(folder):
        cells = [{"days": 100, "cards": [[40, 0.75, 7], [130, 0.5, 14]]}]
        return baselines.run_benchmark(cells, folder, agents=["follow"], runs=3, plots=False)

    new, stored = run(tmp_path / "new"), run(shutil.copytree(V2 / "benchmark", tmp_path / "stored"))
    assert stored.as_csv() == new.as_csv() == with_the_future_marked(V2 / "benchmark" / "results.csv")
    costs = load_cell(V2 / "benchmark" / "cells" / "0000.json").costs
    assert costs.agents["follow"].tolist() == new.costs[0].agents["follow"].tolist()


def test_a_stored_benchmark_that_records_its_release_opens_whole_and_equals_a_new_one(tmp_path):
    folder = shutil.copytree(V6 / "benchmark", tmp_path / "stored")
    resumed = baselines.run_benchmark([{"days": 100}], folder, agents=["sum"], runs=3, plots=False)
    assert resumed.as_csv() == (V6 / "benchmark" / "results.csv").read_text()
    costs = load_cell(V6 / "benchmark" / "cells" / "0000.json").costs
    assert costs.agents["sum"].tolist() == resumed.costs[0].agents["sum"].tolist()


def with_learned(folder):
    return baselines.run_benchmark([{"days": 600}], folder, agents=["sum", "learned"], runs=20, plots=False)


def test_a_benchmark_of_an_earlier_learned_opens_and_is_played_again(tmp_path):
    folder = shutil.copytree(V3 / "benchmark-learned", tmp_path / "stored")
    old = (folder / "results.csv").read_text()
    assert with_learned(folder).as_csv() == with_learned(tmp_path / "new").as_csv() != old
    assert [each.read_text() for each in folder.glob("replaced*/results.csv")] == [old]


def test_a_benchmark_of_version_2_opens_whole(tmp_path):
    resumed = with_learned(shutil.copytree(V7 / "benchmark", tmp_path / "stored"))
    costs = load_cell(V7 / "benchmark" / "cells" / "0000.json").costs
    assert costs.agents["sum"].tolist() == resumed.costs[0].agents["sum"].tolist()
    assert resumed.agents == list(costs.agents)


def test_a_folder_of_the_suite_real_resumes_from_its_cells(tmp_path):
    folder = shutil.copytree(V7 / "benchmark-real", tmp_path / "stored")
    cells = released.cells_of_the_suite_real(*[V4 / "sets" / "made_up.csv"] * 2)
    agents = ["never", "sum", "pfsum", "learned"]
    resumed = baselines.run_benchmark(cells, folder, agents=agents, plots=False, workers=1)
    stored = load_cell(V7 / "benchmark-real" / "cells" / "0003.json").costs
    assert stored.agents["sum"].tolist() == resumed.costs[3].agents["sum"].tolist()


def test_a_stored_worst_case_on_a_menu_replays():
    saved = json.loads((V2 / "stream.json").read_text())
    env = gym.make("BahncardMenu-v0", cards=saved["cards"])
    cost = play(env, baselines.make_agent("pfsum", env), options=saved["options"])[2]["cost"]
    assert cost / (cost + 2 * 650) == pytest.approx(saved["ratio"])


def test_a_stored_entry_is_ranked(cli, monkeypatch):
    assert tracks.FINGERPRINT == "7a902f7072e2b46a550a3b59"  # That of every entry on the public sets.
    monkeypatch.setattr(tracks, "FINGERPRINT", json.loads((V10 / "mine.json").read_text())["fingerprint"])
    lines = [" ".join(line.split()) for line in cli("leaderboard", V10).splitlines()]
    assert [line for line in lines if "mine" in line][::5] == [
        "1–7 mine 1.474 ± 0.676 1.637 +0.129 ± 0.680 a b c d e g h i j k",
        "mine 2 10 1.5 0.7.0 made up none https://example.org",
    ]


def test_a_stored_table_of_an_unfinished_entry_opens():
    contest = tracks.Contest("unseen", "passes")
    result = SavedResults(V10 / "unfinished", "made up").load([contest])[contest]
    assert [result.score.mean_ratio, np.mean(result.seeds)] == pytest.approx([1.557844] * 2)


def test_a_cached_data_set_opens():
    trace = read_cached(V2 / "made_up_dataset.json")
    assert (trace["1"].times.tolist(), trace["1"].prices.tolist()) == ([0, 8], [5, 7.5])
    assert trace.first_days["1"].isoformat() == "2024-01-01"


@pytest.mark.parametrize("folder", [V2, V8, V9])
def test_a_recommendation_keeps_its_keys_and_the_figures_that_no_model_gives(cli, folder):
    stored = json.loads((folder / "recommendation.json").read_text())
    trip = ["--price=79.90", "--date=2026-11-20", "--expect=600"]
    new = json.loads(cli("advise", EXAMPLE, "--card=bahncard25", "--card=bahncard50", *trip, "--json"))
    assert set(new) >= set(stored) - {"opinions"}
    assert (new["verdict"], new["buy"]) == (stored["verdict"], stored["buy"])
    for name, figures in stored["cards"].items():
        assert set(new["cards"][name]["by_history"]) >= set(figures.pop("by_history"))
        assert {key: new["cards"][name][key] for key in figures} == figures


@pytest.mark.parametrize("case", released.CASES)
@pytest.mark.parametrize("measure", [released.stepped, released.scored])
def test_seeds_give_what_the_first_release_gave(measure, case):
    assert measure(case) == pytest.approx(SEEDED[f"{measure.__name__} {case}"], rel=1e-9)


def test_the_quick_suite_gives_what_the_first_release_gave():
    assert released.benchmarked() == pytest.approx(SEEDED["benchmarked"], rel=1e-9)


@pytest.mark.parametrize(
    "address",
    [
        "bahncard_gym.env:BahncardEnv",
        "bahncard_gym.vector:BahncardVectorEnv",
        "bahncard_gym.bounds:pfsum_ratio",
        "baselines.cli:main",
        "baselines.training.sb3:Squash",  # Every run's sb3_model.zip names it.
    ],
)
def test_addresses_that_stored_files_name_still_lead_somewhere(address):
    assert callable(pkgutil.resolve_name(address))


def test_seed_0_gives_the_released_observation():
    actions = [0] * 40 + [1, 0, 0, 0]
    expected = [
        0.206,
        0.894,
        0.512,
        0.002,
        1.444,
        1.026,
        0.7,
        1.0,
        7.0,
        0.2,
        10.0,
        2.0,
        0.313125,
        0.458333,
        0.119459,
        0.0437838,
    ]
    assert trajectory(gym.make("Bahncard-v0"), actions, seed=0)[-1] == pytest.approx(expected, rel=1e-5)
