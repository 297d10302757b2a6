"""From bytes to text."""

import codecs
import io
import re
from itertools import islice

from bahncard_gym.data.reading.formats.rows import HEAD

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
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
