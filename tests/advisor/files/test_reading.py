import csv
import io
from datetime import date, datetime, timedelta

import gymnasium as gym
import openpyxl
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st

from bahncard_advisor.files import limits
from bahncard_gym import read_trace

EXPORTS = ROOT / "tests" / "advisor" / "files" / "exports"
DAYS = {
    date(2025, 3, 3): 20.0,
    date(2025, 3, 11): 1049.9,
    date(2025, 3, 25): 36.0,
    date(2025, 4, 2): 4.85,
    date(2025, 4, 28): 88.1,
}
PLAIN = "".join(f"{day},{amount}\n" for day, amount in DAYS.items())


def days(trace):
    ((name, (times, prices)),) = trace.items()
    return {trace.first_days[name] + timedelta(t): round(p, 6) for t, p in zip(times, prices, strict=True)}


@pytest.fixture
def read(tmp_path):
    def read(*texts, **options):
        paths = [tmp_path / f"{k}.csv" for k in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_trace(paths, **options)

    return read


@pytest.mark.parametrize("name", ["plain", "oyster", "contactless", "chipkaart", "bank_de", "cost_explorer"])
def test_the_sample_exports(name):
    assert days(read_trace(EXPORTS / f"{name}.csv")) == DAYS


def test_the_flags_settle_the_samples_that_need_them():
    assert days(read_trace(EXPORTS / "chipkaart.csv", where=["transactie=reis"])) == DAYS
    assert days(read_trace(EXPORTS / "chipkaart.csv", where="Transactie!=Saldo opgeladen")) == DAYS
    assert sum(days(read_trace(EXPORTS / "chipkaart.csv", sign="positive")).values()) == pytest.approx(
        1248.85
    )
    assert min(days(read_trace(EXPORTS / "bank_de.csv", date_column="Wertstellung"))) == date(2025, 3, 4)
    with pytest.raises(ValueError, match="--date-format"):
        read_trace(EXPORTS / "ambiguous_dates.csv")
    for date_format, first in (("dmy", date(2025, 4, 3)), ("%m/%d/%Y", date(2025, 3, 4))):
        assert min(days(read_trace(EXPORTS / "ambiguous_dates.csv", date_format=date_format))) == first


def comma(text):
    return text.translate(str.maketrans(",.", ".,"))


DATE_SPELLINGS = [
    *(
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%m/%d/%Y",
        "%m/%d/%y",
        "%d-%b-%y",
        "%B %d, %Y",
    ),
    *(
        "%a, %d %b %Y 23:59:00 +0100",
        "%Y-%m-%dT23:30:00.000Z",
        "%m/%d/%Y 8:15 PM",
        "%A %d %B %Y",
        "%d/%m/%Y 08h15",
    ),
]
AMOUNT_SPELLINGS = [
    *(
        "{:.2f}".format,
        "{:,.2f}".format,
        "£{:,.2f}".format,
        "-{:.2f}".format,
        "({:,.2f})".format,
        "{:.5E}".format,
    ),
    lambda x: comma(f"{x:,.2f}\u00a0€"),
    lambda x: comma(f"EUR {x:.2f}-"),
    lambda x: f"{x:,.2f}".replace(",", " ").replace(".", ","),
    "Fr.{:.2f}".format,
    lambda x: f"CHF {x:,.2f}".replace(",", "'"),
]


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("resaved") / "file.csv"


@given(
    st.sampled_from(DATE_SPELLINGS),
    st.sampled_from(AMOUNT_SPELLINGS),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    st.sampled_from(
        [("DATE", "Amount"), ("Buchungstag", "Betrag (€)"), ("datum", "BEDRAG"), ("Date", "Débit")]
    ),
    st.permutations(list(DAYS.items())),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.booleans(),
)
def test_any_resaving_gives_the_same_days(
    scratch, pattern, spell, separator, encoding, header, rows, newline, dressed
):
    body = [header, *((day.strftime(pattern), spell(amount)) for day, amount in rows)]
    if dressed:
        body = [("Kontoübersicht",), ("From", "2025-03-01"), (), *body, ("", ""), ("Total", spell(1198.85))]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=newline).writerows(body)
    scratch.write_bytes(text.getvalue().encode(encoding))
    assert days(read_trace(scratch)) == DAYS


@pytest.mark.parametrize(
    "text", ["3. März 2025", "3 mrt. 2025", "lundi 3 mars 2025", "Mar 3rd, 2025", "45719", "1741003200"]
)
def test_dates_in_words_and_in_counts(read, text):
    assert days(read(f"date;price\n{text};5\n")) == {date(2025, 3, 3): 5}


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Made-up notes"])
    sheet = book.create_sheet("Trips")
    for row in [
        ["Trips"],
        [],
        ["Datum", "Preis"],
        [datetime(2025, 3, 3, 8), 1.234],
        ["25.03.2025", "1.049,90"],
    ]:
        sheet.append(row)
    book.save(path)
    assert days(read_trace(path)) == {date(2025, 3, 3): 1.234, date(2025, 3, 25): 1049.9}
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(ValueError, match="--sheet"):
        read_trace(path)
    assert len(days(read_trace(path, sheet="Trips"))) == 2


