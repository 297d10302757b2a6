"""Which column holds the amounts."""

import math
import re
from collections.abc import Callable
from itertools import chain

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import BLANKS, looks_like_amount, read_amounts
from bahncard_advisor.files.cells.balance import HALF_CENT, balance_moves, numbers_in
from bahncard_advisor.files.columns.sample import SIZE, ColumnSample
from bahncard_advisor.files.messages import Message, Otherwise, Quoted
from bahncard_advisor.files.table import shown
from bahncard_gym.support.arrays import Flags

_MOST_COMPARED = 12  # With each column. Among hundreds, to try all pairs would take minutes.
_MOST_WEIGHED = 100  # Among more columns of amounts, only the user can choose.
_LONG = 8  # Digits of a code.
_LONG_BESIDE_CENTS = 5
_ROUNDING = 0.005  # Columns whose amounts differ by no more than this share are as good as one.


def amount_column(sample: ColumnSample, free: list[int]) -> int:
    names = sample.names
    numeric = [k for k in free if _may_hold_amounts(names[k], sample.cells[k])]
    if not numeric:
        raise ValueError(
            Message(
                "none of the columns ",
                Quoted(sample.table.headings),
                " holds amounts spent",
                remedy="give --amount-column",
            )
        )
    named = [k for k in numeric if words.AMOUNT.search(names[k])]
    if len(named or numeric) > _MOST_WEIGHED:
        raise sample.undecided(named or numeric, "could each be the amount", "amount_column")
    evidence = _Evidence(sample, free)
    totals = [k for k in numeric if words.TOTAL.search(names[k])]
    others = [k for k in numeric if k not in totals]
    named = [k for k in named if k not in totals]
    if len(totals) == 1 and any(evidence.adds_up(totals[0], parts) for parts in (named, others) if parts):
        candidates = totals
    else:
        candidates = [*named, *totals] if named else numeric
        candidates = evidence.narrowed(evidence.in_one_currency(candidates, numeric))
    chosen, *rivals = candidates
    if not all(evidence.are_alike(chosen, k) for k in rivals):
        raise sample.undecided(candidates, "could each be the amount", "amount_column")
    if rivals:
        sample.ties.append(
            f"the amounts under {sample.quoted(rivals)} are as good as those under "
            f"{sample.quoted([chosen])}, which were taken"
        )
    _doubt_choice(sample, evidence, chosen, numeric)
    return chosen


def _may_hold_amounts(name: str, cells: list[str]) -> bool:
    if words.NOT_AMOUNT.search(name) and "debit credit" not in name:
        return False
    if len(name) > 1 and name in words.CREDIT_MARKS | words.UNSURE_CREDIT_MARKS:
        return False
    filled = [cell for cell in cells if cell not in BLANKS]
    if words.AMOUNT.search(name):  # It stays in the running even if its cells are bad.
        return not filled or any(map(str.isdigit, "".join(filled)))
    return 2 * sum(map(looks_like_amount, filled)) > len(filled)


def _is_plainly_named(name: str) -> bool:
    """Such as "Amount", "Betrag (EUR)" or "Total cost", with no word that qualifies it."""
    if words.MINOR_AMOUNT.search(name):
        return False
    rest = [word for word in name.split() if word != "in" and not words.currency_in(word)]
    return bool(rest) and all(words.AMOUNT.fullmatch(word) or words.TOTAL.fullmatch(word) for word in rest)


def _doubt_choice(sample: ColumnSample, evidence: "_Evidence", chosen: int, numeric: list[int]) -> None:
    for k in numeric:
        is_passed_over = k != chosen and _is_plainly_named(sample.names[k]) and evidence.filled(k).any()
        if is_passed_over and not (evidence.are_alike(chosen, k) or evidence.is_spent_side_of(chosen, k)):
            sample.doubts.append(
                Message(
                    f"the amounts under {sample.quoted([chosen])} count, and not those under "
                    f"{sample.quoted([k])}",
                    sample.table.otherwise("if that is wrong", amount_column=sample.table.handle(k)),
                )
            )
    is_named = words.AMOUNT.search(sample.names[chosen]) or words.TOTAL.search(sample.names[chosen])
    if not is_named and evidence.holds_codes(chosen):
        sample.doubts.append(
            Message(
                f"the numbers under {sample.quoted([chosen])} count as the amounts, but they may be codes",
                Otherwise("; if they are, give --amount-column", changes=-math.inf),
            )
        )


