"""The one table that every statement becomes."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from bahncard_gym.data.reading.formats.rows import Grid

BOOKED = "booked"


class Entry(NamedTuple):
    """Dates are ISO, and `amount` is from `amount_cell`. What is neither stays as it was written."""

    date: str
    payee: str
    description: str
    amount: str
    currency: str
    account: str
    other_date: str  # The value date; in OFX, the day of the purchase.
    status: str = BOOKED


HEADINGS = [name.replace("_", " ").capitalize() for name in Entry._fields]
DATE = Entry._fields.index("date")
PAYEE = Entry._fields.index("payee")
AMOUNT = Entry._fields.index("amount")
CURRENCY = Entry._fields.index("currency")
ACCOUNT = Entry._fields.index("account")
STATUS = Entry._fields.index("status")


def amount_cell(digits: str, *, is_debit: bool) -> str:
    """Money out is negative. `digits` has a decimal point or none."""
    return f"{'-' if is_debit else ''}{digits}"


def _latest(days: Iterable[str]) -> date | None:
    valid = []
    for day in days:
        with suppress(ValueError):
            valid.append(date.fromisoformat(day))
    return max(valid, default=None)


def grid_of(entries: Iterable[Entry], kind: str, ends: Iterable[str], doubts: Sequence[str] = ()) -> Grid:
    """`ends` are the ISO dates up to which the file's statements say that they go."""
    from tqdm import tqdm

    rows = [list(HEADINGS)]
    for entry in tqdm(entries, f"reading {kind}", unit=" entries", delay=2, leave=False):
        row = list(entry)
        row[PAYEE] = entry.payee or entry.description
        rows.append(row)
    return Grid(rows, kind, is_statement=True, doubts=tuple(doubts), own_end=_latest(ends))
