"""Past each limit, a file is refused by that limit's name. `bahncard speed` times this."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest
from bank import Payment, camt, mt940, ofx

from bahncard_advisor.files import limits

PAYMENTS = [Payment(date(2025, 3, 14 + k), -100, "Rail", id=str(k)) for k in range(4)]


def xlsx(far_cell, value):
    book = openpyxl.Workbook()
    book.active.append(["date", "price"])
    book.active.append(["2025-03-14", 5])
    book.active[far_cell].value = value
    book.active[far_cell].font = openpyxl.styles.Font(bold=True)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def ods(far_cell):
    def row(*texts):
        cells = (
            f'<table:table-cell office:value-type="string"><text:p>{each}</text:p></table:table-cell>'
            for each in texts
        )
        return f"<table:table-row>{''.join(cells)}</table:table-row>"

    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="A">'
        f"{row('date', 'price')}{row('2025-03-14', '5')}"
        '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="1000"/>{far_cell}'
        "</table:table-row></table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def xlsb_record(kind, number):
    return bytes([kind, 4]) + number.to_bytes(4, "little")


SPARSE = {
    "xlsx": xlsx("XFD1048576", 1),
    "xlsx whose cells give no place": zipped(
        {"xl/workbook.xml": "", "xl/worksheets/a.xml": f'<row r="999999">{"<c/>" * 99}<c><v>1</v></c></row>'}
    ),
    "ods": ods('<table:table-cell office:value-type="float" office:value="1"/>'),
    "xlsb": zipped(
        {"[Content_Types].xml": "", "xl/worksheets/a.bin": xlsb_record(0, 999_999) + xlsb_record(2, 99)}
    ),
    "CSV": "date,price" + ",x" * 900 + " | 2025-03-14,5" * 3000,
}


@pytest.mark.parametrize("kind", SPARSE)
def test_a_sparse_table_is_refused(read, kind):
    with pytest.raises(ValueError, match="the limit for so empty a table is 2,000,000 cells"):
        read(SPARSE[kind])


@pytest.mark.parametrize(
    "content",
    [xlsx("XFD1048576", None), xlsx("Z900", "x"), ods("<table:table-cell/>")],
    ids=["styled", "near", "ods"],
)
def test_far_cells_that_are_empty_or_few_do_no_harm(read, content):
    assert read(content)["all"].prices.tolist() == [5]


@pytest.mark.parametrize("export", [ofx, camt, mt940])
def test_the_limit_on_rows_holds_for_statements(read, monkeypatch, export):
    monkeypatch.setattr(limits, "MAX_ROWS", 3)
    assert read(export(PAYMENTS[:3]))["all"].prices.sum() == 3
    with pytest.raises(ValueError, match="4 entries, and the limit is 3 rows"):
        read(export(PAYMENTS))


def test_the_limit_on_columns(read):
    assert read(f"date,price{',x' * 998} | 2025-03-14,5")["all"].prices.sum() == 5
    with pytest.raises(ValueError, match="1,001 columns, and the limit is 1,000 columns"):
        read(f"date,price{',x' * 999} | 2025-03-14,5")


def test_the_limit_on_files_counts_those_in_archives(read, read_together, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILES", 2)
    texts = [f"date,price\n{each.day},1" for each in PAYMENTS[:3]]
    with pytest.raises(ValueError, match="3 files, and the limit is 2 files"):
        read_together(*texts)
    with pytest.raises(ValueError, match="3 files, and the limit is 2 files"):
        read(zipped({"a.zip": zipped({"a": texts[0], "b": texts[1]}), "c": texts[2]}))
