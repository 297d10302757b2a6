import json
from datetime import date

import numpy as np
import pytest
from helpers import ROOT

from bahncard_advisor.files.cells.typed import typed_date, typed_money, typed_number
from bahncard_gym import forecast_spend, optimum, read_trace

EXAMPLE = ROOT / "examples" / "made_up_trips.csv"
TRIP = ("--price", "79,90", "--date", "20.11.2026")


@pytest.fixture
def advise(cli):
    return lambda *flags: json.loads(cli("advise", EXAMPLE, "--json", *TRIP, *flags))


def test_the_figures_come_from_the_spend_forecast(advise):
    trace, answer = read_trace(EXAMPLE), advise("--card", "bahncard", "--until", "20.11.2026")
    times = np.append(trace["all"].times, (date(2026, 11, 20) - trace.first_days["all"]).days)
    levels = (np.arange(1000) + 0.5) / 1000
    spend = 79.9 + forecast_spend(times, np.append(trace["all"].prices, 79.9), 365, levels)[-1]
    card = answer["cards"]["bahncard50"]
    assert (len(answer["cards"]), card["break_even"]) == (6, 488)
    assert [card["saving"], *card["saving_range"]] == pytest.approx(
        np.array([np.minimum(spend, spend[800]).mean(), spend[100], spend[900]]) / 2 - 244, abs=5
    )
    assert card["chance"] == pytest.approx((spend >= 488).mean(), abs=0.01)
    assert answer["cards"][answer["buy"]]["chance"] >= 0.5


@pytest.mark.parametrize(
    ("expect", "buy"), [(0, None), (300, "bahncard25"), (5000, "bahncard50"), (30_000, "bahncard100")]
)
def test_with_an_expectation_the_verdict_the_reason_and_the_numbers_agree(advise, expect, buy):
    answer = advise(
        "--card", "bahncard25", "--card", "bahncard50", "--card", "bahncard100", "--expect", expect
    )
    savings = {
        name: (1 - card["beta"]) * (79.9 + expect) - card["card_cost"]
        for name, card in answer["cards"].items()
    }
    assert {name: card["saving"] for name, card in answer["cards"].items()} == pytest.approx(savings)
    assert answer["buy"] == buy
    assert f"{abs(max(savings.values())):,.2f}" in answer["reason"]


def test_a_year_card_beats_a_row_of_trials_that_would_cost_more(advise):
    assert (
        advise("--card", "bahncard50", "--card", "bahncard50-trial", "--expect", 1500)["buy"] == "bahncard50"
    )


def test_an_upgrade_counts_only_what_it_adds(advise, cli):
    holding = ("--card", "bahncard", "--holding", "bahncard25", "--card-until")
    answer = advise(*holding, "19.11.2027", "--expect", 2000)
    assert answer["cards"]["bahncard50"]["saving"] == pytest.approx(0.25 * 2079.9 - 244 + 62.9)
    assert answer["cards"]["bahncard50"]["break_even"] == pytest.approx((244 - 62.9) / 0.25)
    assert answer["cards"]["bahncard50-trial"]["saving"] < 0  # It would replace a card that lasts longer.
    assert (answer["buy"], answer["cards"]["bahncard25"]["can_buy"]) == ("bahncard50", False)
    assert advise(*holding, "19.11.2027", "--expect", 600)["buy"] is None
    assert (
        "you save more with a card that follows yours"
        in advise(*holding, "10.12.2026", "--expect", 800, "--price", 1)["reason"]
    )
    assert "--holding" in cli(
        "advise", EXAMPLE, *TRIP, "--card", "bahncard", "--card-until", "2027-01-01", status=2
    )


