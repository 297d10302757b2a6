"""One made-up file for each kind of trap in real exports, in other words and layouts than it was found in."""

import json

import pytest

# Each holds fares of 11.10, 22.20 and 33.30, on 14, 15 and 17 March 2025.
READ_RIGHT = {
    "mostly income": "Datum;Text;Betrag | 01.03.2025;Honorar A;5,00 | 02.03.2025;Honorar B;8,00"
    " | 03.03.2025;Zinsen;1,00"
    " | 04.03.2025;Gehalt;9,00 | 05.03.2025;Gehalt;9,00 | 06.03.2025;Gehalt;9,00 | 07.03.2025;Lohn;9,00"
    " | 14.03.2025;A;-11,10 | 15.03.2025;B;-22,20 | 17.03.2025;C;-33,30",
    "a card that is paid off": "Date,Text,Amount | 2025-03-14,Aaa,11.10 | 2025-03-15,Bbb,22.20"
    " | 2025-03-17,Ccc,33.30"
    " | 2025-03-20,Payment received,-9.00",
    "marks without a heading": "Data,,Importo | 2025-03-14,D,11.10 | 2025-03-15,D,22.20 | 2025-03-16,C,9"
    " | 2025-03-17,D,33.30",
    "in and out": "Datum;Richtung;Betrag | 14.03.2025;Ausgang;11,10 | 15.03.2025;Ausgang;22,20"
    " | 16.03.2025;Eingang;9,00"
    " | 17.03.2025;Ausgang;33,30",
    "legs of a journey": "Date,Direction,Fare | 2025-03-14,Out,11.10 | 2025-03-15,In,22.20"
    " | 2025-03-17,Out,33.30",
    "only credits marked": "Date,Type,Amount | 2025-03-14,,11.10 | 2025-03-15,,22.20 | 2025-03-16,Cr.,9"
    " | 2025-03-17,,33.30",
    "an odd heading": "Datum;Kz;Betrag | 14.03.2025;S;11,10 | 15.03.2025;S;22,20 | 16.03.2025;H;9,00"
    " | 17.03.2025;S;33,30",
    "zones": "Date,Zone,Amount | 2025-03-14,C,11.10 | 2025-03-15,D,22.20 | 2025-03-17,D,33.30",
    "kinds of card": "Date,Card,Amount | 2025-03-14,Credit,11.10 | 2025-03-15,Debit,22.20"
    " | 2025-03-17,Debit,33.30",
    "a billing month": "Cycle date,Used,Cost | 2025-03-01,2025-03-14,11.10 | 2025-03-01,2025-03-15,22.20"
    " | 2025-03-01,2025-03-17,33.30",
    "failed payments": "Fecha;Importe;Estado | 14/03/2025;-11,10;Completado | 15/03/2025;-22,20;Completado"
    " | 16/03/2025;-9,00;Rechazado | 17/03/2025;-33,30;Completado",
    "dated balances": "Datum;Text;Betrag | 01.03.2025;Alter Saldo;-5,00 | 14.03.2025;Bahn;-11,10"
    " | 15.03.2025;Bahn;-22,20"
    " | 17.03.2025;Bahn;-33,30 | 31.03.2025;Neuer Saldo;-71,60",
    "balances in unknown words": "Date,Text,Amount | 2025-03-01,Stan otwarcia,-5.00 | 2025-03-14,PKP,-11.10"
    " | 2025-03-15,PKP,-22.20 | 2025-03-17,PKP,-33.30 | 2025-03-31,Stan koncowy,-71.60",
    "shops with such names": "Date,Text,Amount | 2025-03-14,New Balance,11.10"
    " | 2025-03-15,Total Station,22.20"
    " | 2025-03-17,Bus,33.30",
    "top-ups by the balance": "Pvm;Laji;Hinta;Arvo | 18.03.2025;Lataus;20,00;53,40"
    " | 17.03.2025;Matka;33,30;33,40"
    " | 15.03.2025;Matka;22,20;66,70 | 14.03.2025;Matka;11,10;88,90 | 13.03.2025;Lataus;100,00;100,00",
    "a refund in the terms": "Datum;Ticket;Preis | 14.03.2025;Flex, Erstattung möglich;11,10"
    " | 15.03.2025;Spar;22,20"
    " | 16.03.2025;Erstattung;9,00 | 17.03.2025;Spar (keine Erstattung);33,30",
    "income first": "Einnahmen | Datum;Betrag | 10.03.2025;900,00 |  | Ausgaben | Datum;Betrag"
    " | 14.03.2025;11,10"
    " | 15.03.2025;22,20 | 17.03.2025;33,30",
    "pages": "Date,Amount | 2025-03-14,11.10 | Page 2 | Date,Amount | 2025-03-15,22.20 | 2025-03-17,33.30",
    "the card itself": "Date,Item,Price | 2025-03-01,Annual 16-25 Railcard,30.00 | 2025-03-14,Single,11.10"
    " | 2025-03-15,Single,22.20 | 2025-03-17,Return,33.30",
    "pending": "Datum;Betrag;Status | 13.03.2025;-11,10;Vorgemerkt | 14.03.2025;-11,10;Gebucht"
    " | 15.03.2025;-22,20;Gebucht"
    " | 17.03.2025;-33,30;Gebucht",
    "another table": "Datum;Preis | 14.03.2025;11,10 | 15.03.2025;22,20 | 17.03.2025;33,30"
    " | Datum;Meilen;Programm"
    " | 31.03.2025;500;Gold",
    "extra cells": "Datum;Betrag;Text | 14.03.2025;-11,10;Bahn; Köln; 2 | 15.03.2025;-22,20;Bahn"
    " | 17.03.2025;-33,30;a;b",
    "dotted times": "Date,Fare | 14/03/2025 7.45,11.10 | 15/03/2025 18.20,22.20 | 17/03/2025 09.05,33.30",
    "an amount abroad": "Datum;Betrag;Whg;Belastet EUR | 14.03.2025;300,00;CZK;11,10"
    " | 15.03.2025;22,20;EUR;22,20"
    " | 17.03.2025;31,00;CHF;33,30",
    "two sides in unknown words": "Date,Panot,Otot,Tili | 2025-03-13,100.00,,100.00 | 2025-03-14,,11.10,88.90"
    " | 2025-03-15,,22.20,66.70 | 2025-03-16,50.00,,116.70 | 2025-03-17,,33.30,83.40",
    "a cloud report": "InvoiceDate,UsageDate,UnitPrice,ListCost,BilledCost"
    " | 2025-04-02,2025-03-14,0.1,12.00,11.10"
    " | 2025-04-02,2025-03-15,0.2,25.00,22.20 | 2025-04-02,2025-03-17,0.1,40.00,33.30",
    "the sign by the balance": "Date,Text,Amount,Left | 2025-03-11,Xa,5.00,105.00 | 2025-03-12,Xa,5.00,110.00"
    " | 2025-03-13,Xa,5.00,115.00 | 2025-03-14,Yb,-11.10,103.90 | 2025-03-15,Yb,-22.20,81.70"
    " | 2025-03-17,Yb,-33.30,48.40"
    " | 2025-03-18,Xa,5.00,53.40",
    "announced twice": "Date,Kind,Amount,Balance | 2025-03-13,Varaus,-11.10,100.00"
    " | 2025-03-14,Maksu,-11.10,88.90"
    " | 2025-03-15,Maksu,-22.20,66.70 | 2025-03-16,Varaus,-33.30,66.70 | 2025-03-17,Maksu,-33.30,33.40",
    "amount and sides": "Date,Amount,Debit,Credit | 2025-03-14,11.10,11.10, | 2025-03-15,22.20,22.20,"
    " | 2025-03-16,9,,9"
    " | 2025-03-17,33.30,33.30,",
    "labelled totals": "Datum;Text;Betrag | 14.03.2025;A1;11,10 | 15.03.2025;A2;22,20"
    " | 15.03.2025;Summe der Woche;33,30"
    " | 17.03.2025;A3;33,30 | 01.03.2025;Rechnungssumme März;66,60",
    "gross and net": "Datum;Brutto;Gebühr;Netto | 14.03.2025;-11,10;0,00;-11,1 | 15.03.2025;-22,20;0,00;-22,2"
    " | 17.03.2025;-33,30;0,00;-33,3",
    "a breakdown": "Date,Text,Amount | 2025-03-14,Batch,11.10 | ,Part one,5.00 | ,Part two,6.10"
    " | 2025-03-15,Bus,22.20"
    " | 2025-03-17,Bus,33.30",
}


