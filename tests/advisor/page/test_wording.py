import pickle
from datetime import date

import pytest

import baselines
from bahncard_advisor.advice import cautions
from bahncard_advisor.files.files import File
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.preview import Preview
from bahncard_advisor.page import wording


def preview(name, text):
    return Preview([File(name, text.encode())], ReadOptions())


def test_a_refusal_has_its_remedy_in_flags_and_the_page_shows_its_cause():
    problem = preview("trips", "Date,Gross,Net\n2025-04-03,10,11.50\n2025-04-05,20,21.25\n").problem
    assert problem == "trips: ['Gross', 'Net'] could each be the amount; choose one with --amount-column"
    for message in (problem, pickle.loads(pickle.dumps(problem))):
        assert wording.sentence(message) == "trips: 'Gross', 'Net' could each be the amount."


@pytest.mark.parametrize("cell", ["bahncard50", "--where", "x; give --sign", "['a']"])
def test_a_users_own_text_is_never_reworded(cell):
    rows = "".join(f"2025-04-0{day},10\n" for day in range(1, 6))
    problem = preview("bahncard25", f'date,amount\n{rows}2025-04-07,"{cell}"\n').problem
    expected = f"bahncard25: row 7 has {cell!r} under 'amount', which is no valid amount; mend it."
    assert wording.sentence(problem) == expected


def test_a_note_leads_to_the_pages_own_control():
    note = cautions.about_ended_card(date(2026, 3, 1))
    assert note.startswith("Caution: your card's")
    assert note.endswith("give --card-until its next last day.")
    assert wording.sentence(note).startswith("Your card's")
    assert wording.sentence(note).endswith("enter its next last day under “Your cards”.")


def test_python_gets_plain_strings():
    times = range(0, 400, 10)
    answer = baselines.advise(times, [60] * 40, ["bahncard"], day=400, holding=("bahncard25-trial", 40))
    report = baselines.backtest(times, [60] * 40, {f"card {k}": (50 + k, 0.5, 30) for k in range(9)})
    assert answer["notes"]
    assert report["notes"]
    assert b"bahncard_gym" not in pickle.dumps([answer, report])
