"""From a table to dated amounts: every row is used, left out for a stated reason, or refused."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import compress, repeat
from operator import not_

import numpy as np

from bahncard_gym.arrays import Flags, Floats, Indices
from bahncard_gym.reading import words
from bahncard_gym.reading.amounts import BLANKS, NUMERIC, bare_numbers, read_amounts
from bahncard_gym.reading.columns import choose_columns
from bahncard_gym.reading.dates import read_dates, without_clocks
from bahncard_gym.reading.files import is_dated
from bahncard_gym.reading.options import ReadOptions
from bahncard_gym.reading.table import Table, shown

ONLY_STREAM = "all"
HALF_CENT = 0.0051
TOTALS = "totals and balances"
_NO_AMOUNT = "no amount"


@dataclass(frozen=True)
class LeftOut:
    reason: str
    rows: int
    first: tuple[str, ...] = ()
    amount: float = 0.0

    @property
    def is_notable(self) -> bool:
        """Whether money may have gone uncounted."""
        return bool(self.amount) or self.reason == _NO_AMOUNT

    def __str__(self) -> str:
        places = (
            f" ({', '.join(self.first)}{', ...' if self.rows > len(self.first) else ''})"
            if self.first
            else ""
        )
        money = f", {self.amount:,.2f} in all" if self.amount else ""
        return f"{self.rows:,} left out: {self.reason}{money}{places}"


@dataclass
class Reading:
    """How files with the same headings were read."""

    files: dict[str, str]
    date_column: str
    amount_column: str
    stream_column: str | None
    date_order: str = ""
    decimal: str = ""
    sign: str = ""
    currency: str | None = None
    rows_used: int = 0
    left_out: list[LeftOut] = field(default_factory=list)

    def __str__(self) -> str:
        lines = [f"Read {name}: {kind}" for name, kind in self.files.items()]
        lines += [
            f"  dates:   column {self.date_column!r}, {self.date_order}",
            f"  amounts: column {self.amount_column!r}, decimal {self.decimal}, spending is {self.sign}",
            *([f"  streams: column {self.stream_column!r}"] if self.stream_column else []),
            f"  rows:    {self.rows_used:,} used",
            *(f"           {each}" for each in self.left_out),
        ]
        return "\n".join(lines)


class Ledger:
    """A table's rows with their `days`, `amounts` and `streams`. `kept` marks those still counted."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self._options = table, options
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
        self._apply_conditions()
        self.days = self._read_days()
        self._leave_out_undated()
        self.amounts, self.credits = self._read_amounts()
        self._refuse_bad_cells()
        self.leave_out(self.amounts == 0, "an amount of 0")
        self._check_currency_columns()
        self.streams = self._read_streams()

    def leave_out(self, rows: Flags, reason: str, *, money: bool = False) -> None:
        indices = np.flatnonzero(rows & self.kept)
        if len(indices):
            amount = float(np.abs(self.amounts[indices]).sum()) if money else 0.0
            places = tuple(map(self.table.place, indices[:3].tolist()))
            self.reading.left_out.append(LeftOut(reason, len(indices), places, amount))
            self.kept[indices] = False

    def _kept_cells(self, k: int) -> Collection[str]:
        if self.kept.all():
            return self.table.distinct(k)
        return dict.fromkeys(compress(self.table.column(k), self.kept.tolist()))

    def _apply_conditions(self) -> None:
        wanted: dict[tuple[int, bool], set[str]] = defaultdict(set)
        for condition in self._options.where:
            name, _, value = condition.partition("=")
            k = self.table.find(name.removesuffix("!"), "--where")
            wanted[k, name.endswith("!")].add(words.plain(value))
        for (k, negated), values in wanted.items():
            heading, cells = self.table.headings[k], self.table.distinct(k)
            matching = {cell for cell in cells if words.plain(shown(cell)) in values}
            self.leave_out(
                self.table.rows_where(k, matching.__contains__) == negated, f"--where on {heading!r}"
            )
            if not self.kept.any():
                examples = sorted(map(shown, cells))[:8]
                raise ValueError(f"no row passes --where; {heading!r} holds values such as {examples}")

    def _read_days(self) -> Indices:
        """Day numbers, and 0 where a cell is no date. Rows left out still help to tell the order."""
        cells = without_clocks(self.table.column(self.columns.date))
        days, self.reading.date_order = read_dates(set(cells), self._options.date_format)
        return np.fromiter(map(days.get, cells, repeat(0)), np.int64, len(cells))

    def _leave_out_undated(self) -> None:
        """Rows without a date may be totals, headers or text. Any others are refused later."""
        totals, text = np.zeros(len(self.kept), np.bool_), np.zeros(len(self.kept), np.bool_)
        dates, amounts = self.table.column(self.columns.date), self.table.column(self.columns.amount)
        for k in np.flatnonzero(self.kept & (self.days == 0)).tolist():
            row = self.table.rows[k]
            # A bad date is not excused by a word elsewhere in its row.
            label = dates[k] if any(map(str.isdigit, dates[k])) else " ".join(row)
            if words.SUMMARY.search(words.plain(label)):
                totals[k] = True
            elif not any(map(str.isdigit, amounts[k])) and not is_dated(row, self._options):
                text[k] = True
        self.leave_out(totals, TOTALS)
        self.leave_out(text, "neither a date nor an amount")

    def _read_amounts(self) -> tuple[Floats, Flags]:
        """The amounts, with NaN where a cell is none; and which are marked as a credit."""
        cells = self.table.column(self.columns.amount)
        amounts, credits = np.full(len(cells), np.nan), np.zeros(len(cells), np.bool_)
        if self._options.decimal != "comma" and (bare := bare_numbers(cells)) is not None:
            self.reading.decimal = "point"
            return bare, credits
        amounts[self.kept], credits[self.kept], currencies, self.reading.decimal = read_amounts(
            list(compress(cells, self.kept.tolist())), self._options.decimal
        )
        if len(currencies) > 1:
            raise ValueError(f"the amounts mix the currencies {sorted(currencies)}; keep one with --where")
        self.reading.currency = min(currencies, default=None)
        self.leave_out(np.fromiter(map(BLANKS.__contains__, cells), np.bool_), _NO_AMOUNT)
        return amounts, credits

    def _refuse_bad_cells(self) -> None:
        dated, undated = self.kept & (self.days > 0), self.kept & (self.days == 0)
        if dated.any():  # An undated row that holds the sum is a total without a label.
            self.leave_out(undated & (abs(self.amounts - self.amounts[dated].sum()) < HALF_CENT), TOTALS)
        for bad, column, kind, flags in (
            (undated, self.columns.date, "date", "--date-format and --date-column"),
            (np.isnan(self.amounts), self.columns.amount, "amount", "--decimal and --encoding"),
        ):
            if (k := self._first_kept(bad)) is not None:
                cell, heading = shown(self.table.column(column)[k])[:60], self.table.headings[column]
                raise ValueError(
                    f"{self.table.place(k)} has {cell!r} under {heading!r}, which is no valid {kind}; "
                    f"mend it, or see {flags}"
                )

    def _first_kept(self, rows: Flags) -> int | None:
        return next(iter(np.flatnonzero(rows & self.kept)[:1].tolist()), None)

    def _check_currency_columns(self) -> None:
        for k in self.other_columns:
            heading = self.table.headings[k]
            if words.CURRENCY.fullmatch(words.heading(heading).removesuffix(" code")):
                codes = sorted({cell.upper() for cell in self._kept_cells(k) if 0 < len(cell) <= 3})
                if len(codes) > 1:
                    raise ValueError(f"{heading!r} mixes {codes}; keep one with --where {heading}={codes[0]}")
                self.reading.currency = self.reading.currency or min(codes, default=None)

    def _read_streams(self) -> list[str] | None:
        if self.columns.stream is None:
            return None
        if (k := self._first_kept(self.table.rows_where(self.columns.stream, "".__eq__))) is not None:
            raise ValueError(f"{self.table.place(k)} has no stream name under {self.reading.stream_column!r}")
        names = self.table.column(self.columns.stream)
        return list(map(shown, names)) if self.table.mentions(self.columns.stream, NUMERIC) else names
