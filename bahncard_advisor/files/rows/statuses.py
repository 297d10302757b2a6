"""Payments that were not made, or are listed again once they are booked."""

from collections import Counter, defaultdict

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT
from bahncard_advisor.files.columns.dates import DAYS_TO_SETTLE
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.rows.questions import ask_if_much
from bahncard_gym.support.arrays import Flags, Floats

_IF_NO_REPEATS = "; if these were payments of their own, "  # Equal ones are common, so a repeat is a guess.


def _possible_statuses(ledger: Ledger) -> dict[int, list[str]]:
    few_valued = ledger.few_valued.items()
    return {k: values for k, values in few_valued if len(values) > 1 and k not in ledger.chosen_by_hand}


def leave_out_by_status(ledger: Ledger) -> None:
    for k, values in _possible_statuses(ledger).items():
        _leave_out_by_status(ledger, k, values)


def doubt_statuses(ledger: Ledger) -> None:
    for k, values in _possible_statuses(ledger).items():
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


def leave_out_announced(ledger: Ledger, moves: Floats) -> None:
    """A row that leaves the balance as it was, and comes again, was only announced."""
    still = ledger.kept & (np.abs(moves) < HALF_CENT)
    moved = ledger.kept & (np.abs(moves) > HALF_CENT)
    if (announced := _with_twin(ledger, still)).any() and not (alike := ledger.like(announced, moved))[
        still
    ].all():
        return
    if announced.any():
        reason = "announced payments that did not move the balance, and come again"
        remedy = f"{_IF_NO_REPEATS}remove the column of balances"
        ledger.leave_out(_with_twin(ledger, alike & ~moved), reason, money=True, caution=remedy)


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
            keep_all = ledger.table.flags(where=[ledger.table.condition(k, "*")])
            remedy = Message(Remedy(f"{_IF_NO_REPEATS}give {keep_all}"))
            ledger.leave_out(_with_twin(ledger, rows), reason, money=True, caution=remedy)


def _are_words(values: list[str]) -> bool:
    """And not codes, or the states of a country."""
    if any(words.SETTLED.search(words.heading(value)) for value in values):
        return True
    return len(values) <= 3 and all(len(value.encode()) > 3 for value in values)


def _is_known(value: str) -> bool:
    """A payment that is pending or was refunded has been made."""
    return _is_pending(value) or words.CREDIT.search(words.heading(value))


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
    if is_status and _are_words(values):
        # Where no value is known, most payments were surely made.
        cells = ledger.table.column(k)
        counts = Counter(cells[row] for row in np.flatnonzero(ledger.kept).tolist())
        commonest = max(counts, key=counts.__getitem__) if len(doubtful) == len(counts) else None
        unknown = [value for value in doubtful if value != commonest and not _is_known(value)]
        ask_if_much(ledger, k, unknown, "are payments that were made")
    if doubtful:
        without = [ledger.table.condition(k, value, negated=True) for value in doubtful]
        ledger.caution(
            Message(
                f"rows with {' or '.join(map(repr, doubtful))} under {heading!r} are counted",
                ledger.table.otherwise("if such a payment was not made, or is listed again", where=without),
            )
        )
