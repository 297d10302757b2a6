"""Several files: a payment counts once, and then the fares are picked. All files are made up."""

import re
import shlex
import subprocess
from datetime import date, timedelta
from itertools import pairwise

import pytest
from bank import FORMATS, IBAN, Payment, by_day, camt, card, giro, mt940, ofx, spent
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from bahncard_advisor.files import limits

RAIL = "Regiobahn Fahrkartenverkauf Hauptbahnhof Nord"
SHOP = "Lebensmittelmarkt am alten Rathausplatz"
KINDS = [
    (RAIL, "Ticket"),
    (SHOP, "Einkauf"),
    ("PayPal", "DB Vertrieb"),
    ("PayPal", "Games"),
    ("Landlord", "Miete"),
]
CHOICES = [
    ({}, KINDS),
    ({"railways": True}, [KINDS[0], KINDS[2]]),
    ({"search": ["fahrkarten", "games"]}, [KINDS[0], KINDS[3]]),
    ({"payee": ["paypal", RAIL, RAIL[:32]]}, [KINDS[0], *KINDS[2:4]]),
    ({"not_payee": [SHOP, SHOP[:32], "Landlord"]}, [KINDS[0], *KINDS[2:4]]),
    ({"search": "DB Vertrieb", "payee": "Landlord"}, [KINDS[2], KINDS[4]]),
]
OTHER_IBAN = "DE02120300000000909099"
START = date(2025, 3, 13)


def history(count, first=0):
    return [
        Payment(START + timedelta(2 * k), -(1000 + 137 * k * k % 9001), *KINDS[k % 5], id=f"{k:09}x")
        for k in range(first, first + count)
    ]


@st.composite
def cut_histories(draw):
    """A history, and overlapping pieces that cover it. Few amounts and short gaps make equal fares common."""
    rows = st.tuples(st.sampled_from([0, 0, 1, 2, 9]), st.sampled_from([-290, -290, -4510, -7999, 9000]))
    payments = []
    day = START
    for number, (gap, cents) in enumerate(draw(st.lists(rows, min_size=2, max_size=30))):
        day += timedelta(gap)
        payments.append(Payment(day, cents, *draw(st.sampled_from(KINDS)), id=f"{number:09}x"))
    places = st.integers(0, len(payments) - 1)
    cuts = [0, *sorted(draw(st.lists(places, min_size=1, max_size=3))), len(payments) - 1]
    spans = [(draw(st.integers(0, start)), end + 1) for start, end in pairwise(cuts)]
    return payments, draw(st.permutations([(span, draw(st.sampled_from(FORMATS))) for span in spans]))


def can_be_told(payments, pieces):
    """Without ids, no reader can count the equal fares of a day unless one file has them all."""
    if len({export for _, export in pieces}) == 1 and pieces[0][1] in (ofx, camt):
        return True
    for payment in payments:
        equal = [k for k, other in enumerate(payments) if other[:2] == payment[:2]]
        if not any(start <= equal[0] and equal[-1] < end for (start, end), _ in pieces):
            return False
    return True


@settings(max_examples=100)
@given(cut_histories(), st.sampled_from(CHOICES))
def test_overlapping_files_of_any_formats_and_order_give_the_same_payments(read_together, cut, choice):
    payments, pieces = cut
    options, kinds = choice
    expected = spent(each for each in payments if (each.payee, each.purpose) in kinds)
    assume(expected and can_be_told(payments, pieces))
    texts = [export(payments[start:end]) for (start, end), export in pieces]
    try:
        trace = read_together(*texts, **options)
    except ValueError as error:
        asked = str(error)
        trace = read_together(*texts, **options, accounts="same")
    else:
        asked = "--accounts same"
    assert by_day(trace) == expected
    assert "--accounts same" in asked


@pytest.mark.parametrize("first", FORMATS)
@pytest.mark.parametrize("second", FORMATS)
def test_a_long_overlap_needs_no_question_though_it_ends_partway_through_a_day(read_together, first, second):
    payments = history(20)
    payments.insert(12, payments[11]._replace(id="the way home"))
    trace = read_together(second(payments[4:]), first(payments[:12]))
    assert by_day(trace) == spent(payments)


