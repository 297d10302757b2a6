"""Dated rows that are totals or balances, and no payments."""

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.ledger import TOTALS, Ledger
from bahncard_gym.data.reading.rows.balance import HALF_CENT
from bahncard_gym.support.arrays import Flags, Floats


def leave_out_dated_totals(ledger: Ledger, moves: Floats | None) -> None:
    """A row that is called a total and is one. The name alone could be a petrol station's."""
    booked = np.zeros(len(ledger.kept), np.bool_) if moves is None else np.abs(moves) > HALF_CENT
    balances = ledger.rows_naming(words.A_BALANCE) & ~booked
    ledger.leave_out(balances, TOTALS)
    labelled = ledger.rows_naming(words.SUMMARY) & ledger.kept & ~booked
    amounts = np.where(ledger.kept, ledger.amounts, 0)
    running = np.cumsum(amounts)
    counts = np.cumsum(ledger.kept)
    totals = np.zeros(len(amounts), np.bool_)
    whole = running[-1] - amounts[labelled].sum()
    rest = counts[-1] - labelled.sum()
    last = -1
    for row in np.flatnonzero(labelled).tolist():
        section = running[row] - amounts[row] - (running[last] if last >= 0 else 0)
        size = counts[row] - 1 - (counts[last] if last >= 0 else 0)
        sums = [
            each for each, count in ((section, size), (whole, rest)) if count > 1 or _says_total(ledger, row)
        ]
        if any(abs(abs(amounts[row]) - abs(each)) < HALF_CENT for each in sums):
            totals[row] = True
            last = row
    ledger.leave_out(totals, TOTALS)
    if not balances.any() and not totals.any():
        _leave_out_by_sum(ledger, booked)


def _says_total(ledger: Ledger, row: int) -> bool:
    labels = (words.heading(ledger.table.column(k)[row]) for k in ledger.text_columns)
    return any(words.TOTAL.fullmatch(label.removeprefix("grand ")) for label in labels)


def _leave_out_by_sum(ledger: Ledger, booked: Flags) -> None:
    """A first or last row that is the sum of the others to the cent is a total, in any words."""
    rows = np.flatnonzero(ledger.kept)
    if len(rows) < 4 or not ledger.text_columns:
        return
    for end, other in ((rows[-1], rows[0]), (rows[0], rows[-1])):
        others = ledger.amounts[rows[rows != end]]
        amount = ledger.amounts[end]
        is_sum = abs(others.sum() - amount) < HALF_CENT and not booked[end]
        named = any(words.SUMMARY.search(word) for word in ledger.words_of(end))
        if not is_sum or not (named or (len(np.unique(others)) > 2 and (others % 1).any())):
            continue
        between = {word for row in rows[1:-1][:200] for word in ledger.words_of(row)}
        is_pair = bool(ledger.words_of(end) & ledger.words_of(other) - between)
        if named or is_pair or len(others) > 4:
            found = np.zeros(len(ledger.kept), np.bool_)
            found[end] = True
            found[other] = is_pair
            ledger.leave_out(found, f"{TOTALS}, going by the sum of the other rows", money=True)
        else:  # With so few rows, it may be chance.
            ledger.caution(
                f"{ledger.table.place(end)} is counted, but is the sum of the others; if it is a total, "
                "remove it"
            )
        return
