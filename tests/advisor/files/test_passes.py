"""A flat pass is no fare. All files are made up."""

import pytest

FARE = "Date,Payee,Purpose,Amount | 2025-03-14,DB Vertrieb,Fahrkarte,-19"


@pytest.mark.parametrize(
    ("payee", "purpose", "amount"),
    [
        ("DB Vertrieb Deutschlandticket Abo", "", 58),
        ("PayPal", "Ihr Deutschland-Ticket 03/25", 58),
        ("Verkehrsbetriebe", "D-Ticket Job", 34.3),
        ("Verkehrsbetriebe", "49-Euro-Ticket", 49),
        ("DB Vertrieb", "Abo 123456789 zum 01.04.", 63),
        ("DB Vertrieb", "Abo 4471", 59.85),
        ("Rail Co", "Monthly season ticket", 180),
        ("ÖBB", "KlimaTicket Ö", 1179),
    ],
)
def test_a_pass_is_left_out_and_named(read, payee, purpose, amount):
    trace = read(f"{FARE} | 2025-04-01,{payee},{purpose},-{amount}")
    assert trace["all"].prices.tolist() == [19]
    assert f"{amount:,.2f} in all" in "".join(each for each in trace.cautions if "a flat pass" in each)


@pytest.mark.parametrize(
    ("purpose", "amount"),
    [("Zuschlag zum Deutschlandticket", 6), ("Fahrkarte", 58), ("Abo-Rabatt Fahrkarte", 21), ("Ticket D", 9)],
)
def test_a_fare_is_not_taken_for_one(read, purpose, amount):
    assert read(f"{FARE} | 2025-04-01,DB Vertrieb,{purpose},-{amount}")["all"].prices.tolist() == [19, amount]


def test_passes_count_if_they_are_asked_for_by_name(read):
    text = f"{FARE} | 2025-04-01,DB Vertrieb,Monatskarte April,-118"
    assert read(text, where="Payee=DB*")["all"].prices.tolist() == [19]
    assert read(text, where=["Purpose=Monatskarte*", "Purpose=Fahrkarte"])["all"].prices.tolist() == [19, 118]


def test_a_file_of_nothing_but_passes_says_why_it_is_empty(read):
    with pytest.raises(ValueError, match="a flat pass, 'Deutschlandticket'"):
        read("Date,Payee,Amount | 2025-04-01,Deutschlandticket,-58")
