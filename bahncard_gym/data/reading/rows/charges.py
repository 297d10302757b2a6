"""Which of a ledger's dated amounts are fares, and not totals, failed payments, a card or a pass."""

from collections import defaultdict

import numpy as np

from bahncard_gym.data.presets import PRESETS
from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.columns.dates import DAYS_TO_SETTLE
from bahncard_gym.data.reading.ledger import Ledger
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.rows.balance import HALF_CENT
from bahncard_gym.data.reading.rows.currencies import choose_currency, one_currency
from bahncard_gym.data.reading.rows.marks import marked_as_credits
from bahncard_gym.data.reading.rows.passes import leave_out_passes
from bahncard_gym.data.reading.rows.payees import doubt_payees
from bahncard_gym.data.reading.rows.sides import keep_only_sign, keep_only_spending
from bahncard_gym.data.reading.rows.totals import leave_out_dated_totals
from bahncard_gym.data.reading.statements import entries
from bahncard_gym.support.arrays import Flags, Floats


def keep_only_charges(ledger: Ledger, options: ReadOptions) -> None:
    """Leave out the rest, and turn the amounts so that spending is positive."""
    if ledger.table.is_statement:
        _keep_debits_of_statement(ledger, options)
    else:
        _keep_payments_of_table(ledger, options)
    _leave_out_cards(ledger)
    leave_out_passes(ledger)
    has_chosen_fares = any(_may_choose_fares(ledger, k) for k in ledger.chosen_by_hand)
    if not has_chosen_fares and not ledger.is_of_fares and ledger.columns.stream is None:
        doubt_payees(ledger)


def _may_choose_fares(ledger: Ledger, k: int) -> bool:
    """Whether a condition on this column does more than pick a currency, a status or an account."""
    if k == ledger.columns.amount or (ledger.table.is_statement and k == entries.ACCOUNT):
        return False
    heading = words.heading(ledger.table.headings[k])
    return not (words.STATUS.search(heading) or words.currencies_of(set(ledger.sample(k))))


def _keep_debits_of_statement(ledger: Ledger, options: ReadOptions) -> None:
    keep_only_sign(ledger, options.sign or "negative")
    ledger.reading.currency = one_currency(ledger, entries.CURRENCY)
    accounts = sorted(ledger.kept_cells(entries.ACCOUNT))
    if len(accounts) > 1 and entries.ACCOUNT not in (*ledger.chosen_by_hand, ledger.columns.stream):
        ledger.caution(
            f"the payments from {len(accounts):,} accounts all count, with any transfers between them; "
            f'to keep one, give --where "{ledger.table.condition(entries.ACCOUNT, accounts[-1])}"'
        )


def _keep_payments_of_table(ledger: Ledger, options: ReadOptions) -> None:
    moves = ledger.balance_moves()
    marked = marked_as_credits(ledger)
    leave_out_dated_totals(ledger, moves, marked)
    if moves is not None:
        _leave_out_unbooked(ledger, moves)
    statuses = {
        k: values
        for k, values in ledger.few_valued.items()
        if len(values) > 1 and k not in ledger.chosen_by_hand
    }
    for k, values in statuses.items():
        _leave_out_by_status(ledger, k, values)
    keep_only_spending(ledger, options.sign, moves, marked)
    choose_currency(ledger)
    for k, values in statuses.items():
        _doubt_status(ledger, k, values)


def _with_twin(ledger: Ledger, rows: Flags) -> Flags:
    """Those of the rows that another kept row repeats: the same amount, within a few days."""
    days = defaultdict(list)
    found = np.zeros(len(rows), np.bool_)
    for row in np.flatnonzero(
        ledger.kept & ~rows & np.isin(ledger.amounts, ledger.amounts[rows & ledger.kept])
    ).tolist():
        days[ledger.amounts[row], ledger.days[row]].append(row)
    for row in np.flatnonzero(rows & ledger.kept).tolist():
        for later in range(-1, DAYS_TO_SETTLE):
            if twins := days.get((ledger.amounts[row], ledger.days[row] + later)):
                found[row] = twins.pop() >= 0
                break
    return found


def _leave_out_unbooked(ledger: Ledger, moves: Floats) -> None:
    """A row that leaves the balance as it was, and comes again, was only announced."""
    still = ledger.kept & (np.abs(moves) < HALF_CENT)
    moved = ledger.kept & (np.abs(moves) > HALF_CENT)
    if (announced := _with_twin(ledger, still)).any() and not (alike := ledger.like(announced, moved))[
        still
    ].all():
        return
    if announced.any():
        reason = "announced payments that did not move the balance, and come again"
        ledger.leave_out_repeats(_with_twin(ledger, alike & ~moved), reason, "remove the column of balances")


def _is_pending(value: str) -> bool:
    return words.PENDING.search(words.heading(value)) and len(value.split()) < 4


def _leave_out_by_status(ledger: Ledger, k: int, values: list[str]) -> None:
    heading = ledger.table.headings[k]
    for value in values:
        text = words.heading(value)
        rows = ledger.table.rows_where(k, value.__eq__)
        if words.VOID.fullmatch(text) or (
            words.STATUS.search(words.heading(heading)) and words.VOID.search(text)
        ):
            ledger.leave_out(rows, f"payments that were not made ({heading!r} is {value!r})", money=True)
        elif _is_pending(value):
            reason = f"{value!r} under {heading!r}, and listed again"
            remedy = f'give --where "{ledger.table.condition(k, "*")}"'
            ledger.leave_out_repeats(_with_twin(ledger, rows), reason, remedy)


def _doubt_status(ledger: Ledger, k: int, values: list[str]) -> None:
    """About rows that are pending, have an unknown status, or all come again under another value."""
    heading = ledger.table.headings[k]
    doubtful = []
    is_status = words.STATUS.search(words.heading(heading))
    for value in filter(None, values):
        rows = ledger.table.rows_where(k, value.__eq__) & ledger.kept
        if not rows.any() or words.SETTLED.search(words.heading(value)):
            continue
        may_repeat = len(values) == 2 and not ledger.is_of_fares and 2 * rows.sum() < ledger.kept.sum()
        if is_status or _is_pending(value) or (may_repeat and _with_twin(ledger, rows)[rows].all()):
            doubtful.append(value)
    if doubtful:
        ledger.caution(
            f"rows with {' or '.join(map(repr, doubtful))} under {heading!r} are counted; if such a payment "
            f'was not made, or is listed again, give --where "{heading}!={doubtful[-1]}"'
        )


def _leave_out_cards(ledger: Ledger) -> None:
    """The purchase of a card is no fare. A fare that names a card was probably not a full one."""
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
        if (named := named & ledger.kept).any():
            ledger.caution(
                f"{cells[int(named.argmax())]!r} in {table.place(int(named.argmax()))} names a card, and "
                "counts "
                f"as a full fare ({int(named.sum()):,} such in all); mark discounted fares with --discounted "
                "FIRST:LAST, or leave out a card's purchase with --where"
            )
