"""Formats that are not read, but can be named."""

import re

from bahncard_advisor.files.formats.packed import names_in_zip
from bahncard_advisor.files.refusals import NoTableError

_EXPORT = "export the payments as CSV, xlsx, OFX, CAMT or MT940 instead"
_SAVE = "open it in a spreadsheet, and save it as CSV or xlsx"
_UNPACK = "unpack it first; only gzip and zip are unpacked for you"

_SIGNATURES = (
    (rb"(\xef\xbb\xbf)?\s*%PDF-", "a PDF", _EXPORT),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", "export it as CSV instead, which may be packed with gzip"),
    (rb"ARROW1\x00|Obj\x01", "an Arrow or Avro file", "export it as CSV instead"),
    (rb"SQLite format 3\x00", "an SQLite database", "export the table of payments as CSV instead"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*|RIFF....WEBP|....ftyphei", "a picture", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"BZh[1-9]1AY", "packed with bzip2", _UNPACK),
    (rb"\xfd7zXZ", "packed with xz", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", _UNPACK),
    (rb".{257}ustar[\x00 ]", "a tar archive", _UNPACK),
)
_DOCUMENTS = (
    ("word/document.xml", "a Word document", _EXPORT),
    ("Index/Document.iwa", "a Numbers or Pages document", "export it as CSV or xlsx instead"),
)
_TEXTS = (
    (r'\{\s*"[^"]*"\s*:|\[\s*[{\[]', "JSON", _EXPORT),
    (r"!(Type:|Account\b|Option:)", "a QIF file", _EXPORT),
    (r"<.*urn:schemas-microsoft-com:office:spreadsheet", "a spreadsheet in Excel's old XML format", _SAVE),
    (r"(?=<).*?<(!doctype html|html|table)\b", "a web page (HTML), whatever its name says", _SAVE),
    (r"<.*\bpain\.\d{3}\.", "a payment order (pain XML), and no statement", _EXPORT),
    (r"<\?xml|<\w+[^>]*>\s*<\w", "XML, but neither CAMT nor OFX", _EXPORT),
    (r"01,[^\n]*/\s+02,", "a BAI2 file", _EXPORT),
)
_START = 4000  # Of a file, where its format shows.


def _refusal(name: str, remedy: str) -> NoTableError:
    return NoTableError(
        f"it is {name}, not a CSV file, workbook or bank statement that can be read; {remedy}"
    )


def refuse_by_signature(content: bytes) -> None:
    for pattern, name, remedy in _SIGNATURES:
        if re.match(pattern, content[:_START], re.DOTALL):
            raise _refusal(name, remedy)
    parts = names_in_zip(content) or []
    for part, name, remedy in _DOCUMENTS:
        if part in parts:
            raise _refusal(name, remedy)


def refuse_by_text(text: str) -> None:
    for pattern, name, remedy in _TEXTS:
        if re.match(pattern, text[:_START].lstrip(), re.DOTALL | re.IGNORECASE):
            raise _refusal(name, remedy)
