"""What columns and rows mean: made-up files of each kind that was once misread or needlessly refused."""

import pickle
import re

import pytest

from bahncard_advisor.files import possible
from bahncard_gym import read_trace


def fares(trace):
    """Most files here hold fares of 11.10, 22.20 and 33.30, on 14, 15 and 17 March 2025."""
    (stream,) = trace.values()
    return str(trace.first_days["all"]), stream.times.tolist(), stream.prices.round(6).tolist()


FARES = ("2025-03-14", [0, 1, 3], [11.1, 22.2, 33.3])


def rows(header, template, *more):
    lines = [
        template.format(day=day, fare=fare) for day, fare in ((14, "11.10"), (15, "22.20"), (17, "33.30"))
    ]
    return " | ".join(filter(None, [header, *lines, *more]))


WITHOUT_DOUBT = {
    "a foreign amount only abroad": "Dato;Beløp i valuta;Valuta;Beløp | 14.03.2025;;NOK;-11,10"
    " | 15.03.2025;-2,00;EUR;-22,20 | 17.03.2025;;NOK;-33,30",
    "balances at the day's end": "Datum;Info;Betrag;Tagessaldo | 17.03.2025;Zug C;-11,10;33,40"
    " | 17.03.2025;Zug D;-11,10;33,40 | 17.03.2025;Zug E;-11,10;33,40 | 15.03.2025;Hin;-11,10;66,70"
    " | 15.03.2025;Her;-11,10;66,70 | 14.03.2025;Zug A;-11,10;88,90 | 13.03.2025;Lohn;100,00;100,00",
    "a day's end in the first rows": "Date,Info,Amount,Balance | 2025-03-14,Out,-5.55,88.90"
    " | 2025-03-14,Home,-5.55,88.90 | 2025-03-15,Aa,-5.55,83.35 | 2025-03-15,Bb,-16.65,66.70"
    " | 2025-03-17,Cc,-33.30,33.40",
    "turnovers by marks": rows(
        "Date,Text,Amount,D/C | 2025-03-01,Algus,70.00,C",
        "2025-03-{day},Rong,{fare},D",
        "2025-03-18,Palk,900.00,C | 2025-03-31,Forgalom,66.60,D | 2025-03-31,Forgalom,900.00,C",
        "2025-03-31,Lõpp,903.40,C",
    ),
    "turnovers by signs, on top": rows(
        "Date,Text,Amount | 2025-03-31,Promet MD,-66.60 | 2025-03-31,Promet Dal,5.00"
        " | 2025-03-02,Interest,2.00",
        "2025-03-{day},Vlak,-{fare}",
        "2025-03-20,Interest,3.00",
    ),
    "turnovers without any text": rows(
        "Date,Amount,D/C",
        "2025-03-{day},{fare},D",
        "2025-03-18,5.00,C | 2025-03-19,6.00,C | 2025-03-31,66.60,D | 2025-03-31,11.00,C",
    ),
    "two dates, the later one first": "Boekdatum,Transactiedatum,Bedrag | 2025-03-17,2025-03-14,11.10"
    " | 2025-03-17,2025-03-15,22.20 | 2025-03-17,2025-03-17,33.30",
    "turnovers of a month without income": rows(
        "Date,Text,Amount,D/C",
        "2025-03-{day},Rong,{fare},D",
        "2025-03-31,Forgalom,66.60,D | 2025-03-31,Forgalom,0.00,C",
    ),
    "named totals of each side": rows(
        "Date,Text,Amount | 2025-03-02,Wages,50.00",
        "2025-03-{day},Bus,-{fare}",
        "2025-03-30,Total debits,-66.60 | 2025-03-31,Total credits,50.00",
    ),
    "deposits at check-in": rows(
        "Date;Kind;Amount | 2025-03-14;Tap in;-9 | 2025-03-15;Tap in;-9 | 2025-03-17;Tap in;-9",
        "2025-03-{day};Journey;{fare}",
    ),
    "an account number": rows("", "12345678;{day}/03/2025;BUS;{fare}"),
    "references beside cents": "48213,2025-03-14,11.10 | 91007,2025-03-15,22.20 | 30559,2025-03-17,33.30",
    "codes beside a sum, and credits in another currency": rows(
        "Kood,Kuupäev,Summa,Valuuta,D/C | 10,2025-03-01,70.00,SEK,C", "20,2025-03-{day},{fare},EUR,D"
    ),
    "a turnover that is called so": rows(
        "Date,Text,Amount", "2025-03-{day},Apple turnover,-{fare}", "2025-03-31,Turnover,-99"
    ),
    "cheque numbers beside signed amounts": "2025-03-14,-11.10, | 2025-03-15,-22.20,417 | 2025-03-17,-33.30,",
    "a side that is headed by a credit's mark": rows(
        "Data,Entrada,Saída", "2025-03-{day},,{fare}", "2025-03-20,9.00,"
    ),
    "a card that is paid off with a plus": rows(
        "Date,Info,Amount", "2025-03-{day},Aa,-{fare}", *["2025-03-20,Payment - thank you,30.00"] * 2
    ),
    "a time with an offset and a zone": rows("Date,Fare", "2025-03-{day} 23:55:00 +0000 UTC,{fare}"),
    "short words in a heading": rows(
        "date,costInPricingCurrency,costInBillingCurrency", "2025-03-{day},{day}.50,{fare}"
    ),
    "row numbers": "7,2025-03-14,11.10 | 8,2025-03-15,22.20 | 9,2025-03-17,33.30",
    "a word for nothing": rows("Date,Debit,Credit", "2025-03-{day},{fare},null", "2025-03-20,null,9.00"),
    "an unknown word for nothing": rows(
        "Date,Debit,Credit", "2025-03-{day},{fare},brak", "2025-03-20,brak,9"
    ),
    "not a number for nothing": rows("Date,Debit,Credit", "2025-03-{day},{fare},NaN", "2025-03-20,NaN,9.00"),
    "two dates, one with gaps": "Date,Authorized date,Fare | 2025-03-14,2025-03-13,11.10 | 2025-03-15,,22.20"
    " | 2025-03-17,2025-03-15,33.30",
    "amounts that differ by rounding": "Date,Cost,Cost in USD | 2025-03-14,11.10,11.1031"
    " | 2025-03-15,22.20,22.1987 | 2025-03-17,33.30,33.3002",
}


