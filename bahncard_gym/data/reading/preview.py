"""A reading laid open, for a person to confirm: its rows with their fate, its payees, or the choices."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.files import File
from bahncard_gym.data.reading.ledger import Ledger
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.possible import PossibleReading, SeveralReadingsError, Tally, read_or_list
from bahncard_gym.data.reading.reader import Reader
from bahncard_gym.data.reading.table import Table, shown
from bahncard_gym.data.reading.trace import Trace, trace_of
from bahncard_gym.support.collection import no_collection


class Row(NamedTuple):
    place: str
    cells: list[str]
    reason: str | None  # Why it was left out.


class Excerpt(NamedTuple):
    """Some of a table's rows, out of `available` of their kind. Without a `ledger`, it could not be read."""

    table: Table
    ledger: Ledger | None
    rows: list[Row]
    available: int


class Payee(NamedTuple):
    """One value of a column, with the spending that has it."""

    name: str
    rows: int
    total: float
    is_counted: bool


class Preview:
    """Either `ledgers` is filled, or there is a `problem`, perhaps with `readings` to choose from."""

    def __init__(self, files: Sequence[File], options: ReadOptions) -> None:
        self.options = options
        self.tables: list[Table] = []
        self.ledgers: list[Ledger] = []
        self.readings: list[PossibleReading] = []
        self.problem: str | None = None
        self._unfiltered: dict[str, list[Ledger]] = {}
        self._reader = Reader(())
        try:
            with no_collection():
                self._reader = Reader(files)
                self.ledgers = read_or_list(self._reader, options)
        except SeveralReadingsError as error:
            self.problem = error.cause
            self.readings = error.readings
        except ValueError as error:
            self.problem = str(error)
        with suppress(ValueError):
            self.tables = self._reader.tables(options)

    @cached_property
    def trace(self) -> Trace:
        return trace_of(self.ledgers)

    @cached_property
    def tally(self) -> Tally:
        return Tally.of(self.ledgers)

    @cached_property
    def columns(self) -> list[str]:
        """What flags can call the columns that every table has."""
        handles = [[table.handle(k) for k in range(len(table.headings))] for table in self.tables]
        return [each for each in handles[0] if all(each in other for other in handles)] if handles else []

    def excerpts(self, start: int, size: int, *, only_left_out: bool = False) -> list[Excerpt]:
        excerpts = []
        for number, table in enumerate(self.tables):
            ledger = self.ledgers[number] if self.ledgers else None
            wanted = np.flatnonzero(~ledger.kept) if ledger and only_left_out else np.arange(len(table.rows))
            chosen = wanted[start : start + size]
            reasons = ledger.reasons(chosen) if ledger else {}
            columns = list(map(table.column, range(len(table.headings))))
            rows = [
                Row(table.place(row), [shown(column[row]) for column in columns], reasons.get(row))
                for row in chosen.tolist()
            ]
            excerpts.append(Excerpt(table, ledger, rows, len(wanted)))
        return excerpts

    @cached_property
    def payee_columns(self) -> list[str]:
        """Those by which rows can be chosen, with the likeliest first."""
        if not self.ledgers:
            return []
        ledger = self.ledgers[0]

        def rank(k: int) -> list[bool]:
            name = words.heading(ledger.table.headings[k])
            is_named = [words.PAYEE.search(name), words.DESCRIPTION.search(name)]
            is_text = k in ledger.text_columns
            return [k == ledger.columns.stream, is_text, *is_named, k in ledger.few_valued]

        filled = [k for k in ledger.other_columns if any(ledger.table.column(k))]
        usable = {ledger.columns.stream, *ledger.text_columns, *ledger.few_valued} - {
            *ledger.columns.other_dates
        }
        ranked = sorted(filter(usable.__contains__, filled), key=rank, reverse=True)
        return [each for each in map(ledger.table.handle, ranked) if each in self.columns]

    def without_conditions_on(self, column: str) -> ReadOptions:
        own = (f"{column}=", f"{column}!=")
        return replace(
            self.options, where=tuple(each for each in self.options.where if not each.startswith(own))
        )

    def _ledgers_without(self, column: str) -> list[Ledger]:
        """The ledgers as they would be with no conditions on a column, if they can be read so."""
        if column not in self._unfiltered:
            self._unfiltered[column] = self.ledgers
            options = self.without_conditions_on(column)
            if options != self.options:
                with suppress(ValueError), no_collection():
                    self._unfiltered[column] = self._reader.ledgers(options)
        return self._unfiltered[column]

    def payees(self, column: str) -> list[Payee]:
        """Those that count, and then those that could; each by their total."""
        counted = _spending_by(column, self.ledgers)
        everyone = _spending_by(column, self._ledgers_without(column)) | counted
        payees = [payee._replace(is_counted=key in counted) for key, payee in everyone.items()]
        return sorted(payees, key=lambda payee: (not payee.is_counted, -payee.total, payee.name))


def _spending_by(column: str, ledgers: list[Ledger]) -> dict[str, Payee]:
    """Values that --where cannot tell apart are one."""
    amounts: dict[str, list[float]] = defaultdict(list)
    for ledger in ledgers:
        cells = ledger.table.column(ledger.table.find(column, "--where"))
        rows = np.flatnonzero(ledger.kept)
        for row, amount in zip(rows.tolist(), ledger.amounts[rows].tolist(), strict=True):
            amounts[cells[row]].append(amount)
    payees: dict[str, Payee] = {}
    for cell, spent in amounts.items():
        key = words.plain(shown(cell))
        name, rows_before, total_before, _ = payees.get(key, Payee(shown(cell), 0, 0.0, True))
        payees[key] = Payee(name, rows_before + len(spent), total_before + sum(spent), True)
    return payees
