"""The days after a record's end are unknown, and not empty."""

import json

import pytest
from travel import END, PASSES, SIX, YEARLY, dated, every, summers, tickets, weekdays

import baselines


@pytest.mark.parametrize(
    ("history", "cards", "best"),
    [
        (weekdays(56), SIX, "bahncard100"),
        (weekdays(56), YEARLY, "bahncard100"),
        (weekdays(9.8), PASSES, "year"),
        (every(7, 45), YEARLY, "bahncard50"),
        (every(21, 28), YEARLY, "bahncard25"),
        (every(30, 12), SIX, None),
    ],
)
def test_the_verdict_and_its_figures_hold_as_an_export_ages(history, cards, best):
    answers = [baselines.advise(*history, cards, END + age, until=END) for age in (0, 1, 2, 13, 28, 90, 400)]
    assert {(answer["buy"], answer["until"]) for answer in answers} == {(best, END)}
    assert all(answer["cards"] == answers[0]["cards"] for answer in answers)


@pytest.mark.parametrize("gap", [7, 14, 30])
def test_a_trip_after_a_file_of_tickets_comes_after_the_usual_gap(gap):
    on_time = baselines.advise(*every(gap, 36), SIX, END + gap)
    assert baselines.advise(*every(gap, 36), SIX, END + 45, until=END)["cards"] == on_time["cards"]


def test_days_without_trips_that_the_record_covers_still_count():
    stopped = baselines.advise(*weekdays(56), YEARLY, END + 260, until=END + 240)
    assert stopped["cards"] == baselines.advise(*weekdays(56), YEARLY, END + 241)["cards"]
    assert stopped["buy"] != "bahncard100"
    assert any("240 days before the record's end" in note for note in stopped["notes"])


@pytest.mark.parametrize("years", [2, 3])
def test_an_old_export_keeps_its_seasons(years):
    times, prices = summers(35, years)

    def saving(until, day):
        known = [time for time in times if time <= until]
        answer = baselines.advise(known, prices[: len(known)], ["bahncard50-trial"], day, until=until)
        return answer["cards"]["bahncard50-trial"]["saving"]

    next_june = 152 + 365 * years
    assert saving(times[-1], next_june) > 300
    assert saving(next_june - 80, next_june) > 300
    assert saving(times[-1] - 20, times[-1] + 60) < 0


def test_trips_after_the_records_end_are_ignored_and_counted():
    answer = baselines.advise(*every(7, 45), SIX, END + 5, until=END - 10)
    assert "Days with spend after the record's end were ignored: 2." in answer["notes"]


def test_the_command_ends_the_record_at_the_last_row_of_any_payee_and_says_so(cli, tmp_path):
    rows = "".join(f"{dated(day)},Rail,-45\n" for day in every(7, 45)[0])
    (tmp_path / "bank.csv").write_text(f"Date,Payee,Amount\n{rows}{dated(END + 4)},Baker,-3\n")
    command = ("advise", "bank.csv", "--where", "Payee=Rail", "--card", "bahncard", "--date", dated(END + 30))
    assert json.loads(cli(*command, "--json"))["until"] == dated(END + 4)
    text = " ".join(cli(*command).split())
    assert f"end on {dated(END + 4)}. The 25 days between" in text
    assert "--until DATE" in text
    for typed, taken in ((END + 9, END + 9), (END + 99, END + 30)):
        assert json.loads(cli(*command, "--until", dated(typed), "--json"))["until"] == dated(taken)
    assert "--until 2020-01-01 is before the history" in cli(*command, "--until", "2020-01-01", status=2)


def test_a_fresh_file_and_a_trip_weeks_ahead(cli, tmp_path):
    (tmp_path / "a.csv").write_text(tickets(*weekdays(56)))
    assert "BUY bahncard100 on 2026-01-26." in cli(
        "advise", "a.csv", "--card", "bahncard", "--date", dated(END + 28)
    )