@pytest.mark.parametrize(
    ("price", "reason"),
    [
        (5, "WAIT, and buy no card on 2024-01-10.\nYour history is too short to tell"),
        (400, "BUY bahncard50 on 2024-01-10.\nIt takes 200.00 EUR off this trip, and costs 244.00 EUR"),
    ],
)
def test_a_short_history_is_said_to_be_one(cli, price, reason):
    output = cli(
        "advise", EXAMPLE, "--card=bahncard50", "--saver-share=0", "--price", price, "--date=2024-01-10"
    )
    assert reason in output
    assert "history is too short" in " ".join(output.split())
    assert "%\n" not in output  # The table gives no chance.


def test_own_cards_and_the_saver_share(advise):
    flags = (
        "--card",
        "Abo=120,50:70%:180",
        "--card",
        "60:0,9:30",
        "--card",
        "bahncard50",
        "--card",
        "bahncard25",
    )
    cards = advise(
        *flags, "--card-cost", "1.200,00", "--beta", "0,1", "--validity", 365, "--saver-share", "40%"
    )["cards"]
    assert {name: (card["card_cost"], card["beta"]) for name, card in cards.items()} == {
        "Abo": (120.5, 0.7),
        "your card 1": (60, 0.9),
        "bahncard50": (244, 0.6),
        "bahncard25": (62.9, 0.75),
        "your card 2": (1200, 0.1),
    }


def test_a_backtest_of_several_cards_adds_the_best_choice_and_keeps_the_rest(cli):
    names, trace = ["bahncard25", "bahncard50", "bahncard50-trial"], read_trace(EXAMPLE)
    result = json.loads(cli("backtest", EXAMPLE, "--json", *(f"--card={name}" for name in names)))
    released = json.loads((ROOT / "tests" / "stored" / "v1" / "backtest.json").read_text())
    for agents in (result["agents"], *(card["agents"] for card in result["cards"].values())):
        del agents["adviser"]
    for each in (result, released):  # A shipped model may be retrained.
        for agents in (each["agents"], *(card["agents"] for card in each["cards"].values())):
            assert set(agents.pop("learned")) == {"cost", "ratio", "cards"}
    assert {key: result[key] for key in released} == released
    best, menu = optimum(names, *trace["all"]), result["menu"]
    assert menu["agents"]["opt"]["cost"] == pytest.approx(best.cost)
    assert [each["card"] for each in menu["opt_purchases"]["all"]] == [
        names[k - 1] for k in best.actions if k
    ]
    assert set(menu["agents"]) == {
        *("never", "sum", "pfsum", "follow", "dual", "learned", "cap:learned", "adviser", "opt")
    }
    assert f"pay {best.cost:,.2f}" in result["conclusion"]


def test_a_currency_in_a_heading_counts(cli):
    export = ROOT / "tests" / "advisor" / "files" / "exports" / "contactless.csv"
    assert "in GBP, but bahncard50 is priced in EUR" in cli(
        "backtest", export, "--card", "bahncard50", status=2
    )
    assert "Caution" not in cli("backtest", export, "--card", "uk-railcard")


@pytest.mark.parametrize(
    "text", ["1049.9", "1049,90", "1.049,90", "1,049.90", "1 049,9 €", "£1049.90", "1.0499e3"]
)
def test_numbers_as_people_type_them(text):
    assert typed_number("--price", text) == 1049.9


@pytest.mark.parametrize(
    ("text", "money"),
    [
        ("150 lei", (150, "RON")),
        ("S$128", (128, "SGD")),
        ("1.500 TL", (1500, "TRY")),
        ("HK$ 1,180", (1180, "HKD")),
        ("RM50", (50, "MYR")),
        ("Rp 150.000", (150_000, "IDR")),
        ("50 лв.", (50, "BGN")),
        ("Fr. 190.–", (190, "CHF")),
        ("Rs. 500/-", (500, "INR")),
        ("$127", (127, "$")),
        ("US$127", (127, "USD")),
        ("1 060 kr", (1060, "KR")),
        ("127", (127, None)),
    ],
)
def test_a_typed_price_keeps_its_currency(text, money):
    assert typed_money("--price", text) == money


