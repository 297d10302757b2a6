"""One history from one or more files: a stream of daily spend for each name."""

import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import compress, repeat
from pathlib import Path
from typing import Any

import numpy as np

from bahncard_advisor.files import limits
from bahncard_advisor.files.cells import words
from bahncard_advisor.files.files import load
from bahncard_advisor.files.ledger import ONLY_STREAM
from bahncard_advisor.files.offer import Offer
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.payments.cards import cards_seen
from bahncard_advisor.files.payments.coverage import unknown_days
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.possible import read_or_list
from bahncard_advisor.files.provenance import FileTrace
from bahncard_advisor.files.reader import Reader
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Flags, Floats, Indices
from bahncard_gym.support.collection import no_collection
from bahncard_gym.support.options import Location

_DAYS = date.max.toordinal() + 1


def read_trace(files: Location | Sequence[Location], **options: Any) -> FileTrace:
    """Read a spending history. Rows of one stream and day add up, and refunds are taken off.

    The options are `date_column`, `amount_column`, `stream_column`, `date_format`, `where`, `decimal`,
    `sign`, `encoding`, `sheet`, `accounts`, `skip_row` and `in_file`. All payees count, unless `railways`,
    `search`, `payee` or `not_payee` pick the fares. An error names the one that would settle it as a flag. If
    the files are ambiguous, its `readings` have the `options`, `flags` and `tally` of each way to read them.
    """
    reading = ReadOptions(**options)
    with no_collection():  # The rows are freed before the collector runs again, and would visit each.
        return read_fares(reader_of(files), reading)


def reader_of(files: Location | Sequence[Location], offer: Offer | None = None) -> Reader:
    paths = [files] if isinstance(files, str | os.PathLike) else files
    if (
        not isinstance(paths, Sequence)
        or not paths
        or not all(isinstance(p, str | os.PathLike) for p in paths)
    ):
        raise ValueError(f"a trace must be a file or a list of files, got {files!r}")
    limits.check_files(len(paths))
    return Reader(map(load, map(Path, paths)), offer)


def read_fares(reader: Reader, options: ReadOptions) -> FileTrace:
    return trace_of(read_or_list(reader, options), reader.offer)


def trace_of(history: PaymentHistory, offer: Offer | None) -> FileTrace:
    ledgers = history.ledgers
    kept = history.kept
    row_names: list[str] = []
    for ledger in ledgers:
        row_names += compress(ledger.streams or repeat(ONLY_STREAM), ledger.kept.tolist())
    names = sorted(set(row_names))
    numbers = {name: number for number, name in enumerate(names)}
    keys = np.array([numbers[name] for name in row_names]) * _DAYS + history.days[kept]
    keys, slots = np.unique(keys, return_inverse=True)
    bounds = np.searchsorted(keys, np.arange(len(names) + 1) * _DAYS)[1:-1]

    def by_stream(values: Floats | Indices) -> dict[str, Floats]:
        return dict(zip(names, np.split(values.astype(np.float64), bounds), strict=True))

    def spend_on(rows: Flags) -> dict[str, Floats]:
        return by_stream(np.bincount(slots, np.where(rows, history.amounts, 0)[kept]))

    days = by_stream(keys % _DAYS)
    trace = FileTrace(
        streams={name: Stream(days[name] - days[name][0], spend) for name, spend in spend_on(kept).items()},
        first_days={name: date.fromordinal(int(days[name][0])) for name in names},
        last_day=max(ledger.last_day for ledger in ledgers),
        readings=[ledger.reading for ledger in ledgers],
        notes=history.notes,
        unknown_days=unknown_days(history),
    )
    if offer is None:
        return trace
    return replace(
        trace,
        cards_seen=cards_seen(history, offer),
        saver_fares=spend_on(history.naming(words.SAVER)),
        passes=spend_on(history.passes),
    )
