"""CSV and its kin."""

import csv
import io
from itertools import islice

from bahncard_advisor.files.formats.rows import HEAD, Grid, Rows, is_dated
from bahncard_advisor.files.options import ReadOptions

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def separated_grid(text: str, encoding: str, options: ReadOptions) -> Grid:
    separator = max(_SEPARATORS, key=lambda each: _dated_rows(_head(text, each), options))
    return Grid(_split(text, separator), f"{encoding} text with {_SEPARATORS[separator]}")


def _head(text: str, separator: str) -> Rows:
    lines = io.StringIO(text[:100_000], newline="")
    return list(islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), HEAD))


def _dated_rows(rows: Rows, options: ReadOptions) -> tuple[int, int]:
    return sum(is_dated(row, options, counted=True) for row in rows), sum(len(row) > 1 for row in rows)


def _split(text: str, separator: str) -> Rows:
    def reader(strict: bool) -> "csv._reader":  # type: ignore[name-defined]
        return csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=strict
        )

    try:
        return list(reader(True))
    except csv.Error as error:
        cause = error
    # Stray quotes are common in banks' texts, and harmless as long as none swallows the next line.
    rows: Rows = []
    try:
        for row in reader(False):
            if any("\n" in cell or "\r" in cell for cell in row):
                break
            rows.append(row)
        else:
            return rows
    except csv.Error as error:
        cause = error
    raise ValueError(
        f"row {len(rows) + 1} has a quote that is not closed, or a cell that is too long ({cause})"
    )
