"""What statements say beside their entries, and how banks bend the standards. All files are made up."""

from datetime import date

import pytest
from bank import OPENING, Payment, by_day, camt, closing, mt940, mt942, ofx, spent

PAYMENTS = [
    Payment(date(2025, 3, 14), -1110, "Rail", "Out", "a"),
    Payment(date(2025, 3, 15), 90_000, "Employer", "Wages", "b"),
    Payment(date(2025, 3, 15), -2220, "Rail", "Home", "c"),
    Payment(date(2025, 3, 17), -3330, "Bus", "Ticket", "d"),
]
FIRST_HALF = mt940(PAYMENTS[:2])
SECOND_HALF = mt940(PAYMENTS[2:], opening=closing(PAYMENTS[:2]))
PAGES = FIRST_HALF.replace(":62F:", ":62M:"), SECOND_HALF.replace(":60F:", ":60M:")
WHOLE = {
    "OFX": ofx(PAYMENTS),
    "CAMT": camt(PAYMENTS),
    "MT940": mt940(PAYMENTS),
    "MT940 in pages": "".join(PAGES),
    "MT940 of two statements": FIRST_HALF + SECOND_HALF,
    "MT942": mt942(PAYMENTS),
}


def outcome(read, text):
    try:
        trace = read(text)
    except ValueError:
        return "refused"
    return "caution" if trace.doubts else by_day(trace)


@pytest.mark.parametrize("kind", WHOLE)
def test_a_statement_cut_at_any_line_is_refused_or_has_a_caution_or_is_whole(read, kind):
    lines = WHOLE[kind].splitlines(keepends=True)
    assert outcome(read, WHOLE[kind]) == spent(PAYMENTS)
    for count in range(len(lines)):
        text = "".join(lines[:count])
        is_first_statement = text in (FIRST_HALF, FIRST_HALF.removesuffix("-\n"))
        whole = spent(PAYMENTS[:2] if is_first_statement else PAYMENTS)
        assert outcome(read, text) in ("refused", "caution", whole), count


@pytest.mark.parametrize("kind", ["CAMT", "MT940", "MT940 in pages"])
def test_a_statement_that_lacks_any_line_is_refused_or_has_a_caution_or_keeps_its_sum(read, kind):
    lines = WHOLE[kind].splitlines(keepends=True)
    for missing in range(len(lines)):
        found = outcome(read, "".join(lines[:missing] + lines[missing + 1 :]))
        assert found in ("refused", "caution", spent(PAYMENTS)), missing


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (camt(PAYMENTS).replace("22.20", "2.20"), "to 3,353.40, but the closing balance is 3,333.40"),
        (mt940(PAYMENTS).replace("22,20", "2,20"), "the closing balance on 2025-03-17 is 3,333.40"),
        (FIRST_HALF + mt940(PAYMENTS[2:], opening=OPENING), "a statement is missing, or two overlap"),
        (PAGES[0], "not its last page"),
    ],
)
def test_a_failed_check_is_explained(read, text, doubt):
    assert doubt in read(text).doubts[0]


def camt_page(payments, number, is_last):
    page = f"<MsgPgntn><PgNb>{number}</PgNb><LastPgInd>{is_last}</LastPgInd></MsgPgntn>"
    return camt(payments).replace("<Stmt>", f"<GrpHdr>{page}</GrpHdr><Stmt>")


def test_a_page_that_is_not_the_last_needs_the_next(read_together):
    pages = camt_page(PAYMENTS[:2], 1, "false"), camt_page(PAYMENTS[2:], 2, "true")
    assert "page 2 of account" in read_together(pages[0]).doubts[0]
    for texts in (pages, PAGES):
        trace = read_together(*texts)
        assert (by_day(trace), trace.doubts) == (spent(PAYMENTS), [])


def in_camt(old, new):
    return camt(PAYMENTS).replace(old, new, 1)


def in_mt940(details, entry="NDDTNONREF"):
    own = "NDDTNONREF\n:86:105?00LASTSCHRIFT?20Out\n?32Rail?33"
    return mt940(PAYMENTS).replace(own, f"{entry}\n:86:{details}")


@pytest.mark.parametrize(
    ("text", "also"),
    [
        (
            in_camt("<Nm>Rail</Nm></Cdtr>", "<Nm>PayPal</Nm></Cdtr><UltmtCdtr><Nm>Ferry</Nm></UltmtCdtr>"),
            "PayPal",
        ),
        (in_mt940("105?20SVWZ+Order 1?21ABWA+Fer\n?22ry?32PayPal"), "PayPal"),
        (in_mt940("116?20SVWZ+Order 1?21ABWA+Me?22ABWE+Ferry?32PayPal"), "PayPal"),
        (in_mt940("/NAME/PayPal/ULTC//NAME/Ferry/REMI/x"), "PayPal"),
        (in_mt940("Order 1", entry="NDDTNONREF//77\nFerry"), "Order 1"),
        (in_mt940("Order 1", entry="N0600121470966      Ferry"), "Order 1"),
        *(
            (in_mt940(f"106?20Paid on 14.03. 12\n:{minute}:45 by card?32Ferry"), "Ferry")
            for minute in ("30", "20", "25", "13")
        ),
    ],
)
def test_the_payee_is_the_merchant_and_keeps_its_other_name(read, text, also):
    assert (by_day(read(text)), read(text).doubts) == (spent(PAYMENTS), [])
    for options in ({"payee": "Ferry"}, {"where": f"Payee={also}"}, {"search": also}):
        assert read(text, **options)["all"].prices.tolist() == [11.1]


