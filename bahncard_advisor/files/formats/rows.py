"""Rows of text, which every format becomes."""

from typing import NamedTuple

from bahncard_advisor.files.cells.amounts import looks_like_amount
from bahncard_advisor.files.cells.dates import looks_like_date
from bahncard_advisor.files.options import ReadOptions

HEAD = 200  # Rows that are searched for the separator and the header.


Rows = list[list[str]]


class Period(NamedTuple):
    """The days that one statement covers, by their numbers, and its balances if it has any."""

    account: str
    first: int
    last: int
    opening: float | None = None
    closing: float | None = None


class Statement(NamedTuple):
    """What a file of bank statements says beside its entries."""

    periods: tuple[Period, ...]
    faults: tuple[str, ...]  # The checks that it fails.
    pages: frozenset[str]  # Names for its pages that continue another.
    next_pages: frozenset[str]  # And for the pages that it announces.
    withdrawn: frozenset[tuple[str, str]]  # The accounts and ids of the entries that it corrects.
    batches: tuple[int, ...]  # The entries that are to several payees, with no amount for each.
    has_signs_turned: bool  # Whether its debits are positive and its credits negative.


class Grid(NamedTuple):
    """A file's rows, the kind of file in words, and cautions about it."""

    rows: Rows
    kind: str
    doubts: tuple[str, ...] = ()
    statement: Statement | None = None  # Then its first row is the header, and its columns are known.
    is_encoding_assumed: bool = False


def is_dated(row: list[str], options: ReadOptions, *, counted: bool = False) -> bool:
    """Whether a row holds a date and, in another cell, an amount."""
    if len(row) < 2:
        return False
    dates = {k for k, cell in enumerate(row) if looks_like_date(cell, options.date_format, counted=counted)}
    amounts = {k for k, cell in enumerate(row) if looks_like_amount(cell)}
    return bool(dates and amounts and len(dates | amounts) > 1)
