"""Advice from the trips that one plans, or from a sum with its period."""

import itertools
import json

import numpy as np
import pytest
from helpers import menu_problems, plain_menu_cost
from hypothesis import given
from hypothesis import strategies as st
from travel import END, SIX, dated, every, tickets

import baselines
from bahncard_advisor.advice.typed import typed_trips
from bahncard_gym import Card, optimum


def actions_of(plan, names, times):
    bought = {each["day"]: names.index(each["card"]) + 1 for each in plan["purchases"]}
    return [bought.get(time, 0) for time in times]


@given(menu_problems(longest=25, most=5), st.booleans())
def test_the_plan_is_opts(problem, starts_today):
    cards, options = problem
    times, prices = options["times"], options["prices"]
    named = {f"card {k}": card for k, card in enumerate(cards)}
    answer = baselines.advise([], [], named, times[0] if starts_today else 0, planned=(times, prices))
    plan = answer["plan"]
    actions = actions_of(plan, list(named), times)
    assert plan["cost"] == pytest.approx(optimum(cards, times, prices).cost)
    assert plan["cost"] == pytest.approx(plain_menu_cost(cards, times, prices, actions))
    assert plan["cost_without"] == pytest.approx(prices.sum())
    assert answer["buy"] == ([None, *named][actions[0]] if starts_today else None)


@given(menu_problems(longest=5), st.sampled_from([0, 0.25, 0.5, 0.9]), st.floats(0.01, 4))
def test_with_a_card_held_no_other_plan_is_cheaper(problem, beta, periods):
    cards, options = problem
    times, prices = options["times"], options["prices"]
    named = {f"card {k}": card for k, card in enumerate(cards)}
    held = Card(1, beta, periods * cards[0].period)

    def cost(actions):
        """As if the card held had been bought on day 0, and its price given back."""
        return plain_menu_cost([*cards, held], [0, *times], [0, *prices], [len(cards) + 1, *actions]) - 1

    plan = baselines.advise([], [], named, 0, holding=(held, held.validity), planned=(times, prices))["plan"]
    least = min(map(cost, itertools.product(range(len(cards) + 1), repeat=len(times))))
    assert plan["cost"] == pytest.approx(least, abs=1e-9)
    assert cost(actions_of(plan, list(named), times)) == pytest.approx(least, abs=1e-9)
    assert plan["cost_without"] == pytest.approx(cost([0] * len(times)), abs=1e-9)


def test_a_history_does_not_change_the_plan_and_a_price_is_one_more_trip():
    planned = (END + np.array([9, 16, 23]), [120, 120, 120])
    alone = baselines.advise([], [], SIX, END + 2, planned=planned)
    assert alone["plan"] == baselines.advise(*every(3, 90), SIX, END + 2, planned=planned)["plan"]
    assert (alone["buy"], alone["cards"]["bahncard50-trial"]["saving"]) == (None, pytest.approx(103.1))
    with_trip = baselines.advise([], [], SIX, END + 2, price=10, planned=planned)
    assert (with_trip["buy"], with_trip["plan"]["cost_without"]) == ("bahncard50-trial", 370)


def test_no_trips_cost_nothing():
    plan = baselines.advise([], [], SIX, 0, planned=([], []))["plan"]
    assert plan == {"cost": 0, "cost_without": 0, "purchases": []}


@pytest.mark.parametrize(
    ("expect", "days", "buy"),
    [
        (1500, 90, "bahncard50-trial"),
        (1500, None, "bahncard50"),
        (3000, 180, "bahncard50-trial"),
        (5500, 330, "bahncard50"),
        (700, 730, "bahncard25"),
    ],
)
def test_an_expected_sum_has_a_period(expect, days, buy):
    answer = baselines.advise([], [], SIX, 0, expect=expect, expect_days=days)
    assert answer["buy"] == buy
    assert answer["cards"]["bahncard50"]["spend"] == pytest.approx(expect * min(365 / (days or 365), 1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"planned": ([3], [10])}, "from day on"),
        ({"planned": [1, 2, 3]}, "planned must be"),
        ({"planned": ([9, 10], [10])}, "planned: times and prices differ"),
        ({"planned": ([9], [10]), "expect": 5}, "not both"),
        ({"expect_days": 90}, "period of expect"),
        ({"expect": 5, "expect_days": 0}, "expect_days must be"),
        ({"until": 1}, "until 1 is before the history"),
    ],
)
def test_bad_plans_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        baselines.advise([5], [20], SIX, 9, **arguments)


@pytest.mark.parametrize(
    ("text", "days"),
    [
        ("9:once:2027-01-31", ["01-31"]),
        ("9:daily:2027-01-01:2027-01-03", ["01-01", "01-02", "01-03"]),
        ("9:weekdays:1.1.2027:5.1.2027", ["01-01", "01-04", "01-05"]),
        ("9:-:weekly:2027-01-01:2027-01-15", ["01-01", "01-08", "01-15"]),
        ("9:fortnightly:2027-01-01:2027-01-28", ["01-01", "01-15"]),
        ("9:monthly:2027-01-31:2027-04-01", ["01-31", "02-28", "03-31"]),
    ],
)
def test_trips_as_people_plan_them(text, days):
    assert [(f"{day:%m-%d}", fare) for day, fare in typed_trips(text)[0]] == [(day, 9) for day in days]


def test_the_command_plans_from_a_file_or_a_flag_with_or_without_a_history(cli, tmp_path):
    (tmp_path / "plan.csv").write_text(tickets([END - 7, END + 40, END + 47, END + 54], [120] * 4))
    (tmp_path / "past.csv").write_text(tickets(*every(30, 20)))
    command = ("advise", "--card", "bahncard", "--date", dated(END + 1))
    expected = {
        "cost": pytest.approx(256.9),
        "cost_without": 360,
        "purchases": [{"day": dated(END + 40), "card": "bahncard50-trial"}],
    }
    trips = ("--trips", f"120:weekly:{dated(END + 40)}:{dated(END + 54)}")
    for flags in (trips, ("--planned", "plan.csv"), ("past.csv", "--planned", "plan.csv")):
        assert json.loads(cli(*command, *flags, "--json"))["plan"] == expected
    text = cli(*command, "--planned", "plan.csv")
    assert f"BUY bahncard50-trial on {dated(END + 40)}; but if" in text
    assert f"planned trips before {dated(END + 1)} were left out: 1" in text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "give a file of past trips, or your plans"),
        (["--trips", "9:yearly:2027-01-01:2028-01-01"], "OFTEN is one of"),
        (["--trips", "9:weekly:2027-02-01:2027-01-01"], "no such day"),
        (["--trips", "9:daily:2027-02-01:2047-01-01"], "ten years"),
        (["--trips", "9:once:2020-01-01"], "all planned trips are before"),
        (["--trips", "9:once:2027-01-01", "--expect", 5], "not both"),
        (["--expect-days", 5], "period of --expect"),
        (["--expect", 5, "--until", "2026-01-01"], "there is none"),
        (["--expect", 5, "--decimal", "comma"], "no effect without a file"),
        (["--planned", "unclear.csv"], "--date-format dmy"),
        (["unclear.csv", "--date-format", "dmy", "--planned", "unclear.csv"], "write the plan as date,price"),
    ],
)
def test_the_command_names_a_bad_plan(cli, tmp_path, flags, cause):
    (tmp_path / "unclear.csv").write_text("date,price\n03/04/2027,10\n")
    assert cause in cli("advise", "--card", "bahncard", "--date", "2026-12-01", *flags, status=2)
