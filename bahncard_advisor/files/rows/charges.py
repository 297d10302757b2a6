"""Which of a ledger's dated amounts are charges, and not totals, credits or failed payments."""

import numpy as np

from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import FileName, Message
from bahncard_advisor.files.rows import marks, statuses
from bahncard_advisor.files.rows.cards import leave_out_cards, leave_out_passes
from bahncard_advisor.files.rows.currencies import choose_currency, one_currency
from bahncard_advisor.files.rows.listed_balances import leave_out_listed_balances, leave_out_named_balances
from bahncard_advisor.files.rows.questions import ask_about_top_ups
from bahncard_advisor.files.rows.sides import doubt_named_credits, keep_only_sign, keep_only_spending
from bahncard_advisor.files.rows.totals import leave_out_dated_totals
from bahncard_advisor.files.statements import entries


def keep_only_charges(ledger: Ledger) -> None:
    """Leave out the rest, and turn the amounts so that spending is positive."""
    if ledger.table.is_statement:
        _keep_debits_of_statement(ledger)
    else:
        _keep_payments_of_table(ledger)
    leave_out_cards(ledger)
    leave_out_passes(ledger)


def review_charges(ledger: Ledger) -> None:
    """Question and doubt the rows that count in the end."""
    if ledger.table.is_statement:
        ledger.reading.currency = one_currency(ledger, entries.CURRENCY)
    else:
        marks.doubt_directions(ledger)
        ask_about_top_ups(ledger)
        doubt_named_credits(ledger)
        choose_currency(ledger)
        statuses.doubt_statuses(ledger)


def _keep_debits_of_statement(ledger: Ledger) -> None:
    leave_out_listed_balances(ledger)
    leave_out_named_balances(ledger)
    table = ledger.table
    for part, rows in zip(table.parts, table.rows_by_part(), strict=True):
        if part.statement and part.statement.has_signs_turned and not ledger.options.sign:
            ledger.amounts[rows] *= -1
            ledger.caution(
                Message(
                    FileName(part.name),
                    " has its debits without a minus and its credits with one, by their types",
                    table.otherwise("if the signs are right", sign="negative"),
                )
            )
        if part.statement and not ledger.options.all_payees:
            for row in rows[[each for each in part.statement.batches if each < len(rows)]].tolist():
                ledger.caution(
                    f"{table.place(row)} counts whole, but is a payment to several payees", about=row
                )
    booked = ledger.kept.copy()
    keep_only_sign(ledger, ledger.options.sign or "negative")
    ledger.spent = ledger.kept.copy()
    ledger.returned = np.where(booked & ~ledger.kept, -ledger.amounts, 0)
    _cancel_reversed_credits(ledger)


def _cancel_reversed_credits(ledger: Ledger) -> None:
    for row in np.flatnonzero(ledger.table.rows_where(entries.STATUS, entries.REVERSAL.__eq__)):
        credits = (ledger.returned == ledger.booked_amounts[row]) & (ledger.days <= ledger.days[row])
        if credits.any():
            ledger.returned[np.where(credits, ledger.days, 0).argmax()] = 0


def _keep_payments_of_table(ledger: Ledger) -> None:
    moves = ledger.balance_moves()
    marked = marks.marked_as_credits(ledger)
    if moves is None:
        leave_out_listed_balances(ledger)
    leave_out_dated_totals(ledger, moves, marked)
    if moves is not None:
        statuses.leave_out_announced(ledger, moves)
    statuses.leave_out_by_status(ledger)
    keep_only_spending(ledger, moves, marked)
