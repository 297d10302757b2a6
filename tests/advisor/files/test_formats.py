"""Banks' statements, archives, and formats that can only be named. All files are made up."""

import gzip
import io
import zipfile

import openpyxl
import pytest

from bahncard_advisor.files import limits

OFX_ENTRIES = [
    ("DEBIT", "20250314120000.000[-5:EST]", "-11.10", "Rail &amp; Sea"),
    ("CREDIT", "20250314", "+1 900,00", "Wages"),
    ("POS", "20250315", "-22,2", "Total"),
    ("CHECK", "20250317", "-33.300", "New Balance"),
]


def sgml(entries=OFX_ENTRIES, more=""):
    listed = "".join(
        f"<STMTTRN>\n<TRNTYPE>{kind}\n<DTPOSTED>{day}\n<TRNAMT>{amount}\n<FITID>{number}\n<NAME>{name}\n"
        "<BANKACCTTO><ACCTID>other</BANKACCTTO></STMTTRN>\n"
        for number, (kind, day, amount, name) in enumerate(entries)
    )
    return (
        "OFXHEADER:100\nDATA:OFXSGML\nCHARSET:1252\n\n<OFX><STMTRS><CURDEF>EUR<BANKACCTFROM><ACCTID>1"
        f"</BANKACCTFROM><BANKTRANLIST>{listed}{more}</BANKTRANLIST><LEDGERBAL><BALAMT>-5</LEDGERBAL></STMTRS></OFX>"
    )


OFX_XML = (
    '<?xml version="1.0"?><?OFX OFXHEADER="200"?><OFX><CCSTMTRS><CURDEF>EUR</CURDEF><BANKTRANLIST>'
    "<!-- <STMTTRN><DTPOSTED>20250301</DTPOSTED><TRNAMT>-9.00</TRNAMT></STMTTRN> -->"
    + "".join(
        f"<STMTTRN><DTPOSTED>{day}</DTPOSTED><TRNAMT>{amount}</TRNAMT><MEMO/>"
        f"<NAME><![CDATA[{name.replace('&amp;', '&')}]]></NAME>"
        "<ORIGCURRENCY><CURRATE>2</CURRATE><CURSYM>CHF</CURSYM></ORIGCURRENCY></STMTTRN>"
        for _, day, amount, name in OFX_ENTRIES
    )
    + "</BANKTRANLIST></CCSTMTRS></OFX>"
)


def camt(message="Stmt", report="Stmt", status="{}", party="{}", currency="EUR"):
    def entry(day, amount, direction, name, booked="BOOK", currency="EUR"):
        details = (
            f'<TxDtls><Amt Ccy="CHF">1.00</Amt><RltdPties><Dbtr><Nm>Me</Nm></Dbtr>'
            f"<Cdtr>{party.format(f'<Nm>{name}</Nm>')}</Cdtr></RltdPties></TxDtls>"
        )
        return (
            f'<Ntry><Amt Ccy="{currency}">{amount}</Amt><CdtDbtInd>{direction}</CdtDbtInd>'
            f"<Sts>{status.format(booked)}</Sts><BookgDt><DtTm>2025-03-{day}T23:00:00-05:00</DtTm></BookgDt>"
            f"<ValDt><Dt>2025-03-01</Dt></ValDt><NtryDtls>{details * 2}</NtryDtls></Ntry>"
        )

    entries = [
        entry(14, "11.1", "DBIT", "Rail &amp; Sea"),
        entry(14, "900", "CRDT", "Me", currency="USD"),
        entry(15, "22.200", "DBIT", "Bus"),
        entry(17, "33.30", "DBIT", "Tram", currency=currency),
        entry(18, "44.40", "DBIT", "Tram", "PDNG"),
    ]
    return (
        '<?xml version="1.0" encoding="UTF-8"?><Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.053">'
        f'<BkToCstmr{message}><{report}><Acct><Id><IBAN>X1</IBAN></Id></Acct><Bal><Amt Ccy="EUR">5</Amt>'
        f"<CdtDbtInd>DBIT</CdtDbtInd></Bal>{''.join(entries)}</{report}></BkToCstmr{message}></Document>"
    )


