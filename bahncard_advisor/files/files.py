"""From a file to rows of text, by its format, and within the limits."""

import stat
from pathlib import Path
from typing import NamedTuple

from bahncard_advisor.files import limits
from bahncard_advisor.files.formats import foreign, packed, workbook
from bahncard_advisor.files.formats.rows import Grid
from bahncard_advisor.files.formats.text import decode, separated_grid
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.refusals import NoTableError, naming
from bahncard_advisor.files.statements import statement_grid

_MAX_NESTING = 3  # Of archives.


class File(NamedTuple):
    name: str
    content: bytes
    archive: str | None = None  # The name of the zip file that it came out of.


def load(path: Path) -> File:
    with naming(str(path)):
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise ValueError("it is a folder, not a file")
            if status.st_size > limits.MAX_BYTES:
                raise ValueError(f"it is {limits.too_large()}")
            with path.open("rb") as file:
                return File(
                    str(path), file.read(status.st_size or limits.MAX_BYTES + 1)
                )  # A pipe has no size.
        except OSError as error:
            raise ValueError(f"cannot read it: {error.strerror}") from None


def unpacked(file: File) -> list[File]:
    """The file itself, or all that is packed in it. The limit is on these together."""
    with naming(file.name):
        if len(file.content) > limits.MAX_BYTES:
            raise ValueError(f"it is {limits.too_large()}")
        try:
            return _unpacked(file, limits.MAX_BYTES, _MAX_NESTING)
        except packed.TooLargeError:
            raise ValueError(f"once unpacked, it is {limits.too_large()}") from None


def _unpacked(file: File, room: int, nesting: int) -> list[File]:
    if packed.is_gzip(file.content):
        members = [file._replace(content=packed.from_gzip(file.content, room))]
    elif packed.is_archive(file.content):
        contents = packed.from_zip(file.content, room)
        members = [File(f"{file.name}/{name}", content, file.name) for name, content in contents]
    else:
        return [file]
    if not nesting:
        raise ValueError("it has archives within archives; unpack it first")
    room -= sum(len(member.content) for member in members)
    files = []
    for member in members:
        room += len(member.content)
        inner = _unpacked(member, room, nesting - 1)
        room -= sum(len(each.content) for each in inner)
        files += inner
    return files


def read_grid(file: File, options: ReadOptions) -> Grid:
    foreign.refuse_by_signature(file.content)
    if workbook.is_workbook(file.content):
        grid = workbook.workbook_grid(file.content, options)
        limits.check_rows(len(grid.rows))
        return grid
    text, encoding, is_assumed = decode(file.content, options.encoding)
    if not text.strip():
        raise NoTableError("the file is empty; export it again, for days on which you made payments")
    statement = statement_grid(text, options)
    if statement is None:
        foreign.refuse_by_text(text)
        limits.check_rows(max(text.count("\n"), text.count("\r")))
    grid = statement or separated_grid(text, encoding, options)
    if options.sheet is not None:
        raise ValueError("--sheet is for workbooks, and this is a text file")
    return grid._replace(is_encoding_assumed=is_assumed)
