"""From a table to dated amounts: every row is used, left out for a stated reason, or refused."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from functools import cached_property
from itertools import chain, compress, islice, repeat
from operator import not_

import numpy as np

from bahncard_gym.files.cells import words
from bahncard_gym.files.cells.amounts import (
    BLANKS,
    EMPTY,
    NUMERIC,
    bare_numbers,
    looks_like_amount,
    read_amounts,
)
from bahncard_gym.files.cells.dates import lacks_year, no_year_error, read_dates, without_clocks
from bahncard_gym.files.columns import names
from bahncard_gym.files.columns.choice import choose_columns
from bahncard_gym.files.options import ReadOptions
from bahncard_gym.files.refusals import AmbiguousError
from bahncard_gym.files.report import BLANK, NO_AMOUNT, SKIPPED, Reading
from bahncard_gym.files.rows import conditions, layout, undated
from bahncard_gym.files.rows.bad import BadRowsError
from bahncard_gym.files.rows.balance import balance_moves, numbers_in
from bahncard_gym.files.statements import entries
from bahncard_gym.files.table import Table, shown
from bahncard_gym.files.verdicts import Verdicts
from bahncard_gym.support.arrays import Flags, Floats, Indices

ONLY_STREAM = "all"
_FAR_EAST = "\u1100"  # From here on are the scripts of lands that put the year first.
FEW = 8  # A column with no more values may be a status, a kind or a mark.
_SAMPLE = 300


class Ledger(Verdicts):
    """A table's rows with their `days`, `amounts` and `streams`.

    If it `is_whole`, the conditions that pick fares are `waiting_conditions`, until repeats have been found.
    """

    def __init__(self, table: Table, given: ReadOptions, *, is_whole: bool) -> None:
        self.options = options = table.own(given)
        self.columns = columns = choose_columns(table, options)
        self.other_columns = [
            k for k in range(len(table.headings)) if k not in (columns.date, columns.amount)
        ]
        reading = Reading(
            {part.name: part.kind for part in table.parts},
            table.headings[columns.date],
            table.headings[columns.amount],
            None if columns.stream is None else table.headings[columns.stream],
            ties=columns.ties,
        )
        super().__init__(table, reading)
        self.spent = self.kept  # Later the rows that are money out, whether fares or not.
        self.has_no_signs = False  # Nor a balance, to tell money out from money in.
        self.has_marks = False  # For debits and credits.
        for doubt in columns.doubts:
            self.caution(doubt)
        blank = np.fromiter(map(not_, table.column(columns.date)), np.bool_)
        blank[blank] = [not "".join(table.rows[k]).strip() for k in np.flatnonzero(blank)]
        self.leave_out(blank, BLANK)
        self.leave_out(table.rows_numbered(given), SKIPPED)
        self.days = self._read_days()
        wanted = conditions.by_column(table, options.where)
        self.chosen_by_hand = {k for k, _ in wanted}
        if not table.is_statement:
            undated.leave_out_other_tables(self)
            layout.check_widths(table, columns, self.kept, {*self.chosen_by_hand, columns.stream}, options)  # type: ignore[arg-type]
        self.in_table = self.kept & (self.days > 0)
        self.waiting_conditions: conditions.Conditions = {}
        for (k, negated), values in wanted.items():
            if is_whole and self._may_choose_fares(k):
                self.waiting_conditions[k, negated] = values
            else:
                fails = conditions.rows_with(table, k, values) == negated
                self.leave_out(fails, conditions.reason(table.headings[k]))
        if table.is_statement:
            self.amounts, self.credits = self._read_amounts()
            self._leave_out_unbooked_entries()
        else:
            undated.leave_out_text(self)
            self.amounts, self.credits = self._read_amounts()
            self._leave_out_words_for_nothing()
            undated.leave_out_breakdowns(self)
            undated.leave_out_unlabelled_total(self)
            undated.leave_out_unbooked(self)
        self._refuse_bad_cells()
        self.leave_out(self.amounts == 0, "an amount of 0")
        self.booked_amounts = np.abs(self.amounts)  # Before any part of one is taken off.
        self.streams = self._read_streams()

    def _may_choose_fares(self, k: int) -> bool:
        """Whether a condition on this column does more than pick a currency, status, account or direction."""
        if k in (self.columns.amount, self.columns.date, self.columns.stream):
            return False
        if self.table.is_statement and k == entries.ACCOUNT:
            return False
        heading = words.heading(self.table.headings[k])
        cells = set(self.sample(k))
        marks = set(map(words.plain, cells))
        is_direction = words.DIRECTION.search(heading) or (
            marks & words.DEBIT_MARKS and marks & words.CREDIT_MARKS
        )
        return not (is_direction or words.STATUS.search(heading) or words.currencies_of(cells))

    @property
    def is_picked(self) -> bool:
        """Whether the user has said which payments are fares."""
        by_payees = self.options.names_fares or bool(self.options.not_payee)
        return by_payees or any(map(self._may_choose_fares, self.chosen_by_hand))

    @cached_property
    def is_of_fares(self) -> bool:
        """Whether the amounts' heading says that they are prices, and not movements on an account."""
        return words.SPENDING.search(words.heading(self.reading.amount_column))

    @cached_property
    def is_of_debits(self) -> bool:
        """Whether the amounts' heading says that they are only the money out."""
        heading = words.heading(self.reading.amount_column)
        return words.DEBITS.search(heading) and not words.NOT_AMOUNT.search(heading)

    @property
    def last_day(self) -> date:
        """Of the record: its last row, whether that counts or not, or a statement's own end."""
        last_row = date.fromordinal(int(self.days[self.in_table].max(initial=1)))
        ends = (part.statement.end for part in self.table.parts if part.statement)
        return max([last_row, *filter(None, ends)])

    def sample(self, k: int) -> list[str]:
        cells = self.table.column(k)
        return list(filter(None, cells[:: len(cells) // _SAMPLE | 1]))

    @cached_property
    def text_columns(self) -> list[int]:
        def is_text(k: int) -> bool:
            cells = self.sample(k) or list(filter(None, self.table.column(k)))[:_SAMPLE]
            return any(
                re.search(r"[^\W\d]{2}", cell) and not looks_like_amount(cell)
                for cell in cells
                if cell != self.table.headings[k]
            )

        others = (k for k in self.other_columns if k not in (self.columns.stream, self.id_column))
        return list(filter(is_text, others))

    @cached_property
    def id_column(self) -> int | None:
        return names.id_column(self.table)

    @cached_property
    def name_columns(self) -> list[int]:
        """Those of the payee and the purpose, with the payee's first."""
        texts = (k for k in self.text_columns if k not in self.columns.other_dates)
        return names.name_columns(self.table, {k: self.sample(k) for k in texts})

    @cached_property
    def few_valued(self) -> dict[int, list[str]]:
        """The columns with a few values in the dated rows, such as a status or a mark, and those values."""
        found = {}
        rows = self.in_table.tolist()
        for k in self.other_columns:
            if k != self.columns.stream and len(set(self.sample(k))) <= 2 * FEW:
                values = list(dict.fromkeys(compress(self.table.column(k), rows)))
                if len(values) <= FEW:
                    found[k] = values
        return found

    def rows_naming(self, sought: words.Words) -> Flags:
        found = np.zeros(len(self.kept), np.bool_)
        for k in self.text_columns:
            found |= self.table.rows_naming(k, sought)
        return found

    def words_of(self, row: int) -> set[str]:
        return {
            word for k in self.text_columns for word in words.letters_of(self.table.column(k)[row]).split()
        }

    def like(self, these: Flags, others: Flags) -> Flags:
        """The rows with a text that some of `these` have, and none of the `others`."""
        found = np.zeros(len(self.kept), np.bool_)
        for k in self.text_columns:
            _, numbers = self.table.labels(k)
            found |= np.isin(numbers, np.setdiff1d(numbers[these], numbers[others]))
        return found

    def balance_moves(self) -> Floats | None:
        """How each row changed a running balance, if some column is one."""
        amounts = np.where(self.kept, self.amounts, np.nan)
        decimal = self.options.decimal or (None if np.nansum(amounts % 1) else self.reading.decimal)
        for k in self.other_columns:
            cells = self.table.column(k)
            if k not in self.text_columns and any(map(looks_like_amount, self.sample(k)[:20])):
                early = balance_moves(amounts[:_SAMPLE], numbers_in(cells[:_SAMPLE], decimal))
                is_likely = early is not None or words.BALANCE.search(words.heading(self.table.headings[k]))
                if is_likely and (moves := balance_moves(amounts, numbers_in(cells, decimal))) is not None:
                    return moves
        return None

    def kept_cells(self, k: int) -> Collection[str]:
        if self.kept.all():
            return self.table.distinct(k)
        return dict.fromkeys(compress(self.table.column(k), self.kept.tolist()))

    def _is_continental(self) -> bool:
        """Whether the file is in another language than English, or has decimal commas."""
        headings = [words.heading(self.table.headings[k]) for k in (self.columns.date, self.columns.amount)]
        native = any(
            kind.search(name) and not words.ENGLISH.search(name) and max(name) < _FAR_EAST
            for name in headings
            for kind in (words.DATE, words.AMOUNT)
        )
        commas = (
            re.search(r",\d\d?(?!\d)", cell) for cell in self.table.column(self.columns.amount)[:_SAMPLE]
        )
        return native or any(commas)

    def _read_days(self) -> Indices:
        """Day numbers, and 0 where a cell is no date. Rows left out still help to tell the order."""
        cells = without_clocks(self.table.column(self.columns.date))
        days, self.reading.date_order = read_dates(
            set(cells),
            self.options.date_format,
            points_are_day_first=self._is_continental(),
            other_dates=self._other_dates(),
        )
        return np.fromiter(map(days.get, cells, repeat(0)), np.int64, len(cells))

    def _other_dates(self) -> Iterator[str]:
        """Those in other columns, and in title lines such as the statement's period."""
        for k in self.columns.other_dates:
            yield from self.table.distinct(k)
        for part in self.table.parts:
            yield from re.findall(r"\b\d+[-./]\d+[-./]\d+\b", " ".join(chain(*part.titles)))

    def _leave_out_unbooked_entries(self) -> None:
        if entries.STATUS not in self.chosen_by_hand:
            for status in self.table.distinct(entries.STATUS):
                if status != entries.BOOKED:
                    rows = self.table.rows_where(entries.STATUS, status.__eq__)
                    reason = status if status == entries.REVERSAL else f"not booked, but {status}"
                    self.leave_out(rows, reason, money=True)

    def _read_amounts(self) -> tuple[Floats, Flags]:
        """The amounts, with NaN where a cell is none; and which are marked as a credit."""
        cells = self.table.column(self.columns.amount)
        amounts = np.full(len(cells), np.nan)
        credits = np.zeros(len(cells), np.bool_)
        decimal = "point" if self.table.is_statement else self.options.decimal
        if decimal != "comma" and (bare := bare_numbers(cells)) is not None:
            self.reading.decimal = "point"
            return bare, credits
        amounts[self.kept], credits[self.kept], named, self.reading.decimal = read_amounts(
            list(compress(cells, self.kept.tolist())), decimal, self._currencies_named()
        )
        if len(named) > 1:
            raise self._mixed_currencies(named)
        self.reading.currency = min(named, default=None)
        self.leave_out(np.fromiter(map(EMPTY.__contains__, cells), np.bool_), NO_AMOUNT)
        return amounts, credits

    def _currencies_named(self) -> set[str]:
        """By the amounts' heading, or else by a column of their own."""
        if own := words.currency_in(self.reading.amount_column):
            return {own}
        return {code for k in self.other_columns for code in words.currencies_of(set(self.sample(k)))}

    def _mixed_currencies(self, named: set[str]) -> AmbiguousError:
        k = self.columns.amount
        text = "".join(self.kept_cells(k)).upper()
        choices = []
        for currency in sorted(named) if k not in self.chosen_by_hand else ():
            signs = [sign for sign, code in words.CURRENCY_SIGNS.items() if code == currency]
            spellings = [each for each in (currency, *signs) if each in text]
            choices.append({"where": [self.table.condition(k, f"*{each}*") for each in spellings]})
        return AmbiguousError(
            f"the amounts mix the currencies {sorted(named)}; keep one with --where", choices
        )

    def _leave_out_words_for_nothing(self) -> None:
        """In any language, a word is one if another column has it beside each of our amounts."""
        cells = self.table.column(self.columns.amount)
        unread = self.kept & np.isnan(self.amounts)
        read = self.kept & ~unread
        for word in islice(dict.fromkeys(compress(cells, unread.tolist())), FEW):
            if any(map(str.isdigit, word)):
                continue
            rows = self.table.rows_where(self.columns.amount, word.__eq__) & self.kept
            elsewhere = (self.table.rows_where(k, word.__eq__) for k in self.other_columns)
            is_other_side = read.any() and any(
                each[read].all() and not each[rows].all() for each in elsewhere
            )
            if is_other_side:
                self.leave_out(rows, NO_AMOUNT)
            elif word in BLANKS:
                self.leave_out(rows, NO_AMOUNT, caution=f", as {word!r} stands in its place")

    def _refuse_bad_cells(self) -> None:
        is_bad = self.kept & ((self.days == 0) | np.isnan(self.amounts))
        if not is_bad.any():
            return
        rows = np.flatnonzero(is_bad).tolist()
        if self.days[rows[0]] == 0:
            column, kind, flags = self.columns.date, "date", "--date-format and --date-column"
        else:
            column, kind, flags = self.columns.amount, "amount", "--decimal and --encoding"
        cell = shown(self.table.column(column)[rows[0]])[:60]
        if lacks_year(cell) and not self.days.any():
            raise no_year_error(cell)
        more = f" ({len(rows):,} rows cannot be read in all)" if len(rows) > 1 else ""
        remedy = "ask the bank for another export" if self.table.is_statement else f"mend it, or see {flags}"
        raise BadRowsError(
            f"{self.table.place(rows[0])} has {cell!r} under {self.table.headings[column]!r}, which is "
            f"no valid {kind}{more}; {remedy}",
            self.table,
            rows,
            int(self.kept.sum()) - len(rows),
        )

    def _read_streams(self) -> list[str] | None:
        if self.columns.stream is None:
            return None
        if rows := np.flatnonzero(self.table.rows_where(self.columns.stream, "".__eq__) & self.kept).tolist():
            message = f"{self.table.place(rows[0])} has no stream name under {self.reading.stream_column!r}"
            raise BadRowsError(message, self.table, rows, int(self.kept.sum()) - len(rows))
        cells = self.table.column(self.columns.stream)
        return list(map(shown, cells)) if NUMERIC in "".join(cells) else cells