MT940 = """{1:F01BANK}{2:I940BANK}{4:
:20:ONE
:25:X1
:28C:odd
:60F:C250313EUR100,00
:61:2503130314DR11,10NDDTNONREF
:86:105?00LASTSCHRIFT?20Ticket?31X2?32Rail &
?33 Sea
:61:250314C900,
:61:250314RD5,00NTRFNONREF
:62F:C250314EUR993,90
-}
:20:TWO
:25:X1
:60M:C250314EUR993,90
:61:250315D0000000000000022.20
:61:2503170317D33,3NTRFNONREF//REF
:86:/TRTP/SEPA/NAME/Tram/REMI/x
:62F:C250317EUR938,40
:86:Thank you
-
"""
STATEMENTS = {
    "OFX as SGML": sgml(),
    "OFX on one line, in lower case": sgml().partition("\n\n")[2].replace("\n", "").lower(),
    "OFX as XML": OFX_XML,
    "CAMT.053": camt(),
    "CAMT.052, a later version": camt("AcctRpt", "Rpt", "<Cd>{}</Cd>", "<Pty>{}</Pty>"),
    "CAMT with a prefix": camt()
    .replace("xmlns", "xmlns:c")
    .replace("<", "<c:")
    .replace("<c:/", "</c:")
    .replace("<c:?", "<?"),
    "MT940": MT940,
    "MT940 with other marks": MT940.replace("?", "~").replace("\n", "\r\n"),
}
TABLE = b"date,price\n2025-03-14,11.10\n2025-03-15,22.20\n2025-03-17,33.30\n"


def fares(trace):
    return str(trace.first_days["all"]), trace["all"].times.tolist(), trace["all"].prices.tolist()


FARES = ("2025-03-14", [0, 1, 3], [11.1, 22.2, 33.3])


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", STATEMENTS)
def test_statements_are_read_without_guesses(read, kind, encoding):
    content = STATEMENTS[kind].encode(encoding)
    trace = read(content)
    assert (fares(trace), trace.doubts, trace.readings[0].currency) == (FARES, [], "EUR")
    assert read(content, where="Payee=Rail & Sea")["all"].prices.tolist() == [11.1]


@pytest.mark.parametrize("declared", ["ISO-8859-1", "UTF-8", "zlib", "unknown"])
def test_a_declared_encoding_may_be_wrong(read, declared):
    content = camt().replace("UTF-8", declared).replace("Bus", "Züge").encode("latin-1")
    assert read(content, where="Payee=Züge")["all"].prices.tolist() == [22.2]


def test_a_statement_may_declare_another_code_page(read):
    for text in (camt().replace("UTF-8", "ISO-8859-2"), sgml().replace("CHARSET:1252", "CHARSET:1250")):
        content = text.replace("Rail &amp; Sea", "České dráhy").encode("cp1250")
        assert read(content, where="Payee=České dráhy")["all"].prices.tolist() == [11.1]


def test_a_pending_entry_is_reported_and_can_be_chosen(read):
    assert "not booked, but pending, 44.40 in all (entry 5)" in read(camt()).report
    assert read(camt(), where="Status=*")["all"].prices.sum() == pytest.approx(111)


def test_a_statements_other_date_can_be_chosen(read):
    assert str(read(MT940, date_column="Other date", where="Payee=Rail*").first_days["all"]) == "2025-03-13"


def test_a_booking_day_may_fall_in_the_year_before(read):
    assert str(read(":20:A | :60F:C991230DEM0, | :61:0001021231D5,NTRFX").first_days["all"]) == "1999-12-31"


def test_a_statement_in_two_currencies_lists_both(read):
    with pytest.raises(ValueError, match=r"Currency=EUR: 33.30 in 2 rows.*\n.*Currency=GBP: 33.30 in 1 row"):
        read(camt(currency="GBP"))