class _Evidence:
    """What the sample's numbers say about some of its columns."""

    def __init__(self, sample: ColumnSample, columns: list[int]) -> None:
        self._headings = sample.table.headings
        self._names = sample.names
        self._cells = sample.cells
        self._decimal = sample.options.decimal
        self._values = {k: numbers_in(sample.cells[k], self._decimal) for k in columns}
        head = sample.table.first_rows(SIZE)  # A balance shows only in rows that follow one another.
        self._leading = {k: numbers_in(head.column(k), self._decimal) for k in columns}
        numeric = [k for k in columns if not np.isnan(self._leading[k]).all()]
        self._balances = sorted(numeric, key=lambda k: not words.BALANCE.search(self._names[k]))[
            :_MOST_COMPARED
        ]
        self._quantities = [k for k in columns if words.QUANTITY.search(self._names[k])][:_MOST_COMPARED]

    def filled(self, k: int) -> Flags:
        """The rows with an amount other than 0."""
        filled: Flags = np.nan_to_num(self._values[k]) != 0
        return filled

    def are_alike(self, a: int, b: int) -> bool:
        if self._cells[a] == self._cells[b]:
            return True
        these = np.nan_to_num(self._values[a])
        those = np.nan_to_num(self._values[b])
        have_one_sum = np.isclose(np.abs(these).sum(), np.abs(those).sum(), rtol=_ROUNDING, atol=0)
        return bool(these.any() and have_one_sum and np.allclose(these, those, _ROUNDING, HALF_CENT))

    def adds_up(self, total: int, parts: list[int]) -> bool:
        """Whether a column is the sum of others in every row, and so no running total or unrelated figure."""
        cells = list(chain.from_iterable(self._cells[k] for k in (total, *parts)))
        try:
            columns = read_amounts(cells, self._decimal).values.reshape(1 + len(parts), -1)
        except ValueError:
            return False
        sums, *summands = columns[:, ~np.isnan(columns[0])]
        return bool(np.allclose(sums, np.nansum(summands, axis=0), atol=0.01 * len(parts)))

    def is_spent_side_of(self, side: int, whole: int) -> bool:
        filled = self.filled(side)
        agrees = np.allclose(np.abs(self._values[side][filled]), np.abs(self._values[whole][filled]))
        is_spent = words.DEBITS.search(self._names[side]) or (self._values[whole][filled] < 0).all()
        return bool(filled.any() and agrees and is_spent and filled.sum() < self.filled(whole).sum())

    def _bare_digits(self, k: int) -> list[str]:
        """A column's filled cells, if none has a sign or a decimal mark. A spreadsheet shortens long ones."""
        cells = [shown(cell) for cell in self._cells[k] if cell not in BLANKS]
        return cells if all(re.fullmatch(r"[0-9]{1,40}|\d\.\d+[eE]\+\d\d", cell) for cell in cells) else []

    def holds_codes(self, k: int) -> bool:
        """Whether a column has bare digits that are all one, are padded, are long, or count the rows."""
        cells = self._bare_digits(k)
        steps = np.diff([float(cell) for cell in cells])
        is_regular = len(steps) > 0 and any((abs(steps) == step).all() for step in (0, 1))
        is_padded = any(len(cell) > 1 and cell.startswith("0") for cell in cells)
        return is_regular or is_padded or any(len(cell) >= _LONG for cell in cells)

    def _is_code_beside(self, k: int, other: int) -> bool:
        """Beside amounts with cents, less is needed: many digits, or signs or a plain name on those."""
        cells = self._bare_digits(k)
        has_cents = any(re.search(r"\d[.,]\d\d?(?!\d)", cell) for cell in self._cells[other])
        if not cells or not has_cents:
            return False
        is_money = _is_plainly_named(self._names[other]) or bool((self._values[other] < 0).any())
        return is_money or min(map(len, cells)) >= _LONG_BESIDE_CENTS

    def in_one_currency(self, candidates: list[int], numeric: list[int]) -> list[int]:
        """Beside an amount in each shop's own currency may stand what was paid for it."""
        names = self._names
        foreign = [k for k in numeric if words.FOREIGN.search(names[k])]
        home = [
            k
            for k in numeric
            if k not in foreign and (words.currency_in(self._headings[k]) or words.BILLED.search(names[k]))
        ]
        if not foreign:
            foreign = [k for k in self._beside_mixed_currencies() if k in numeric and k not in home]
        if not set(candidates) & set(foreign):
            return candidates
        abroad = foreign[0]
        rest = [k for k in candidates if k not in foreign]
        if rest and words.FOREIGN.search(names[abroad]):
            return rest
        # What was paid is never missing, and on a purchase at home the two agree.
        complete = [k for k in numeric if k not in foreign and (self.filled(k) | ~self.filled(abroad)).all()]
        return (
            [k for k in rest if k in home or (k in complete and words.AMOUNT.search(names[k]))]
            or [k for k in home if not words.MINOR_AMOUNT.search(names[k])]
            or [k for k in complete if self._ever_agree(k, abroad)]
            or candidates
        )

    def _beside_mixed_currencies(self) -> list[int]:
        for k, cells in enumerate(self._cells):
            if len(words.currencies_of(set(cells) - {self._headings[k]})) > 1:
                return [k - 1, k + 1]
        return []

    def _ever_agree(self, a: int, b: int) -> bool:
        return bool((np.abs(np.abs(self._values[a]) - np.abs(self._values[b])) < HALF_CENT).any())

    def narrowed(self, candidates: list[int]) -> list[int]:
        """Drop candidates by one kind of evidence after another, as long as one is left."""
        names = self._names
        tests: tuple[Callable[[int, list[int]], object], ...] = (
            lambda k, _: any(char in "123456789" for cell in self._cells[k] for char in cell),
            lambda k, rivals: not any(self._is_balance_of(k, other) for other in rivals),
            lambda k, _: not words.MINOR_AMOUNT.search(names[k]),
            lambda k, _: words.BILLED.search(names[k]),
            lambda k, rivals: any(self.is_spent_side_of(k, other) for other in rivals),
            lambda k, _: self._lowers_a_balance(k),
            lambda k, _: _is_plainly_named(names[k]) or not self.holds_codes(k),
            lambda k, rivals: (
                words.AMOUNT.search(names[k]) or not any(self._is_code_beside(k, other) for other in rivals)
            ),
            lambda k, rivals: not any(self._is_note_to(k, other) for other in rivals),
            lambda k, rivals: not any(self._is_unit_price_of(k, other) for other in rivals),
        )
        for test in tests:
            if len(candidates) > 1:
                rivals = sorted(candidates, key=lambda k: not _is_plainly_named(names[k]))[:_MOST_COMPARED]
                candidates = [k for k in candidates if test(k, rivals)] or candidates
        return candidates

    def _is_balance_of(self, k: int, other: int) -> bool:
        if k == other or words.TOTAL.search(self._names[k]):
            return False
        return balance_moves(self._leading[other], self._leading[k]) is not None

    def _lowers_a_balance(self, k: int) -> bool:
        amounts = self._leading[k]
        found = (balance_moves(amounts, self._leading[other]) for other in self._balances if other != k)
        return any((moves[~np.isnan(amounts)] < -HALF_CENT).any() for moves in found if moves is not None)

    def _is_note_to(self, k: int, other: int) -> bool:
        """Whether a column is filled in only some of the rows of a plainly named one."""
        name = self._names[k]
        if _is_plainly_named(name) or words.DEBITS.search(name) or words.currency_in(self._headings[k]):
            return False
        is_within = (self.filled(other) | ~self.filled(k)).all()
        is_fewer = self.filled(k).sum() < self.filled(other).sum()
        return bool(_is_plainly_named(self._names[other]) and is_within and is_fewer)

    def _is_unit_price_of(self, k: int, other: int) -> bool:
        """Whether a column, times a quantity, gives the other."""
        rows = self.filled(k)
        if self.are_alike(k, other) or not rows.any():
            return False
        products = (np.abs(self._values[k] * self._values[each])[rows] for each in self._quantities)
        return any(
            np.allclose(each, np.abs(self._values[other][rows]), _ROUNDING, HALF_CENT) for each in products
        )
