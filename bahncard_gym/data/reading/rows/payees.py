"""Whom the money went to."""

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.ledger import Ledger
from bahncard_gym.support.arrays import Flags

_PAYEES_SHOWN = 5


def doubt_payees(ledger: Ledger) -> None:
    """A bank statement has rent and groceries too."""
    table = ledger.table
    headed = (
        k
        for kind in (words.PAYEE, words.DESCRIPTION)
        for k in ledger.text_columns
        if kind.search(words.heading(table.headings[k]))
    )
    k = next((k for k in headed if len(table.distinct(k)) > 3), None)
    if k is None:
        return
    labels, numbers = table.labels(k)
    sums = np.bincount(numbers[ledger.kept], ledger.amounts[ledger.kept], len(labels))
    if np.count_nonzero(sums) < 4:
        return
    travel = ledger.rows_naming(words.TRAVEL) & ledger.kept
    if len(np.unique(numbers[ledger.kept & ~travel])) < 2:
        return

    def example(rows: Flags) -> str:
        return table.column(k)[int((rows & ledger.kept).argmax())][:40]

    largest = [n for n in np.argsort(-sums)[:_PAYEES_SHOWN] if sums[n]]
    listed = ", ".join(f"{example(numbers == n)!r} {sums[n]:,.2f}" for n in largest)
    pattern = next(iter(example(travel).split()), "NAME") if travel.any() else "NAME"
    ledger.caution(
        f"all {np.count_nonzero(sums):,} payees under {table.headings[k]!r} count as fares. The largest "
        f"are {listed}. "
        f'Choose the fares with --where, as in --where "{table.headings[k]}={pattern}*"'
    )
