"""What a sensible person would say of made-up travellers."""

import json

import numpy as np
import pytest
from travel import END, PASSES, SIX, SWISS, YEARLY, dated, every, tickets, weekdays

import baselines
from bahncard_advisor.advice.arguments import checked_cards


def cost_of_a_year(card, times, prices):
    """For someone who goes on like this, and buys the card again at each trip that it does not cover."""
    days = times[-1] - times[0]
    fares = sum(prices[1:]) * 365 / days
    if card is None:
        return fares
    gap = np.median(np.diff(times))
    return card.card_cost * 365 / (gap * np.ceil(card.validity / gap)) + card.beta * fares


@pytest.mark.parametrize("cards", [SIX, YEARLY, PASSES, SWISS], ids=["six", "yearly", "passes", "swiss"])
@pytest.mark.parametrize("gap", ["weekdays", 1, 2, 3, 7, 10, 14, 21, 30])
def test_a_steady_traveller_is_told_a_card_within_a_tenth_of_the_best(cards, gap):
    rng = np.random.default_rng([26, 0 if gap == "weekdays" else gap])
    choices = {None: None, **checked_cards(cards)}
    for fare in np.exp(rng.uniform(np.log(3), np.log(200), 7)):
        history = weekdays(fare) if gap == "weekdays" else every(gap, fare)
        costs = {name: cost_of_a_year(card, *history) for name, card in choices.items()}
        buy = baselines.advise(*history, cards, END + 20, until=END, saver_share=0)["buy"]
        assert costs[buy] <= 1.1 * min(costs.values()), (fare, buy)


@pytest.mark.parametrize("seed", range(30))
def test_a_card_that_another_beats_in_every_way_changes_nothing(seed):
    rng = np.random.default_rng([27, seed])
    times = np.cumsum(rng.integers(1, 12, 60))
    prices = rng.uniform(5, 60, 60) * rng.uniform(0.2, 2)
    day = times[-1] + 4
    cards = {"small": (60, 0.75, 365), "half": (240, 0.5, 365), "short": (75, 0.5, 91)}
    worse = {"dearer": (2600, 0.5, 365), "weaker": (75, 0.6, 91), "shorter": (75, 0.5, 30), **cards}
    for more in (
        {},
        {"expect": prices.sum(), "price": 200},
        {"holding": ("small", 100)},
        {"planned": (times + day, prices)},
    ):
        plain, crowded = (baselines.advise(times, prices, each, day, **more) for each in (cards, worse))
        assert (plain["steps"], plain["plan"]) == (crowded["steps"], crowded["plan"])
        assert not plain["renewal"] or plain["renewal"]["card"] == crowded["renewal"]["card"]


@pytest.mark.parametrize("cards", [SIX, YEARLY])
@pytest.mark.parametrize("day", [0, 1, 3, 7, 20, 90])
def test_one_past_trip_buys_no_bahncard_50(cards, day):
    for fare in (20, 40, 60):
        for until in (None, 0):
            assert baselines.advise([0], [fare], cards, day, fare, until=until, saver_share=0)["buy"] in (
                None,
                "bahncard25-trial",
            )


@pytest.mark.parametrize(
    ("flags", "paid", "full_fare"),
    [
        (["--card", "bahncard50", "--saver-share", "100%"], "", 60),
        (["--card", "bahncard", "--saver-share", "100%"], ":0.5", 60),
        (["--card", "bahncard25", "--saver-share", "40%"], ":50%", 75),
        (["--card", "bahncard", "--saver-share", "100%"], ":0.75", 60),
        (["--card", "bahncard"], ":0.5", 90),
        (["--card", "bahncard50", "--holding", "bahncard25", "--card-until", dated(END + 50)], "", 60),
    ],
)
def test_undoing_a_discount_agrees_with_the_card_and_the_saver_share(cli, tmp_path, flags, paid, full_fare):
    (tmp_path / "a.csv").write_text(tickets(*every(7, 45)))
    period = f"{dated(0)}:{dated(END)}{paid}"
    printed = cli("advise", "a.csv", *flags, "--discounted", period, "--date", dated(END + 7), "--json")
    assert json.loads(printed)["assumed_price"] == pytest.approx(full_fare)


def test_a_flat_pass_earns_no_card(cli, tmp_path):
    rows = [f"{dated(day)},DB Deutschlandticket,-58\n" for day in range(0, 720, 30)]
    rows += [f"{dated(day)},DB Fahrkarte,-19\n" for day in range(11, 720, 120)]
    (tmp_path / "a.csv").write_text("Date,Payee,Amount\n" + "".join(rows))
    text = " ".join(cli("advise", "a.csv", "--card", "bahncard", "--date", dated(725)).split())
    assert "WAIT, and buy no card" in text
    assert "24 left out: a flat pass, 'DB Deutschlandticket', 1,392.00 in all" in text
