"""From bytes to text, and from CSV to rows. A file is Unicode or Windows-1252, unless we are told."""

import csv
import io
import json
import re
from itertools import islice
from typing import NamedTuple

from bahncard_advisor.files.formats.rows import HEAD, Grid, Rows, is_dated
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.refusals import NoTableError

WESTERN = "cp1252"
_DECLARED = re.compile(
    rb"""encoding=["'](windows-125[0-8]|iso-8859-[2-9]\b)|CHARSET:(125[0-8])""", re.IGNORECASE
)
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x83][\x40-\xfc]){3}")
_REMEDY = ("; save it as UTF-8 text", Remedy(", or see --encoding"))
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


class Decoded(NamedTuple):
    text: str
    encoding: str
    is_assumed: bool = False


def decode(content: bytes, encoding: str | None) -> Decoded:
    unicode = json.detect_encoding(content).removesuffix("-sig")
    try:
        return Decoded(_text(content, encoding or unicode), encoding or unicode)
    except LookupError:
        raise ValueError(f"unknown --encoding {encoding!r}") from None
    except UnicodeError:
        if encoding or unicode != "utf-8":
            raise ValueError(
                Message(f"its letters cannot be read as {encoding or unicode}", *_REMEDY)
            ) from None
    if declared := _DECLARED.search(content[:500]):  # A statement's. Many name a code page, and are UTF-8.
        return decode(content, b"".join(declared.groups(b"")).decode())
    text = _text(content, WESTERN, errors="replace")
    if "\ufffd" in text or _OTHER_SCRIPT.search(content):
        raise ValueError(Message("its text is neither Unicode nor Western European", *_REMEDY))
    return Decoded(text, WESTERN, is_assumed=True)


def _text(content: bytes, encoding: str, errors: str = "strict") -> str:
    text = content.decode(encoding, errors).replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        cause = "it is not a CSV or other text file, or is damaged (it holds NUL bytes); export it again"
        raise NoTableError(Message(cause, Remedy(", or see --encoding")))
    return text


def separated_grid(text: str, encoding: str, options: ReadOptions) -> Grid:
    separator = max(_SEPARATORS, key=lambda each: _dated_rows(_head(text, each), options))
    return Grid(_split(text, separator), f"{encoding} text with {_SEPARATORS[separator]}")


def _head(text: str, separator: str) -> Rows:
    lines = io.StringIO(text[:100_000], newline="")
    return list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD))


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
    # Stray quotes are common in banks' texts, and harmless as long as none swallows the next line.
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
        f"row {len(rows) + 1} has a quote that is not closed, or a cell that is too long ({cause}); "
        "close or delete that quote in a text editor, or export the file again"
    )