@pytest.mark.parametrize("kind", WITHOUT_DOUBT)
def test_it_is_read_right_and_without_doubts(read, kind):
    trace = read(WITHOUT_DOUBT[kind])
    assert (fares(trace), trace.doubts) == (FARES, [])


WITH_DOUBT = {
    "a second amount only abroad": (
        "Date,Ccy,Amount,Shop amount | 2025-03-14,GBP,-11.10, | 2025-03-15,CHF,-22.20,-25.00"
        " | 2025-03-17,GBP,-33.30,",
        "all amounts count as GBP",
    ),
    "three directions": (
        rows(
            "Datum;Art;Betrag",
            "2025-03-{day};Ausgabe;{fare}",
            "2025-03-20;Einnahme;9;",
            "2025-03-21;Umbuchung;8",
        ),
        "'Umbuchung' under 'Art'",
    ),
    "a bank account's headings": (
        rows("Date,IBAN,Amount", "2025-03-{day},X1,-{fare}", *["2025-03-20,X2,4.00"] * 3),
        "as on a bank account",
    ),
    "a credit card's headings": (
        rows("Date,Card,Info,Amount", "2025-03-{day},1,Aa,{fare}", "2025-03-20,1,Payment,-90.00"),
        "the 3 positive amounts count",
    ),
    "a plus and a minus": (
        rows("Date,With,Amount", "2025-03-{day},Aa,-{fare}", *["2025-03-20,Bb,+4.00"] * 3),
        "the 3 negative amounts count",
    ),
    "an amount that is missing": (
        rows("Date,Fare", "2025-03-{day},{fare}", "2025-03-20,n/a"),
        "(row 5), as 'n/a'",
    ),
    "a total beside the price": (
        "Date,Price,Fee,Total | 2025-03-14,10.10,1,11.10 | 2025-03-15,21.20,1,22.20"
        " | 2025-03-17,32.30,1,33.30",
        '--amount-column "Price"',
    ),
    "a unit price": (
        "Date,Price,Qty,Amount | 2025-03-14,11.10,1,11.10 | 2025-03-15,7.40,3,22.20"
        " | 2025-03-17,16.65,2,33.30",
        '--amount-column "Price"',
    ),
}


@pytest.mark.parametrize("kind", WITH_DOUBT)
def test_a_guess_comes_with_a_caution(read, kind):
    text, caution = WITH_DOUBT[kind]
    trace = read(text)
    assert fares(trace) == FARES
    assert [caution in doubt for doubt in trace.doubts] == [True]


def test_a_code_is_not_taken_for_the_amount_once_a_currency_is_chosen(read):
    text = rows("Tips;Datums;Summa;Ccy", "40;2025-03-{day};{fare};EUR", "40;2025-03-20;70.00;SEK")
    assert fares(read(text, where="Ccy=EUR")) == FARES


