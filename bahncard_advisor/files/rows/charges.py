"""Which of a ledger's dated amounts are fares, and not totals, failed payments, a card or a pass."""

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import FileName, Message
from bahncard_advisor.files.rows import marks, statuses
from bahncard_advisor.files.rows.currencies import choose_currency, one_currency
from bahncard_advisor.files.rows.listed_balances import leave_out_listed_balances, leave_out_named_balances
from bahncard_advisor.files.rows.questions import ask_about_top_ups, doubt_payees
from bahncard_advisor.files.rows.sides import doubt_named_credits, keep_only_sign, keep_only_spending
from bahncard_advisor.files.rows.totals import leave_out_dated_totals
from bahncard_advisor.files.statements import entries
from bahncard_gym.problem.presets import PRESETS
from bahncard_gym.support.arrays import Flags

# A month of the Deutschlandticket from 2023 to 2026. A bank's text often calls it just a subscription.
_MONTHLY_PRICES = (49, 58, 63)
_REMARK = ", as no card cuts the price of a pass"


def keep_only_charges(ledger: Ledger) -> None:
    """Leave out the rest, and turn the amounts so that spending is positive."""
    if ledger.table.is_statement:
        _keep_debits_of_statement(ledger)
    else:
        _keep_payments_of_table(ledger)
    _leave_out_cards(ledger)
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
    _doubt_cards(ledger)
    if not ledger.is_picked and not ledger.is_of_fares and ledger.columns.stream is None:
        doubt_payees(ledger)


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
                )
            )
    keep_only_sign(ledger, ledger.options.sign or "negative")
    ledger.spent = ledger.kept.copy()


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


def _leave_out_cards(ledger: Ledger) -> None:
    """The purchase of a card is no fare."""
    table = ledger.table
    prices = [preset.card.card_cost for preset in PRESETS.values()]
    for k in ledger.text_columns:
        named = table.rows_naming(k, words.CARD) & ledger.kept
        if not named.any():
            continue
        cells = table.column(k)
        itself = named & np.isin(ledger.amounts, prices)
        is_rare = (
            named.sum() <= 2 + np.ptp(ledger.days[ledger.kept]) / 91 and 2 * named.sum() <= ledger.kept.sum()
        )
        if is_rare and not words.DISCOUNT.search(words.heading(table.headings[k])):
            for row in np.flatnonzero(named).tolist():
                rest = words.CARD.without(" ".join(ledger.words_of(row)))
                itself[row] |= not (
                    words.WITH_CARD.search(rest)
                    or words.TRAVEL.search(words.CARD.without(words.heading(cells[row])))
                )
        if itself.any() and (ledger.kept & ~itself).any():
            ledger.leave_out(itself, f"the purchase of a card, {cells[int(itself.argmax())]!r}", money=True)


def _doubt_cards(ledger: Ledger) -> None:
    """A fare that names a card was probably not a full one."""
    table = ledger.table
    for k in ledger.text_columns:
        named = table.rows_naming(k, words.CARD) & ledger.kept
        if named.any():
            row = int(named.argmax())
            ledger.caution(
                Message(
                    f"{table.column(k)[row]!r} in {table.place(row)} names a card, and counts as a full fare "
                    f"({int(named.sum()):,} such in all)",
                    remedy="mark discounted fares with --discounted FIRST:LAST, or "
                    "leave out a card's purchase with --where",
                )
            )


def leave_out_passes(ledger: Ledger) -> None:
    """Debits for a flat pass, such as the Deutschlandticket, are no fares that a card would cut."""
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
