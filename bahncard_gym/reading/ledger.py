"""From a table to charges: every row is used, left out for a stated reason, or refused."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from bahncard_gym.arrays import Flags, Floats, Indices
from bahncard_gym.reading import words
from bahncard_gym.reading.amounts import BLANKS, read_amounts
from bahncard_gym.reading.columns import choose_columns
from bahncard_gym.reading.dates import read_dates, without_clock
from bahncard_gym.reading.files import is_dated
from bahncard_gym.reading.options import ReadOptions
from bahncard_gym.reading.table import Table, shown

ONLY_STREAM = "all"


@dataclass(frozen=True)
class LeftOut:
    reason: str
    rows: int
    first: tuple[str, ...] = ()
    amount: float = 0.0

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
    """The rows of a table, of which `kept` marks the charges."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self._options = table, options
        self._columns = columns = choose_columns(table, options)
        self.reading = Reading(
            {str(part.path): part.kind for part in table.parts},
            table.headings[columns.date],
            table.headings[columns.amount],
            None if columns.stream is None else table.headings[columns.stream],
        )
        self.kept: Flags = np.ones(len(table.rows), np.bool_)
        self.amounts: Floats = np.zeros(len(table.rows))
        self.days: Indices = np.zeros(len(table.rows), np.int64)
        self.streams: list[str] | None = None
        if titles := sum(part.titles for part in table.parts):
            self.reading.left_out.append(LeftOut("title lines above the header", titles))

        self.leave_out(np.array([not "".join(row).strip() for row in table.rows], np.bool_), "blank")
        self._apply_conditions()
        marked_credit = self._read_cells()
        self._leave_out_dated_totals()
        self._leave_out_credits(marked_credit)
        self._check_currency_columns()
        self._read_streams()

    def leave_out(self, rows: Flags, reason: str, *, money: bool = False) -> None:
        indices = np.flatnonzero(rows & self.kept)
        if len(indices):
            amount = float(np.abs(self.amounts[indices]).sum()) if money else 0.0
            places = tuple(map(self.table.place, indices[:3].tolist()))
            self.reading.left_out.append(LeftOut(reason, len(indices), places, amount))
            self.kept[indices] = False

    def _rows_where(self, cells: list[str], test: Callable[[str], object]) -> Flags:
        passing = {cell for cell in set(cells) if test(cell)}
        return np.fromiter(map(passing.__contains__, cells), np.bool_, len(cells))

    def _kept_cells(self, cells: list[str]) -> set[str]:
        return {cell for cell, kept in zip(cells, self.kept.tolist(), strict=True) if kept}

    def _apply_conditions(self) -> None:
        wanted: dict[tuple[int, bool], set[str]] = defaultdict(set)
        for condition in self._options.where:
            name, _, value = condition.partition("=")
            wanted[self.table.find(name.removesuffix("!"), "--where"), name.endswith("!")].add(
                words.plain(value)
            )
        for (k, negated), values in wanted.items():
            cells = self.table.column(k)
            matches = self._rows_where(cells, lambda cell: words.plain(shown(cell)) in values)  # noqa: B023
            self.leave_out(matches == negated, f"--where on {self.table.headings[k]!r}")
            if not self.kept.any():
                examples = sorted(map(shown, set(cells)))[:8]
                raise ValueError(
                    f"no row passes --where; {self.table.headings[k]!r} holds values such as {examples}"
                )

    def _read_cells(self) -> Flags:
        """Fill in days and amounts. Return the rows whose amount is marked as a credit."""
        date_cells = list(map(without_clock, self.table.column(self._columns.date)))
        days, self.reading.date_order = read_dates(self._kept_cells(date_cells), self._options.date_format)
        self.days = np.array([days.get(cell, 0) for cell in date_cells], np.int64)
        cells = self.table.column(self._columns.amount)
        self._leave_out_undated(cells)

        amounts = read_amounts(self._kept_cells(cells), self._options.decimal)
        self.reading.decimal = amounts.decimal
        if len(amounts.currencies) > 1:
            raise ValueError(
                f"the amounts mix the currencies {sorted(amounts.currencies)}; keep one with --where"
            )
        self.reading.currency = min(amounts.currencies, default=None)
        self.amounts = np.array([amounts.values.get(cell, np.nan) for cell in cells])
        self.leave_out(self._rows_where(cells, BLANKS.__contains__), "no amount")
        for k in np.flatnonzero(self.kept & (self.days == 0))[-1:]:
            if self._is_sum_of(k, self.kept):  # A total without a label.
                self.leave_out(np.arange(len(cells)) == k, "totals and balances")
        for bad, column, fault in (
            (self.days == 0, self._columns.date, "date; mend it, or see --date-format and --date-column"),
            (
                np.isnan(self.amounts),
                self._columns.amount,
                "amount; mend it, or see --decimal and --encoding",
            ),
        ):
            for k in np.flatnonzero(bad & self.kept)[:1].tolist():
                cell, heading = shown(self.table.column(column)[k])[:60], self.table.headings[column]
                raise ValueError(
                    f"{self.table.place(k)} has {cell!r} under {heading!r}, which is no valid {fault}"
                )
        self.leave_out(self.amounts == 0, "an amount of 0")
        return self._rows_where(cells, amounts.credits.__contains__)

    def _leave_out_undated(self, amount_cells: list[str]) -> None:
        """Rows without a date may be totals, headers or text. Any others are refused later."""
        totals, text = np.zeros(len(self.kept), np.bool_), np.zeros(len(self.kept), np.bool_)
        for k in np.flatnonzero(self.kept & (self.days == 0)).tolist():
            row = self.table.rows[k]
            date_cell = "".join(row[self._columns.date : self._columns.date + 1])
            # A bad date is not excused by a word elsewhere in its row.
            label = date_cell if any(map(str.isdigit, date_cell)) else " ".join(row)
            if words.SUMMARY.search(words.plain(label)):
                totals[k] = True
            elif not any(map(str.isdigit, amount_cells[k])) and not is_dated(row, self._options):
                text[k] = True
            elif k and not self.days.any():
                break
        self.leave_out(totals, "totals and balances")
        self.leave_out(text, "neither a date nor an amount")

    def _is_sum_of(self, k: int, rows: Flags) -> bool:
        others = rows & (np.arange(len(rows)) != k)
        return bool(others.any() and abs(self.amounts[others].sum() - self.amounts[k]) < 0.0051)

    def _text_columns(self) -> list[int]:
        return [
            k for k in range(len(self.table.headings)) if k not in (self._columns.date, self._columns.amount)
        ]

    def _leave_out_dated_totals(self) -> None:
        """A dated row that is called a total and is one. The name alone could be a petrol station's."""
        labelled = np.zeros(len(self.kept), np.bool_)
        for k in self._text_columns():
            labelled |= self._rows_where(
                self.table.column(k),
                lambda cell: (
                    len(cell) < 16 and words.TOTAL.fullmatch(cell.lower().removeprefix("grand ").strip(": "))
                ),
            )
        plain_sums = np.cumsum(np.where(self.kept & ~labelled, self.amounts, 0))
        rows = np.flatnonzero(labelled & self.kept)
        sections = np.diff(plain_sums[rows], prepend=0)
        is_sum = (
            np.minimum(abs(self.amounts[rows] - sections), abs(self.amounts[rows] - plain_sums[-1])) < 0.0051
        )
        labelled[rows[~is_sum]] = False
        self.leave_out(labelled, "totals and balances")

    def _leave_out_credits(self, marked: Flags) -> None:
        directed = bool((marked & self.kept).any())
        for k in self._text_columns():
            cells = self.table.column(k)
            distinct = self._kept_cells(cells)
            marks = {words.plain(cell) for cell in distinct} if len(distinct) <= 4 else set()
            if (
                marks & words.DEBIT_MARKS
                and marks <= words.DEBIT_MARKS | words.CREDIT_MARKS
                and _directs(self.table.headings[k], marks)
            ):
                marked = marked | self._rows_where(
                    cells, lambda cell: words.plain(cell) in words.CREDIT_MARKS
                )
                directed = True
        self.leave_out(marked, "marked as credits", money=True)

        self.reading.sign = self._options.sign or self._usual_sign()
        if self.reading.sign == "negative":
            self.amounts = -self.amounts
        other = "positive" if self.reading.sign == "negative" else "negative"
        self.leave_out(self.amounts < 0, f"refunds or credits ({other} amounts)", money=True)
        if self.reading.sign == "positive" and not directed and self._options.sign is None:
            self._leave_out_named_credits()

    def _leave_out_named_credits(self) -> None:
        """Where no sign tells a top-up from a fare, its description may."""
        for k in self._text_columns():
            cells = self.table.column(k)
            if k == self._columns.stream or not words.CREDIT_NOTE.search("\n".join(set(cells)).lower()):
                continue
            named = self._rows_where(cells, lambda cell: words.CREDIT_NOTE.search(cell.lower()))
            if (self.kept & ~named).any():
                reason = (
                    f"refunds or top-ups, going by {self.table.headings[k]!r} (--sign positive counts them)"
                )
                self.leave_out(named, reason, money=True)

    def _usual_sign(self) -> str:
        signs = np.sign(np.where(self.kept, self.amounts, 0))
        negative, positive = int((signs < 0).sum()), int((signs > 0).sum())
        by_file = np.split(signs, [part.start for part in self.table.parts[1:]])
        usual = -1 if negative > positive else 1
        files_disagree = any((each == -usual).sum() > 1 and usual not in each for each in by_file)
        if 2 * min(negative, positive) > max(negative, positive) or files_disagree:
            raise ValueError(
                f"cannot tell how spending is written: {positive:,} amounts are positive and {negative:,} "
                "negative; give --sign positive or --sign negative"
            )
        return "negative" if usual < 0 else "positive"

    def _check_currency_columns(self) -> None:
        for k in self._text_columns():
            heading = self.table.headings[k]
            if words.CURRENCY.fullmatch(words.heading(heading).removesuffix(" code")):
                codes = {
                    cell.upper() for cell in self._kept_cells(self.table.column(k)) if 0 < len(cell) <= 3
                }
                if len(codes) > 1:
                    raise ValueError(
                        f"{heading!r} mixes {sorted(codes)}; keep one with --where {heading}={min(codes)}"
                    )
                self.reading.currency = self.reading.currency or min(codes, default=None)

    def _read_streams(self) -> None:
        if self._columns.stream is not None:
            self.streams = list(map(shown, self.table.column(self._columns.stream)))
            for k in np.flatnonzero(self._rows_where(self.streams, "".__eq__) & self.kept)[:1].tolist():
                raise ValueError(
                    f"{self.table.place(k)} has no stream name under {self.reading.stream_column!r}"
                )


def _directs(heading: str, marks: set[str]) -> bool:
    """Single letters could be zones or classes, so they count as debit and credit only under such a heading."""
    return min(map(len, marks)) > 1 or bool(words.DIRECTION.search(words.heading(heading)))
