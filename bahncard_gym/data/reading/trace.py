"""One history from one or more files: a stream of daily spend for each name."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress, pairwise, repeat
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.ledger import ONLY_STREAM, Ledger
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.report import Reading
from bahncard_gym.data.reading.rows.charges import keep_only_charges
from bahncard_gym.data.reading.table import Table, read_table
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Indices
from bahncard_gym.support.collection import no_collection
from bahncard_gym.support.options import Location

_DAYS = date.max.toordinal() + 1


@dataclass(frozen=True, eq=False)
class Trace(Mapping[str, Stream]):
    """Streams by name, sorted. Each starts at its first request, which fell on `first_days[name]`."""

    streams: dict[str, Stream]
    first_days: dict[str, date]
    readings: list[Reading]

    def __getitem__(self, name: str) -> Stream:
        return self.streams[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.streams)

    def __len__(self) -> int:
        return len(self.streams)

    @property
    def report(self) -> str:
        """How the files were read, which rows were left out, and what is doubtful."""
        return "\n".join([*map(str, self.readings), *(f"Caution: {each}" for each in self.doubts)])

    @property
    def doubts(self) -> list[str]:
        """The part of the report that is about money that was counted, and perhaps should not be."""
        return [f"{', '.join(r.files)}: {each}." for r in self.readings for each in r.doubts]

    @property
    def cautions(self) -> list[str]:
        """The part of the report that is about money that was not counted, and the `doubts`."""
        return self.doubts + [
            f"{', '.join(r.files)}: {each}" for r in self.readings for each in r.left_out if each.is_notable
        ]


def read_trace(files: Location | Sequence[Location], **options: Any) -> Trace:
    """Read a spending history. Rows of one stream and day add up.

    The options are `date_column`, `amount_column`, `stream_column`, `date_format`, `where`, `decimal`,
    `sign`, `encoding` and `sheet`. An error names the one that would settle it as a flag.
    """
    reading = ReadOptions(**options)
    paths = [files] if isinstance(files, str | os.PathLike) else files
    if (
        not isinstance(paths, Sequence)
        or not paths
        or not all(isinstance(p, str | os.PathLike) for p in paths)
    ):
        raise ValueError(f"a trace must be a file or a list of files, got {files!r}")
    with no_collection():
        return _read(list(map(Path, paths)), reading)


def _read(paths: list[Path], options: ReadOptions) -> Trace:
    ledgers = []
    for table in _tables(paths, options):
        with _naming(*(part.path for part in table.parts)):
            ledgers.append(_ledger(table, options))
    if len({ledger.streams is None for ledger in ledgers}) > 1:
        raise ValueError("only some of the files have a column of streams; see --stream-column")
    if len(currencies := {ledger.reading.currency for ledger in ledgers} - {None}) > 1:
        raise ValueError(f"the files mix the currencies {sorted(map(str, currencies))}")
    _leave_out_overlaps(ledgers)
    return _daily_streams(ledgers)


@contextmanager
def _naming(*paths: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        more = f" and {len(paths) - 1} more" if len(paths) > 1 else ""
        raise ValueError(f"{paths[0]}{more}: {error}") from None


def _tables(paths: list[Path], options: ReadOptions) -> list[Table]:
    tables: dict[tuple[str, ...], Table] = {}
    for path in paths:
        with _naming(path):
            new = read_table(path, options)
        table = tables.setdefault(tuple(map(words.plain, new.headings)), Table(new.headings))
        table.parts.append(replace(new.parts[0], start=len(table.rows)))
        table.rows += new.rows
    return list(tables.values())


def _ledger(table: Table, options: ReadOptions) -> Ledger:
    if not any("".join(row).strip() for row in table.rows):
        raise ValueError("the history is empty: there are no rows under the header")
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
                    ledger.leave_out(repeated, "repeats of an earlier file", money=True)
            earlier.append((ledger, rows, first, last))


def _charges(ledger: Ledger, rows: Indices, first: int, last: int) -> Counter[tuple[str, int, float]]:
    rows = rows[(ledger.days[rows] >= first) & (ledger.days[rows] <= last)]
    names = [ledger.streams[k] if ledger.streams else ONLY_STREAM for k in rows]
    return Counter(zip(names, ledger.days[rows].tolist(), ledger.amounts[rows].tolist(), strict=True))


def _daily_streams(ledgers: list[Ledger]) -> Trace:
    row_names: list[str] = []
    for ledger in ledgers:
        ledger.reading.rows_used = int(ledger.kept.sum())
        row_names += compress(ledger.streams or repeat(ONLY_STREAM), ledger.kept.tolist())
    names = sorted(set(row_names))
    numbers = {name: number for number, name in enumerate(names)}
    days = np.concatenate([ledger.days[ledger.kept] for ledger in ledgers])
    keys = np.array([numbers[name] for name in row_names]) * _DAYS + days
    keys, slots = np.unique(keys, return_inverse=True)
    sums = np.bincount(slots, np.concatenate([ledger.amounts[ledger.kept] for ledger in ledgers]))
    bounds = np.searchsorted(keys, np.arange(len(names) + 1) * _DAYS).tolist()
    days = (keys % _DAYS).astype(np.float64)
    spend = sums.astype(np.float64)
    streams = {}
    first_days = {}
    for name, (start, end) in zip(names, pairwise(bounds), strict=True):
        streams[name] = Stream(days[start:end] - days[start], spend[start:end])
        first_days[name] = date.fromordinal(int(days[start]))
    return Trace(streams, first_days, [ledger.reading for ledger in ledgers])
