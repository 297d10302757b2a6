"""From a table to dated amounts: every row is used, left out for a stated reason, or refused."""

from itertools import compress, islice

import numpy as np

from bahncard_advisor.files import conditions
from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import BLANKS, EMPTY, NUMERIC, bare_numbers, read_amounts
from bahncard_advisor.files.cells.dates import lacks_year, no_year_error
from bahncard_advisor.files.ledger import FEW, Ledger
from bahncard_advisor.files.messages import Message, Quoted, Remedy
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.provenance import NO_AMOUNT
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_advisor.files.rows import breakdowns, layout, undated
from bahncard_advisor.files.rows.layout import BadRowsError
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.table import Table, shown
from bahncard_gym.support.arrays import Flags, Floats

_ADDED_AT_WILL = ("EUR", "GBP")
_CELLS_TRIED = 1000


def read_ledger(table: Table, given: ReadOptions, *, is_whole: bool) -> Ledger:
    """If it `is_whole`, the conditions that pick fares wait until repeats have been found."""
    ledger = Ledger(table, given)
    if not table.is_statement:
        undated.leave_out_other_tables(ledger)
        named_columns = {*ledger.chosen_by_hand, ledger.columns.stream}
        layout.check_widths(table, ledger.columns, ledger.kept, named_columns, ledger.options)  # type: ignore[arg-type]
        layout.check_short_rows(table, ledger.columns, ledger.kept)
        ledger.in_table = ledger.kept & (ledger.days > 0)
    for (k, negated), values in ledger.where.items():
        if is_whole and ledger.may_choose_fares(k):
            ledger.waiting_conditions[k, negated] = values
        else:
            fails = conditions.rows_with(table, k, values) == negated
            ledger.leave_out(fails, conditions.reason(table.headings[k]))
    if table.is_statement:
        ledger.amounts, ledger.credits = _read_amounts(ledger)
        _leave_out_unbooked_entries(ledger)
    else:
        undated.leave_out_text(ledger)
        ledger.amounts, ledger.credits = _read_amounts(ledger)
        _leave_out_words_for_nothing(ledger)
        breakdowns.leave_out_undated_parts(ledger)
        breakdowns.leave_out_splits(ledger)
        undated.leave_out_unlabelled_total(ledger)
        undated.leave_out_unbooked(ledger)
    _refuse_bad_cells(ledger)
    ledger.leave_out(ledger.amounts == 0, "an amount of 0")
    ledger.booked_amounts = np.abs(ledger.amounts)
    ledger.streams = _read_streams(ledger)
    return ledger


def _leave_out_unbooked_entries(ledger: Ledger) -> None:
    if entries.STATUS not in ledger.chosen_by_hand:
        for status in ledger.table.distinct(entries.STATUS):
            if status != entries.BOOKED:
                rows = ledger.table.rows_where(entries.STATUS, status.__eq__)
                reason = (
                    status if status in (entries.REVERSAL, entries.REPEATED) else f"not booked, but {status}"
                )
                ledger.leave_out(rows, reason, money=True)


def _read_amounts(ledger: Ledger) -> tuple[Floats, Flags]:
    """The amounts, with NaN where a cell is none; and which are marked as a credit."""
    cells = ledger.table.column(ledger.columns.amount)
    amounts = np.full(len(cells), np.nan)
    credits = np.zeros(len(cells), np.bool_)
    decimal = "point" if ledger.table.is_statement else ledger.options.decimal
    if decimal != "comma" and (bare := bare_numbers(cells)) is not None:
        ledger.reading.decimal = "point"
        return bare, credits
    amounts[ledger.kept], credits[ledger.kept], named, ledger.reading.decimal = read_amounts(
        list(compress(cells, ledger.kept.tolist())), decimal, _currencies_named(ledger)
    )
    if len(named) > 1:
        raise _mixed_currencies(ledger, named)
    if named:
        named = _of_all_cells(ledger, min(named))
    ledger.reading.currency = min(named, default=None)
    ledger.leave_out(np.fromiter(map(EMPTY.__contains__, cells), np.bool_), NO_AMOUNT)
    return amounts, credits


def _currencies_named(ledger: Ledger) -> set[str]:
    """By the amounts' heading, or else by a column of their own."""
    if own := words.currency_in(ledger.reading.amount_column):
        return {own}
    return {code for k in ledger.other_columns for code in words.currencies_of(set(ledger.sample(k)))}


