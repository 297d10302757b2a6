"""Which column holds the dates, the amounts and the streams."""

from dataclasses import dataclass

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.columns.amounts import amount_column
from bahncard_gym.data.reading.columns.dates import date_column, holds_dates
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.table import Table

_SAMPLE = 500


@dataclass(frozen=True)
class Columns:
    date: int
    amount: int
    stream: int | None


def choose_columns(table: Table, options: ReadOptions) -> Columns:
    step = len(table.rows) // _SAMPLE | 1  # Odd, so that it does not meet only the blank lines between rows.
    sample = Table(table.headings, table.rows[::step])
    cells = [sample.column(k) for k in range(len(table.headings))]
    names = [words.heading(heading) for heading in table.headings]
    dated = [k for k, name in enumerate(names) if holds_dates(cells[k], name, options)]

    stream = names.index("stream") if "stream" in names else None
    if options.stream_column is not None:
        stream = table.find(options.stream_column, "--stream-column")
    if options.date_column is None:
        day = date_column(table, names, cells, [k for k in dated if k != stream])
    else:
        day = table.find(options.date_column, "--date-column")
    if options.amount_column is None:
        free = [k for k in range(len(names)) if k not in (day, stream, *dated)]
        rows = [row for row, cell in enumerate(cells[day]) if any(map(str.isdigit, cell))] or range(
            len(cells[day])
        )
        amount = amount_column(
            table, names, [[column[row] for row in rows] for column in cells], free, options
        )
    else:
        amount = table.find(options.amount_column, "--amount-column")
    if len({day, amount, stream}) < 3:
        raise ValueError("--date-column, --amount-column and --stream-column must name different columns")
    return Columns(day, amount, stream)