@pytest.mark.parametrize(
    "details",
    [
        "116?20SVWZ+Order 1?21ABWA+Ferry?32PayPal",
        "105?20SVWZ+Order 1?21ABWE+Ferry?32PayPal",
        "105?20SVWZ+Order 1?32PayPal?60Ferry",
    ],
)
def test_a_search_finds_a_name_anywhere_in_the_purpose(read, details):
    assert read(in_mt940(details), search="Ferry")["all"].prices.tolist() == [11.1]


@pytest.mark.parametrize(
    "text",
    [
        in_camt("<Sts>", "<RvslInd>true</RvslInd><Sts>"),
        mt940(PAYMENTS).replace("250314D", "250314RC"),
    ],
)
def test_the_reversal_of_a_credit_is_no_spending_but_moves_the_balance(read, text):
    trace = read(text)
    assert (by_day(trace), trace.doubts) == (spent(PAYMENTS[1:]), [])
    assert "a credit's reversal, 11.10" in trace.report


@pytest.mark.parametrize(("word", "first"), [("BOOK", 0), ("Gebucht", 0), ("PDNG", 1), ("Reserved", 1)])
def test_a_status_in_the_banks_own_word(read, word, first):
    text = in_camt("<Sts>BOOK", f"<Sts><Prtry>{word}</Prtry>")
    assert by_day(read(text)) == spent(PAYMENTS[first:])


def ofx_of(*entries, currency="EUR"):
    """Each entry is a type, an amount and a name, on a day of its own."""
    listed = "".join(
        f"<STMTTRN><TRNTYPE>{kind}<DTPOSTED>202503{10 + k}<TRNAMT>{amount}<FITID>{k}<NAME>{name}</STMTTRN>"
        for k, (kind, amount, name) in enumerate(each.split(maxsplit=2) for each in entries)
    )
    return f"<OFX><CURDEF>{currency}{listed}</OFX>"


@pytest.mark.parametrize(
    ("amounts", "currency", "prices"),
    [
        (["-1,234", "-5.50"], "USD", [1234, 5.5]),
        (["-1.230", "-5,50"], "BRL", [1230, 5.5]),
        (["-1,234,567", "-1.234.567,89"], "USD", [1234567, 1234567.89]),
        (["-2,460", "-3,440"], "JPY", [2460, 3440]),
        (["-1,200", "-640"], "USD", [1200, 640]),
        (["-1,234"], "USD", [1234]),
        (["-1.234"], "KWD", [1.234]),
        (["-33.300", "-11.100"], "EUR", [33.3, 11.1]),
        (["-33,300", "-1234,500"], "EUR", [33.3, 1234.5]),
    ],
)
def test_grouped_amounts_in_ofx(read, amounts, currency, prices):
    text = ofx_of(*(f"DEBIT {amount} Rail" for amount in amounts), currency=currency)
    assert read(text)["all"].prices.tolist() == prices


def test_a_mark_in_ofx_that_nothing_explains_is_asked_about(read):
    with pytest.raises(ValueError, match="--decimal") as caught:
        read(ofx_of("DEBIT -1,200 Rail"))
    assert [reading.tally.total for reading in caught.value.readings] == [1200, 1.2]


@pytest.mark.parametrize(
    ("entries", "options", "prices"),
    [
        (["POS 11.10 Aa", "DEP -900.00 Bb", "OTHER 22.20 Cc"], {}, [11.1, 22.2]),
        (["DEBIT +11.10 Aa", "CREDIT +900.00 Bb"], {}, [11.1]),
        (["DEBIT 11.10 Aa", "DEBIT 22.20 Cc", "PAYMENT -33.30 Bb"], {}, [11.1, 22.2]),
        (["DEBIT 11.10 Aa", "CREDIT -900.00 Bb"], {"sign": "positive"}, [11.1]),
        (["DEBIT -11.10 Aa", "DEBIT 5.00 Bb", "OTHER -22.20 Cc"], {}, [11.1, 22.2]),
        (["PAYMENT -11.10 Aa", "DEBIT 5.00 Bb", "PAYMENT -22.20 Cc"], {}, [11.1, 22.2]),
    ],
)
def test_the_types_in_ofx_show_the_sign(read, entries, options, prices):
    assert read(ofx_of(*entries), **options)["all"].prices.tolist() == prices


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("opening", "daily"),
    [
        ("Opening balance", "Daily balance"),
        ("SALDO INICIAL", "SALDO FINAL 17/01"),
        ("Alkutila", "Päivän tila"),
    ],
)
def test_balances_that_are_listed_as_entries(read, opening, daily, step):
    rows = [
        ("-310.00", opening),
        ("-11.10", "Metro"),
        ("-321.10", daily),
        ("400.00", "Wages"),
        ("-22.20", "Metro"),
    ]
    rows += [("56.70", daily), ("-99.90", "Bus"), ("-43.20", daily)]
    statement = ofx_of(*(f"OTHER {amount} {name}" for amount, name in rows[::step]))
    table = "Date,Text,Amount" + "".join(
        f" | 2025-03-{10 + k},{name},{amount}" for k, (amount, name) in enumerate(rows[::step])
    )
    for text in (statement, table):
        assert read(text)["all"].prices.tolist() == [11.1, 22.2, 99.9][::step]


def test_the_first_payment_from_an_empty_account_is_no_opening_balance(read):
    entries = ["POS -1.50 Ferry", "POS -2.25 Bus", "OTHER -3.75 Saldo", "POS -4.00 Bus", "OTHER -7.75 Saldo"]
    assert read(ofx_of(*entries))["all"].prices.tolist() == [1.5, 2.25, 4]
