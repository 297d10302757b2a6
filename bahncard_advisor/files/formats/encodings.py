"""From bytes to text."""

import codecs
import io
import re
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.formats.rows import HEAD
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.refusals import NoTableError

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = ("cp1252", "iso8859_15", "mac_roman", "cp850", "cp1250")
_OTHER_LATIN = ("iso8859_2", "cp852", "cp1254", "cp1257")
_FAR_EASTERN = ("gb18030", "cp950", "cp932", "euc_jp", "cp949")
_OTHER_SCRIPTS = ("cp1251", "koi8_r", "cp866", "cp1253", "cp1255", "cp1256", "cp874")
CODE_PAGES = (*_WESTERN, *_OTHER_LATIN, *_FAR_EASTERN, *_OTHER_SCRIPTS)
_USUAL_IN_THE_WEST = re.compile(r"[\x00-\x7f\xa0£€«»°§·À-ÖØ-ÚÜß-öø-ÿŒœ‘’“”„–—…]*")  # noqa: RUF001
_SAMPLE_BYTES = 100_000
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([-\w]+)|CHARSET:(12\d\d)""")


class Decoded(NamedTuple):
    text: str
    encoding: str
    doubts: tuple[str, ...]


def decode(content: bytes, options: ReadOptions) -> Decoded:
    encoding = options.encoding or _unicode_encoding(content)
    is_guessed = False
    if encoding is None:
        encoding, is_guessed = _code_page(content, options)
    try:
        text = content.decode(encoding).replace("\ufeff", "").rstrip("\0\x1a")
    except LookupError:
        raise ValueError(f"unknown --encoding {encoding!r}") from None
    except UnicodeError:
        raise ValueError(
            Message(
                f"its letters cannot be read as {encoding}; save it as UTF-8 text",
                Remedy(", or see --encoding"),
            )
        ) from None
    if "\0" in text:
        raise NoTableError(
            Message(
                "it is not a CSV or other text file, or is damaged (it holds NUL bytes); export it again",
                Remedy(", or see --encoding"),
            )
        )
    doubt = Message(
        f"its text was taken for {encoding}, by a guess", remedy="if the words look wrong, give --encoding"
    )
    return Decoded(text, encoding, (doubt,) if is_guessed else ())


def _unicode_encoding(content: bytes) -> str | None:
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
        return None
    return "utf-8"


def _code_page(content: bytes, options: ReadOptions) -> tuple[str, bool]:
    """The code page, and whether it is another script's that only statistics speak for."""
    from charset_normalizer import from_bytes

    lines = (line for line in io.BytesIO(content) if not line.isascii())
    sample = b"".join(islice(lines, HEAD))[:_SAMPLE_BYTES]
    texts = {}
    for encoding in (*_declared(content), *CODE_PAGES):
        with suppress(UnicodeError, LookupError):
            " ".encode(encoding)  # Refuses a declared codec that is not for text.
            texts[encoding] = codecs.getincrementaldecoder(encoding)().decode(sample)  # It may be cut short.
    pages = _with_most_known_words(texts, options)
    for encoding in _declared(content):
        if encoding in pages:
            return encoding, False
    is_other_script = re.search(rb"[\x80-\xff]{5}|(?:[\x81-\x83][\x40-\xfc]){3}", sample) is not None
    if len(pages) == 1:
        return pages[0], False
    if not is_other_script and "cp1252" in pages and _USUAL_IN_THE_WEST.fullmatch(texts["cp1252"]):
        return "cp1252", False  # By far the likeliest, and on a few short lines statistics mislead.
    if not is_other_script:
        pages = [each for each in pages if each in _WESTERN] or pages
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else pages[0], is_other_script


def _declared(content: bytes) -> list[str]:
    """What a statement says of itself."""
    found = _DECLARED.search(content[:500])
    if not found:
        return []
    name, windows_number = found.groups(b"")
    return [name.decode() or f"cp{windows_number.decode()}"]


def _with_most_known_words(texts: dict[str, str], options: ReadOptions) -> list[str]:
    """The code pages in which most of the user's own words appear, and then most headings that we know."""
    typed = [words.plain(each) for each in options.typed_texts if not each.isascii()]

    def known(text: str) -> tuple[int, int]:
        plain = words.plain(text) if typed else ""
        others = [word for word in re.findall(r"\w+", text[:3000]) if not word.isascii()]
        headings = sum(any(_is_known(word, kind) for word in others) for kind in (words.DATE, words.AMOUNT))
        return sum(each in plain for each in typed), headings

    scores = {encoding: known(text) for encoding, text in texts.items()}
    return [encoding for encoding, score in scores.items() if score == max(scores.values())]


def _is_known(word: str, kind: words.Words) -> bool:
    """Only if its letters beyond ASCII make it so, since the others are alike in every code page."""
    return kind.search(words.plain(word)) and not kind.search(word.encode("ascii", "ignore").decode().lower())
