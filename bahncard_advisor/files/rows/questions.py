"""Rows that may be no fares. A guess that could move much of the total is not made."""

from itertools import compress

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_advisor.files.table import shown
from bahncard_gym.support.arrays import Flags

MUCH = 0.05
_ROUND = 5
_MOST_TEXTS = 5
_PAYEES_SHOWN = 5


def ask_if_much(ledger: Ledger, k: int, doubtful: list[str], question: str) -> None:
    """About the counted rows that have these values in a column. The other rows count either way."""
    table = ledger.table
    counted = list(ledger.kept_cells(k))
    doubtful = [value for value in doubtful if value in counted]
    sure = [value for value in counted if value not in doubtful]
    at_stake = ledger.amounts[table.rows_where(k, doubtful.__contains__) & ledger.kept].sum()
    if not sure or at_stake <= MUCH * ledger.amounts[ledger.kept].sum():
        return
    some = [[*sure, value] for value in doubtful] if len(doubtful) > 1 else []
    listed = " or ".join(repr(shown(value)[:40]) if value else "nothing" for value in doubtful)
    raise AmbiguousError(
        Message(
            f"cannot tell whether the rows with {listed} under {table.handle(k)!r}, {at_stake:,.2f} in all, "
            f"{question}",
            remedy="choose the values that count with --where",
        ),
        ({"where": [table.condition(k, value) for value in values]} for values in (sure, *some, counted)),
    )


def ask_about_top_ups(ledger: Ledger) -> None:
    """Those of a travel card, in words that we do not know, and with no sign or balance to show them.

    They are large round amounts with a text of their own, and add up to about as much as the fares.
    """
    if not ledger.has_no_signs or ledger.has_marks or ledger.is_picked or ledger.options.sign:
        return
    is_round = ledger.amounts % _ROUND == 0
    travel = ledger.rows_naming(words.TRAVEL)
    for k in ledger.name_columns:
        _, labels = ledger.table.labels(k)
        suspects = ledger.kept & ~np.isin(labels, labels[ledger.kept & (~is_round | travel)])
        fares = ledger.kept & ~suspects
        if len(np.unique(labels[suspects])) != 1 or not _would_pay_for(ledger, suspects, fares):
            continue
        cells = list(dict.fromkeys(compress(ledger.table.column(k), suspects.tolist())))
        are_trips = travel[fares].mean() >= 0.5 or len(np.unique(labels[fares])) == 1
        if are_trips and len(cells) <= _MOST_TEXTS:
            raise AmbiguousError(
                Message(
                    f"cannot tell whether rows such as {cells[0][:40]!r}, "
                    f"{ledger.amounts[suspects].sum():,.2f} in all, are fares or top-ups",
                    remedy="choose with --where",
                ),
                (
                    {"where": [ledger.table.condition(k, cell, negated=True) for cell in cells]},
                    {"where": [ledger.table.condition(k, "*")]},
                ),
            )


def _would_pay_for(ledger: Ledger, suspects: Flags, fares: Flags) -> bool:
    if suspects.sum() >= fares.sum() or fares.sum() < 3:
        return False
    paid_in = ledger.amounts[suspects]
    spent = ledger.amounts[fares]
    return bool(paid_in.min() > 1.5 * np.median(spent) and 0.5 <= paid_in.sum() / spent.sum() <= 4)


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
