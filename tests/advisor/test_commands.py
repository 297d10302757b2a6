import json

import pytest
from helpers import ROOT

PLAIN = ROOT / "tests" / "advisor" / "files" / "exports" / "plain.csv"
EXAMPLE = ROOT / "examples" / "made_up_trips.csv"
CARD = ("--card-cost", 100, "--beta", 0.5, "--validity", 30)


def test_a_backtest_by_hand(cli):
    result = json.loads(cli("backtest", PLAIN, *CARD, "--json"))
    facts = [result[key] for key in ("streams", "requests", "total", "first", "last")]
    assert facts == [1, 5, 1198.85, "2025-03-03", "2025-04-28"]
    costs = {name: agent["cost"] for name, agent in result["agents"].items()}
    assert costs["never"] == 1198.85
    assert costs["always"] == pytest.approx(200 + 1198.85 / 2)
    assert costs["sum"] == costs["pfsum"] == pytest.approx(100 + 20 + 88.1 + (1049.9 + 36 + 4.85) / 2)
    assert costs["opt"] == pytest.approx(100 + 4.85 + 88.1 + (20 + 1049.9 + 36) / 2)
    assert result["agents"]["learned"]["ratio"] == pytest.approx(costs["learned"] / costs["opt"])
    assert result["cards"]["your card"]["opt_purchases"] == {"all": ["2025-03-03"]}


def test_cards_are_compared_and_a_plot_is_not_overwritten_unasked(cli, tmp_path):
    command = ("backtest", EXAMPLE, "--card", "bahncard25", "--card", "bahncard50", "--plot", "plot.png")
    output = cli(*command)
    assert "would have saved" in output.splitlines()[0]
    assert "Following our advice at every trip" in " ".join(output.splitlines())
    assert output.splitlines()[-1].startswith("The best for you would have been to buy")
    assert all(text in output for text in ("full fares", "OPT buys on", "Cheapest in hindsight"))
    (tmp_path / "plot.png").write_text("mine")
    assert "--overwrite" in cli(*command, status=2)
    assert (tmp_path / "plot.png").read_text() == "mine"
    cli(*command, "--overwrite")
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_a_discounted_period_is_raised_to_full_fare(cli):
    def total(period):
        return json.loads(cli("backtest", PLAIN, *CARD, "--json", "--discounted", period))["total"]

    assert total("2025-03-25:2025-04-02") == pytest.approx(1198.85 + 40.85)
    assert total("2025-03-03:2025-03-03:0.8") == pytest.approx(1198.85 + 5)
    assert "β = 0" in cli(
        "backtest", PLAIN, "--card", "bahncard100", "--discounted", "2025-01-01:2025-12-31", status=2
    )


def test_a_card_in_another_currency_is_refused(cli):
    assert "priced in GBP" in cli(
        "backtest", PLAIN.with_name("bank_de.csv"), "--card", "uk-railcard", status=2
    )


def test_a_files_text_cannot_steer_the_terminal(cli, tmp_path):
    (tmp_path / "a.csv").write_text("stream,date,amount\n\x1b[2Ja,2025-03-03,9\nb,2025-03-03,5\n")
    output = cli("backtest", "a.csv", *CARD, "--plot", "a.png")
    assert "[2Ja" in output
    assert "\x1b" not in output


@pytest.mark.parametrize(
    ("flags", "verdict"),
    [
        (["--date", "2025-09-01", "--price", 5], "WAIT"),
        (["--date", "2025-09-01", "--price", 250], "BUY your card on"),
        (["--date", "2025-03-11", "--price", 150, "--expect", 900], "BUY your card on"),
        (["--date", "2025-03-11", "--price", 5, "--expect", 0], "WAIT"),
        (["--date", "2025-03-05", "--price", 5], "WAIT"),  # The dear trip of 11 March is yet to come.
    ],
)
def test_advice(cli, flags, verdict):
    output = cli("advise", PLAIN, *CARD, *flags)
    assert f"\n{verdict}" in output
    assert all(text in output for text in ("Break-even spend: 200.00", "full fares"))
    assert "PFSUM" not in output


def test_a_valid_card_is_not_bought_again(cli):
    command = ("advise", PLAIN, *CARD, "--price", 900, "--date", "2025-05-01", "--card-until")
    assert json.loads(cli(*command, "2025-05-01", "--json"))["verdict"] == "wait"
    text = " ".join(cli(*command, "2025-05-01").split())
    assert "Your card has 1 day left." in text
    assert "BUY your card on 2025-05-01" not in text
    assert "BUY your card on 2025-05-01." in cli(*command, "2025-04-30")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["backtest", PLAIN], "--card NAME"),
        (["backtest", PLAIN, "--card", "bahncard75"], "unknown card"),
        (["backtest", PLAIN, "--card", "bahncard25", "--beta", 0.5], "all of --card-cost"),
        (["backtest", PLAIN.with_name("ambiguous_dates.csv"), *CARD], "--date-format"),
        (["backtest", PLAIN, *CARD, "--amount-column", "fare"], "the columns are"),
        (["advise", PLAIN, *CARD, "--price", -1], "--price"),
        (["advise", PLAIN, *CARD, "--price", 1, "--date", "2020-01-01"], "before the history"),
    ],
)
def test_bad_requests(cli, arguments, cause):
    assert cause in cli(*arguments, status=2)
