"""One history from one or more files: a stream of daily spend for each name."""

import os
from collections.abc import Iterable, Sequence
from datetime import date
from itertools import compress, pairwise, repeat
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_advisor.files import limits
from bahncard_advisor.files.files import load
from bahncard_advisor.files.ledger import ONLY_STREAM, Ledger
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.possible import read_or_list
from bahncard_advisor.files.provenance import FileTrace
from bahncard_advisor.files.reader import Reader
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.collection import no_collection
from bahncard_gym.support.options import Location

_DAYS = date.max.toordinal() + 1


def read_trace(files: Location | Sequence[Location], **options: Any) -> FileTrace:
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


def _read(paths: Iterable[Path], options: ReadOptions) -> FileTrace:
    """The rows are freed on return, before the collector runs again and would visit each."""
    return trace_of(read_or_list(Reader(map(load, paths)), options))


def trace_of(ledgers: list[Ledger]) -> FileTrace:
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
    return FileTrace(streams, first_days, last_day, [ledger.reading for ledger in ledgers])
