"""From a table to dated amounts: every row is used, left out for a stated reason, or refused."""

import re
from collections.abc import Collection
from functools import cached_property
from itertools import compress, repeat
from operator import not_

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.cells.amounts import (
    BLANKS,
    NUMERIC,
    bare_numbers,
    looks_like_amount,
    read_amounts,
)
from bahncard_gym.data.reading.cells.dates import read_dates, without_clocks
from bahncard_gym.data.reading.columns.choice import choose_columns
from bahncard_gym.data.reading.formats.rows import is_dated
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.report import NO_AMOUNT, LeftOut, Reading
from bahncard_gym.data.reading.rows import conditions, currencies, layout
from bahncard_gym.data.reading.rows.balance import HALF_CENT, balance_moves, numbers_in
from bahncard_gym.data.reading.table import Table, shown
from bahncard_gym.support.arrays import Flags, Floats, Indices

ONLY_STREAM = "all"
TOTALS = "totals and balances"
_FEW = 8
_SAMPLE = 300


class Ledger:
    """A table's rows with their `days`, `amounts` and `streams`. `kept` marks those still counted."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self._options = options
        self.columns = columns = choose_columns(table, options)
        self.other_columns = [
            k for k in range(len(table.headings)) if k not in (columns.date, columns.amount)
        ]
        self.reading = Reading(
            {str(part.path): part.kind for part in table.parts},
            table.headings[columns.date],
            table.headings[columns.amount],
            None if columns.stream is None else table.headings[columns.stream],
        )
        self.kept: Flags = np.ones(len(table.rows), np.bool_)
        if titles := sum(part.titles for part in table.parts):
            self.reading.left_out.append(LeftOut("title lines above the header", titles))
        blank = np.fromiter(map(not_, table.column(columns.date)), np.bool_)
        blank[blank] = [not "".join(table.rows[k]).strip() for k in np.flatnonzero(blank)]
        self.leave_out(blank, "blank")
        self.days = self._read_days()
        self._leave_out_other_tables()
        wanted = conditions.by_column(table, options.where)
        self.chosen_by_hand = {k for k, _ in wanted}
        layout.check_widths(table, columns, self.kept, {*self.chosen_by_hand, columns.stream}, options)  # type: ignore[arg-type]
        self._in_table = self.kept & (self.days > 0)
        conditions.apply(self, wanted)
        self._leave_out_undated()
        self.amounts, self.credits = self._read_amounts()
        self._leave_out_breakdowns()
        self._refuse_bad_cells()
        self.leave_out(self.amounts == 0, "an amount of 0")
        currencies.choose_currency(self)
        self.streams = self._read_streams()

    def leave_out(self, rows: Flags, reason: str, *, money: bool = False) -> None:
        indices = np.flatnonzero(rows & self.kept)
        if len(indices):
            amount = float(np.abs(self.amounts[indices]).sum()) if money else 0.0
            places = tuple(map(self.table.place, indices[:3].tolist()))
            self.reading.left_out.append(LeftOut(reason, len(indices), places, amount))
            self.kept[indices] = False

    def caution(self, text: str) -> None:
        self.reading.doubts.append(text)

    @cached_property
    def is_of_fares(self) -> bool:
        """Whether the amounts' heading says that they are prices, and not movements on an account."""
        return words.SPENDING.search(words.heading(self.reading.amount_column))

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

        return [k for k in self.other_columns if k != self.columns.stream and is_text(k)]

    @cached_property
    def few_valued(self) -> dict[int, list[str]]:
        """The columns with a few values in the dated rows, such as a status or a mark, and those values."""
        found = {}
        rows = self._in_table.tolist()
        for k in self.other_columns:
            if k != self.columns.stream and len(set(self.sample(k))) <= 2 * _FEW:
                values = list(dict.fromkeys(compress(self.table.column(k), rows)))
                if len(values) <= _FEW:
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
        decimal = self._options.decimal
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
        names = [words.heading(self.table.headings[k]) for k in (self.columns.date, self.columns.amount)]
        native = any(
            kind.search(name) and not words.ENGLISH.search(name)
            for name in names
            for kind in (words.DATE, words.AMOUNT)
        )
        commas = (
            re.search(r",\d\d?(?!\d)", cell) for cell in self.table.column(self.columns.amount)[:_SAMPLE]
        )
        return native or any(commas)

    def _leave_out_other_tables(self) -> None:
        for section in layout.sections(
            self.table, self.columns, np.flatnonzero(self.kept & (self.days == 0)).tolist()
        ):
            if section.counts:
                self.caution(
                    f"the rows of {section.doubt}, are counted too; if they are not spending, remove them"
                )
            else:
                rows = np.zeros(len(self.kept), np.bool_)
                rows[section.start : section.end] = True
                self.leave_out(rows, section.doubt)

    def _read_days(self) -> Indices:
        """Day numbers, and 0 where a cell is no date. Rows left out still help to tell the order."""
        cells = without_clocks(self.table.column(self.columns.date))
        days, self.reading.date_order = read_dates(
            set(cells), self._options.date_format, points_are_day_first=self._is_continental()
        )
        return np.fromiter(map(days.get, cells, repeat(0)), np.int64, len(cells))

    def _leave_out_undated(self) -> None:
        """Rows without a date may be totals, headers or text. Any others are refused later."""
        totals = np.zeros(len(self.kept), np.bool_)
        text = np.zeros(len(self.kept), np.bool_)
        dates = self.table.column(self.columns.date)
        amounts = self.table.column(self.columns.amount)
        for k in np.flatnonzero(self.kept & (self.days == 0)).tolist():
            row = self.table.rows[k]
            # A bad date is not excused by a word elsewhere in its row.
            label = dates[k] if any(map(str.isdigit, dates[k])) else " ".join(row)
            if words.TOTAL.search(words.plain(label)) or words.BALANCE.search(words.plain(label)):
                totals[k] = True
            elif not any(map(str.isdigit, amounts[k])) and not is_dated(row, self._options):
                text[k] = True
        self.leave_out(totals, TOTALS)
        self.leave_out(text, "neither a date nor an amount")

    def _read_amounts(self) -> tuple[Floats, Flags]:
        """The amounts, with NaN where a cell is none; and which are marked as a credit."""
        cells = self.table.column(self.columns.amount)
        amounts = np.full(len(cells), np.nan)
        credits = np.zeros(len(cells), np.bool_)
        if self._options.decimal != "comma" and (bare := bare_numbers(cells)) is not None:
            self.reading.decimal = "point"
            return bare, credits
        amounts[self.kept], credits[self.kept], named, self.reading.decimal = read_amounts(
            list(compress(cells, self.kept.tolist())), self._options.decimal
        )
        if len(named) > 1:
            raise ValueError(f"the amounts mix the currencies {sorted(named)}; keep one with --where")
        self.reading.currency = min(named, default=None)
        self.leave_out(np.fromiter(map(BLANKS.__contains__, cells), np.bool_), NO_AMOUNT)
        return amounts, credits

    def _leave_out_breakdowns(self) -> None:
        """Undated rows that add up to the dated row above them are its parts."""
        rows = np.flatnonzero(self.kept)
        is_part = self.days[rows] == 0
        if is_part.any() and not is_part.all():
            parent = np.maximum.accumulate(np.where(is_part, 0, np.arange(len(rows))))
            sums = np.bincount(parent, np.where(is_part, np.abs(self.amounts[rows]), 0))
            counts = np.bincount(parent, is_part)
            parts = np.zeros(len(self.kept), np.bool_)
            parts[rows] = (
                is_part
                & (counts[parent] > 1)
                & (np.abs(sums[parent] - np.abs(self.amounts[rows[parent]])) < HALF_CENT)
            )
            self.leave_out(parts, "parts of the payment above them")

    def _refuse_bad_cells(self) -> None:
        dated = self.kept & (self.days > 0)
        undated = self.kept & (self.days == 0)
        if dated.any():  # An undated row that holds the sum is a total without a label.
            self.leave_out(undated & (abs(self.amounts - self.amounts[dated].sum()) < HALF_CENT), TOTALS)
        for bad, column, kind, flags in (
            (undated, self.columns.date, "date", "--date-format and --date-column"),
            (np.isnan(self.amounts), self.columns.amount, "amount", "--decimal and --encoding"),
        ):
            if (k := self._first_kept(bad)) is not None:
                cell = shown(self.table.column(column)[k])[:60]
                heading = self.table.headings[column]
                raise ValueError(
                    f"{self.table.place(k)} has {cell!r} under {heading!r}, which is no valid {kind}; "
                    f"mend it, or see {flags}"
                )

    def _first_kept(self, rows: Flags) -> int | None:
        return next(iter(np.flatnonzero(rows & self.kept)[:1].tolist()), None)

    def _read_streams(self) -> list[str] | None:
        if self.columns.stream is None:
            return None
        if (k := self._first_kept(self.table.rows_where(self.columns.stream, "".__eq__))) is not None:
            raise ValueError(f"{self.table.place(k)} has no stream name under {self.reading.stream_column!r}")
        names = self.table.column(self.columns.stream)
        return list(map(shown, names)) if NUMERIC in "".join(names) else names
