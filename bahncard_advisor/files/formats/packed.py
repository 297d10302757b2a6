"""gzip and zip. They are unpacked in memory, and only as far as there is room."""

import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import PurePosixPath

from bahncard_advisor.files import limits

DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError)
_ENCRYPTED = 0x1  # Among a member's flags.
_PARTS_OF_DOCUMENTS = {"[Content_Types].xml", "xl/workbook.xml", "mimetype", "Index/Document.iwa"}


class TooLargeError(Exception):
    pass


def is_gzip(content: bytes) -> bool:
    return content.startswith(b"\x1f\x8b")


def names_in_zip(content: bytes) -> list[str] | None:
    """None if it is no zip file that can be opened."""
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return archive.namelist()
    except DAMAGE:
        return None


def is_archive(content: bytes) -> bool:
    """Workbooks and other documents are zip files too."""
    names = names_in_zip(content)
    return names is not None and _PARTS_OF_DOCUMENTS.isdisjoint(names)


def from_gzip(content: bytes, room: int) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            unpacked = file.read(room + 1)
    except DAMAGE as error:
        raise ValueError(f"it is a damaged gzip file ({error})") from None
    if len(unpacked) > room:
        raise TooLargeError
    return unpacked


def from_zip(content: bytes, room: int) -> list[tuple[str, bytes]]:
    """The names and contents of its files, by name."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = sorted(filter(_is_users_file, archive.infolist()), key=lambda member: member.filename)
        if not members:
            raise ValueError("it is a zip file of 0 files")
        limits.check_files(len(members))
        if any(member.flag_bits & _ENCRYPTED for member in members):
            raise ValueError("it is a zip file with a password; unpack it first")
        if sum(member.file_size for member in members) > room:
            raise TooLargeError
        try:
            return [(member.filename, _content_of(archive, member)) for member in members]
        except DAMAGE as error:
            raise ValueError(f"it is a zip file that cannot be unpacked ({error})") from None


def _is_users_file(member: zipfile.ZipInfo) -> bool:
    path = PurePosixPath(member.filename)
    return bool(path.name) and not (member.is_dir() or path.name.startswith(".") or "__MACOSX" in path.parts)


def _content_of(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as file:
        return file.read(member.file_size + 1)  # Bounded, since the stated size may be false.
