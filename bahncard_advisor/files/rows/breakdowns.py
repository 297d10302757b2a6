"""A payment that is listed whole, and again in its parts."""

from collections.abc import Iterator

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT
from bahncard_advisor.files.ledger import Ledger
from bahncard_gym.support.arrays import Flags, Indices

_MOST_PARTS = 12
_MANY = 0.01  # Of the rows.
_PARTS = "parts of a split payment"


def leave_out_undated_parts(ledger: Ledger) -> None:
    """Undated rows that add up to the dated row above them are its parts."""
    rows = np.flatnonzero(ledger.kept)
    is_part = ledger.days[rows] == 0
    if is_part.any() and not is_part.all():
        parent = np.maximum.accumulate(np.where(is_part, 0, np.arange(len(rows))))
        sums = np.bincount(parent, np.where(is_part, np.abs(ledger.amounts[rows]), 0))
        counts = np.bincount(parent, is_part)
        parts = np.zeros(len(ledger.kept), np.bool_)
        parts[rows] = (
            is_part
            & (counts[parent] > 1)
            & (np.abs(sums[parent] - np.abs(ledger.amounts[rows[parent]])) < HALF_CENT)
        )
        ledger.leave_out(parts, "parts of the payment above them")


def leave_out_splits(ledger: Ledger) -> None:
    """A finance app gives the parts a date too. Sums come by chance, so they need a word, or must be many."""
    if not ledger.name_columns:
        return
    marked = ledger.rows_naming(words.SPLIT)
    wholes, parts, unmarked, seen = np.zeros((4, len(marked)), np.bool_)
    unmarked_sums = set()
    for whole, own in _sums(ledger, marked.any() | (ledger.amounts % 1 > 0)):
        if seen[whole] or seen[own].any():
            continue
        if not (marked[whole] or marked[own].all()):
            if _have_other_payees(ledger, whole, own) or np.ptp(ledger.amounts[own]) == 0:
                continue
            unmarked[own] = True
            unmarked_sums.add(ledger.amounts[whole])
        elif _have_other_payees(ledger, whole, own):
            wholes[whole] = True
        else:
            parts[own] = True
        seen[[whole, *own]] = True
    ledger.leave_out(wholes, "split payments, whose parts count")
    ledger.leave_out(parts, _PARTS)
    if len(unmarked_sums) > max(1, _MANY * len(marked)):
        ledger.leave_out(unmarked, _PARTS, money=True, caution=", as they add up to the payment beside them")
    elif unmarked.any():
        place = ledger.table.place(int(unmarked.argmax()))
        ledger.caution(f"rows such as {place} count, but may be {_PARTS}", about=np.flatnonzero(unmarked))


def _sums(ledger: Ledger, tried: Flags) -> Iterator[tuple[int, Indices]]:
    """Each of these rows that is the sum of the next few of its day and sign, or of those before it."""
    counted = np.flatnonzero(ledger.kept & ~np.isnan(ledger.amounts))
    for rows in (counted, counted[::-1]):
        amounts = ledger.amounts[rows]
        sums = np.cumsum(amounts)
        breaks = np.cumsum(
            np.diff(ledger.days[rows], prepend=0).astype(bool) | np.diff(amounts > 0, prepend=False)
        )
        for count in range(2, _MOST_PARTS + 1):
            is_sum = np.abs(sums[count:] - sums[:-count] - amounts[:-count]) < HALF_CENT
            for place in np.flatnonzero(is_sum & (breaks[count:] == breaks[:-count]) & tried[rows[:-count]]):
                yield rows[place], rows[place + 1 : place + 1 + count]


def _have_other_payees(ledger: Ledger, whole: int, parts: Indices) -> bool:
    labels, numbers = ledger.table.labels(ledger.name_columns[0])
    named = {labels[number] for number in numbers[parts]}
    return "" not in named and len(named | {labels[numbers[whole]]}) > 1