@pytest.mark.parametrize(
    ("text", "days"),
    [
        *((text, 7) for text in ("7", "7 days", "7d", "1 Woche", "7 jours", "7日")),
        *((text, 30) for text in ("30 Tage", "30 días", "1 month")),
        *((text, 365) for text in ("12 Monate", "1 year", "1 Jahr")),
        ("3 months", 91),
        ("0,5", 0.5),
        ("inf", np.inf),
    ],
)
def test_days_as_people_type_them(advise, text, days):
    assert float(advise("--card", f"mine=50:0:{text}", "--expect", 9)["cards"]["mine"]["validity"]) == days


@pytest.mark.parametrize(
    ("text", "price"),
    [
        *((text, 1180) for text in ("1.180 €", "1.180,-", "£1,180", "1 180:-", "1.180", "CHF 1'180.–")),
        *(
            (text, 118_000)
            for text in ("¥118,000", "₹1,18,000", "118,000円", "Rs. 1,18,000/-", "１１８０００円")
        ),
    ],
)
def test_a_price_has_no_three_decimals_in_any_flag(advise, text, price):
    cards = ("--card", f"mine={text}:0.666:365", "--card", f"flat={text}:0:7")
    own = ("--card-cost", text, "--beta", "33.333%", "--validity", 30)
    answer = advise(*cards, *own, "--price", text, "--expect", text)
    assert [card["card_cost"] for card in answer["cards"].values()] == [price] * 3
    assert [card["beta"] for card in answer["cards"].values()] == pytest.approx([0.666, 0, 0.33333])
    assert (answer["price"], answer["expect"]) == (price, price)


@pytest.mark.parametrize("text", ["1.180 €", "1.180,-", "1 180:-", "1.180"])
def test_a_presets_price_of_today_has_no_three_decimals(advise, text):
    assert advise("--card", f"bahncard50={text}")["cards"]["bahncard50"]["card_cost"] == 1180


@pytest.mark.parametrize("cards", [("bahncard", "bahncard50=255,- €"), ("BahnCard 50=255,00", "bahncard")])
def test_a_preset_at_todays_price_keeps_its_terms(advise, cards):
    answer = advise(*(f"--card={each}" for each in cards), "--saver-share", "40%", "--expect", 3000)
    card = answer["cards"]["bahncard50"]
    assert (len(answer["cards"]), card["card_cost"], card["beta"]) == (6, 255, 0.6)
    assert "bahncard50 renews itself for another year, at EUR 255.00. " in " ".join(answer["notes"])


@pytest.mark.parametrize(
    "text", ["2026-11-05", "5.11.2026", "05.11.26", "5 Nov 2026", "November 5th, 2026", "20261105"]
)
def test_dates_as_people_type_them(text):
    assert typed_date("--date", text) == date(2026, 11, 5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--price", "1,18,0"), "--price takes a number"),
        (("--card", "bahncard50=9:0.1:365"), "a preset with other terms"),
        (("--card", "bahncard50=9", "--card", "bahncard50=8"), "two different cards"),
        (("--price", "lots"), "--price takes a number"),
        (("--price", "12k"), "--price takes a number"),
        (("--price", "7 days"), "--price takes a number"),
        (("--card", "mine=50:0:7 €"), "--validity takes a number of days"),
        (("--expect", 9, "--expect-days", "3 trips"), "--expect-days takes a number of days"),
        (("--date", "05/11/2026"), "--date 05/11/2026 is ambiguous"),
        (("--date", "31.02.2026"), "--date takes a date"),
        (("--saver-share", "150%"), "--saver-share"),
    ],
)
def test_only_what_is_ambiguous_or_wrong_is_refused(cli, flags, cause):
    assert cause in cli("advise", EXAMPLE, "--card", "bahncard", *TRIP, *flags, status=2)
