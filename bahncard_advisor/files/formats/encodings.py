"""From bytes to text. A file is Unicode, or else in Windows' Western code page, unless we are told."""

import json
import re
from typing import NamedTuple

from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.refusals import NoTableError

WESTERN = "cp1252"
_DECLARED = re.compile(
    rb"""encoding=["'](windows-125[0-8]|iso-8859-[2-9]\b)|CHARSET:(125[0-8])""", re.IGNORECASE
)
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|(?:[\x81-\x83][\x40-\xfc]){3}")
_REMEDY = ("; save it as UTF-8 text", Remedy(", or see --encoding"))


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
