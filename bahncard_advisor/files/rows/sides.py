"""Which rows are money spent, and which money received: by marks, a balance, signs and descriptions."""

import re
from collections.abc import Iterator

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT, numbers_in
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.rows import marks
from bahncard_advisor.files.rows.holds import take_off_returns
from bahncard_advisor.files.rows.signs import sign_of_spending
from bahncard_gym.support.arrays import Flags, Floats


def keep_only_spending(ledger: Ledger, moves: Floats | None, marked: Flags | None) -> None:
    """Leave out the rest, and turn the amounts so that spending is positive. `marked` rows are credits."""
    sign = ledger.options.sign
    before = ledger.kept.copy()
    if marked is not None:
        ledger.leave_out(marked, "marked as credits", money=True)
    sign_used = sign or sign_of_spending(ledger, moves)
    one_way = not (
        ledger.kept & (ledger.amounts > 0 if sign_used == "negative" else ledger.amounts < 0)
    ).any()
    keep_only_sign(ledger, sign_used)
    has_no_signs = one_way and sign_used == "positive"
    is_by_balance = sign is None and moves is not None and (moves < -HALF_CENT).any()
    ledger.has_no_signs = has_no_signs and not is_by_balance
    ledger.has_marks = marked is not None
    if marked is None and sign is None:
        undecided = _leave_out_by_balance(ledger, moves) if one_way and moves is not None else ledger.kept
        if has_no_signs:
            marks.leave_out_other_directions(ledger)
        if sign_used == "positive":
            _leave_out_named_credits(ledger, undecided)
    ledger.spent = ledger.kept.copy()
    credits = np.where(before & ~ledger.kept, np.abs(ledger.amounts), 0)
    ledger.returned = credits + _in_a_column_of_credits(ledger)
    take_off_returns(ledger)


def _in_a_column_of_credits(ledger: Ledger) -> Floats:
    """Where the amounts' own column has only the money out."""
    is_empty = ledger.in_table & (np.nan_to_num(ledger.amounts) == 0)
    for k in ledger.other_columns if is_empty.any() else ():
        heading = words.heading(ledger.table.headings[k])
        if words.INCOME.search(heading) or not words.CREDIT_MARKS.isdisjoint(heading.split()):
            amounts = np.nan_to_num(numbers_in(ledger.table.column(k), ledger.reading.decimal))
            return np.where(is_empty, np.abs(amounts), 0)
    return np.zeros(len(ledger.kept))


def keep_only_sign(ledger: Ledger, sign: str) -> None:
    ledger.reading.sign = sign
    if sign == "negative":
        ledger.amounts = -ledger.amounts
    reason = f"refunds or credits ({'positive' if sign == 'negative' else 'negative'} amounts)"
    ledger.leave_out(ledger.amounts < 0, reason, money=True)


def _leave_out_by_balance(ledger: Ledger, moves: Floats) -> Flags:
    """Where all amounts have one sign, the balance tells a top-up from a fare. Return the rows left open."""
    rising = ledger.kept & (moves > HALF_CENT)
    falling = ledger.kept & (moves < -HALF_CENT)
    unknown: Flags = ledger.kept & ~rising & ~falling
    if not rising.any() or not falling.any():
        return unknown if falling.any() else ledger.kept
    paying_off = ledger.rows_naming(words.MAYBE_MONEY_BACK) & ~ledger.rows_naming(words.TRAVEL)
    is_debt = (
        paying_off[falling].all()
        and falling.sum() < rising.sum()
        and not ledger.rows_naming(words.INCOME)[rising].any()
    )
    credits, spent = (falling, rising) if is_debt else (rising, falling)
    alike = ledger.like(credits, spent)
    unlike = ledger.like(spent, credits)
    ledger.leave_out(
        credits | (unknown & alike & ~unlike), "top-ups or credits, going by the balance", money=True
    )
    usual = {word for row in np.flatnonzero(spent)[:200] for word in ledger.words_of(row)}
    for row in np.flatnonzero(unknown & ledger.kept & ~unlike & ~ledger.rows_naming(words.CREDIT))[
        :1
    ].tolist():
        if not usual & ledger.words_of(row):
            place = ledger.table.place(row)
            ledger.caution(
                f"the balance does not show whether {place} is a fare or a top-up; it is counted", about=row
            )
    return unknown


def _is_credit(cell: str) -> bool:
    """A fare whose terms mention a refund is no refund."""
    clauses = [" ".join(words.letters_of(clause).split()) for clause in re.split(r"[(),;]", cell)]
    return any(words.CREDIT.search(each) and not words.CONDITION.search(each) for each in clauses)


def _named_credits(ledger: Ledger) -> Iterator[tuple[int, Flags]]:
    """For each column of text, the rows that it describes as refunds or top-ups."""
    table = ledger.table
    for k in ledger.text_columns:
        if words.CONDITIONS.search(words.heading(table.headings[k])):
            continue
        named = table.rows_naming(k, words.CREDIT)
        named[named] = [_is_credit(table.column(k)[row]) for row in np.flatnonzero(named)]
        if k in ledger.few_valued and not words.NOT_DIRECTION.search(words.heading(table.headings[k])):
            named |= table.rows_where(k, lambda cell: cell.lower() == "credit")
        if (ledger.kept & ~named).any():
            yield k, named


def _leave_out_named_credits(ledger: Ledger, undecided: Flags) -> None:
    """Where no sign tells a top-up from a fare, its description may."""
    for k, named in _named_credits(ledger):
        reason = Message(
            f"refunds or top-ups, going by {ledger.table.headings[k]!r}",
            Remedy(" (--sign positive counts them)"),
        )
        ledger.leave_out(named & undecided, reason, money=True)


def doubt_named_credits(ledger: Ledger) -> None:
    """Those that --sign positive lets in."""
    if ledger.options.sign != "positive" or ledger.has_marks:
        return
    for k, named in _named_credits(ledger):
        if (named := named & ledger.kept).any():
            cell = ledger.table.column(k)[int(named.argmax())]
            total = ledger.amounts[named].sum()
            without = [ledger.table.condition(k, cell, negated=True)]
            ledger.caution(
                Message(
                    f"rows such as {cell!r} look like refunds or top-ups, {total:,.2f} in all, "
                    "and are counted",
                    ledger.table.otherwise("to leave them out", where=without),
                )
            )
            return
