"""A reading laid open, for a person to confirm: its rows with their fate, its payees, or the choices."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bahncard_advisor.files.columns.dates import may_hold_dates
from bahncard_advisor.files.columns.sample import ColumnSample
from bahncard_advisor.files.files import File
from bahncard_advisor.files.groups import Groups
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import message_of
from bahncard_advisor.files.offer import OPEN_OFFER, Offer
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.payments.picking import NotPickedError
from bahncard_advisor.files.possible import PossibleReading, Tally, possible_readings
from bahncard_advisor.files.provenance import FileTrace
from bahncard_advisor.files.reader import Reader
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_advisor.files.rows.layout import BadRowsError
from bahncard_advisor.files.table import Table, shown
from bahncard_advisor.files.trace import trace_of
from bahncard_gym.support.collection import no_collection


class ShownRow(NamedTuple):
    place: str
    cells: list[str]
    reason: str | None  # Why it was left out.


class Excerpt(NamedTuple):
    """Some of a table's rows, out of `available` of their kind. Without a `ledger`, it could not be read."""

    table: Table
    ledger: Ledger | None
    rows: list[ShownRow]
    available: int


class Preview:
    """Either `ledgers` is filled, or there is a `problem`, perhaps with `readings` to choose from.

    If the problem is that nothing is picked, there are `groups` all the same.
    """

    def __init__(self, files: Sequence[File], options: ReadOptions, offer: Offer = OPEN_OFFER) -> None:
        self.options = options
        self.reader = Reader((), offer)
        self.tables: list[Table] = []
        self.ledgers: list[Ledger] = []
        self.readings: list[PossibleReading] = []
        self.problem: str | None = None
        self.bad_rows: Excerpt | None = None
        self.groups: Groups | None = None
        try:
            with no_collection():
                self.reader = Reader(files, offer)
                self._read()
        except NotPickedError as error:
            self.problem = message_of(error)
        except ValueError as error:
            self.problem = message_of(error)
            self.groups = None
            if isinstance(error, AmbiguousError):
                self.readings = possible_readings(self.reader, options, error.choices)
            if isinstance(error, BadRowsError):
                self.bad_rows = _excerpt(error.table, None, error.rows, len(error.rows))

    def _read(self) -> None:
        self.tables = self.reader.tables(self.options)
        self._history = self.reader.history(self.options)
        self.groups = Groups(self.reader, self.options, self._history)
        self.reader.finish(self._history, self.options)
        self.ledgers = self._history.ledgers

    @cached_property
    def trace(self) -> FileTrace:
        return trace_of(self._history, self.reader.offer)

    @property
    def is_broken(self) -> bool:
        """Whether a row cannot be read, or a statement fails its checks."""
        statements = (part.statement for table in self.tables for part in table.parts)
        return bool(self.bad_rows) or any(each.faults for each in statements if each)

    def picks_as(self, other: "Preview") -> bool:
        """Whether both have read the files, and taken the same payments for those that may be fares."""
        if not (self.ledgers and other.ledgers):
            return False
        own, their = (each._history.picked & each._history.spent for each in (self, other))
        return np.array_equal(own, their)

    @cached_property
    def tally(self) -> Tally:
        return Tally.of(self.ledgers)

    @property
    def currency(self) -> str | None:
        return next(filter(None, (ledger.reading.currency for ledger in self.ledgers)), None)

    def columns(self, table: Table) -> tuple[list[str], list[str]]:
        """What flags can call those that may hold the dates, and those that may hold the amounts."""
        sample = ColumnSample(table, table.own(self.options))
        numbered = [k for k in sample.columns if any(map(str.isdigit, "".join(sample.cells[k])))]
        dated = [k for k in numbered if may_hold_dates(sample, k)]
        return list(map(table.handle, dated)), list(map(table.handle, numbered))

    def excerpts(self, start: int, size: int, *, counted: bool | None = None) -> list[Excerpt]:
        """Of all rows, or only of those that are `counted` or not."""
        excerpts = []
        for number, table in enumerate(self.tables):
            ledger = self.ledgers[number] if self.ledgers else None
            wanted = np.arange(len(table.rows))
            if ledger and counted is not None:
                wanted = wanted[ledger.kept == counted]
            excerpts.append(_excerpt(table, ledger, wanted[start : start + size].tolist(), len(wanted)))
        return excerpts


def _excerpt(table: Table, ledger: Ledger | None, chosen: list[int], available: int) -> Excerpt:
    columns = list(map(table.column, range(len(table.headings))))
    rows = [
        ShownRow(
            table.place(row),
            [shown(column[row]) for column in columns],
            ledger.reason(row) if ledger else None,
        )
        for row in chosen
    ]
    return Excerpt(table, ledger, rows, available)
