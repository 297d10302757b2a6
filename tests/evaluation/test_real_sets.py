import csv
from datetime import date

import numpy as np
import pytest
from helpers import ROOT

import baselines
from bahncard_gym import Stream
from bahncard_gym.datasets.split import with_splits
from bahncard_gym.demand.trace import Trace
from bahncard_gym.problem import derived_cards
from baselines.figures import calibration
from baselines.training import run

V1 = ROOT / "tests" / "stored" / "v1"


def test_derived_cards_by_hand():
    streams = [Stream(np.arange(200.0), np.full(200, price)) for price in (1.0, 2.0, 9.0)]
    assert derived_cards.typical_spend(streams, 30) == 60

    def costs(menu):
        return [card.card_cost for card in menu(lambda days: 2 * days)]

    assert costs(derived_cards.single_cards) == pytest.approx([14, 60, 30, 91, 45.5])
    assert costs(derived_cards.passes) == pytest.approx([14, 51, 127.4])
    assert costs(derived_cards.tiers) == pytest.approx([7.5, 19.3375, 21, 54.145, 60, 154.7])


@pytest.mark.parametrize(("suite", "cells"), [("real-wide", 10), ("menu-real", 4)])
def test_the_suites_on_sets_play_the_test_streams_and_resume(cli, tmp_path, made_up_sets, suite, cells):
    command = ("benchmark", "--suite", suite, "--traces", made_up_sets, "--workers", 1, "--out", "out")
    output = cli(*command)
    with (tmp_path / "out" / "results.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["agent"] == "learned"]
    assert (len(rows), {row["runs"] for row in rows}) == (cells, {"4"})
    own = [
        float(row["mean_ratio"]) for row in rows if row["dataset"] == "first" and row.get("menu") != "tiers"
    ]
    assert f"{np.mean(own):.4f}" in output
    assert cli(*command) == output
    assert "data:image/png" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_menu_suite_plays_dual_and_the_cap_and_a_folder_from_before_them_resumes(tmp_path, made_up_sets):
    def agents_in(folder, **arguments):
        results = baselines.run_benchmark(
            "menu-real", tmp_path / folder, traces=made_up_sets, plots=False, workers=1, **arguments
        )
        return results.agents

    assert {"dual", "upgrade", "pace", "cap:learned"} <= set(agents_in("new"))
    earlier = ["sum", "pfsum", "follow", "learned"]
    assert agents_in("old", agents=earlier) == agents_in("old") == earlier


@pytest.mark.slow
def test_on_the_menu_suite_learned_leads_at_every_noise_level(tmp_path):
    results = baselines.run_benchmark(
        "menu", tmp_path, agents=["fsum", "follow", "learned"], runs=3, plots=False
    )
    for noise, *ratios in dict(results.summaries())["Mean ratio to OPT by noise"][1:]:
        assert results.agents[int(np.argmin(list(map(float, ratios))))] == "learned", noise


def test_a_window_past_the_end_of_a_set_is_unknown_and_silence_within_it_is_zero():
    class Exact:
        def quantiles(self, stream, days, levels):
            return np.minimum(stream.times[-1] - stream.times, days - 1)[:, None] + np.zeros(len(levels))

    def daily(count):
        return Stream(np.arange(float(count)), np.ones(count))

    trace = Trace(
        {"a": daily(300), "b": daily(150), "c": daily(9), "d": daily(300)},
        dict.fromkeys("abcd", date(2020, 1, 1)),
    )
    assert trace.days_watched()["b"] == 300
    cases = calibration.measure(Exact(), {"set": with_splits(trace)}, [30, 365])
    assert [(case.error, case.expected) for case in cases] == [(0, 1)]


@pytest.mark.slow
def test_the_shipped_models_can_be_rebuilt_and_the_forecast_measured(
    cli, tmp_path, made_up_sets, monkeypatch
):
    monkeypatch.setattr(run, "CHECKPOINTS", 2)  # Validating after every round would take most of the time.
    monkeypatch.setattr("baselines.evaluation.streams.DEFAULT_STREAMS", 20)
    for name, count in (("_SETS", 12), ("_SETS_WITH_FORECASTS", 6), ("_TRAVELLERS", 4)):
        monkeypatch.setattr(f"baselines.training.mixtures.menus.{name}", count)
    sets = ("--traces", made_up_sets, "--hold-out", "second")
    cli("train", "--algo", "spend", *sets, "--rounds", 8, "--out", "spend")
    assert "of 1 sets" in cli("calibration", "spend", "--traces", made_up_sets, "--plot", "plot.png")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    menu = ("--algo", "hindsight", "--mixture", "--env", "BahncardMenu-v0")
    assert "beats PFSUM" in cli("train", *menu, *sets, "--rounds", 14, "--out", "menu")
    table = cli("advice-cost", "--models", "menu", "spend", "--traces", made_up_sets, "--travellers", 2)
    assert (table.count("real sets"), table.count("made-up travellers"), "first" in table) == (3, 3, False)
    assert "no policy for any menu" in cli("advice-cost", "--models", V1 / "ppo", "spend", status=2)
    assert "--hold-out names 'third'" in cli("train", *menu, *sets[:3], "third", status=2)