def test_monthly_files_share_one_date_order_and_an_overlap_counts_once(read):
    march, april = "date,price\n03/03/2025,5\n25/03/2025,6\n", "date,price\n02/04/2025,7\n"
    expected = {date(2025, 3, 3): 5, date(2025, 3, 25): 6, date(2025, 4, 2): 7}
    assert days(read(april, march)) == expected
    overlapping = read(march, april + "25/03/2025,6\n", accounts="same")
    assert days(overlapping) == expected
    assert "repeats of an earlier file, 6.00" in overlapping.report


@pytest.mark.parametrize(
    ("header", "template", "extra"),
    [
        ("date,price", "{},{}", "2025-04-01,-30"),
        ("date,price", "{},-{}", "2025-04-01,30"),
        ("date,price", "{},{}", "2025-04-01,30.00 CR"),
        ("date,price,type", "{},{},non-refundable fare", "2025-04-01,30,Refund"),
        ("Datum,Bedrag,Af Bij", "{},{},Af", "2025-04-01,30,Bij"),
    ],
)
def test_credits_are_reported_and_not_counted(read, tmp_path, header, template, extra):
    trace = read("\n".join([header, *(template.format(*row) for row in DAYS.items()), extra]))
    assert days(trace) == DAYS
    assert "30.00 in all (row 7)" in trace.report
    with pytest.warns(UserWarning, match="30.00 in all"):
        gym.make("Bahncard-v0", trace=tmp_path / "0.csv")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "sep=,\nwhen,how much\n" + PLAIN,
        "date,price\n" + PLAIN + ",1198.85\n",
        "date,price,note\n" + PLAIN + "2025-04-30,1198.85,Total\n",
        "date,price\n" + PLAIN + "date,price\nPage 1 of 1\n",
    ],
)
def test_headers_and_footers(read, text):
    assert days(read(text)) == DAYS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("date,price\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a CSV"),
        (b"PK\x03\x04 broken", "not a workbook"),
        ("date;price\n2025-03-03;1.234\n", "--decimal"),
        ("date,price\n2025-03-03,1.234\n2025-03-04,20\n", "--decimal"),
        ("date;price\n2025-03-03;1.5\n2025-03-04;1,5\n", "mix decimal marks"),
        ("date,price\n13/03/2025,1\n03/13/2025,1\n", "no one order"),
        ("date,price\n25-03-03,1\n25-04-28,1\n", "--date-format"),
        ("date,price\n2025-03-03,1\n2025-11-03,1\n25/03/2025,1\n", "swaps day and month"),
        ("date,price\n2025-03-03,12,40\n", "3 cells under 2 columns"),
        ("date,price,note\n2025-03-02,5.00,\n2025-03-03,1,049.90,\n", "4 cells under 3 columns"),
        ('date,note,price\n2025-03-03,"open,1\n2025-03-04,x,2\n', "quote"),
        ("date,price\n" + PLAIN + "2025-02-30,5\n", "row 7 has '2025-02-30'"),
        ("date,price\n" + PLAIN + ",5\n", "row 7 has ''"),
        ("date,price\n" + PLAIN + "2025-05-01,NaN\n", "row 7 has 'NaN'"),
        ("date,price\n2025-03-03,5\n2025-03-04,-5\n", "--sign"),
        ("date,price\n2025-03-03,£5\n2025-03-04,€5\n", "currencies"),
        ("date,price,currency\n2025-03-03,5,EUR\n2025-03-04,5,CHF\n", "--where"),
        ("date,price,fare\n2025-03-03,5,6\n", "--amount-column"),
        ("date,price,total\n2025-03-03,5,5\n2025-03-04,6,11\n", "--amount-column"),
        ("date,balance\n2025-03-03,5\n", "--amount-column"),
        ("booked,travelled,price\n2025-03-03,2025-03-09,5\n", "--date-column"),
        ("stream,date,amount\n,2025-03-03,5\n", "no stream name"),
    ],
)
def test_what_cannot_be_told_for_sure_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_cells_that_are_spelled_alike_keep_their_own_values(read):
    cells = [f"{13 + k % 9}.03.2025 {k % 24}:{k % 60:02};-\u200e{k}\u00a0{k:03},5 €" for k in range(1, 700)]
    expected = {
        date(2025, 3, 13 + day): sum(1001 * k + 0.5 for k in range(1, 700) if k % 9 == day)
        for day in range(9)
    }
    assert days(read("\n".join(["Datum;Betrag", *cells]))) == expected


@pytest.mark.parametrize("cell", ["0,250", "2,500E-01"])
def test_a_leading_zero_or_an_exponent_settles_the_decimal_mark(read, cell):
    trace = read(f"date;amount\n2025-03-01;1,250\n2025-03-02;{cell}\n")
    assert list(days(trace).values()) == [1.25, 0.25]


def test_a_stream_column_by_flag(read):
    trace = read("who,date,price\nb,2025-03-03,5\na,2025-03-09,6\nb,2025-03-05,7\n", stream_column="Who")
    assert {name: stream.times.tolist() for name, stream in trace.items()} == {"a": [0], "b": [0, 2]}


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS"])
def test_a_file_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(ValueError, match="limit"):
        read(PLAIN)


def test_a_banks_unescaped_quotes_are_harmless(read):
    trace = read('date;note;price\n2025-03-03;"Invoice "12" paid";5,50\n')
    assert trace["all"].prices.tolist() == [5.5]
