"""From a table to dated amounts: every row is used, left out for a stated reason, or refused."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from functools import cached_property
from itertools import chain, compress, islice, repeat
from operator import not_

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.cells.amounts import (
    BLANKS,
    EMPTY,
    NUMERIC,
    bare_numbers,
    looks_like_amount,
    read_amounts,
)
from bahncard_gym.data.reading.cells.dates import lacks_year, no_year_error, read_dates, without_clocks
from bahncard_gym.data.reading.columns.choice import choose_columns
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.refusals import AmbiguousError
from bahncard_gym.data.reading.report import BLANK, NO_AMOUNT, LeftOut, Reading
from bahncard_gym.data.reading.rows import conditions, layout, undated
from bahncard_gym.data.reading.rows.balance import balance_moves, numbers_in
from bahncard_gym.data.reading.statements import entries
from bahncard_gym.data.reading.table import Table, shown
from bahncard_gym.support.arrays import Flags, Floats, Indices

ONLY_STREAM = "all"
_FAR_EAST = "\u1100"  # From here on are the scripts of lands that put the year first.
FEW = 8  # A column with no more values may be a status, a kind or a mark.
_SAMPLE = 300


class Ledger:
    """A table's rows with their `days`, `amounts` and `streams`. `kept` marks those still counted."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table = table
        self.options = options
        self.columns = columns = choose_columns(table, options)
        self.other_columns = [
            k for k in range(len(table.headings)) if k not in (columns.date, columns.amount)
        ]
        self.reading = Reading(
            {part.name: part.kind for part in table.parts},
            table.headings[columns.date],
            table.headings[columns.amount],
            None if columns.stream is None else table.headings[columns.stream],
            ties=columns.ties,
        )
        for doubt in chain(*(part.doubts for part in table.parts), columns.doubts):
            self.caution(doubt)
        self.kept: Flags = np.ones(len(table.rows), np.bool_)
        self._reasons: list[tuple[Indices, str]] = []
        if titles := sum(len(part.titles) for part in table.parts):
            self.reading.left_out.append(LeftOut("title lines above the header", titles))
        blank = np.fromiter(map(not_, table.column(columns.date)), np.bool_)
        blank[blank] = [not "".join(table.rows[k]).strip() for k in np.flatnonzero(blank)]
        self.leave_out(blank, BLANK)
        self.days = self._read_days()
        wanted = conditions.by_column(table, options.where)
        self.chosen_by_hand = {k for k, _ in wanted}
        if not table.is_statement:
            undated.leave_out_other_tables(self)
            layout.check_widths(table, columns, self.kept, {*self.chosen_by_hand, columns.stream}, options)  # type: ignore[arg-type]
        self.in_table = self.kept & (self.days > 0)
        conditions.apply(self, wanted)
        if table.is_statement:
            self.amounts, self.credits = self._read_amounts()
            self._leave_out_unbooked_entries()
        else:
            undated.leave_out_text(self)
            self.amounts, self.credits = self._read_amounts()
            self._leave_out_words_for_nothing()
            undated.leave_out_breakdowns(self)
            undated.leave_out_unlabelled_total(self)
        self._refuse_bad_cells()
        self.leave_out(self.amounts == 0, "an amount of 0")
        self.streams = self._read_streams()

    def leave_out(self, rows: Flags, reason: str, *, money: bool = False) -> None:
        indices = np.flatnonzero(rows & self.kept)
        if len(indices):
            amount = float(np.nansum(np.abs(self.amounts[indices]))) if money else 0.0
            places = tuple(map(self.table.place, indices[:3].tolist()))
            self.reading.left_out.append(LeftOut(reason, len(indices), places, amount))
            self._reasons.append((indices, reason))
            self.kept[indices] = False

    def leave_out_repeats(self, rows: Flags, reason: str, remedy: str) -> None:
        """Two equal payments are common, so a repeat is always a guess."""
        if (rows & self.kept).any():
            self.leave_out(rows, reason, money=True)
            self.caution(f"{self.reading.left_out[-1]}; if these were payments of their own, {remedy}")

    def reasons(self, rows: Indices) -> dict[int, str]:
        """For each of these rows that was left out, why."""
        return {
            row: reason
            for left_out, reason in self._reasons
            for row in rows[np.isin(rows, left_out)].tolist()
        }

    def caution(self, text: str) -> None:
        if text not in self.reading.doubts:
            self.reading.doubts.append(text)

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
        last_row = date.fromordinal(int(self.days[self.in_table].max()))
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

        return [k for k in self.other_columns if k != self.columns.stream and is_text(k)]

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
        decimal = self.options.decimal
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
            kind.search(name) and not words.ENGLISH.search(name) and max(name) < _FAR_EAST
            for name in names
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
            list(compress(cells, self.kept.tolist())), decimal
        )
        if len(named) > 1:
            raise self._mixed_currencies(named)
        self.reading.currency = min(named, default=None)
        self.leave_out(np.fromiter(map(EMPTY.__contains__, cells), np.bool_), NO_AMOUNT)
        return amounts, credits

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
            if is_other_side or word in BLANKS:
                self.leave_out(rows, NO_AMOUNT)
            if word in BLANKS and not is_other_side:
                self.caution(f"{self.reading.left_out[-1]}, as {word!r} stands in its place")

    def _refuse_bad_cells(self) -> None:
        for bad, column, kind, flags in (
            (self.days == 0, self.columns.date, "date", "--date-format and --date-column"),
            (np.isnan(self.amounts), self.columns.amount, "amount", "--decimal and --encoding"),
        ):
            if (k := self._first_kept(bad)) is not None:
                cell = shown(self.table.column(column)[k])[:60]
                if kind == "date" and lacks_year(cell) and not self.days.any():
                    raise no_year_error(cell)
                heading = self.table.headings[column]
                remedy = (
                    "ask the bank for another export"
                    if self.table.is_statement
                    else f"mend it, or see {flags}"
                )
                raise ValueError(
                    f"{self.table.place(k)} has {cell!r} under {heading!r}, which is no valid {kind}; "
                    f"{remedy}"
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
