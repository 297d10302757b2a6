"""How far a zipped workbook's cells reach, found without laying them out as the library would."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import IO

_CHUNK = 1 << 22
_XLSX_TAG = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s>/])(?:[^>]*?\sr\s*=\s*[\"']([A-Za-z]*)(\d+))?[^>]*?(/?)>")
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(?=[\s>/])([^>]*)>")
_REPEATED = re.compile(rb"number-(?:rows|columns)-repeated\s*=\s*[\"']\+?(\d{1,18})")
_XLSB_ROW = 0
_XLSB_VALUES = range(2, 12)  # The types of the records that are filled cells.


@dataclass
class Extent:
    """Of one sheet, from its first row and column to the last that are filled."""

    rows: int = 0
    columns: int = 0
    filled: int = 0

    def add(self, row: int, column: int) -> None:
        if row > self.rows:
            self.rows = row
        if column > self.columns:
            self.columns = column
        self.filled += 1


def extents(archive: zipfile.ZipFile) -> Iterator[Extent]:
    for name in archive.namelist():
        with archive.open(name) as member:
            if name == "content.xml":
                yield from _of_ods(member)
            elif "worksheets/" in name.lower() and name.lower().endswith(".bin"):
                yield _of_xlsb(member)
            elif name.lower().endswith(".xml") and "sharedstrings" not in name.lower():
                yield _of_xlsx(member)


def _tags(member: IO[bytes], tag: re.Pattern[bytes]) -> Iterator[tuple[bytes, ...]]:
    rest = b""
    while chunk := member.read(_CHUNK):
        whole, end, rest = (rest[-_CHUNK:] + chunk).rpartition(b">")
        yield from tag.findall(whole + end)


@lru_cache(maxsize=4096)
def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters[:10].upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _of_xlsx(member: IO[bytes]) -> Extent:
    """A row or cell that does not give its place follows the one before."""
    extent = Extent()
    row = 0
    column = 0
    for tag, letters, digits, is_empty in _tags(member, _XLSX_TAG):
        if digits:
            row = int(digits[:18])
        if tag == b"row":
            row += not digits
            column = 0
        else:
            column = _column_number(letters) if letters else column + 1
            if not is_empty:
                extent.add(row, column)
    return extent


def _of_ods(member: IO[bytes]) -> list[Extent]:
    """All sheets are in one file, where a row or cell may stand for many equal ones."""
    sheets = [Extent()]
    row = 0
    column = 0
    for tag, attributes in _tags(member, _ODS_TAG):
        repeated = _REPEATED.search(attributes)
        count = int(repeated[1]) if repeated else 1
        if tag == b"table":
            sheets.append(Extent())
            row = 0
        elif tag == b"table-row":
            row += count
            column = 0
        else:
            column += count
            if b"value" in attributes or b"formula" in attributes:
                sheets[-1].add(row, column)
    return sheets


def _of_xlsb(member: IO[bytes]) -> Extent:
    """Its records have a type and a size. Those of a row or a cell start with its number, from 0."""
    extent = Extent()
    row = 0
    while (kind := _seven_bit_number(member)) is not None:
        number = int.from_bytes(member.read(_seven_bit_number(member) or 0)[:4], "little") + 1
        if kind == _XLSB_ROW:
            row = number
        elif kind in _XLSB_VALUES:
            extent.add(row, number)
    return extent


def _seven_bit_number(member: IO[bytes]) -> int | None:
    """None at the file's end."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte = member.read(1)
        if not byte:
            return None
        number |= (byte[0] & 0x7F) << shift
        if byte[0] < 0x80:
            break
    return number
