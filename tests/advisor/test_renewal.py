"""Renew, change or cancel."""

import json

import numpy as np
import pytest
from travel import END, PASSES, SIX, YEARLY, dated, every, summers, tickets, weekdays

import baselines


def renewal(history, cards, holding, day=END + 1, **more):
    return baselines.advise(*history, cards, day, holding=holding, saver_share=0, **more)["renewal"]


@pytest.mark.parametrize("cards", [SIX, YEARLY])
@pytest.mark.parametrize("days_left", [29, 40, 300])
@pytest.mark.parametrize(
    ("history", "verdict", "card"),
    [
        (every(7, 45), "renew", "bahncard50"),
        (every(21, 28), "change", "bahncard25"),
        (every(120, 150), "change", "bahncard25"),
        (weekdays(56), "change", "bahncard100"),
        (every(30, 18), "cancel", None),
        (every(91, 20), "cancel", None),
    ],
)
def test_a_steady_holder(cards, days_left, history, verdict, card):
    answer = renewal(history, cards, ("bahncard50", days_left), until=END)
    assert (answer["verdict"], answer["card"]) == (verdict, card)
    assert answer["cancel_by"] == END + days_left - 28
    assert "has passed" not in answer["reason"]
    assert card is None or answer["cards"][card]["saving"] > 0


@pytest.mark.parametrize("days_left", [1, 28])
@pytest.mark.parametrize("cards", [SIX, YEARLY])
@pytest.mark.parametrize(
    "history", [every(7, 45), every(21, 28), every(120, 150), every(30, 18), every(91, 20)]
)
def test_once_notice_is_overdue_the_card_renews(history, cards, days_left):
    answer = renewal(history, cards, ("bahncard50", days_left), until=END)
    assert (answer["verdict"], answer["card"]) == ("renew", "bahncard50")
    assert answer["cancel_by"] == END + days_left - 28
    assert "has passed" in answer["reason"]


def test_the_figures_are_those_of_the_cards_own_days():
    cards = renewal(weekdays(10), PASSES, ("month", 3))["cards"]
    assert [each["spend"] for each in cards.values()] == pytest.approx([50, 214, 2607], rel=0.07)


@pytest.mark.parametrize(
    ("held", "cards", "verdict", "card", "notice"),
    [
        ("bahncard50", ["bahncard25"], "renew", "bahncard50", 28),
        ("bahncard50-trial", ["bahncard25"], "renew", "bahncard50", 28),
        ("bahncard25-trial", SIX, "change", "bahncard50", 28),
        ("bahncard100", SIX, "change", "bahncard50", None),
        ("swiss-half-fare", ["swiss-half-fare"], "renew", "swiss-half-fare", 30),
        ("uk-railcard", ["uk-railcard"], "renew", "uk-railcard", None),
        ((100, 0.5, 365), {"mine": (100, 0.5, 365)}, "renew", "mine", None),
        ((100, 0.5, 365), YEARLY, "renew", "the card you hold", None),
    ],
)
def test_each_card_has_its_own_terms(held, cards, verdict, card, notice):
    answer = renewal(every(7, 45), cards, (held, 60))
    assert (answer["verdict"], answer["card"]) == (verdict, card)
    assert answer["cancel_by"] == (notice and END + 60 - notice)


def test_there_is_none_without_a_card_that_runs_out():
    assert renewal(every(7, 45), SIX, None) is None
    assert renewal(every(7, 45), SIX, ((900, 0.5, np.inf), np.inf)) is None


def test_a_card_is_not_renewed_for_trips_that_have_stopped_or_are_far_off_or_few():
    assert renewal(weekdays(12), YEARLY, ("bahncard50", 40), END + 300)["verdict"] == "cancel"
    assert renewal(summers(35), YEARLY, ("bahncard50", 40), 975)["verdict"] == "cancel"
    assert renewal(summers(35), YEARLY, ("bahncard50", 40), 1205)["verdict"] == "renew"
    assert renewal(([0, 3], [40, 40]), YEARLY, ("bahncard50", 40), 5)["verdict"] == "cancel"
    assert renewal(every(21, 229), PASSES, ("year", 40))["verdict"] == "cancel"  # A week pass for each trip.


def test_ones_own_plans_decide():
    def verdict(**plans):
        return renewal(every(91, 20), YEARLY, ("bahncard50", 40), **plans)["verdict"]

    weekly = END + 1 + np.arange(0, 400, 7)
    assert verdict(expect=2000) == "renew"
    assert verdict(expect=2000, expect_days=30) == "cancel"
    assert verdict(planned=(weekly, np.full(len(weekly), 45))) == "renew"
    assert verdict(planned=(weekly, np.full(len(weekly), 8))) == "change"
    assert verdict(planned=(weekly[:5], np.full(5, 450))) == "cancel"
    assert verdict(planned=(weekly + 200, np.full(len(weekly), 45))) == "cancel"


@pytest.mark.parametrize(
    ("card", "last_day", "cancel_by"),
    [
        ("bahncard50", "2026-03-31", "2026-03-03"),
        ("swiss-half-fare", "2026-03-31", "2026-02-28"),
        ("swiss-half-fare", "2026-03-14", "2026-02-14"),
        ("bahncard50=260", "2026-03-31", "2026-03-03"),
    ],
)
def test_the_command_gives_the_last_day_for_notice(cli, tmp_path, card, last_day, cancel_by):
    (tmp_path / "a.csv").write_text(tickets(*every(91, 20)))
    command = ("advise", "a.csv", "--card", card, "--date", dated(END + 3), "--card-until", last_day)
    assert json.loads(cli(*command, "--json"))["renewal"]["cancel_by"] == cancel_by
    assert f"CANCEL {card.partition('=')[0]} by {cancel_by}.\n" in cli(*command)


def test_a_holder_is_told_of_raised_fares(cli, tmp_path):
    (tmp_path / "a.csv").write_text(tickets(*every(7, 22.5)))

    def notes(held, *flags):
        trip = ("--date", dated(END + 3), "--holding", held, "--card-until", dated(END + 60))
        return " ".join(
            json.loads(cli("advise", "a.csv", "--card", "bahncard", *trip, *flags, "--json"))["notes"]
        )

    assert "those of 44 days on which you had a card were taken for 50%" in notes("bahncard50")
    assert "those of 105 days" in notes("bahncard50", "--discounted", f"{dated(0)}:{dated(END)}")
    assert f"those of {29 + 44} days" in notes("bahncard50", "--discounted", f"{dated(0)}:{dated(200)}")
    assert "raised" not in notes("bahncard50", "--discounted", "none")
    assert "leave no fares" in notes("bahncard100")


@pytest.mark.parametrize(("last_day", "has_ended"), [(END + 2, True), (END + 3, False)])
def test_a_card_that_ends_before_the_trip_gets_a_caution(cli, tmp_path, last_day, has_ended):
    (tmp_path / "a.csv").write_text(tickets(*every(7, 22.5)))
    trip = ("--date", dated(END + 3), "--card-until", dated(last_day))
    answer = json.loads(cli("advise", "a.csv", "--card", "bahncard50", *trip, "--json"))
    assert ("taken to hold none" in " ".join(answer["notes"])) == has_ended
    assert (answer["renewal"] is None) == has_ended
