"""Whom the money went to."""

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_gym.support.arrays import Flags

_PAYEES_SHOWN = 5


def doubt_payees(ledger: Ledger) -> None:
    """A bank statement has rent and groceries too."""
    table = ledger.table
    k = next((k for k in ledger.name_columns if _is_headed(ledger, k) and len(table.distinct(k)) > 3), None)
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
        Message(
            f"all {np.count_nonzero(sums):,} payees under {table.headings[k]!r} count as fares. The largest "
            f"are {listed}",
            Remedy(
                ". Choose the fares with --railways, with --search TEXT, or as in "
                f"{table.flags(where=[table.condition(k, f'{pattern}*')])}"
            ),
        )
    )


def _is_headed(ledger: Ledger, k: int) -> bool:
    heading = words.heading(ledger.table.headings[k])
    return words.PAYEE.search(heading) or words.DESCRIPTION.search(heading)
