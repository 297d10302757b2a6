"""A made-up life, exported in any mix of files, gives its true fares or a question that leads to them."""

from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from bank import FORMATS, Payment, camt, closing, money, mt940
from hypothesis import given, settings
from hypothesis import strategies as st

from bahncard_advisor.advice.history import trips_in
from bahncard_advisor.advice.question import Question
from bahncard_advisor.advice.typed import TypedCards, TypedTrip
from bahncard_advisor.files.files import File
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.possible import SeveralReadingsError
from bahncard_advisor.files.reader import Reader
from bahncard_advisor.files.trace import read_fares

START = date(2025, 1, 1)
DAYS = 300
RAILWAY = [
    ("DB Vertrieb GmbH", "Fahrkarte"),
    ("DB Online-Ticket", "Auftrag"),
    ("PayPal", "DB Fernverkehr AG"),
]
OTHERS = [("FlixTrain GmbH", "Ticket"), ("Markt am Eck", "Einkauf"), ("PayPal", "Buchladen")]


class Life(NamedTuple):
    payments: list[Payment]
    of_railway: list[Payment]  # Its fares and refunds.
    full_fares: dict[date, int]  # In cents.
    held: TypedTrip


@st.composite
def lives(draw):
    """No fare is near the card's first day, as an export with other days could put it on either side."""
    card_from = draw(st.sampled_from([None, 100, 200]))
    is_bought_here = draw(st.booleans())
    days = st.integers(10, DAYS - 30).filter(lambda day: not -9 < day % 100 - 100 * (day % 100 > 50) < 9)
    of_railway = []
    full_fares = {}
    for number, day in enumerate(draw(st.lists(days, min_size=5, max_size=25))):
        # Amounts recur, as a commuter's do; but one that comes back is a fare's own.
        share_back = draw(st.sampled_from([0, 0, 0, 0.75, 1])) if number > 2 else 0
        cents = (
            12_000 + 44 * number
            if share_back
            else draw(st.sampled_from([1250, 4790, 8120, 3002 + 38 * number]))
        )
        payee, purpose = draw(st.sampled_from(RAILWAY))
        of_railway.append(Payment(START + timedelta(day), -cents, payee, f"{purpose} {7000 + number}"))
        if back := round(share_back * cents):
            later = START + timedelta(day + draw(st.integers(0, 20)))
            of_railway.append(Payment(later, back, payee, f"Erstattung {purpose} {7000 + number}"))
        paid = (cents - back) * (2 if card_from and day >= card_from else 1)
        full_fares[START + timedelta(day)] = full_fares.get(START + timedelta(day), 0) + paid

    others = [
        Payment(START + timedelta(day), -85_000, "Eisenbahner Wohnbau eG", "Miete")
        for day in range(0, DAYS, 30)
    ]
    others += [Payment(START + timedelta(day), 290_000, "Werk", "Gehalt") for day in range(27, DAYS, 30)]
    others += [
        Payment(START + timedelta(day), -5985, "DB Vertrieb GmbH", "Abo 4471") for day in range(1, DAYS, 30)
    ]
    others += [
        Payment(START + timedelta(day), -(501 + 14 * day), *OTHERS[day % 3]) for day in range(2, DAYS, 5)
    ]
    held = TypedTrip()
    if card_from and is_bought_here:
        others.append(Payment(START + timedelta(card_from), -24_400, "DB Vertrieb GmbH", "BahnCard 50"))
    elif card_from:
        last_day = START + timedelta(card_from + 364)
        held = TypedTrip(date=str(START + timedelta(DAYS)), holding="bahncard50", card_until=str(last_day))
    payments = sorted(of_railway + others, key=lambda each: each.day)
    return Life(
        payments, sorted(of_railway), {day: cents for day, cents in full_fares.items() if cents}, held
    )


def bookings(payments):
    """The railway's own list, which knows neither payees nor refunds."""
    rows = (f"{each.day:%d.%m.%Y};Köln;Bonn;{money(-each.cents, ',')}" for each in payments if each.cents < 0)
    return "\n".join(["Datum;Von;Nach;Preis", *rows])


@st.composite
def exports(draw):
    """A life, its files, and whether one of those gives other days."""
    life = draw(lives())
    cuts = [0, *sorted(draw(st.sets(st.sampled_from([60, 130, 210]), max_size=2))), DAYS]
    texts = []
    for first, last in pairwise(cuts):
        first -= draw(st.sampled_from([0, 0, 3, 40]))
        piece = [each for each in life.payments if first <= (each.day - START).days < last]
        export = draw(st.sampled_from(FORMATS))
        opening = closing(each for each in life.payments if (each.day - START).days < first)
        texts.append(export(piece, opening=opening) if export in (camt, mt940) else export(piece))
    is_shifted = False
    for export in draw(st.lists(st.sampled_from([*FORMATS, bookings]), max_size=2)):
        shift = 0 if is_shifted else draw(st.sampled_from([0, 0, -6, -2, 3]))
        is_shifted |= bool(shift)
        listed = life.of_railway if export is bookings or draw(st.booleans()) else life.payments
        texts.append(export([each._replace(day=each.day + timedelta(shift)) for each in listed]))
    return life, draw(st.permutations(texts)), is_shifted


@settings(max_examples=100)
@given(exports())
def test_the_counted_fares_are_the_true_ones_or_the_right_answer_gives_them(exported):
    life, texts, is_shifted = exported
    question = Question(TypedCards(card=["bahncard25", "bahncard50"]), life.held)
    reader = Reader(
        [File(f"{number}.txt", text.encode()) for number, text in enumerate(texts)], question.offer
    )
    try:
        paid = read_fares(reader, ReadOptions())
    except SeveralReadingsError as error:
        assert [reading.options for reading in error.readings] == [
            {"accounts": "same"},
            {"accounts": "separate"},
        ]
        paid = read_fares(reader, ReadOptions(accounts="same"))
    counted = {day: round(100 * fare) for day, fare in trips_in(question.history(paid).trace)}
    assert sum(counted.values()) == sum(life.full_fares.values())
    assert is_shifted or counted == life.full_fares
    assert paid.unknown_days == []
