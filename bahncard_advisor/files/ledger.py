"""A table with its dates and amounts, and what can be asked of it. `filling.py` makes one."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from functools import cached_property
from itertools import chain, compress, repeat
from operator import not_

import numpy as np

from bahncard_advisor.files import conditions
from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import looks_like_amount
from bahncard_advisor.files.cells.balance import balance_moves, numbers_in
from bahncard_advisor.files.cells.dates import read_dates, without_clocks
from bahncard_advisor.files.columns import choice
from bahncard_advisor.files.columns.choice import choose_columns
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.provenance import BLANK, SKIPPED, Reading
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.table import Table
from bahncard_advisor.files.verdicts import Verdicts
from bahncard_gym.support.arrays import Flags, Floats, Indices

ONLY_STREAM = "all"
_FAR_EAST = "\u1100"  # From here on are the scripts of lands that put the year first.
FEW = 8  # A column with no more values may be a status, a kind or a mark.
_SAMPLE = 300
_WORD = re.compile(r"[^\W\d]{2}")


class Ledger(Verdicts):
    """A table's rows with their `days`, `amounts` and `streams`. It starts with the days alone."""

    def __init__(self, table: Table, given: ReadOptions) -> None:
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
        self.where = conditions.by_column(table, options.where)
        self.chosen_by_hand = {k for k, _ in self.where}
        self.waiting_conditions: conditions.Conditions = {}  # Those that pick fares, once repeats are found.
        self.in_table = self.kept & (self.days > 0)
        self.credits = np.zeros(len(table.rows), np.bool_)
        self.booked_amounts = self.amounts  # Before any part of one is taken off.
        self.returned = np.zeros(len(table.rows))  # The money in that may be a refund.
        self.cards = np.zeros_like(self.kept)  # The purchases of cards.
        self.passes = np.zeros_like(self.kept)
        self.streams: list[str] | None = None

    def may_choose_fares(self, k: int) -> bool:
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
        return by_payees or any(map(self.may_choose_fares, self.chosen_by_hand))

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
        periods = chain(*(part.statement.periods for part in self.table.parts if part.statement))
        return max([last_row, *(date.fromordinal(period.last) for period in periods)])

    def sample(self, k: int) -> list[str]:
        cells = self.table.column(k)
        return list(filter(None, cells[:: len(cells) // _SAMPLE | 1]))

    @cached_property
    def text_columns(self) -> list[int]:
        def is_text(k: int) -> bool:
            cells = self.sample(k) or list(filter(None, self.table.column(k)))[:_SAMPLE]
            return bool(_WORD.search(" ".join(cells))) and any(
                _WORD.search(cell) and not looks_like_amount(cell)
                for cell in cells
                if cell != self.table.headings[k]
            )

        others = (k for k in self.other_columns if k not in (self.columns.stream, self.id_column))
        return list(filter(is_text, others))

    @cached_property
    def id_column(self) -> int | None:
        return choice.id_column(self.table)

    @cached_property
    def name_columns(self) -> list[int]:
        """Those of the payee and the purpose, with the payee's first."""
        texts = (k for k in self.text_columns if k not in self.columns.other_dates)
        return choice.name_columns(self.table, {k: self.sample(k) for k in texts})

    def text_of(self, row: int) -> str:
        return ", ".join(dict.fromkeys(filter(None, (self.table.column(k)[row] for k in self.name_columns))))

    def stream_of(self, row: int) -> str:
        return self.streams[row] if self.streams else ONLY_STREAM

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

    def rows_naming(self, sought: words.Words, columns: list[int] | None = None) -> Flags:
        """In these columns, or else in any with text."""
        found = np.zeros(len(self.kept), np.bool_)
        for k in self.text_columns if columns is None else columns:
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
