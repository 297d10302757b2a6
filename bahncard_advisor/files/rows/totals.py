"""Dated rows that are totals or balances, and no payments."""

from typing import NamedTuple

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT, numbers_in
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.provenance import TOTALS
from bahncard_gym.support.arrays import Flags, Floats, Indices

_BY_SUM = f"{TOTALS}, going by the sum of the other rows"
_ENOUGH = 5  # So many different amounts hardly add up to the next one by chance.


def leave_out_dated_totals(ledger: Ledger, moves: Floats | None, credits: Flags | None) -> None:
    """`credits` are the rows that are marked as such, and `moves` each row's change of a balance."""
    none = np.zeros(len(ledger.kept), np.bool_)
    booked = none if moves is None else np.abs(moves) > HALF_CENT
    credits = none if credits is None else credits
    balances = (ledger.rows_naming(words.A_BALANCE) | _called_turnovers(ledger)) & ~booked
    ledger.leave_out(balances, TOTALS)
    searches = [_Search(ledger, ledger.kept.copy(), ledger.amounts, booked, credits)]
    if ledger.chosen_by_hand - {k for k, _ in ledger.waiting_conditions}:
        # A total also covers the rows that --where has left out.
        amounts = np.nan_to_num(
            numbers_in(ledger.table.column(ledger.columns.amount), ledger.reading.decimal)
        )
        searches.append(
            _Search(ledger, ledger.in_table & ~balances & (amounts != 0), amounts, booked, credits)
        )
    for search in searches:
        search.run(has_balances=bool(balances.any()))
    for row in sorted({row for search in searches for row in search.suspects if ledger.kept[row]}):
        ledger.caution(
            f"{ledger.table.place(row)} is counted, but is the sum of the others; "
            "if it is a total, remove it",
            about=row,
        )


def _called_turnovers(ledger: Ledger) -> Flags:
    """With that word alone in a cell."""
    found = np.zeros(len(ledger.kept), np.bool_)
    for k in ledger.text_columns:
        for row in np.flatnonzero(ledger.table.rows_naming(k, words.TURNOVER)).tolist():
            found[row] |= words.TURNOVER.fullmatch(words.heading(ledger.table.column(k)[row]))
    return found


def _are_varied(amounts: Floats) -> bool:
    return len(np.unique(amounts[:1000])) > 2 and bool((amounts % 1).any())


class _Turnover(NamedTuple):
    sums: Indices
    payments: Indices


