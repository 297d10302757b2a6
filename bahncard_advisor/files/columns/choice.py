"""Which column holds the dates, the amounts and the streams."""

from dataclasses import dataclass

from bahncard_advisor.files.columns.amounts import amount_column
from bahncard_advisor.files.columns.dates import date_column, holds_dates
from bahncard_advisor.files.columns.sample import ColumnSample
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.table import Table


@dataclass(frozen=True)
class Columns:
    date: int
    amount: int
    stream: int | None
    other_dates: list[int]
    ties: list[str]
    doubts: list[str]


def choose_columns(table: Table, options: ReadOptions) -> Columns:
    sample = ColumnSample(table, options)
    dated = [k for k in sample.columns if holds_dates(sample, k)]

    stream = sample.names.index("stream") if "stream" in sample.names else None
    if options.stream_column is not None:
        stream = table.find(options.stream_column, "--stream-column")
    if options.date_column is not None:
        day = table.find(options.date_column, "--date-column")
    elif table.is_statement:
        day = entries.DATE
    else:
        day = date_column(sample, [k for k in dated if k != stream])
    if options.amount_column is not None:
        amount = table.find(options.amount_column, "--amount-column")
    elif table.is_statement:
        amount = entries.AMOUNT
    else:
        sample.keep_rows_dated_in(day)
        amount = amount_column(sample, [k for k in sample.columns if k not in (day, stream, *dated)])
    if len({day, amount, stream}) < 3:
        cause = "the dates, the amounts and any streams must be in different columns"
        remedy = "choose them with --date-column, --amount-column and --stream-column"
        raise ValueError(Message(cause, remedy=remedy))
    return Columns(day, amount, stream, [k for k in dated if k != day], sample.ties, sample.doubts)
