"""What each file says of each account."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import ONLY_STREAM, Ledger
from bahncard_advisor.files.payments.numbers import Number, iban_in, number_of
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.table import FilePart, shown
from bahncard_gym.support.arrays import Indices

Key = tuple[int, float, str]  # A payment's day, amount and stream.


@dataclass(eq=False)
class Source:
    """The `rows` of a ledger that one file has for one account. It covers the days `first` to `last`.

    `layout` is equal for files that give dates and ids in the same way.
    """

    ledger: Ledger
    part: FilePart
    layout: str
    account: str
    number: Number | None
    first: int
    last: int
    rows: Indices

    @cached_property
    def keys(self) -> list[Key]:
        ledger = self.ledger
        streams = [ledger.streams[row] if ledger.streams else ONLY_STREAM for row in self.rows.tolist()]
        amounts = ledger.booked_amounts[self.rows].round(6).tolist()
        return list(zip(ledger.days[self.rows].tolist(), amounts, streams, strict=True))

    @cached_property
    def ids(self) -> list[str]:
        """The bank's for each row, or an empty text."""
        k = self.ledger.id_column
        if k is None:
            return [""] * len(self.rows)
        cells = self.ledger.table.column(k)
        return [cells[row] for row in self.rows.tolist()]


def sources_of(ledgers: list[Ledger]) -> list[Source]:
    """In the order of their first days, whatever the order of the files."""
    sources = chain.from_iterable(map(_sources, ledgers))
    return sorted(sources, key=lambda each: (each.first, -each.last, each.layout, each.part.name))


def _sources(ledger: Ledger) -> Iterator[Source]:
    table = ledger.table
    k = _account_column(ledger)
    for part, rows in zip(table.parts, table.rows_by_part(), strict=True):
        layout = part.kind if table.is_statement else ",".join(table.headings)
        for account, own_rows in _by_account(ledger, k, rows[ledger.in_table[rows]]).items():
            account = account or iban_in(" ; ".join(chain(*part.titles)))
            days = ledger.days[own_rows]
            spent = own_rows[ledger.spent[own_rows]]
            number = number_of(shown(account), layout)
            yield Source(ledger, part, layout, account, number, int(days.min()), int(days.max()), spent)


def _account_column(ledger: Ledger) -> int | None:
    if ledger.table.is_statement:
        return entries.ACCOUNT
    for k, values in ledger.few_valued.items():
        is_named = words.OWN_NUMBER.fullmatch(words.heading(ledger.table.headings[k]))
        if is_named and all(sum(map(str.isdigit, value)) >= 4 for value in values):
            return k
    return None


def _by_account(ledger: Ledger, k: int | None, rows: Indices) -> dict[str, Indices]:
    if not len(rows):
        return {}
    if k is None:
        return {"": rows}
    cells = ledger.table.column(k)
    if len(ledger.table.distinct(k)) == 1:
        return {cells[0]: rows}
    by_account = defaultdict(list)
    for row in rows.tolist():
        by_account[cells[row]].append(row)
    return {account: np.array(own) for account, own in by_account.items()}
