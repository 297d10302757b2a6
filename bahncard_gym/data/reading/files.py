"""From a file to rows of text: encodings, separators and workbooks."""

import stat
from pathlib import Path

from bahncard_gym.data.reading.formats.encodings import decode
from bahncard_gym.data.reading.formats.rows import Rows
from bahncard_gym.data.reading.formats.separated import separated_rows
from bahncard_gym.data.reading.formats.workbook import workbook_rows
from bahncard_gym.data.reading.options import ReadOptions

MAX_BYTES = 200_000_000
MAX_ROWS = 3_000_000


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
        rows, kind = workbook_rows(content, options)
        _check_row_count(len(rows))
        return rows, kind
    if options.sheet is not None:
        raise ValueError("--sheet is for workbooks, and this is a text file")
    text, encoding = decode(content, options.encoding)
    if not text.strip():
        raise ValueError("the file is empty")
    _check_row_count(max(text.count("\n"), text.count("\r")))
    rows, separator = separated_rows(text, options)
    return rows, f"{encoding} text with {separator}"


def _check_row_count(count: int) -> None:
    if count > MAX_ROWS:
        raise ValueError(f"it has {count:,} rows, and the limit is {MAX_ROWS:,}")
