"""From files to ledgers: one for each set of headings, with no charge counted twice."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.files import File, unpacked
from bahncard_gym.data.reading.ledger import ONLY_STREAM, Ledger
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.refusals import NoTableError, naming
from bahncard_gym.data.reading.rows.charges import keep_only_charges
from bahncard_gym.data.reading.table import Table, read_table
from bahncard_gym.support.arrays import Indices


class Reader:
    """Reads some files, perhaps several times with more and more options. Their text is split once."""

    def __init__(self, files: Iterable[File]) -> None:
        self._files = [member for file in files for member in unpacked(file)]
        self._tables: dict[tuple[str | None, str | None], list[Table]] = {}

    def tables(self, options: ReadOptions) -> list[Table]:
        key = options.encoding, options.sheet
        if key not in self._tables:
            self._tables[key] = _joined(_tables_of(self._files, options))
        return self._tables[key]

    def ledgers(self, options: ReadOptions, most_rows: int | None = None) -> list[Ledger]:
        """With `most_rows`, only of so many rows of each table."""
        ledgers = []
        for table in self.tables(options):
            with naming(*(part.name for part in table.parts)):
                ledgers.append(_ledger(table.first_rows(most_rows) if most_rows else table, options))
        if len({ledger.streams is None for ledger in ledgers}) > 1:
            raise ValueError("only some of the files have a column of streams; see --stream-column")
        if len(currencies := {ledger.reading.currency for ledger in ledgers} - {None}) > 1:
            raise ValueError(f"the files mix the currencies {sorted(map(str, currencies))}")
        _leave_out_overlaps(ledgers)
        for ledger in ledgers:
            ledger.reading.rows_used = int(ledger.kept.sum())
        return ledgers


def _tables_of(files: list[File], options: ReadOptions) -> list[Table]:
    """One for each file. An archive may also hold other files, such as a manifest."""
    tables = []
    archives: dict[str, list[Table]] = {}
    passed_over: dict[str, list[NoTableError]] = {}
    for file in files:
        try:
            with naming(file.name):
                tables.append(read_table(file, options))
        except NoTableError as error:
            if file.archive is None:
                raise
            passed_over.setdefault(file.archive, []).append(error)
        else:
            if file.archive:
                archives.setdefault(file.archive, []).append(tables[-1])
    for archive, errors in passed_over.items():
        if archive not in archives:
            raise errors[0]
        _doubt(
            archives[archive][0], f"other files in the archive were not read ({len(errors):,}); {errors[0]}"
        )
    for members in archives.values():
        if len(set(map(_kind, members))) > 1:
            _doubt(members[0], "the archive holds tables of different kinds, and all count as spending")
    return tables


def _doubt(table: Table, text: str) -> None:
    (part,) = table.parts
    table.parts = [replace(part, doubts=(*part.doubts, text))]


def _kind(table: Table) -> tuple[bool, tuple[str, ...]]:
    return table.is_statement, tuple(map(words.plain, table.headings))


def _joined(tables: list[Table]) -> list[Table]:
    joined: dict[tuple[bool, tuple[str, ...]], Table] = {}
    for new in tables:
        table = joined.setdefault(_kind(new), Table(new.headings, is_statement=new.is_statement))
        table.parts += [replace(part, start=len(table.rows)) for part in new.parts]
        table.rows += new.rows
    return list(joined.values())


def _ledger(table: Table, options: ReadOptions) -> Ledger:
    if not any("".join(row).strip() for row in table.rows):
        cause = (
            "the statement lists no payments" if table.is_statement else "there are no rows under the header"
        )
        raise ValueError(f"the history is empty: {cause}")
    ledger = Ledger(table, options)
    keep_only_charges(ledger, options)
    if not ledger.kept.any():
        raise ValueError(
            f"the history is empty: no row is a charge ({'; '.join(map(str, ledger.reading.left_out))})"
        )
    return ledger


def _leave_out_overlaps(ledgers: list[Ledger]) -> None:
    """Two exports that agree on every charge in the days they share hold the same charges."""
    earlier: list[tuple[Ledger, Indices, int, int]] = []
    for ledger in ledgers:
        ends = [part.start for part in ledger.table.parts[1:]]
        for rows in np.split(np.arange(len(ledger.kept)), ends):
            rows = rows[ledger.kept[rows]]
            if not len(rows):
                continue
            first = int(ledger.days[rows].min())
            last = int(ledger.days[rows].max())
            for other, other_rows, other_first, other_last in earlier:
                start = max(first, other_first)
                end = min(last, other_last)
                if start <= end and _charges(ledger, rows, start, end) == _charges(
                    other, other_rows, start, end
                ):
                    repeated = np.zeros(len(ledger.kept), np.bool_)
                    repeated[rows] = (ledger.days[rows] >= start) & (ledger.days[rows] <= end)
                    ledger.leave_out_repeats(
                        repeated, "repeats of an earlier file", "join the files into one"
                    )
            earlier.append((ledger, rows, first, last))


def _charges(ledger: Ledger, rows: Indices, first: int, last: int) -> Counter[tuple[str, int, float]]:
    rows = rows[(ledger.days[rows] >= first) & (ledger.days[rows] <= last)]
    names = [ledger.streams[k] if ledger.streams else ONLY_STREAM for k in rows]
    return Counter(zip(names, ledger.days[rows].tolist(), ledger.amounts[rows].tolist(), strict=True))