def _of_all_cells(ledger: Ledger, currency: str) -> set[str]:
    """A few cells with a currency do not speak for those without, unless it is one that people just add."""
    k = ledger.columns.amount
    spellings = _spellings(ledger, currency)
    cells = [cell.upper() for cell in islice(ledger.kept_cells(k), _CELLS_TRIED) if cell not in BLANKS]
    marked = sum(any(each in cell for each in spellings) for cell in cells)
    if not spellings or 2 * marked > len(cells):
        return {currency}
    elsewhere = _currencies_named(ledger)
    if currency in (elsewhere or _ADDED_AT_WILL):
        return {currency}
    if k in ledger.chosen_by_hand:
        return set()
    raise AmbiguousError(
        Message(
            f"only some of the amounts are in {currency}, and currencies are not converted",
            remedy="choose with --where",
        ),
        (
            {"where": [ledger.table.condition(k, f"*{each}*", negated=True) for each in spellings]},
            {"where": [ledger.table.condition(k, "*")]},
        ),
    )


def _spellings(ledger: Ledger, currency: str) -> list[str]:
    """Those that the amounts have."""
    text = "".join(ledger.kept_cells(ledger.columns.amount)).upper()
    signs = [sign for sign, code in words.CURRENCY_NAMES.items() if code == currency]
    return [each for each in (currency, *signs) if each in text]


def _mixed_currencies(ledger: Ledger, named: set[str]) -> AmbiguousError:
    k = ledger.columns.amount
    choices = [
        {"where": [ledger.table.condition(k, f"*{each}*") for each in _spellings(ledger, currency)]}
        for currency in (sorted(named) if k not in ledger.chosen_by_hand else ())
    ]
    return AmbiguousError(
        Message("the amounts mix the currencies ", Quoted(sorted(named)), remedy="keep one with --where"),
        choices,
    )


def _leave_out_words_for_nothing(ledger: Ledger) -> None:
    """In any language, a word is one if another column has it beside each of our amounts."""
    cells = ledger.table.column(ledger.columns.amount)
    unread = ledger.kept & np.isnan(ledger.amounts)
    read = ledger.kept & ~unread
    for word in islice(dict.fromkeys(compress(cells, unread.tolist())), FEW):
        if any(map(str.isdigit, word)):
            continue
        rows = ledger.table.rows_where(ledger.columns.amount, word.__eq__) & ledger.kept
        elsewhere = (ledger.table.rows_where(k, word.__eq__) for k in ledger.other_columns)
        is_other_side = read.any() and any(each[read].all() and not each[rows].all() for each in elsewhere)
        if is_other_side:
            ledger.leave_out(rows, NO_AMOUNT)
        elif word in BLANKS:
            ledger.leave_out(rows, NO_AMOUNT, caution=f", as {word!r} stands in its place")


def _refuse_bad_cells(ledger: Ledger) -> None:
    is_bad = ledger.kept & ((ledger.days == 0) | np.isnan(ledger.amounts))
    if not is_bad.any():
        return
    rows = np.flatnonzero(is_bad).tolist()
    if ledger.days[rows[0]] == 0:
        column, kind, flags = ledger.columns.date, "date", "--date-format and --date-column"
    else:
        column, kind, flags = ledger.columns.amount, "amount", "--decimal and --encoding"
    cell = shown(ledger.table.column(column)[rows[0]])[:60]
    if lacks_year(cell) and not ledger.days.any():
        raise no_year_error(cell)
    more = f" ({len(rows):,} rows cannot be read in all)" if len(rows) > 1 else ""
    cause = (
        f"{ledger.table.place(rows[0])} has {cell!r} under {ledger.table.headings[column]!r}, which is "
        f"no valid {kind}{more}"
    )
    if ledger.table.is_statement:
        message = Message(f"{cause}; ask the bank for another export")
    else:
        message = Message(f"{cause}; mend it", Remedy(f", or see {flags}"))
    raise BadRowsError(message, ledger.table, rows, int(ledger.kept.sum()) - len(rows))


def _read_streams(ledger: Ledger) -> list[str] | None:
    if ledger.columns.stream is None:
        return None
    is_nameless = ledger.table.rows_where(ledger.columns.stream, "".__eq__)
    if rows := np.flatnonzero(is_nameless & ledger.kept).tolist():
        message = f"{ledger.table.place(rows[0])} has no stream name under {ledger.reading.stream_column!r}"
        raise BadRowsError(message, ledger.table, rows, int(ledger.kept.sum()) - len(rows))
    cells = ledger.table.column(ledger.columns.stream)
    return list(map(shown, cells)) if NUMERIC in "".join(cells) else cells
