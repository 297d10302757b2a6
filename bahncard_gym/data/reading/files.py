"""From a file to rows of text: encodings, separators and workbooks."""

import codecs
import csv
import io
import re
import stat
import zipfile
from datetime import date
from itertools import islice
from pathlib import Path

from bahncard_gym.data.reading.cells.amounts import NUMERIC, looks_like_amount
from bahncard_gym.data.reading.cells.dates import looks_like_date
from bahncard_gym.data.reading.options import ReadOptions

MAX_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 3_000_000
HEAD = 200  # Rows that are searched for the separator and the header.

Rows = list[list[str]]

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_rows(path: Path, options: ReadOptions) -> tuple[Rows, str]:
    """Return the rows, and the kind of file in words."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise ValueError("it is a folder, not a file")
        content = b""
        if status.st_size <= MAX_BYTES:
            with path.open("rb") as file:
                content = file.read(status.st_size or MAX_BYTES + 1)  # A pipe has no size.
    except OSError as error:
        raise ValueError(f"cannot read it: {error.strerror}") from None
    if max(status.st_size, len(content)) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES // 1_000_000} MB")
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook_rows(content, options)
    if options.sheet is not None:
        raise ValueError("--sheet is for workbooks, and this is a text file")
    text, encoding = _decode(content, options.encoding)
    if not text.strip():
        raise ValueError("the file is empty")
    _check_row_count(max(text.count("\n"), text.count("\r")))
    separator = max(_SEPARATORS, key=lambda each: _dated_rows(_head(text, each), options))
    return _split(text, separator), f"{encoding} text with {_SEPARATORS[separator]}"


def _check_row_count(count: int) -> None:
    if count > MAX_ROWS:
        raise ValueError(f"it has {count:,} rows, and the limit is {MAX_ROWS:,}")


def _decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    encoding = encoding or _detect_encoding(content)
    try:
        text = content.decode(encoding).replace("\ufeff", "").rstrip("\0\x1a")
    except LookupError:
        raise ValueError(f"unknown --encoding {encoding!r}") from None
    except UnicodeError as error:
        raise ValueError(f"it is not {encoding} text ({error}); give --encoding") from None
    if text.startswith("%PDF"):
        raise ValueError("it is a PDF, not a CSV, TSV or workbook file")
    if "\0" in text:
        raise ValueError("it holds NUL bytes: it is damaged, is not a CSV or TSV file, or needs --encoding")
    return text, encoding


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _MARKED:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if 0 in start.rstrip(b"\0"):
        return "latin-1"  # No text at all. This decodes anything, and the next check says what is wrong.
    try:
        content.decode("utf-8")
    except UnicodeError:
        return _code_page(content)
    return "utf-8"


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(islice(lines, HEAD))
    # On a few short lines statistics mislead. Windows-1252 is by far the likeliest, so it stands
    # unless it yields signs that no statement holds.
    if re.fullmatch(r"[\x00-\x7f\xa0£€«»°§·À-ÖØ-ÚÜß-öø-ÿŒœ‘’“”„–—…]*", sample.decode("cp1252", "replace")):  # noqa: RUF001
        return "cp1252"
    best = from_bytes(sample, cp_isolation=["cp1252", "iso8859_15", "mac_roman", "cp850", "cp1250"]).best()
    return best.encoding if best else "cp1252"


def _head(text: str, separator: str) -> Rows:
    lines = io.StringIO(text[:100_000], newline="")
    return list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD))


def is_dated(row: list[str], options: ReadOptions, *, counted: bool = False) -> bool:
    """Whether a row holds a date and, in another cell, an amount."""
    dates = {k for k, cell in enumerate(row) if looks_like_date(cell, options.date_format, counted=counted)}
    amounts = {k for k, cell in enumerate(row) if looks_like_amount(cell)}
    return bool(dates and amounts and len(dates | amounts) > 1)


def _dated_rows(rows: Rows, options: ReadOptions) -> tuple[int, int]:
    return sum(is_dated(row, options, counted=True) for row in rows), sum(len(row) > 1 for row in rows)


def _split(text: str, separator: str) -> Rows:
    def reader(strict: bool) -> "csv._reader":  # type: ignore[name-defined]
        return csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict
        )

    try:
        return list(reader(True))
    except csv.Error as error:
        cause = error
    # Stray quotes are harmless as long as none of them swallows the next line.
    rows: Rows = []
    try:
        for row in reader(False):
            if any("\n" in cell or "\r" in cell for cell in row):
                break
            rows.append(row)
        else:
            return rows
    except csv.Error as error:
        cause = error
    raise ValueError(
        f"row {len(rows) + 1} has a quote that is not closed, or a cell that is too long ({cause})"
    )


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{NUMERIC}{value:.15g}"
    return value.isoformat()[:10] if isinstance(value, date) else str(value)


def _workbook_rows(content: bytes, options: ReadOptions) -> tuple[Rows, str]:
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
            _check_row_count(len(cells))
            rows = [[_cell_text(value) for value in row] for row in cells]
            if any(is_dated(row, options, counted=True) for row in rows[:HEAD]):
                sheets[name] = rows
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"it is not a workbook that can be read: {error}") from None
    if not sheets:
        raise ValueError("no sheet has rows with a date and an amount")
    if len(sheets) > 1:
        raise ValueError(f"the sheets {list(sheets)} all have dates and amounts; choose one with --sheet")
    name, rows = sheets.popitem()
    return rows, f"sheet {name!r} of a workbook"
