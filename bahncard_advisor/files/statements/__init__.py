"""Banks' standard formats. They say what each field means, so little in them is guessed."""

from bahncard_advisor.files import limits
from bahncard_advisor.files.formats.rows import Grid
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.statements import camt, mt940, ofx

__all__ = ["statement_grid"]

_START = 20_000  # Of a file, where its format shows.


def statement_grid(text: str, options: ReadOptions) -> Grid | None:
    """None if the text is in none of these formats."""
    start = text[:_START]
    if ofx.MARK.search(start):
        limits.check_entries(text, ofx.ENTRY)
        return ofx.read(text, options.decimal)
    if camt.MARK.search(start):
        limits.check_entries(text, camt.ENTRY)
        return camt.read(text)
    if mt940.MARK.search(start):
        limits.check_entries(text, mt940.ENTRY)
        return mt940.read(text)
    return None
