"""Which payments are the fares, as the user says: by a search, by their payees, or by a column."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import filterfalse

import numpy as np

from bahncard_advisor.files import conditions
from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.options import ReadOptions, suggestion
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_gym.support.arrays import Flags

NOT_PICKED = "not among the chosen payees"


def pick_by_columns(history: PaymentHistory) -> None:
    """A payment has a value if it has it in any file."""
    wanted: dict[tuple[str, bool], dict[Ledger, Flags]] = defaultdict(dict)
    headings: dict[str, str] = {}
    for ledger in history.ledgers:
        for (k, negated), values in ledger.waiting_conditions.items():
            heading = ledger.table.headings[k]
            name = words.plain(ledger.table.handle(k))
            headings.setdefault(name, heading)
            wanted[name, negated][ledger] = conditions.rows_with(ledger.table, k, values)
    for (name, negated), by_ledger in wanted.items():
        tested = {ledger: ledger.in_table for ledger in by_ledger}
        fails = _payments_with(history, by_ledger) == negated
        history.leave_out(fails & _payments_with(history, tested), conditions.reason(headings[name]))


def _payments_with(history: PaymentHistory, rows: dict[Ledger, Flags]) -> Flags:
    return history.in_any_spelling(
        history.joined(lambda ledger: rows.get(ledger, np.zeros_like(ledger.kept)))
    )


def pick_by_payees(history: PaymentHistory, options: ReadOptions) -> None:
    if not options.names_fares and not options.not_payee:
        return
    picked = np.full_like(history.kept, not options.names_fares)
    if options.railways:
        picked |= to_railways(history)
    for text in options.search:
        rows = found_by(history, text)
        if not rows.any():
            _doubt_effect(history, f"no payee or purpose has {text!r}", {"search": text})
        picked |= rows
    picked &= ~_rows_to(history, options.not_payee, "not_payee")
    picked |= _rows_to(history, options.payee, "payee")
    history.leave_out(~picked, NOT_PICKED)
    for ledger in history.ledgers:
        if not ledger.name_columns and not ledger.kept.any():
            ledger.caution(
                Message(
                    "it names no payees, so none of its rows counts", remedy='to count them, give --payee ""'
                )
            )


def to_railways(history: PaymentHistory) -> Flags:
    return _in_names(history, lambda ledger, k: ledger.table.rows_naming(k, words.RAILWAY))


def found_by(history: PaymentHistory, text: str) -> Flags:
    sought = words.plain(text)
    return _in_names(
        history, lambda ledger, k: ledger.table.rows_where(k, lambda cell: sought in words.plain(cell))
    )


def _in_names(history: PaymentHistory, in_column: Callable[[Ledger, int], Flags]) -> Flags:
    def in_ledger(ledger: Ledger) -> Flags:
        rows = np.zeros_like(ledger.kept)
        for k in ledger.name_columns:
            rows |= in_column(ledger, k)
        return rows

    return history.in_any_spelling(history.joined(in_ledger))


def _rows_to(history: PaymentHistory, payees: Sequence[str], option: str) -> Flags:
    if not payees:
        return np.zeros_like(history.kept)
    for payee in filterfalse(history.payees.knows, payees):
        _doubt_effect(history, f"no payee is called {payee!r}", {option: payee})
    return history.payees.rows_to(payees)


def _doubt_effect(history: PaymentHistory, finding: str, choice: dict[str, str]) -> None:
    history.ledgers[0].caution(Message(finding, remedy=f"see whether {suggestion(choice)} is misspelt"))