class _Search:
    """For totals among some `rows`. Those that may be a sum by chance become `suspects`."""

    def __init__(self, ledger: Ledger, rows: Flags, amounts: Floats, booked: Flags, credits: Flags) -> None:
        self._ledger = ledger
        self._rows = rows
        self._amounts = amounts
        self._booked = booked
        self._credits = credits
        self.suspects: list[int] = []

    def run(self, *, has_balances: bool) -> None:
        count = self._rows.sum()
        self._by_name(self._rows)
        if not has_balances and self._rows.sum() == count:
            self._by_sum()
        if len(sides := self._sides()) > 1:
            for side in sides:
                self._by_name(side)
        if self._ledger.text_columns or len(sides) > 1:
            self._turnovers()

    def _leave_out(self, found: Indices | list[int], reason: str) -> None:
        rows = np.zeros(len(self._rows), np.bool_)
        rows[found] = True
        self._ledger.leave_out(rows, reason, money=reason == _BY_SUM)
        self._rows = self._rows & ~rows

    def _sides(self) -> list[Flags]:
        """Money in and money out, whether marks or signs part them."""
        unmarked = self._rows & ~self._credits
        sides = (self._rows & self._credits, unmarked & (self._amounts < 0), unmarked & (self._amounts > 0))
        return [side for side in sides if side.any()]

    def _by_name(self, among: Flags) -> None:
        """A row that is called a total and is one. The name alone could be a petrol station's."""
        labelled = self._ledger.rows_naming(words.SUMMARY) & among & ~self._booked
        amounts = np.where(among, self._amounts, 0)
        running = np.cumsum(amounts)
        counts = np.cumsum(among)
        whole = running[-1] - amounts[labelled].sum()
        rest = counts[-1] - labelled.sum()
        totals: list[int] = []
        for row in np.flatnonzero(labelled).tolist():
            section = running[row] - amounts[row] - (running[totals[-1]] if totals else 0)
            size = counts[row] - 1 - (counts[totals[-1]] if totals else 0)
            sums = [
                each for each, count in ((section, size), (whole, rest)) if count > 1 or self._says_total(row)
            ]
            if any(abs(abs(amounts[row]) - abs(each)) < HALF_CENT for each in sums):
                totals.append(row)
        self._leave_out(totals, TOTALS)

    def _says_total(self, row: int) -> bool:
        labels = (words.heading(self._ledger.table.column(k)[row]) for k in self._ledger.text_columns)
        return any(words.TOTAL.fullmatch(label.removeprefix("grand ")) for label in labels)

    def _by_sum(self) -> None:
        """A first or last row that is the sum of the others to the cent is a total, in any words."""
        ledger = self._ledger
        rows = np.flatnonzero(self._rows)
        if len(rows) < 4 or not ledger.text_columns:
            return
        for end, other_end in ((rows[-1], rows[0]), (rows[0], rows[-1])):
            others = self._amounts[rows[rows != end]]
            is_sum = abs(others.sum() - self._amounts[end]) < HALF_CENT and not self._booked[end]
            is_named = any(words.SUMMARY.search(word) for word in ledger.words_of(end))
            if not is_sum or not (is_named or _are_varied(others)):
                continue
            is_pair = bool(self._own_words(end, rows[1:-1]) & ledger.words_of(other_end))
            if is_named or is_pair or len(others) >= _ENOUGH:
                self._leave_out([end, other_end] if is_pair else [end], _BY_SUM)
            else:
                self.suspects.append(int(end))
            return

    def _own_words(self, row: int, others: Indices) -> set[str]:
        usual = {word for other in others[:200] for word in self._ledger.words_of(other)}
        return self._ledger.words_of(row) - usual

    def _turnovers(self) -> None:
        """Rows that give the sum of one side, at its start, at its end or after each month, in any words."""
        sides = [np.flatnonzero(side) for side in self._sides()]
        # A closing balance may follow them.
        runs = ([side, side[:-1], side[::-1], side[:0:-1]] for side in sides)
        firsts = (next(filter(None, map(self._turnover_of, each)), None) for each in runs)
        turnovers = list(filter(None, firsts))
        days = [self._ledger.days[each.sums[-1]] for each in turnovers]
        for (sums, payments), day in zip(turnovers, days, strict=True):
            is_varied = _are_varied(self._amounts[payments])
            is_paired = days.count(day) > 1 or self._has_counterpart(sums[-1], payments)
            if is_paired or (is_varied and (len(payments) >= _ENOUGH or len(sums) > 1)):
                self._leave_out(sums, _BY_SUM)
            elif is_varied:
                self.suspects += sums.tolist()

    def _turnover_of(self, rows: Indices) -> _Turnover | None:
        """The last row, if it is the sum of the others; or all with its text, if each sums up its section."""
        if len(rows) < 3 or self._booked[rows[-1]]:
            return None
        amounts = self._amounts[rows]
        fits = np.abs(np.cumsum(amounts[-2::-1]) - amounts[-1]) < HALF_CENT
        if fits[-1]:
            return _Turnover(rows[-1:], rows[:-1])
        if not fits[1:].any():
            return None
        is_alike = np.ones(len(rows), np.bool_)
        for k in self._ledger.text_columns:
            _, labels = self._ledger.table.labels(k)
            is_alike &= labels[rows] == labels[rows[-1]]
        sections = np.diff(np.cumsum(np.where(is_alike, 0, amounts))[is_alike], prepend=0)
        are_sums = (np.abs(sections - amounts[is_alike]) < HALF_CENT).all()
        return _Turnover(rows[is_alike], rows[~is_alike]) if are_sums else None

    def _has_counterpart(self, row: int, payments: Indices) -> bool:
        """Whether another row of that day has a word of this one's that the payments lack."""
        ledger = self._ledger
        sizes = np.abs(ledger.amounts)
        # A payment that is refunded at once has such a row too, but of its own amount.
        is_other = ~np.isnan(sizes) & (sizes != abs(self._amounts[row]))
        same_day = np.flatnonzero(ledger.in_table & (ledger.days == ledger.days[row]) & is_other)
        own = self._own_words(row, payments)
        return any(own & ledger.words_of(other) for other in np.setdiff1d(same_day, payments)[:200])
