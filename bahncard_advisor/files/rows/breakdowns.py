"""A payment that is listed whole, and again in its parts."""

from collections.abc import Iterator

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT
from bahncard_advisor.files.ledger import Ledger
from bahncard_gym.support.arrays import Flags, Indices

_MOST_PARTS = 12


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
    """A finance app gives the parts a date too. As equal sums come by chance, a word must mark them."""
    marked = ledger.rows_naming(words.SPLIT)
    if not marked.any():
        return
    wholes = np.zeros_like(marked)
    parts = np.zeros_like(marked)
    for whole, own in _splits(ledger, marked):
        if not (wholes[whole] or parts[whole] or wholes[own].any() or parts[own].any()):
            if _have_other_payees(ledger, whole, own):
                wholes[whole] = True
            else:
                parts[own] = True
    ledger.leave_out(wholes, "split payments, whose parts count")
    ledger.leave_out(parts, "parts of a split payment")


def _splits(ledger: Ledger, marked: Flags) -> Iterator[tuple[int, Indices]]:
    """Each row that is the sum of the next few of its day, or of those before it."""
    counted = np.flatnonzero(ledger.kept & ~np.isnan(ledger.amounts))
    for rows in (counted, counted[::-1]):
        amounts = ledger.amounts[rows]
        sums = np.cumsum(amounts)
        for count in range(2, _MOST_PARTS + 1):
            is_sum = np.abs(sums[count:] - sums[:-count] - amounts[:-count]) < HALF_CENT
            for place in np.flatnonzero(is_sum).tolist():
                whole = rows[place]
                own = rows[place + 1 : place + 1 + count]
                if (ledger.days[own] == ledger.days[whole]).all() and (marked[whole] or marked[own].all()):
                    yield whole, own


def _have_other_payees(ledger: Ledger, whole: int, parts: Indices) -> bool:
    labels, numbers = ledger.table.labels((ledger.name_columns or ledger.text_columns)[0])
    named = {labels[number] for number in numbers[parts]}
    return "" not in named and len(named | {labels[numbers[whole]]}) > 1
