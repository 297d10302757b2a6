"""Balances that are listed among the payments, as after each day's."""

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.provenance import TOTALS
from bahncard_gym.support.arrays import Flags, Floats, Indices

_MOST = 0.8  # The chain breaks between files.
_HEAD = 300  # The rows in which the commonest texts are tried.
_TRIED = 5


def leave_out_listed_balances(ledger: Ledger) -> None:
    """Each differs from the one before by the rows between. In words that we know, one such step will do."""
    rows = np.flatnonzero(ledger.kept)
    amounts = ledger.amounts[rows]
    named = ledger.rows_naming(words.BALANCE)[rows]
    ledger.leave_out(_among_all(ledger, rows[named & _chain(amounts, named, least_steps=1)]), TOTALS)
    rows = np.flatnonzero(ledger.kept)
    amounts = ledger.amounts[rows]
    for k in ledger.name_columns:
        _, labels = ledger.table.labels(k)
        labels = labels[rows]
        head = labels[:_HEAD]
        for label in np.argsort(-np.bincount(head))[:_TRIED]:
            if _chain(amounts[:_HEAD], head == label, least_steps=2).any():
                may_be = (labels == label) | (np.bincount(labels)[labels] == 1)
                found = rows[may_be & _chain(amounts, labels == label, least_steps=2)]
                remark = ", as each differs from the one before by the payments between"
                ledger.leave_out(_among_all(ledger, found), "balances", money=True, caution=remark)


def _among_all(ledger: Ledger, rows: Indices) -> Flags:
    flags = np.zeros(len(ledger.kept), np.bool_)
    flags[rows] = True
    return flags


def leave_out_named_balances(ledger: Ledger) -> None:
    """In a statement, only those that are called nothing else."""
    k = ledger.name_columns[0]
    rows = ledger.table.rows_naming(k, words.A_BALANCE)
    if rows.any():
        labels, numbers = ledger.table.labels(k)
        rows[rows] = [words.A_BALANCE.fullmatch(" ".join(labels[each].split())) for each in numbers[rows]]
        ledger.leave_out(rows, TOTALS)


def _chain(amounts: Floats, tried: Flags, least_steps: int) -> Flags:
    """Those of the `tried` rows that are balances, and an opening balance in other words."""
    found = np.zeros(len(amounts), np.bool_)
    if tried.sum() <= least_steps:
        return found
    for order in (np.arange(len(amounts)), np.arange(len(amounts))[::-1]):
        is_tried = tried[order]
        sums = np.cumsum(np.where(is_tried, 0, amounts[order]))
        openings = (amounts[order] - sums)[is_tried]
        fits = np.abs(np.diff(openings)) < HALF_CENT
        moves = np.abs(np.diff(sums[is_tried])) > HALF_CENT
        if (fits & moves).sum() >= least_steps and fits[moves].mean() >= (_MOST if least_steps > 1 else 0.5):
            is_linked = np.append(fits, False) | np.append(False, fits)
            found[order[is_tried][is_linked]] = True
            # If the first row is taken for a payment, the account seems to open empty.
            found[order[0]] |= abs(openings[0]) < HALF_CENT and sums[is_tried][0] != amounts[order[0]]
            break
    return found
