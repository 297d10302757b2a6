"""The payments in groups that a person can tick: by payee, or by the values of a column."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.payments import picking
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.possible import Tally
from bahncard_advisor.files.reader import Reader
from bahncard_advisor.files.rows.payees import has_payees
from bahncard_advisor.files.table import shown
from bahncard_gym.support.arrays import Flags, Indices
from bahncard_gym.support.collection import no_collection

Search = str | None  # A text; or None, for the known railways.


class Group(NamedTuple):
    """Of one name's payments, those that some searches find are a group of their own."""

    name: str
    tally: Tally
    is_counted: bool
    found_by: frozenset[Search] = frozenset()


class Groups:
    """Of a `history` whose payees are yet to be picked. Ask once that has been done, or refused."""

    def __init__(self, reader: Reader, options: ReadOptions, history: PaymentHistory) -> None:
        self._reader = reader
        self._options = options
        self._history = history
        self._kept_before = history.kept
        self._made: dict[str | None, list[Group]] = {}

    @property
    def ledgers(self) -> list[Ledger]:
        return self._history.ledgers

    @cached_property
    def _counted(self) -> Flags:
        """None, if the reader has asked which."""
        is_finished = any(ledger.reading.rows_used for ledger in self.ledgers)
        return self._history.kept & is_finished

    @cached_property
    def _payments(self) -> Flags:
        """Those that count, or would if they were picked."""
        return self._history.kept | (self._kept_before & ~self._history.picked)

    @cached_property
    def searches(self) -> list[Search]:
        """Those in effect. The reader looks for the railways unasked."""
        is_by_default = not self._options.picks_payees and (self._kept_before & ~self._history.picked).any()
        return [None] if is_by_default else searches_of(self._options)

    @cached_property
    def columns(self) -> list[str]:
        """Those that all tables have, by whose values rows can be chosen."""
        first, *others = map(_group_columns, self._history.ledgers)
        if not others:
            return first
        return [each for each in first if not each.isdecimal() and all(each in other for other in others)]

    @property
    def has_names(self) -> bool:
        return any(ledger.name_columns for ledger in self._history.ledgers)

    @cached_property
    def of_railways(self) -> Tally | None:
        rows = self._found(None) & any(map(has_payees, self.ledgers))
        return _tallies(self._history, rows, np.zeros(len(rows), np.int64)).get(0)

    def names_found_by(self, search: Search) -> set[str]:
        payees = self._history.payees
        return {payees.names[number] for number in np.unique(payees.numbers[self._found(search)])}

    def _found(self, search: Search) -> Flags:
        history = self._history
        rows = (
            picking.to_railways(history, self._reader.offer)
            if search is None
            else picking.found_by(history, search)
        )
        return rows & self._payments

    def by(self, column: str | None) -> list[Group]:
        """Without a column, by payee. Those that count, and then those that could; each by their total."""
        if column not in self._made:
            with no_collection():
                groups = self._by_payee() if column is None else self._by_column(column)
            groups.sort(key=lambda group: (not group.is_counted, -group.tally.total, group.name))
            self._made[column] = groups
        return self._made[column]

    def _by_payee(self) -> list[Group]:
        history = self._history
        names = history.payees.names
        numbers = history.payees.numbers
        is_found = np.zeros_like(self._payments)
        finders: dict[int, set[Search]] = {}
        for search in self.searches:
            rows = self._found(search)
            is_found |= rows
            for number in np.unique(numbers[rows]).tolist():
                finders.setdefault(number, set()).add(search)
        groups = []
        for rows, found_by in ((is_found, finders), (self._payments & ~is_found, {})):
            counted = set(numbers[rows & self._counted].tolist())
            for number, tally in _tallies(history, rows, numbers).items():
                groups.append(
                    Group(names[number], tally, number in counted, frozenset(found_by.get(number, ())))
                )
        return groups

    def _by_column(self, column: str) -> list[Group]:
        everyone = self._history
        options = without_conditions_on(column, self._options)
        if options != self._options:
            with suppress(ValueError):
                everyone = self._reader.history(options)
                picking.pick_by_payees(everyone, options, None)
        groups = _by_value(everyone, everyone.kept, column, is_counted=False)
        groups |= _by_value(self._history, self._counted, column, is_counted=True)
        return list(groups.values())


def searches_of(options: ReadOptions) -> list[Search]:
    return [*([None] if options.railways else []), *options.search]


def without_conditions_on(column: str, options: ReadOptions) -> ReadOptions:
    own = (f"{column}=", f"{column}!=")
    return replace(options, where=[each for each in options.where if not each.startswith(own)])


def _group_columns(ledger: Ledger) -> list[str]:
    usable = {ledger.columns.stream, *ledger.text_columns, *ledger.few_valued} - {*ledger.columns.other_dates}
    return [
        ledger.table.handle(k) for k in ledger.other_columns if k in usable and any(ledger.table.column(k))
    ]


def _by_value(history: PaymentHistory, rows: Flags, column: str, *, is_counted: bool) -> dict[str, Group]:
    """Values that --where cannot tell apart are one."""
    numbers: dict[str, int] = {}
    spellings: dict[str, str] = {}

    def numbered(ledger: Ledger) -> Indices:
        k = ledger.table.find(column, "--where")
        by_cell = {}
        for text, cells in ledger.table.by_plain_text(k).items():
            spellings.setdefault(text, shown(cells[0]))
            by_cell.update(dict.fromkeys(cells, numbers.setdefault(text, len(numbers))))
        return np.array([by_cell[cell] for cell in ledger.table.column(k)])

    tallies = _tallies(history, rows, history.joined(numbered))
    texts = list(numbers)
    return {
        texts[number]: Group(spellings[texts[number]], tally, is_counted) for number, tally in tallies.items()
    }


def _tallies(history: PaymentHistory, rows: Flags, numbers: Indices) -> dict[int, Tally]:
    """Of these rows, for each of their numbers."""
    order = np.flatnonzero(rows)
    if not len(order):
        return {}
    order = order[np.argsort(numbers[order], kind="stable")]
    distinct, starts, counts = np.unique(numbers[order], return_index=True, return_counts=True)
    totals = np.add.reduceat(history.joined(lambda ledger: ledger.amounts)[order], starts).round(8)
    days = history.joined(lambda ledger: ledger.days)[order]
    firsts = map(date.fromordinal, np.minimum.reduceat(days, starts).tolist())
    lasts = map(date.fromordinal, np.maximum.reduceat(days, starts).tolist())
    tallies = map(Tally, counts.tolist(), totals.tolist(), firsts, lasts)
    return dict(zip(distinct.tolist(), tallies, strict=True))
