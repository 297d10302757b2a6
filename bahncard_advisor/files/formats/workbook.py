"""Workbooks: xlsx, xls and ods."""

import io
import zipfile
from datetime import date

from bahncard_advisor.files import limits
from bahncard_advisor.files.cells.amounts import NUMERIC
from bahncard_advisor.files.formats.extent import extents
from bahncard_advisor.files.formats.packed import DAMAGE
from bahncard_advisor.files.formats.rows import HEAD, Grid, Rows, is_dated
from bahncard_advisor.files.messages import Message, Quoted
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.refusals import AmbiguousError, NoTableError


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{NUMERIC}{value:.15g}"
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _check_limits(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {limits.MAX_WORKBOOK_BYTES // 10**6} MB")
        sheets = list(extents(archive))
    limits.check_cells(sum(each.rows * each.columns for each in sheets), sum(each.filled for each in sheets))


def workbook_grid(content: bytes, options: ReadOptions) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    sheets: dict[str, Rows] = {}
    try:
        if content.startswith(b"PK"):
            _check_limits(content)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if options.sheet not in (None, *workbook.sheet_names):
            raise ValueError(
                Message(
                    f"it has no sheet {options.sheet!r}",
                    remedy=f"--sheet takes one of {workbook.sheet_names}",
                )
            )
        for name in [options.sheet] if options.sheet else workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(name)
            if sheet.end and not content.startswith(b"PK"):  # In xls, a cell takes six bytes at least.
                last_row, last_column = sheet.end
                limits.check_cells((last_row + 1) * (last_column + 1), len(content) // 6)
            cells = sheet.to_python(skip_empty_area=False)
            rows = [[_cell_text(value) for value in row] for row in cells]
            if any(is_dated(row, options, counted=True) for row in rows[:HEAD]):
                sheets[name] = rows
    except (CalamineError, RuntimeError, *DAMAGE) as error:
        raise ValueError(f"it is not a workbook or zip file that can be read: {error}") from None
    if not sheets:
        raise NoTableError("no sheet has rows with a date and an amount")
    if len(sheets) > 1:
        raise AmbiguousError(
            Message(
                "the sheets ", Quoted(sheets), " all have dates and amounts", remedy="choose one with --sheet"
            ),
            ({"sheet": name} for name in sheets),
        )
    name, rows = sheets.popitem()
    return Grid(rows, f"sheet {name!r} of a workbook")
