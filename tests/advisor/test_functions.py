"""`baselines.advise` and `baselines.backtest` give what the commands print."""

import json
import re
from datetime import date

import numpy as np
import pytest
from helpers import ROOT

import baselines
from bahncard_gym import Card, read_trace

EXAMPLE = ROOT / "examples" / "made_up_trips.csv"
TRACE = read_trace(EXAMPLE)
TIMES, PRICES = TRACE["all"]
DAY = (date(2026, 11, 20) - TRACE.first_days["all"]).days


def day_of(text):
    return (date.fromisoformat(text) - TRACE.first_days["all"]).days


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ([], {}),
        (["--price", 79.9], {"price": 79.9}),
        (["--expect", 700], {"expect": 700}),
        (
            ["--price", 90, "--holding", "bahncard25", "--card-until", "2026-12-19", "--discounted", "none"],
            {"price": 90, "holding": ("bahncard25", 30)},
        ),
    ],
)
def test_advise_equals_its_command(cli, flags, arguments):
    text = cli("advise", EXAMPLE, "--card", "bahncard", "--date", "2026-11-20", "--json", *flags)
    text = re.sub(r'"(\d{4}-\d\d-\d\d)"', lambda found: str(day_of(found[1])), text)
    printed = json.loads(re.sub(r"\d{4}-\d\d-\d\d", lambda found: f"day {day_of(found[0])}", text))
    for dated in filter(None, [*printed["steps"], printed["next_notice"]]):
        dated["day"] = dated.pop("date")
    answer = baselines.advise(TIMES, PRICES, ["bahncard"], DAY, until=TIMES[-1], **arguments)
    assert printed["notes"][-len(answer["notes"]) :] == answer["notes"]
    assert answer == printed | {"reading": [], "notes": answer["notes"]}


def test_backtest_equals_its_command(cli):
    printed = json.loads(
        cli("backtest", EXAMPLE, "--card", "bahncard25", "--card", "mine=100:0.5:91", "--json")
    )
    result = baselines.backtest(TIMES, PRICES, {"bahncard25": "bahncard25", "mine": (100, 0.5, 91)})
    assert list(result) == list(printed)
    assert (result["first"], result["last"]) == (0, day_of(printed["last"]))
    assert (result["agents"], result["menu"]["agents"]) == (printed["agents"], printed["menu"]["agents"])
    purchases = [each | {"date": day_of(each["date"])} for each in printed["advice"]["purchases"]["all"]]
    assert result["advice"] == printed["advice"] | {"purchases": {"all": purchases}}
    assert result["advice"]["cost"] == result["menu"]["agents"]["adviser"]["cost"]


def test_without_a_price_the_trip_has_the_usual_fare(cli):
    usual = np.median(PRICES[-20:])
    answer = baselines.advise(TIMES, PRICES, ["bahncard"], DAY)
    priced = baselines.advise(TIMES, PRICES, ["bahncard"], DAY, usual)
    assert answer == priced | {"price": None, "assumed_price": usual}
    assert f"usual fare of {usual:.2f}" in cli(
        "advise", EXAMPLE, "--card", "bahncard", "--date", "2026-11-20"
    )


def test_without_a_price_nothing_is_added_to_ones_own_figure():
    answer = baselines.advise([], [], ["bahncard50"], 0, expect=600)
    assert (answer["buy"], answer["cards"]["bahncard50"]["saving"]) == ("bahncard50", 56)


def test_a_history_may_be_in_any_order_and_later_days_are_ignored():
    times = [*TIMES[::-1], TIMES[0], DAY + 5]
    prices = [*PRICES[:0:-1], PRICES[0] / 2, PRICES[0] / 2, 9000]
    answer = baselines.advise(times, prices, ["bahncard100"], DAY, 50)
    assert answer["notes"] == ["Days with spend after this trip were ignored: 1."]
    assert answer["cards"] == baselines.advise(TIMES, PRICES, ["bahncard100"], DAY, 50)["cards"]


def test_a_card_cannot_pay_for_itself_on_a_trip_that_was_made_earlier_today():
    answer = baselines.advise([0], [500], {"day": (100, 0, 1)}, 0, 1)
    assert answer["verdict"] == "wait"
    assert answer["cards"]["day"]["spend"] < 100


@pytest.mark.parametrize(
    ("card", "notice"),
    [
        ("bahncard25", "bahncard25 renews itself"),
        ("bahncard50", "bahncard50 renews itself"),
        ("bahncard25-trial", "turns into a year's bahncard25, at EUR 62.90"),
        ("bahncard50-trial", "turns into a year's bahncard50, at EUR 244.00"),
        ("bahncard100", None),
    ],
)
def test_a_card_that_renews_itself_is_recommended_with_a_notice(cli, card, notice):
    answer = baselines.advise([], [], [card], 0, 9000)
    assert answer["buy"] == card
    assert [notice in note for note in answer["notes"] if "cancel" in note] == ([True] if notice else [])
    assert "cancel" not in str(baselines.advise([], [], [card], 0, 1, expect=0)["notes"])
    assert ("cancel" in cli("advise", EXAMPLE, "--card", card, "--price", 9000)) == bool(notice)


@pytest.mark.parametrize("holding", [None, ("card 3", 20), (Card(5, 0.97, 30), 20)])
def test_of_more_cards_than_a_menu_has_room_for_a_bargain_is_found(holding):
    cards = {f"card {k}": (1000 + k, 0.9, 91) for k in range(11)} | {"bargain": (20, 0.1, 91)}
    assert baselines.advise(TIMES, PRICES, cards, DAY, 20, holding=holding)["buy"] == "bargain"


def test_a_card_that_is_held_need_not_be_on_offer():
    answer = baselines.advise(TIMES, PRICES, ["bahncard25"], DAY, 900, holding=("bahncard50", 12))
    assert answer["verdict"] == "wait"
    assert "has 12 days left" in answer["reason"]


def test_a_card_that_was_renewed_is_not_given_up_for_a_shorter_one():
    cards = {"mine": (10, 0.5, 30), "free": (100, 0, 30)}
    times = np.arange(400)
    answer = baselines.advise(times, np.full(400, 50), cards, 400, 200, holding=("mine", 300))
    assert answer["cards"]["free"]["saving"] < 0
    assert answer["verdict"] == "wait"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"times": [1, 2]}, "differ in length"),
        ({"prices": [np.nan]}, "prices must be finite"),
        ({"cards": []}, "one card at least"),
        ({"cards": [(100, 0.5, 30)]}, "map names"),
        ({"cards": ["bahncard75"]}, "unknown preset"),
        ({"cards": {"mine": (100, 1.5, 30)}}, "card 'mine': beta"),
        ({"day": 2}, "before the history starts"),
        ({"day": "today"}, "day must be"),
        ({"price": -1}, "price must be"),
        ({"expect": np.inf}, "expect must be"),
        ({"holding": "bahncard25"}, "holding must be"),
        ({"holding": ("gold", 3)}, "holding: unknown"),
        ({"holding": ("bahncard25", -3)}, "days left"),
        ({"times": [], "prices": []}, "no fare to go by"),
    ],
)
def test_bad_input_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        baselines.advise(**{"times": [5], "prices": [20], "cards": ["bahncard25"], "day": 9} | arguments)