# A repeat that is dropped, and a plainly named column that is passed over, are guesses.
GUESSED = {
    "pending": "listed again, 11.10",
    "announced twice": "44.40 in all",
    "an amount abroad": '"Betrag"',
}


@pytest.mark.parametrize("kind", READ_RIGHT)
def test_it_is_read_right_and_with_doubts_only_about_a_guess(read, kind):
    trace = read(READ_RIGHT[kind])
    assert (trace["all"].prices.tolist(), trace["all"].times.tolist()) == ([11.1, 22.2, 33.3], [0, 1, 3])
    assert str(trace.first_days["all"]) == "2025-03-14"
    assert [GUESSED.get(kind, "none") in doubt for doubt in trace.doubts] == [True] * (kind in GUESSED)


STATEMENT = (
    "Date,Payee,Amount | 2025-03-14,Rail Co 7K,-11.10 | 2025-03-15,Rail Co [9],-22.20"
    " | 2025-03-16,Landlord,-900"
    " | 2025-03-17,Railing Shop,-33.30 | 2025-03-18,Grocer,-40 | 2025-03-19,PAY *X,-5"
)


@pytest.mark.parametrize(
    ("options", "total"),
    [({"where": "payee=rail co *"}, 33.3), ({"where": "Payee=*[9]"}, 22.2), ({"where": ["Payee!=*a*"]}, 40)],
)
def test_wildcards(read, options, total):
    trace = read(STATEMENT, **options)
    assert (trace["all"].prices.sum(), trace.doubts) == (pytest.approx(total), [])


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ("2025.03.04 at 07-45", "%Y.%m.%d at %H-%M"),
        ("07:45 04/03/25", "%H:%M %d/%m/%y"),
        ("202503040745", "%Y%m%d%H%M"),
    ],
)
def test_a_pattern_may_include_the_time(read, text, pattern):
    assert str(read(f"Date,Fare | {text},5", date_format=pattern).first_days["all"]) == "2025-03-04"


