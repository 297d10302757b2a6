"""Workbooks: xlsx, xls and ods."""

import io
import zipfile
from datetime import date

from bahncard_gym.data.reading.cells.amounts import NUMERIC
from bahncard_gym.data.reading.formats.rows import HEAD, Grid, Rows, is_dated
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.refusals import AmbiguousError, NoTableError

MAX_UNPACKED_BYTES = 1_000_000_000


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{NUMERIC}{value:.15g}"
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_grid(content: bytes, options: ReadOptions) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook

    sheets: dict[str, Rows] = {}
    try:
        if content.startswith(b"PK"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise ValueError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if options.sheet not in (None, *workbook.sheet_names):
            raise ValueError(
                f"it has no sheet {options.sheet!r}; --sheet takes one of {workbook.sheet_names}"
            )
        for name in [options.sheet] if options.sheet else workbook.sheet_names:
            cells = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = [[_cell_text(value) for value in row] for row in cells]
            if any(is_dated(row, options, counted=True) for row in rows[:HEAD]):
                sheets[name] = rows
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"it is not a workbook or zip file that can be read: {error}") from None
    if not sheets:
        raise NoTableError("no sheet has rows with a date and an amount")
    if len(sheets) > 1:
        raise AmbiguousError(
            f"the sheets {list(sheets)} all have dates and amounts; choose one with --sheet",
            ({"sheet": name} for name in sheets),
        )
    name, rows = sheets.popitem()
    return Grid(rows, f"sheet {name!r} of a workbook")