def test_an_entry_that_the_bank_corrects_counts_once(read):
    entries = [*OFX_ENTRIES[:3], ("POS", "20250317", "-99.00", "Tram")]
    correction = (
        "<STMTTRN><DTPOSTED>20250317<TRNAMT>-33.30<FITID>9<CORRECTFITID>3<CORRECTACTION>REPLACE</STMTTRN>"
    )
    assert fares(read(sgml(entries, correction))) == FARES


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (
            sgml([(kind, day, amount.strip("+-"), name) for kind, day, amount, name in OFX_ENTRIES]),
            "no minus",
        ),
        (sgml().partition("</BANKTRANLIST>")[0], "cut short"),
        (MT940.replace(":20:TWO\n:25:X1", ":20:TWO\n:25:X9"), '--where "Account=X9"'),
    ],
)
def test_an_odd_statement_comes_with_a_caution(read, text, doubt):
    trace = read(text)
    assert fares(trace) == FARES
    assert doubt in trace.doubts[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sgml([]), "lists no payments"),
        (sgml([("DEBIT", "20250231", "-1.00", "Total")]), "entry 1 has '2025-02-31'"),
        (sgml([("DEBIT", "20250301", "-x", "A")]), "entry 1 has '-x'"),
        (camt()[:-30], "XML is damaged"),
        (camt().replace("<Document", '<!DOCTYPE d [<!ENTITY a "b">]><Document'), "entities"),
        (camt().replace("<CdtDbtInd>CRDT</CdtDbtInd>", ""), "amount and direction"),
        (MT940.replace("250315D", "251315D"), "no valid entry"),
        (MT940.replace("22.20", "1.022,20"), "no valid entry"),
    ],
)
def test_a_damaged_statement_is_refused(read, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def workbook():
    book = openpyxl.Workbook()
    for line in TABLE.decode().splitlines():
        book.active.append(line.split(","))
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


PACKED = {
    "gzip": gzip.compress(TABLE),
    "zip": zipped({"folder/": "", "folder/a.csv": TABLE, "__MACOSX/._a.csv": b"\0"}),
    "gzip in zip": zipped({"a.csv.gz": gzip.compress(TABLE)}),
    "a workbook in zip": zipped({"a.xlsx": workbook()}),
    "statements in zip, one of a quiet day": zipped({"1.ofx": sgml([]), "2.xml": camt()}),
    "a table in parts": zipped({"1.csv": TABLE[:28], "2.csv": TABLE[:11] + TABLE[28:]}),
}


@pytest.mark.parametrize("kind", PACKED)
def test_packed_files(read, kind):
    trace = read(PACKED[kind])
    assert (fares(trace), trace.doubts) == (FARES, [])


def test_an_archives_other_files_are_named(read):
    trace = read(zipped({"a.csv": TABLE, "manifest.json": '{"a": 1}'}))
    assert fares(trace) == FARES
    assert "manifest.json: it is JSON" in trace.doubts[0]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TABLE * 20),
        zipped({"a.csv": TABLE * 9, "b.csv": TABLE * 9}),
        zipped({"a.gz": gzip.compress(TABLE * 9), "b.gz": gzip.compress(TABLE * 9)}),
    ],
    ids=["gzip", "zip", "both"],
)
def test_the_limit_applies_after_unpacking(read, monkeypatch, content):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="once unpacked, it is larger than the limit"):
        read(content)


def with_password(content):
    flags = content.index(b"PK\x01\x02") + 8
    return content[:flags] + b"\x01" + content[flags + 1 :]


NAMED = {
    "a PDF.*export the payments as CSV": b"%PDF-1.7\n\xe2\xe3\0",
    "a Parquet file.*CSV": b"PAR1\x15\x04\0",
    "JSON.*CSV": b'[\n {"date": "2025-03-14", "amount": 11.10}\n]',
    "a QIF file": b"!Type:Bank\nD03/14/2025\nT-11.10\n^",
    "a web page": b"<html><table><tr><td>2025-03-14</td><td>11,10</td></tr></table>",
    "neither CAMT nor OFX": b'<?xml version="1.0"?><trips/>',
    "a Word document": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "a tar archive": gzip.compress(b"a.csv".ljust(257, b"\0") + b"ustar\0"),
    "a.pdf: it is a PDF": zipped({"a.pdf": b"%PDF-1.7"}),
    "damaged gzip": gzip.compress(TABLE)[:-12],
    "password": with_password(zipped({"a.csv": TABLE})),
    "zip file of 0 files": zipped({}),
    "archives within archives": gzip.compress(gzip.compress(gzip.compress(gzip.compress(TABLE)))),
}


@pytest.mark.parametrize("cause", NAMED)
def test_what_is_not_read_is_named(read, cause):
    with pytest.raises(ValueError, match=cause) as caught:
        read(NAMED[cause])
    assert "--date-format" not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "last_day"),
    [
        (sgml(), "2025-03-17"),
        (sgml().replace("<BANKTRANLIST>", "<BANKTRANLIST><DTEND>20250331120000"), "2025-03-31"),
        (sgml().replace("<BANKTRANLIST>", "<BANKTRANLIST><DTEND>00000000"), "2025-03-17"),
        (
            camt().replace("<Acct>", "<FrToDt><ToDtTm>2025-03-30T23:59:59</ToDtTm></FrToDt><Acct>"),
            "2025-03-30",
        ),
        (
            camt().replace(
                "<Bal>", "<Bal><Tp><CdOrPrtry><Cd>CLBD</Cd></CdOrPrtry></Tp><Dt><Dt>2025-03-29</Dt></Dt>"
            ),
            "2025-03-29",
        ),
        (MT940.replace(":62F:C250317", ":62F:C250328"), "2025-03-28"),
        ("Date,Payee,Amount | 2025-03-14,Rail & Sea,-5 | 2025-03-27,Wages,900", "2025-03-27"),
    ],
)
def test_a_record_ends_with_its_last_row_of_any_kind_or_where_it_says(read, content, last_day):
    assert str(read(content, where="Payee=Rail & Sea").last_day) == last_day
