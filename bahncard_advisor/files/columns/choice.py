"""Which column holds the dates, the amounts, the streams and the payees."""

from dataclasses import dataclass

from bahncard_advisor.files.cells import words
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


def name_columns(table: Table, samples: dict[int, list[str]]) -> list[int]:
    """The likeliest to hold the payee comes first. `samples` has some cells of each column of text."""
    if table.is_statement:
        return [entries.PAYEE, entries.DESCRIPTION, entries.OTHER_NAME]
    ranks = {k: _rank(words.heading(table.headings[k]), cells) for k, cells in samples.items()}
    return sorted((k for k in ranks if ranks[k]), key=ranks.__getitem__, reverse=True)


def is_of_payees(heading: str) -> bool:
    return words.PAYEE.search(words.NAME.without(heading)) or words.NAME.fullmatch(heading)


def _rank(heading: str, cells: list[str]) -> tuple[int, ...]:
    """Empty for a column that is about something else, such as the user's own account."""
    variety = len({words.letters_of(cell).strip() for cell in cells})
    is_payee = is_of_payees(heading)
    is_description = words.DESCRIPTION.search(heading) and not words.KIND.fullmatch(heading)
    if not is_payee and words.NOT_PAYEE.search(heading):
        return ()
    if words.STATUS.search(heading) or words.DATE.search(heading) or words.currencies_of(set(cells)):
        return ()
    if words.NUMBER.search(heading) and not words.NAME.search(heading):
        return (False, False, False, 0)
    is_kind = words.KIND.search(heading)
    is_name = words.NAME.search(heading) and variety > 1
    return (is_payee and not is_kind, is_name and not is_kind, is_description and variety > 1, variety)


def id_column(table: Table) -> int | None:
    """That of the bank's id for each payment."""
    if table.is_statement:
        return entries.ID
    return next((k for k, each in enumerate(table.headings) if words.ID.fullmatch(words.heading(each))), None)