def test_a_total_is_found_though_where_leaves_out_some_of_its_rows(read):
    text = rows(
        "Date,Text,Amount", "2025-03-{day},Bus,{fare}", "2025-03-20,Rent,500 | 2025-03-31,Total,566.60"
    )
    assert fares(read(text, where="Text!=Rent")) == FARES


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("2025-03-14,Out,-9.50 | 2025-03-14,Home,-9.50 | 2025-03-17,Out,-9.50 | 2025-03-17,Home,-9.50", 38),
        ("2025-03-14,Bus,-2 | 2025-03-15,Bus,-2 | 2025-03-17,Taxi,-4 | 2025-03-17,Taxi share,4", 8),
        ("2025-03-01,Pay I,90 | 2025-03-14,Bus,-2 | 2025-03-15,Bus,-2 | 2025-03-17,Taxi,-4", 8),
    ],
)
def test_fares_that_add_up_by_chance_are_no_turnover(read, text, total):
    assert read(f"Date,Text,Amount | {text}")["all"].prices.sum() == total


@pytest.mark.parametrize("options", [{}, {"sign": "positive"}, {"amount_column": "Amount"}])
@pytest.mark.parametrize(
    ("heading", "values"),
    [("Laji", ["Meno", "Tulo", "Siirto"]), ("Flow", ["1", "2", "2"]), ("Flag", ["", "X", "X"])],
)
def test_a_column_that_splits_an_unsigned_file_is_pointed_out(read, options, heading, values):
    spent, second, third = values
    text = rows(
        f"Date,Amount,{heading}",
        f"2025-03-{{day}},{{fare}},{spent}",
        f"2025-03-20,25.00,{second} | 2025-03-21,19.00,{third}",
    )
    (doubt,) = read(text, **options).doubts
    assert f"{spent!r} 66.60" in doubt
    assert f'--where "{heading}={spent}"' in doubt
    chosen = read(text, where=f"{heading}={spent}", **options)
    assert (fares(chosen), chosen.doubts) == (FARES, [])


def test_among_prices_a_column_is_pointed_out_if_it_parts_large_from_small(read):
    text = rows("Date,Laji,Price", "2025-03-{day},Matka,{fare}", "2025-03-20,Lataus,{}")
    assert '--where "Laji=Matka"' in read(text.format(152)).doubts[0]
    assert read(text.format(15)).doubts == []


def test_top_ups_that_a_flag_lets_in_are_pointed_out(read):
    text = rows("Date,Text,Amount", "2025-03-{day},Bus {day},{fare}", "2025-03-20,Top-up,20.00")
    assert '--where "Text!=Top-up"' in read(text, sign="positive").doubts[0]


def test_a_tie_that_is_taken_is_named(read):
    report = read(WITHOUT_DOUBT["two dates, one with gaps"]).report
    assert "'Authorized date' are within days of those under 'Date', which were taken" in report


@pytest.mark.parametrize(
    "text",
    [
        "Date,Fare,Due | 04/03/2025,5.00,30/04/2025 | 05/03/2025,6.00,30/04/2025",
        "Period: 01/03/2025 to 31/03/2025 | Date,Fare | 04/03/2025,5.00 | 05/03/2025,6.00",
        "Date,Posted,Fare | 03/04/25,03/05/25,5.00 | 03/12/25,03/13/25,6.00",
    ],
)
def test_other_dates_of_the_same_form_show_the_order(read, text):
    assert str(read(text).first_days["all"]) == "2025-03-04"


def test_dates_of_another_form_do_not(read):
    with pytest.raises(ValueError, match="day first or month first"):
        read("Date,Fare,Due | 04/03/2025,5.00,30.04.2025 | 05/03/2025,6.00,30.04.2025")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Datum;Betrag | 14.03.;5,00 | 15.03.;6,00", {}),
        ("Datum;Betrag | 14.03.;5,00 | 15.03.;6,00", {"date_format": "%d.%m."}),
        ("Date,Fare | 14 Mar,5.00", {"date_column": "Date"}),
        ("14 Mar,Bus,5.00", {}),
    ],
)
def test_dates_without_a_year_are_refused(read, text, options):
    with pytest.raises(ValueError, match="no year"):
        read(text, **options)


