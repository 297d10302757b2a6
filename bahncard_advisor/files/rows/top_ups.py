"""Top-ups of a travel card, in words that we do not know and with no sign or balance to show them."""

from itertools import compress

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_gym.support.arrays import Flags

_ROUND = 5
_MOST_TEXTS = 5


def ask_about_top_ups(ledger: Ledger) -> None:
    """They are large round amounts with a text of their own, and add up to about as much as the fares."""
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
