"""Which of a ledger's dated amounts are spending, and not totals, refunds or top-ups."""

from collections.abc import Collection

import numpy as np

from bahncard_gym.arrays import Flags
from bahncard_gym.reading import words
from bahncard_gym.reading.ledger import HALF_CENT, TOTALS, Ledger


def keep_only_charges(ledger: Ledger, sign: str | None) -> None:
    """Leave out the rest, and turn the amounts so that spending is positive."""
    _leave_out_dated_totals(ledger)
    marked = _marked_as_credits(ledger)
    if marked is not None:
        ledger.leave_out(marked, "marked as credits", money=True)
    ledger.reading.sign = sign or _usual_sign(ledger)
    negative = ledger.reading.sign == "negative"
    if negative:
        ledger.amounts = -ledger.amounts
    reason = f"refunds or credits ({'positive' if negative else 'negative'} amounts)"
    ledger.leave_out(ledger.amounts < 0, reason, money=True)
    if not negative and marked is None and sign is None:
        _leave_out_named_credits(ledger)


def _says_total(cell: str) -> bool:
    return len(cell) < 16 and bool(words.TOTAL.fullmatch(cell.lower().removeprefix("grand ").strip(": ")))


def _leave_out_dated_totals(ledger: Ledger) -> None:
    """A row that is called a total and is one. The name alone could be a petrol station's."""
    labelled = np.zeros(len(ledger.kept), np.bool_)
    for k in ledger.other_columns:
        if ledger.table.mentions(k, words.TOTAL_FRAGMENTS):
            labelled |= ledger.table.rows_where(k, _says_total)
    running = np.cumsum(np.where(ledger.kept & ~labelled, ledger.amounts, 0))
    rows = np.flatnonzero(labelled & ledger.kept)
    off_section = abs(ledger.amounts[rows] - np.diff(running[rows], prepend=0))
    labelled[rows] = np.minimum(off_section, abs(ledger.amounts[rows] - running[-1])) < HALF_CENT
    ledger.leave_out(labelled, TOTALS)


def _marked_as_credits(ledger: Ledger) -> Flags | None:
    """By a mark after the amount or in a column of its own. None if the file has no such marks."""
    table = ledger.table
    for k in ledger.other_columns:
        cells: Collection[str] = set(table.column(k)[:100])
        if len(cells) < 9:
            cells = table.distinct(k)
        marks = (
            {words.plain(cell) for cell in cells if cell != table.headings[k]} - {""}
            if len(cells) < 9
            else set()
        )
        if marks & words.DEBIT_MARKS and marks <= words.DEBIT_MARKS | words.CREDIT_MARKS:
            # Single letters could be zones or classes, so they count only under a fitting heading.
            titled = words.DIRECTION.search(words.heading(table.headings[k]))
            if titled or min(map(len, marks)) > 1:
                return ledger.credits | table.rows_where(
                    k, lambda cell: words.plain(cell) in words.CREDIT_MARKS
                )
    return ledger.credits if ledger.credits.any() else None


def _usual_sign(ledger: Ledger) -> str:
    signs = np.sign(np.where(ledger.kept, ledger.amounts, 0))
    negative, positive = int((signs < 0).sum()), int((signs > 0).sum())
    usual = -1 if negative > positive else 1
    by_file = np.split(signs, [part.start for part in ledger.table.parts[1:]])
    files_disagree = any((each == -usual).sum() > 1 and usual not in each for each in by_file)
    if 2 * min(negative, positive) > max(negative, positive) or files_disagree:
        raise ValueError(
            f"cannot tell how spending is written: {positive:,} amounts are positive and {negative:,} "
            "negative; give --sign positive or --sign negative"
        )
    return "negative" if usual < 0 else "positive"


def _leave_out_named_credits(ledger: Ledger) -> None:
    """Where no sign tells a top-up from a fare, its description may."""
    table = ledger.table
    for k in ledger.other_columns:
        if k != ledger.columns.stream and table.mentions(k, words.CREDIT_FRAGMENTS):
            named = table.rows_where(k, words.names_credit)
            if (ledger.kept & ~named).any():
                reason = f"refunds or top-ups, going by {table.headings[k]!r} (--sign positive counts them)"
                ledger.leave_out(named, reason, money=True)