def test_points_put_the_day_first_only_in_a_continental_file(read):
    assert str(read("Datum,Bedrag | 03.02.25,5 | 04.05.25,6").first_days["all"]) == "2025-02-03"
    with pytest.raises(ValueError, match="--date-format"):
        read("Date,Fare | 03.02.2025,5.10 | 04.05.2025,6.10")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("Date,Amount,Unit | 2025-03-14,1,SEK | 2025-03-15,2,NOK", {}, "NOK"),
        (STATEMENT, {"where": ["Payee=Grocer", "Payee=Landlort"]}, "did you mean 'Landlord'"),
        ("Date,Amount,Text | 2025-03-14,11,10,Bus | 2025-03-15,22,Bus", {}, "4 cells under 3"),
        ("Date,Text,Amount,Note | 2025-03-14,Bus,2,11.10,x | 2025-03-15,Bus,22.20,x", {}, "5 cells under 4"),
        (
            "Date,Amount,Text,State | 2025-03-14,1.50,a,b,failed | 2025-03-15,2.50,a,completed",
            {},
            "5 cells under 4",
        ),
        ("Date,Fare,Km | 2025-03-14,1,9 |  | Date,Km,Fare | 2025-03-15,9,2", {}, "another order"),
        ("Date,Gross,Fee,Net | 2025-03-14,-10,-1,-11 | 2025-03-15,-20,-1,-21", {}, "--amount-column"),
        (
            "Date,Text,Amount" + " | 2025-03-14,Xa,500" * 5 + " | 2025-03-15,Yb,-20 | 2025-03-16,Yb,-30",
            {},
            "--sign",
        ),
    ],
)
def test_what_cannot_be_told_is_refused(read, text, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "doubt"),
    [
        (STATEMENT, {}, "largest are 'Landlord' 900.00, 'Grocer' 40.00"),
        (STATEMENT, {}, '--where "Payee=Rail*"'),
        (STATEMENT, {"where": ["Payee=Grocer", "Payee=Ferry"]}, "no row has 'Ferry'"),
        ("Date,Amount,Status | 2025-03-14,1,Posted | 2025-03-15,2,Pending", {}, "'Pending'"),
        ("Date,Amount,Status | 2025-03-14,99,Posted | 2025-03-15,2,Hylatty", {}, "'Hylatty'"),
        ("Date,Amount,Tila | 2025-03-14,9,Varaus | 2025-03-15,9,Maksu | 2025-03-16,8,Maksu", {}, "'Varaus'"),
        (
            "Date,Kind,Amount,Left | 2025-03-13,Lataus,9,9 | 2025-03-14,Bus,1,8 | 2025-03-15,Bus,2,6"
            " | 2025-03-16,Talletus,5,11",
            {},
            "whether row 2 is a fare",
        ),
        (
            "Date,Trip,Price | 2025-03-14,Aa,10.5 | 2025-03-15,Bb,12 | 2025-03-16,Cc,16 | 2025-03-17,Dd,38.5",
            {},
            "sum of",
        ),
        ("Date,Amount,Typ | 2025-03-14,10,Meno | 2025-03-15,12,Meno | 2025-03-16,900,Tulo", {}, "Typ=Meno"),
        ("Eigene | Date,Fare | 2025-03-14,1 |  | Gast | Date,Fare | 2025-03-15,2", {}, "'Gast'"),
    ],
)
def test_a_doubt_names_what_was_found(read, text, options, doubt):
    assert doubt in read(text, **options).report


ALL_SPENDING = ("--card", "any=244:0.5:365", "--all-payees", "--discounted", "none")


@pytest.mark.parametrize("samples", ["hard", "harder", "hardest", "together", "fares"])
def test_the_hard_samples(shared, cli, samples):
    folder = shared / "exports" / samples
    for name, case in json.loads((folder / "expected.json").read_text(encoding="utf-8")).items():
        paths = [folder / each for each in (name, *case.get("with", ()))]
        command = ("backtest", *paths, "--json", *case["flags"])
        command += ("--card", case["card"]) if "card" in case else ALL_SPENDING
        if name == "42_eastern_encoding.csv":
            assert case["or_names"][0] in cli(*command, status=2)
            command += ("--encoding=gb18030",)
        if "card" in case and case["or_names"]:
            assert case["or_names"][0] in cli(*command, status=2)
            command += ("--accounts=same",)
        if "total" not in case or name in ("36_no_year.csv", "7.sta"):
            assert case["or_names"][0] in cli(*command, status=2)
            continue
        result = json.loads(cli(*command))
        result["total"] = round(result["total"], 2)
        # A trip that two files list has the earlier of its days.
        keys = (
            ("requests", "total") if "--accounts=same" in command else ("requests", "total", "first", "last")
        )
        assert all(result[key] == case[key] for key in keys), name
