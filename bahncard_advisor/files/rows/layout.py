"""Rows that do not stand under the header as they seem to: further tables, and cells that have slipped."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import looks_like_amount
from bahncard_advisor.files.cells.dates import looks_like_date
from bahncard_advisor.files.columns.choice import Columns
from bahncard_advisor.files.formats.rows import is_dated
from bahncard_advisor.files.messages import Message, Quoted
from bahncard_advisor.files.options import ReadOptions, both, for_file
from bahncard_advisor.files.refusals import AmbiguousError, Choice
from bahncard_advisor.files.table import Table, splits_number
from bahncard_gym.support.arrays import Flags

_MOST = 50


class BadRowsError(AmbiguousError):
    """Rows that cannot be read. If they are few among the `others`, the one choice is to leave them out."""

    def __init__(self, message: str, table: Table, rows: Sequence[int], others: int) -> None:
        self.table = table
        self.rows = list(rows[:_MOST])
        choice: Choice = {}
        for row in self.rows:
            part, number = table.origin(row)
            choice = both(choice, for_file(part.handle, {"skip_row": [str(number)]}))
        super().__init__(message, [choice] if len(rows) <= min(_MOST, others) else [])


class Section(NamedTuple):
    """Rows `start` to `end`, under a header. `doubt` says what is odd, and `counts` if they are read."""

    start: int
    end: int
    doubt: str
    counts: bool


def _filled(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _cell(row: list[str], k: int) -> str:
    return row[k].strip() if k < len(row) else ""


def _is_header(table: Table, k: int, columns: Columns) -> bool:
    row = table.rows[k]
    cells = _filled(table.rows[k])
    if len(cells) < 2 or any(looks_like_date(cell) or looks_like_amount(cell) for cell in cells):
        return False
    names_date = any(words.DATE.search(words.heading(cell)) for cell in cells)
    in_place = bool(_cell(row, columns.date) and _cell(row, columns.amount))
    set_apart = k > 0 and len(_filled(table.rows[k - 1])) < 2
    same = list(map(words.plain, cells)) == list(map(words.plain, _filled(table.headings)))
    return same or names_date + in_place + set_apart >= 2


def sections(table: Table, columns: Columns, undated: Collection[int]) -> Iterator[Section]:
    """What is doubtful in each file that has a second header."""
    headers = [k for k in undated if _is_header(table, k, columns)]
    for part, rows in zip(table.parts, table.rows_by_part(), strict=True):
        end = part.start + len(rows)
        starts = headers[bisect_left(headers, part.start) : bisect_left(headers, end)]
        others = [title for k in starts if (title := _title(table, k)) and not _names_income(title)]
        spending = others[0] if others and _names_income(part.title) else part.title
        if spending != part.title:
            yield Section(part.start, starts[0], f"the first table, which is titled {part.title!r}", False)
        for start, stop in zip(starts, [*starts[1:], end], strict=False):
            if stop > start + 1 and (doubt := _doubt(table, start, columns, spending)):
                yield Section(start + 1, stop, *doubt)


def _names_income(title: str) -> bool:
    text = words.heading(title)
    return (words.INCOME.search(text) or words.CREDIT.search(text)) and not words.SPENDING.search(text)


def _title(table: Table, header: int) -> str:
    above = (_filled(row) for row in reversed(table.rows[max(header - 2, 0) : header]))
    cells = next(filter(None, above), [])
    is_title = 0 < len(cells) < min(len(_filled(table.rows[header])), 3) and not looks_like_date(cells[0])
    return cells[0] if is_title and (len(cells) == 1 or not looks_like_amount(cells[1])) else ""


def _doubt(table: Table, start: int, columns: Columns, first_title: str) -> tuple[str, bool] | None:
    row = table.rows[start]
    title = _title(table, start)
    own = words.heading(_cell(row, columns.amount))
    usual = words.heading(table.headings[columns.amount])
    where = f"a second table at {table.place(start)}"
    if own != usual:
        if usual in map(words.heading, row):
            cause = Message(f"{where} has its columns in another order, ", Quoted(_filled(row)))
            raise ValueError(Message(cause, "; put each table in a file of its own"))
        is_money = words.AMOUNT.search(own) and not words.NOT_AMOUNT.search(own) and not _names_income(title)
        return Message(f"{where}, with the headings ", Quoted(_filled(row))), is_money
    if title and title != first_title and not words.PAGE.search(words.heading(title)):
        return f"{where}, which is titled {title!r}", not _names_income(title)
    return (
        (f"{where}, with the same headings", True)
        if not title and not _filled(table.rows[start - 1])
        else None
    )


def check_widths(
    table: Table, columns: Columns, kept: Flags, relied_on: Collection[int], options: ReadOptions
) -> None:
    """A cell too many means that a separator was not quoted, and that the cells after it have slipped.

    That does no harm if it can only have happened after the date, the amount and the columns `relied_on`.
    """
    width = len(table.headings)
    longer = [k for k, row in enumerate(table.rows) if len(row) > width and kept[k]]
    if not longer:
        return
    trailing_only = len(longer) > 0.9 * sum(len(row) >= width for row in table.rows)
    regular = [row for row in table.rows[:5000] if len(row) == width]
    usual = {k: {row[k].strip() for row in regular} for k in range(width)}
    checked = {k: cells for k, cells in usual.items() if k in relied_on or _steers(cells)}
    texts = [k for k in range(width) if k not in (columns.date, columns.amount)]
    slipped = []
    for k in longer:
        row = table.rows[k]
        if not any(map(str.strip, row[width:])) and (
            trailing_only or not any(map(splits_number, row, row[1:]))
        ):
            continue
        later = row[columns.amount + 1 : columns.amount + 1 + len(row) - width]
        harmless = (
            texts[-1:] == [width - 1]
            and looks_like_amount(row[columns.amount])
            and not splits_number(row[columns.amount], row[columns.amount + 1])
            and not (texts[0] < columns.amount and any(map(looks_like_amount, later)))
            and all(
                row[c].strip() in cells for c, cells in checked.items() if c < width - 1 or _steers(cells)
            )
        )
        if not harmless and is_dated(row, options, counted=True):
            slipped.append(k)
        if harmless:
            table.column(width - 1)[k] = ", ".join(_filled(row[width - 1 :]))
    if slipped:
        row = table.rows[slipped[0]]
        raise BadRowsError(
            Message(
                f"{table.place(slipped[0])} has {len(row)} cells under {width} columns: ",
                Quoted(row[:12]),
                "; quote the cells that hold the separator, such as amounts with a comma",
            ),
            table,
            slipped,
            int(kept.sum()) - len(slipped),
        )


def check_short_rows(table: Table, columns: Columns, kept: Flags) -> None:
    """A cell too few means that the row is cut off, or that its cells have slipped.

    That does no harm if its amount is in place, or if the file leaves off empty cells anyway.
    """
    width = len(table.headings)
    shorter = [k for k, row in enumerate(table.rows) if len(row) < width and kept[k]]
    if not shorter or 2 * len(shorter) > kept.sum():
        return
    whole = [row for row in table.rows[:5000] if len(row) >= width]
    later_amounts = [k for k in range(columns.amount, width) if _is_usually_an_amount(whole, k)]
    broken = [
        k
        for k in shorter
        if later_amounts and len(table.rows[k]) <= later_amounts[-1] and _has_a_date(table.rows[k], columns)
    ]
    if broken:
        row = table.rows[broken[0]]
        message = Message(
            f"{table.place(broken[0])} has only {len(row)} of {width} cells: ",
            Quoted(row[:12]),
            "; add what it lacks, or export the file again if it was cut off",
        )
        raise BadRowsError(message, table, broken, int(kept.sum()) - len(broken))


def _is_usually_an_amount(rows: list[list[str]], k: int) -> bool:
    return sum(looks_like_amount(row[k]) for row in rows[:_MOST]) > 0.9 * len(rows[:_MOST])


def _has_a_date(row: list[str], columns: Columns) -> bool:
    """Or the start of one, at its very end."""
    cell = _cell(row, columns.date)
    is_cut = len(row) == columns.date + 1 and re.fullmatch(r"\d+[-./][-./\d]*", cell)
    return bool(is_cut) or looks_like_date(cell)


def _steers(cells: set[str]) -> bool:
    """Whether a column with these values decides which rows count."""
    values = set(map(words.plain, cells)) if len(cells) < 9 else set()
    marks = words.DEBIT_MARKS | words.CREDIT_MARKS | words.UNSURE_DEBIT_MARKS | words.UNSURE_CREDIT_MARKS
    return bool(
        values and (values & marks or words.currencies_of(cells) or any(map(words.SETTLED.fullmatch, values)))
    )
