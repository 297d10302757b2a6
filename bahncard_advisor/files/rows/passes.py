"""Debits for a flat pass, such as the Deutschlandticket. They are no fares that a card would cut."""

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_gym.support.arrays import Flags

# A month of the Deutschlandticket from 2023 to 2026. A bank's text often calls it just a subscription.
_MONTHLY_PRICES = (49, 58, 63)
_REMARK = ", as no card cuts the price of a pass"


def leave_out_passes(ledger: Ledger) -> None:
    if _is_asked_for(ledger):
        return
    table = ledger.table
    for k in ledger.text_columns:
        if words.DISCOUNT.search(words.heading(table.headings[k])):
            continue
        rows = _passes_in(ledger, k)
        if rows.any():
            example = table.column(k)[int(rows.argmax())][:80]
            ledger.leave_out(rows, f"a flat pass, {example!r}", money=True, caution=_REMARK)


def _is_asked_for(ledger: Ledger) -> bool:
    """Whether a --where keeps rows by the name of a pass."""
    conditions = (condition.partition("=") for condition in ledger.options.where)
    values = (words.letters_of(value) for column, _, value in conditions if not column.endswith("!"))
    return any(words.PASS.search(value) or words.SUBSCRIPTION.search(value) for value in values)


def _passes_in(ledger: Ledger, k: int) -> Flags:
    """But for fares that were paid with one, such as a supplement."""
    rows = ledger.table.rows_naming(k, words.PASS) & ledger.kept
    subscriptions = ledger.table.rows_naming(k, words.SUBSCRIPTION) & ledger.kept
    if subscriptions.any():
        rows |= subscriptions & np.isin(ledger.amounts, _MONTHLY_PRICES) & ledger.rows_naming(words.TRAVEL)
    if rows.any():
        rows &= ~ledger.table.rows_naming(k, words.WITH_PASS)
    return rows