def test_two_files_with_one_each_of_two_equal_payments_do_not_mix_their_names(read_together):
    rail, shop = (each._replace(day=START, cents=-290) for each in history(2))
    texts = giro([shop]), card([rail]), card([rail, shop])
    assert by_day(read_together(*texts, accounts="same", railways=True)) == spent([rail])


def test_three_formats_of_one_account_are_one_account_with_one_rent(read_together):
    payments = history(25)
    (doubt,) = read_together(ofx(payments), camt(payments), mt940(payments)).doubts
    rent = sum(spent(payments[4::5]).values()) / 100
    assert f"'Landlord' {rent:,.2f}" in doubt


@pytest.mark.parametrize("where", [f"Payee!={SHOP[:32]}", f"Payee!={SHOP}"])
def test_a_payment_has_all_its_spellings(read_together, where):
    payments = history(10)
    trace = read_together(ofx(payments), camt(payments), where=where)
    assert by_day(trace) == spent(each for each in payments if each.payee != SHOP)


def test_a_name_that_is_cut_short_is_the_whole_one(read_together):
    payments = history(20)
    for name in (RAIL, RAIL[:32]):
        trace = read_together(ofx(payments[:12]), camt(payments[4:]), payee=name)
        assert by_day(trace) == spent(payments[::5])


def test_a_pass_that_only_one_file_names_is_left_out(read_together):
    payments = history(6)
    named = Payment(START + timedelta(3), -5800, "DB Vertrieb", "Deutschlandticket", "p")
    texts = [ofx([*payments, named._replace(purpose="")]), camt([*payments, named])]
    assert by_day(read_together(*texts)) == by_day(read_together(*texts[::-1])) == spent(payments)


@pytest.mark.parametrize("first", [ofx, camt, mt940])
@pytest.mark.parametrize("second", [ofx, camt, mt940])
def test_equal_charges_on_two_accounts_both_count(read_together, first, second):
    payments = history(6)
    trace = read_together(first(payments), second(payments, OTHER_IBAN))
    assert by_day(trace) == spent(payments * 2)
    assert any("2 accounts" in doubt for doubt in trace.doubts)


@pytest.mark.parametrize(
    "numbered",
    [
        lambda text, iban: f"Girokonto;{iban}\n\n{text}",
        lambda text, iban: re.sub(r"(?m)^(?=\d)", f"{iban};", f"Auftragskonto;{text}"),
    ],
)
def test_a_table_may_give_its_accounts_number(read_together, numbered):
    payments = history(2)
    table = giro(payments)
    assert by_day(read_together(numbered(table, IBAN), camt(payments))) == spent(payments)
    assert by_day(read_together(numbered(table, OTHER_IBAN), numbered(table, IBAN))) == spent(payments * 2)


def test_without_numbers_a_chance_agreement_among_many_is_two_accounts(read_together):
    own = history(20)
    other = [each._replace(cents=each.cents - 1) for each in own]
    other[7] = own[7]
    assert by_day(read_together(giro(own), giro(other))) == spent(own + other)


@pytest.mark.parametrize(("count", "agreeing"), [(2, 2), (12, 6)])
def test_too_few_or_half_of_the_payments_are_asked_about(read_together, count, agreeing):
    own = history(count)
    extra = [each._replace(cents=each.cents - 1) for each in own[agreeing:]]
    with pytest.raises(ValueError, match="--accounts same or --accounts separate") as caught:
        read_together(giro(own), giro(own[:agreeing] + extra))
    totals = [round(100 * reading.tally.total) for reading in caught.value.readings]
    assert totals == [sum(spent(each).values()) for each in (own + extra, own + own[:agreeing] + extra)]


def test_the_answer_settles_only_what_is_open_or_else_overrules(read_together):
    own = history(12)
    other = [own[0], own[1]._replace(cents=-1), own[2]]
    assert by_day(read_together(giro(own), giro(own), giro(other), accounts="separate")) == spent(own + other)
    assert by_day(read_together(giro(own), giro(own), accounts="separate")) == spent(own * 2)
    assert "--accounts separate" in read_together(giro(own), giro(own), railways=True).cautions[0]