@pytest.mark.parametrize(
    ("encoding", "header", "word"),
    [
        ("cp932", "利用日,種別,金額", "電車"),
        ("cp950", "日期,類別,金額", "火車"),
        ("gb18030", "交易日期,分类,金额", "地铁"),
        ("cp949", "날짜,분류,금액", "기차"),
        ("cp1251", "Дата,Категория,Сумма", "Поезд"),
        ("koi8_r", "Дата,Категория,Сумма", "Поезд"),
        ("cp1253", "Ημερομηνία,Είδος,Ποσό", "Τρένο"),
        ("cp1251", "Date,Payee,Amount", "Поезд"),
        ("cp1255", "תאריך,סוג,Amount", "רכבת"),
        ("cp1250", "Datum,Účel,Částka", "Jízdné"),
    ],
)
def test_another_code_page_is_refused_until_it_is_named(read, encoding, header, word):
    content = rows(header, f"2025-03-{{day}},{word},{{fare}}").replace(" | ", "\n").encode(encoding)
    _, kind, amount = header.split(",")
    with pytest.raises(ValueError, match="--encoding"):
        read(content)
    assert read(content, encoding=encoding).readings[0].amount_column == amount
    assert fares(read(content, encoding=encoding, where=f"{kind}={word}")) == FARES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("payee", ["£5", "Müller", "Genève", "Tromsø €", "«N° ½»"])
def test_a_short_western_file_is_never_taken_for_another_script(read, encoding, payee):
    content = rows("Date,Payee,Amount", f"2025-03-{{day}},{payee},{{fare}}").replace(" | ", "\n")
    assert fares(read(content.encode(encoding), where=f"Payee={payee}")) == FARES


def refusal(read, text, **options):
    with pytest.raises(ValueError, match="can be read with") as caught:
        read(text, **options)
    return caught.value


AMBIGUOUS = [
    ("Date,Gross,Net | 03/04/2025,-10,-11 | 05/04/2025,-20,-21", [30, 30, 32, 32]),
    ("Date;Amount | 2025-03-14;1.250", [1.25, 1250]),
    ("Date,Amount,Ccy | 2025-03-14,1.50,SEK | 2025-03-15,2.50,NOK", [2.5, 1.5]),
    ("Date,Amount | 2025-03-14,£1.50 | 2025-03-15,€2.50", [2.5, 1.5]),
    ("Booked,Travelled,Price | 2025-01-03,2025-03-09,5", [5, 5]),
    ("2025-03-14,210,12.5 | 2025-03-15,340,19.1", [550, 31.6]),
    ("Date,Price,Price | 2025-03-14,5,6", [5, 6]),
    (
        rows(
            "Date,Laji,Amount | 2025-03-14,Sisään,-9 | 2025-03-15,Sisään,-9 | 2025-03-17,Sisään,-9",
            "2025-03-{day},Matka,+{fare}",
            "2025-03-20,Lataus,+50",
        ),
        [27, 116.6, 66.6, 50],
    ),
]


@pytest.mark.parametrize(("text", "totals"), AMBIGUOUS)
def test_a_refusal_lists_each_reading_and_its_flags_give_those_figures(read, cli, text, totals):
    error = refusal(read, text)
    assert [reading.tally.total for reading in error.readings] == totals
    message = cli("backtest", "a.csv", "--card", "bahncard25", status=2)
    for reading in error.readings:
        tally = reading.tally
        trace = read(text, **reading.options)
        assert (trace["all"].prices.sum(), trace.first_days["all"]) == (
            pytest.approx(tally.total),
            tally.first,
        )
        assert f"{tally.total:,.2f} in {tally.rows} row" in str(reading)
        assert str(reading).endswith(f"{tally.first} to {tally.last}")
        assert str(reading) in message
    printed = cli("backtest", "a.csv", "--card", "mine=60:0.75:365", *reading.flags)
    assert re.search(rf"of {re.escape(f'{tally.total:,.2f}')}( [A-Z]{{3}})? in full", printed)
    assert pickle.loads(pickle.dumps(error)).readings == error.readings


def test_a_reading_that_leads_to_another_refusal_is_listed_with_it(read):
    good, bad = refusal(read, "Date,Price,Fare | 2025-03-14,5,6 | 2025-03-15,7 or so,8").readings
    assert (good.flags, good.tally.total) == (["--amount-column", "Fare"], 14)
    assert "row 3 has '7 or so'" in bad.problem


def test_the_figures_of_a_large_file_say_that_they_are_of_its_first_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(possible, "_MOST_ROWS", 2)
    (tmp_path / "a.csv").write_text("Date,Price,Fare\n" + "2025-03-14,5,6\n" * 3)
    with pytest.raises(ValueError, match=r"Its first 2 rows can be read with:\n.*Price: 10.00 in 2 rows"):
        read_trace(tmp_path / "a.csv")


def test_choosing_a_currency_does_not_silence_the_caution_about_payees(read):
    lines = [f"2025-03-14,{name},-9.50,EUR" for name in ("Rail", "Rent", "Grocer", "Baker")]
    text = " | ".join(["Date,Payee,Amount,Currency", *lines, "2025-03-15,Hotel,-80.00,CHF"])
    assert "all 4 payees" in read(text, where="Currency=EUR").doubts[0]
