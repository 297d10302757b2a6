"""The rows of all ledgers as one list, in which a payment counts once."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import accumulate, chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bahncard_advisor.files.cells.words import Words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.payments.accounts import Account, accounts_of
from bahncard_advisor.files.payments.matching import Matching, SourceRow
from bahncard_advisor.files.payments.names import Payees
from bahncard_advisor.files.payments.sources import Source, sources_of
from bahncard_advisor.files.payments.twins import Twins, twins_in
from bahncard_gym.support.arrays import Flags, Floats, Indices

_REPEATS = "repeats of an earlier file"


class PaymentHistory:
    """Flags and numbers are for all rows, ledger after ledger."""

    def __init__(self, ledgers: list[Ledger], accounts: str | None) -> None:
        self.ledgers = ledgers
        *starts, self._size = accumulate((len(ledger.kept) for ledger in ledgers), initial=0)
        self._starts = dict(zip(ledgers, starts, strict=True))
        self.counted_as = np.arange(self._size)  # The row that stands for each row's payment.
        self.sources = sources_of(ledgers)
        self.accounts = accounts_of(self.sources, are_separate=accounts == "separate")
        self.twins: list[Twins] = []  # They may be one payment, but count as two.
        # The credits that return no payment, each with the payments to its sender.
        self.unfitting: dict[int, list[int]] = {}
        self.notes: list[str] = []  # On which payments are the fares.
        lacking = self._leave_out_repeats()
        if len(self.sources) > 1:
            twinned = self._leave_out_twins(accounts)
            self._doubt_differences([row for row in lacking if self._place(row) not in twinned])

    def _leave_out_repeats(self) -> list[SourceRow]:
        """Within each account. Return the rows that another of its files should have."""
        order = {source: place for place, source in enumerate(self.sources)}
        in_one_file = np.zeros(self._size, np.bool_)
        by_a_guess = np.zeros(self._size, np.bool_)
        lacking = []
        for account in filter(_may_have_repeats, self.accounts):
            matching = Matching(sorted(account.sources, key=order.__getitem__))
            lacking += matching.lacking
            for payment in matching.payments:
                if len(payment.rows) > 1:
                    counted = min(payment.rows, key=lambda row: _what_it_adds(row.source.ledger, row.number))
                    for row in payment.rows:
                        place = self._place(row)
                        self.counted_as[place] = self._place(counted)
                        in_one_file[place] = row.source is counted.source
                        by_a_guess[place] = account.is_guessed
        is_repeat = self.spent & ~self.is_counted_row
        self.leave_out(is_repeat & ~in_one_file & ~by_a_guess, _REPEATS, money=True)
        guessed = Message(
            f"{_REPEATS} that seems to be of this account", Remedy(" (--accounts separate counts them)")
        )
        self.leave_out(is_repeat & ~in_one_file & by_a_guess, guessed, money=True)
        self.leave_out(is_repeat & in_one_file, "repeats of an id in the file", money=True)
        return lacking

    def _leave_out_twins(self, accounts: str | None) -> set[int]:
        """Those that are known to be one payment. Return the rows of those."""
        counted_as = self.counted_as.tolist()
        found = twins_in(
            self.sources,
            self.accounts,
            lambda row: counted_as[self._place(row)],
            are_separate=accounts == "separate",
        )
        payments: dict[int, list[int]] = {}
        for twins in found:
            if twins.are_proven or accounts == "same":
                payments.setdefault(twins.earlier, [twins.earlier]).append(twins.later)
            else:
                self.twins.append(twins)
        moved = np.arange(self._size)
        for rows in payments.values():
            moved[rows] = min(rows, key=lambda row: _what_it_adds(*self.origin(row)))
        self.counted_as = moved[self.counted_as]
        self.leave_out(self.spent & (moved != np.arange(self._size)), _REPEATS, money=True)
        return set(chain(*payments.values()))

    def has_only_twins(self, source: Source, other: Source) -> bool:
        """Whether one file has nothing else on the days that both cover. An export may stop within a day."""
        days = source.ledger.days[source.rows]
        shared = source.rows[(days > max(source.first, other.first)) & (days < min(source.last, other.last))]
        return self._twinned.issuperset(self.counted_as[self._starts[source.ledger] + shared].tolist())

    @cached_property
    def _twinned(self) -> set[int]:
        return {row for each in self.twins for row in self.counted_as[[each.earlier, each.later]].tolist()}

    def _doubt_differences(self, lacking: list[SourceRow]) -> None:
        for ledger in self.ledgers:
            if rows := [row.number for row in lacking if row.source.ledger is ledger]:
                ledger.caution(
                    "the files of one account differ in some payments; one that is in both with another "
                    "day or amount counts twice",
                    about=np.array(rows),
                )

    def origin(self, row: int) -> tuple[Ledger, int]:
        """A row's ledger, and its number there."""
        ledger = next(each for each, start in reversed(self._starts.items()) if start <= row)
        return ledger, row - self._starts[ledger]

    def _place(self, row: SourceRow) -> int:
        return self._starts[row.source.ledger] + row.number

    @property
    def kept(self) -> Flags:
        return self.joined(lambda ledger: ledger.kept)

    @property
    def spent(self) -> Flags:
        return self.joined(lambda ledger: ledger.spent)

    @property
    def picked(self) -> Flags:
        return self.joined(lambda ledger: ledger.picked)

    @property
    def amounts(self) -> Floats:
        return self.joined(lambda ledger: ledger.amounts)

    @property
    def days(self) -> Indices:
        return self.joined(lambda ledger: ledger.days)

    @property
    def is_counted_row(self) -> Flags:
        """Whether a row stands for its payment, and is no repeat."""
        is_counted: Flags = self.counted_as == np.arange(self._size)
        return is_counted

    @property
    def passes(self) -> Flags:
        """Each once, unless it was refunded."""
        passes: Flags = self.joined(lambda ledger: ledger.passes) & self.is_counted_row & (self.amounts > 0)
        return passes

    def naming(self, sought: Words) -> Flags:
        """The payments that have one of these words, in any file."""
        return self.in_any_spelling(self.joined(lambda ledger: ledger.rows_naming(sought)))

    def by_ledger(self, rows: NDArray[Any]) -> Iterator[tuple[Ledger, NDArray[Any]]]:
        for ledger, start in self._starts.items():
            yield ledger, rows[start : start + len(ledger.kept)]

    def joined(self, of_ledger: Callable[[Ledger], NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate(list(map(of_ledger, self.ledgers)))

    def in_any_spelling(self, rows: Flags) -> Flags:
        """All rows of the payments that have one of these."""
        payments = np.zeros(self._size, np.bool_)
        payments[self.counted_as[rows]] = True
        return payments[self.counted_as]

    def leave_out(self, rows: Flags, reason: str, *, money: bool = False, caution: str = "") -> None:
        """This reason replaces any that a row had in its own file."""
        for ledger, own in self.by_ledger(rows):
            ledger.leave_out_anyway(own & ledger.in_table, reason, money=money, caution=caution)

    def rule_out(self, rows: Flags, reason: str) -> None:
        """The rows that were not picked."""
        self.leave_out(rows, reason)
        for ledger, own in self.by_ledger(rows):
            ledger.picked &= ~own

    @cached_property
    def payees(self) -> Payees:
        return Payees(self.ledgers, self.counted_as)


def _may_have_repeats(account: Account) -> bool:
    first, *others = account.sources
    ids = list(filter(None, first.ids))
    return bool(others) or len(set(ids)) < len(ids)


def _what_it_adds(ledger: Ledger, row: int) -> tuple[bool, float, int]:
    """One file may show that a payment is no fare, that part of it came back, or an earlier day."""
    return bool(ledger.kept[row]), float(ledger.returned[row] or ledger.amounts[row]), int(ledger.days[row])