def test_an_id_twice_in_a_file_counts_once_unless_the_balances_have_both(read_together):
    payments = history(3)
    twice = [*payments, payments[-1]]
    trace = read_together(ofx(twice), railways=True, payee=[SHOP[:32]])
    assert by_day(trace) == spent(payments)
    assert "repeats of an id" in trace.cautions[0]
    assert by_day(read_together(camt(twice))) == spent(twice)
    entry = re.findall(r"(?s)<Ntry>.*?</Ntry>", camt(payments))[-1]
    trace = read_together(camt(payments).replace(entry, entry * 2))
    assert by_day(trace) == spent(payments)
    assert "closing balance" not in trace.report


def test_an_id_that_many_payments_have_is_none(read_together):
    payments = [each._replace(id="1") for each in history(3) * 2]
    assert by_day(read_together(ofx(payments))) == spent(payments)


@pytest.mark.parametrize("new_id", [lambda file, k: str(k), lambda file, k: f"export-{file}-{k}"])
def test_ids_that_each_export_makes_anew_are_passed_over(read_together, new_id):
    payments = [each._replace(cents=-450) for each in history(12)]
    pieces = (payments[:7], payments[3:9], payments[9:])
    texts = [
        ofx([each._replace(id=new_id(file, k)) for k, each in enumerate(piece)])
        for file, piece in enumerate(pieces)
    ]
    assert by_day(read_together(*texts)) == spent(payments)


def test_an_id_finds_a_payment_whose_day_has_moved(read_together):
    payments = history(4)
    moved = payments[1]._replace(day=payments[1].day + timedelta(1))
    assert by_day(read_together(ofx(payments[:2]), ofx([moved, *payments[2:]]))) == spent(payments)


def test_a_format_that_gives_the_value_dates_is_asked_about_or_matched(read_together):
    payments = history(12)
    later = [each._replace(day=each.day + timedelta(k % 11 > 0)) for k, each in enumerate(payments)]
    trace = read_together(camt(payments), ofx(later))
    assert by_day(trace) == spent(payments)
    with pytest.raises(ValueError, match=r"within a week.*--accounts same"):
        read_together(camt(payments), card(later))
    assert by_day(read_together(camt(payments), card(later), accounts="same")) == spent(payments)


def test_a_payment_that_two_files_of_an_account_give_differently_is_pointed_out(read_together):
    payments = history(3)
    changed = [payments[0], payments[1]._replace(cents=-1), payments[2]]
    for texts in ([camt(payments), ofx(changed)], [camt(changed), ofx(payments)]):
        assert "the files of one account differ" in read_together(*texts).doubts[0]
    assert not read_together(camt(payments), ofx(payments[::2]), railways=True).doubts


def test_a_file_without_fares_or_rows_does_not_stop_the_others(read_together):
    payments = history(5)
    wages = ofx([Payment(START, 90_000, "Employer", id="1")], OTHER_IBAN)
    assert by_day(read_together(giro(payments), wages, card([]), railways=True)) == spent(payments[0:3:2])


def test_a_payees_own_rows_do_not_turn_the_sign(read):
    text = (
        "Date,Payee,Amount"
        + " | 2025-03-13,Rent,-500" * 6
        + " | 2025-03-14,Bus,-20"
        + " | 2025-03-15,Bus,3" * 3
    )
    for options in ({"where": "Payee=Bus"}, {"payee": "Bus"}):
        assert read(text, **options)["all"].prices.tolist() == [20 - 3 * 3]


def test_a_kind_of_row_that_is_asked_for_may_have_the_other_sign(read):
    text = "Date,Laji,Amount" + " | 2025-03-13,Sisään,-9" * 3 + " | 2025-03-14,Matka,2.50"
    assert read(text, where="Laji=Matka")["all"].prices.tolist() == [2.5]


def test_cautions_and_currencies_are_of_the_picked_payments(read):
    text = (
        "Date,Payee,Amount,Currency,Status | 2025-03-13,Rail Co 7K1,-11.10,EUR,Posted"
        " | 2025-03-14,RAIL CO #93-4,-22.20,EUR,Posted | 2025-03-15,Hotel,-80.00,CHF,Pending"
        " | 2025-03-16,City season ticket,-300.00,EUR,Posted"
    )
    trace = read(text, payee="Rail Co")
    assert (trace["all"].prices.tolist(), trace.cautions) == ([11.1, 22.2], [])


