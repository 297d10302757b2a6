"""Which rows are money spent, and which money received: by marks, a balance, signs and descriptions."""

import re

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.ledger import Ledger
from bahncard_gym.data.reading.rows.balance import HALF_CENT
from bahncard_gym.data.reading.rows.signs import sign_of_spending
from bahncard_gym.support.arrays import Flags, Floats


def keep_only_spending(ledger: Ledger, sign: str | None, moves: Floats | None) -> None:
    """Leave out the rest, and turn the amounts so that spending is positive."""
    marked = _marked_as_credits(ledger)
    if marked is not None:
        ledger.leave_out(marked, "marked as credits", money=True)
    ledger.reading.sign = sign or sign_of_spending(ledger, moves)
    negative = ledger.reading.sign == "negative"
    if negative:
        ledger.amounts = -ledger.amounts
    one_way = not (ledger.kept & (ledger.amounts < 0)).any()
    reason = f"refunds or credits ({'positive' if negative else 'negative'} amounts)"
    ledger.leave_out(ledger.amounts < 0, reason, money=True)
    if marked is None and sign is None:
        undecided = _leave_out_by_balance(ledger, moves) if one_way and moves is not None else ledger.kept
        if not negative:
            _leave_out_named_credits(ledger, undecided)
        if one_way and moves is None and not ledger.is_of_fares:
            _doubt_unknown_marks(ledger)


def _marked_as_credits(ledger: Ledger) -> Flags | None:
    """By a mark after the amount or in a column of its own. None if the file has no such marks."""
    table = ledger.table
    for k, values in ledger.few_valued.items():
        marks = {words.plain(cell).rstrip(".") for cell in values} - {""}
        heading = words.heading(table.headings[k])
        debits = words.DEBIT_MARKS
        credits = words.CREDIT_MARKS
        titled = words.DIRECTION.search(heading) or not heading
        if words.NOT_DIRECTION.search(heading) and not titled:
            continue
        # Single letters could be zones, and IN and OUT the legs of a journey.
        short = all(len(mark) == 1 for mark in marks)
        if (titled and short) or (not ledger.is_of_fares and (titled or len(marks) == 2)):
            debits = debits | words.UNSURE_DEBIT_MARKS
            credits = credits | words.UNSURE_CREDIT_MARKS
        if marks and marks <= debits | credits and (marks & debits or "" in values):
            return ledger.credits | table.rows_where(k, lambda cell: words.plain(cell).rstrip(".") in credits)  # noqa: B023
    return ledger.credits if ledger.credits.any() else None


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
            ledger.caution(f"the balance does not show whether {place} is a fare or a top-up; it is counted")
    return unknown


def _is_credit(cell: str) -> bool:
    """A fare whose terms mention a refund is no refund."""
    clauses = [" ".join(words.letters_of(clause).split()) for clause in re.split(r"[(),;]", cell)]
    return any(words.CREDIT.search(each) and not words.CONDITION.search(each) for each in clauses)


def _leave_out_named_credits(ledger: Ledger, undecided: Flags) -> None:
    """Where no sign tells a top-up from a fare, its description may."""
    table = ledger.table
    for k in ledger.text_columns:
        if words.CONDITIONS.search(words.heading(table.headings[k])):
            continue
        named = table.rows_naming(k, words.CREDIT)
        named[named] = [_is_credit(table.column(k)[row]) for row in np.flatnonzero(named)]
        if k in ledger.few_valued and not words.NOT_DIRECTION.search(words.heading(table.headings[k])):
            named |= table.rows_where(k, lambda cell: cell.lower() == "credit")
        if (ledger.kept & ~named).any():
            reason = f"refunds or top-ups, going by {table.headings[k]!r} (--sign positive counts them)"
            ledger.leave_out(named & undecided, reason, money=True)


def _doubt_unknown_marks(ledger: Ledger) -> None:
    """Two short values that split small amounts from large ones may be marks in words that are not known."""
    for k, values in ledger.few_valued.items():
        if len(values) == 2 and max(map(len, values)) < 12:
            one, other = values
            first = ledger.table.rows_where(k, one.__eq__)
            groups = [ledger.amounts[ledger.kept & rows] for rows in (first, ~first)]
            if all(map(len, groups)) and max(map(np.median, groups)) > 4 * min(map(np.median, groups)):
                heading = ledger.table.headings[k]
                of_one, of_other = map(np.median, groups)
                smaller = other if of_other < of_one else one
                ledger.caution(
                    f"column {heading or k + 1!r} splits the rows into {one!r} and {other!r}, "
                    "and both count as "
                    f'spending; if one is money received, give --where "{heading or k + 1}={smaller}"'
                )
