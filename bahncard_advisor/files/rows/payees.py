"""Whom a table's rows were paid to, if it says that at all."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.columns.choice import is_of_payees
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.offer import OPEN_OFFER
from bahncard_gym.support.arrays import Flags


def rows_to(ledger: Ledger, railways: Iterable[str] = words.RAILWAYS, *, by_purpose: bool = True) -> Flags:
    """By their payee, and perhaps by their purpose too."""
    payee_column = ledger.name_columns[:1]
    rows = np.zeros_like(ledger.kept)
    for railway in railways:
        rows |= ledger.rows_naming(
            words.RAILWAYS[railway], ledger.name_columns if by_purpose else payee_column
        )
        # Beside other words, DB may be a bank, and in another column a debit.
        for k in payee_column if railway == "Deutsche Bahn" else ():
            rows |= ledger.table.rows_where(k, "DB".__eq__)
    return rows & ~ledger.rows_naming(words.NO_FARES, ledger.name_columns) if rows.any() else rows


def has_payees(ledger: Ledger) -> bool:
    """In a list of trips, the text is a route or a kind of ticket."""
    headings = [words.heading(ledger.table.headings[k]) for k in ledger.name_columns]
    if any(map(is_of_payees, headings)):
        return True
    if not headings or words.FARE.search(words.heading(ledger.reading.amount_column)):
        return False
    if rows_to(ledger, words.RAILWAYS.keys() - {"any"})[ledger.spent].any():
        return True
    is_an_account = not ledger.has_no_signs or ledger.has_marks or ledger.is_of_debits
    are_trips = ledger.rows_naming(words.TRAVEL, ledger.name_columns)[ledger.spent].all()
    return not are_trips and (is_an_account or any(map(words.DESCRIPTION.search, headings)))


def has_one_payee(ledger: Ledger) -> bool:
    """A railway is one in all its spellings."""
    _, labels = ledger.table.labels(ledger.name_columns[0])
    rows = ledger.spent & ~ledger.cards
    is_one_railway = any(rows_to(ledger, [each])[rows].all() for each in OPEN_OFFER.railways)
    return is_one_railway or len(np.unique(labels[rows])) <= 1


def payees_of(ledger: Ledger) -> NDArray[np.object_]:
    """Each row's, in plain words. A refund may be called one in the same cell."""
    if not ledger.name_columns:
        return np.full(len(ledger.kept), "", object)
    labels, numbers = ledger.table.labels(ledger.name_columns[0])
    return np.array([" ".join(words.REFUND.without(label).split()) for label in labels], object)[numbers]