def test_a_choice_that_finds_nothing_is_named(read_together):
    text = giro(history(5))
    assert "no payee or purpose has 'ferry'" in read_together(text, search=["ticket", "ferry"]).doubts[0]
    assert "no payee is called 'Landlort'" in read_together(text, not_payee="Landlort").doubts[0]
    with pytest.raises(ValueError, match="no payment is to the payees"):
        read_together(text, search="ferry")
    assert "it names no payees" in read_together(text, "date,price | 2025-01-01,5", search="ticket").doubts[0]


def test_a_question_about_one_file_leaves_the_others_alone(read_together):
    unclear = "Date,Amount | 2024-03-14,7.00 | 2024-03-15,-1.00"
    with pytest.raises(ValueError, match="for this file alone") as caught:
        read_together(ofx(history(1)), unclear)
    found = {tuple(reading.flags): reading.tally.total for reading in caught.value.readings}
    assert found == {("--in-file", "1.txt:sign=negative"): 11, ("--in-file", "1.txt:sign=positive"): 17}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"in_file": "9.txt:sign=positive"}, "none of the files"),
        ({"in_file": "0.txt:colour=red"}, "FILE:FLAG=VALUE"),
        ({"in_file": "0.txt:sign=up"}, "--sign"),
        ({"skip_row": 2}, "--in-file FILE:skip-row=N"),
        ({"search": " "}, "a text to look for"),
        ({"accounts": "both"}, "--accounts"),
    ],
)
def test_a_bad_option_is_named(read_together, options, cause):
    with pytest.raises(ValueError, match=cause):
        read_together(giro(history(3)), giro(history(3, 3)), **options)


def test_bad_rows_are_left_out_by_the_flags_that_the_refusal_lists(read_together):
    good = "date,price | 2025-03-14,1 | 2025-03-15,2"
    bad = "date,price | 2025-04-14,4 | 2025-04-31,5 | 2025-04-15,6 or so | 2025-04-16,8"
    for texts, total in (([bad], 12), ([good, bad], 15)):
        with pytest.raises(ValueError, match="2 rows cannot be read") as caught:
            read_together(*texts)
        (reading,) = caught.value.readings
        assert read_together(*texts, **reading.options)["all"].prices.sum() == total


def test_too_many_accounts_that_look_alike_are_refused(read_together, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LOOKALIKE_ACCOUNTS", 2)
    with pytest.raises(ValueError, match="the limit is 2 such accounts"):
        read_together(*[giro(history(1))] * 4, accounts="separate")


EVIL = "$(touch made)`touch made`'!x"


@pytest.mark.parametrize(
    "text",
    [
        "Date,Payee,Amount"
        + "".join(f" | 2025-03-14,{name},-5" for name in ("rail$(>made)'!", "aa", "bb", "cc")),
        f"Date,Amount,Kind {EVIL} | 2025-03-14,1,{EVIL} | 2025-03-15,1,{EVIL} | 2025-03-16,2,Other",
        f"Date,Amount,Status | 2025-03-14,100,Posted | 2025-03-15,1,{EVIL}",
        f"Date,Price,Fee,Total,Price {EVIL} | 2025-03-14,1,1,2,7",
        f"Date,Amount,Ccy {EVIL} | 2025-03-14,1.50,SEK | 2025-03-15,2.50,NOK",
        (mt940(history(1)) + mt940(history(1), OTHER_IBAN)).replace("12030000/", f"{EVIL}/"),
    ],
    ids=["payee", "kind", "status", "amounts", "currency", "account"],
)
def test_a_suggested_flag_is_safe_to_paste_into_a_shell(read, tmp_path, text):
    try:
        said = read(text).report
    except ValueError as error:
        said = str(error)
    pasted = re.findall(r"""--(?:where|amount-column) (?:"[^"]*"|'[^']*')+""", said)
    assert any("made" in each for each in pasted)
    for flag in pasted:
        printed = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {flag}"], cwd=tmp_path, text=True)
        assert printed.splitlines() == shlex.split(flag)
    assert not (tmp_path / "made").exists()
