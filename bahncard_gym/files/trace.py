"""One history from one or more files: a stream of daily spend for each name."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import compress, pairwise, repeat
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_gym.files import limits
from bahncard_gym.files.files import load
from bahncard_gym.files.ledger import ONLY_STREAM, Ledger
from bahncard_gym.files.options import ReadOptions
from bahncard_gym.files.possible import read_or_list
from bahncard_gym.files.reader import Reader
from bahncard_gym.files.report import Reading
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.collection import no_collection
from bahncard_gym.support.options import Location

_DAYS = date.max.toordinal() + 1


@dataclass(frozen=True, eq=False)
class Trace(Mapping[str, Stream]):
    """Streams by name, sorted. Each starts at its first request, which fell on `first_days[name]`.

    `last_day` is the last that the record covers, if that is known: the files', or the whole set's.
    """

    streams: dict[str, Stream]
    first_days: dict[str, date]
    readings: list[Reading]
    last_day: date | None = None

    def __getitem__(self, name: str) -> Stream:
        return self.streams[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.streams)

    def __len__(self) -> int:
        return len(self.streams)

    @cached_property
    def last_ordinal(self) -> int:
        """The number of `last_day`, or of the last request's day if that is later."""
        days = (self.first_days[name].toordinal() + int(self[name].times[-1]) for name in self)
        return max([self.last_day.toordinal() if self.last_day else 1, *days])

    def days_watched(self) -> dict[str, float]:
        """For each stream, the days from its day 0 to the end of the record. Later spend is unknown."""
        end = self.last_ordinal + 1
        return {name: float(end - self.first_days[name].toordinal()) for name in self}

    @property
    def report(self) -> str:
        """How the files were read, which rows were left out, and what is doubtful."""
        return "\n".join([*map(str, self.readings), *(f"Caution: {each}" for each in self.doubts)])

    @property
    def doubts(self) -> list[str]:
        """The part of the report that is about guesses, by which the total may be wrong."""
        return [f"{r.named}: {each}." for r in self.readings for each in r.doubts]

    @property
    def cautions(self) -> list[str]:
        """The part of the report that is about money that was not counted, and the `doubts`."""
        return self.doubts + [
            f"{r.named}: {each}" for r in self.readings for each in r.left_out if each.is_notable
        ]


def read_trace(files: Location | Sequence[Location], **options: Any) -> Trace:
    """Read a spending history. Rows of one stream and day add up.

    The options are `date_column`, `amount_column`, `stream_column`, `date_format`, `where`, `decimal`,
    `sign`, `encoding`, `sheet`, `accounts`, `skip_row` and `in_file`; and `railways`, `search`, `payee` and
    `not_payee` pick the fares. An error names the one that would settle it as a flag. If the files are
    ambiguous, the error's `readings` have the `options`, `flags` and `tally` of each way to read them.
    """
    reading = ReadOptions(**options)
    paths = [files] if isinstance(files, str | os.PathLike) else files
    if (
        not isinstance(paths, Sequence)
        or not paths
        or not all(isinstance(p, str | os.PathLike) for p in paths)
    ):
        raise ValueError(f"a trace must be a file or a list of files, got {files!r}")
    limits.check_files(len(paths))
    with no_collection():
        return _read(map(Path, paths), reading)


def _read(paths: Iterable[Path], options: ReadOptions) -> Trace:
    """The rows are freed on return, before the collector runs again and would visit each."""
    return trace_of(read_or_list(Reader(map(load, paths)), options))


def trace_of(ledgers: list[Ledger]) -> Trace:
    row_names: list[str] = []
    for ledger in ledgers:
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
    last_day = max(ledger.last_day for ledger in ledgers)
    return Trace(streams, first_days, [ledger.reading for ledger in ledgers], last_day)
