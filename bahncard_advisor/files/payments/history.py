"""The rows of all ledgers as one list, in which a payment counts once."""

from collections.abc import Callable
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.payments.accounts import Account, accounts_of
from bahncard_advisor.files.payments.matching import Matching, SourceRow
from bahncard_advisor.files.payments.names import Payees
from bahncard_advisor.files.payments.sources import Source, sources_of
from bahncard_gym.support.arrays import Flags

_REPEATS = "repeats of an earlier file"


class PaymentHistory:
    """Flags and numbers are for all rows, ledger after ledger."""

    def __init__(self, ledgers: list[Ledger], accounts: str | None) -> None:
        self.ledgers = ledgers
        *starts, self._size = accumulate((len(ledger.kept) for ledger in ledgers), initial=0)
        self._starts = dict(zip(ledgers, starts, strict=True))
        self._counted_as = np.arange(self._size)  # The row that stands for each row's payment.
        sources = sources_of(ledgers)
        self.accounts = accounts_of(sources, accounts)
        self._leave_out_repeats({source: place for place, source in enumerate(sources)})

    def _leave_out_repeats(self, order: dict[Source, int]) -> None:
        in_one_file = np.zeros(self._size, np.bool_)
        by_a_guess = np.zeros(self._size, np.bool_)
        for account in filter(_may_have_repeats, self.accounts):
            for payment in Matching(sorted(account.sources, key=order.__getitem__)).payments:
                if len(payment.rows) > 1:
                    counted = min(payment.rows, key=_what_it_adds)
                    for row in payment.rows:
                        place = self._place(row)
                        self._counted_as[place] = self._place(counted)
                        in_one_file[place] = row.source is counted.source
                        by_a_guess[place] = account.is_guessed
        is_repeat = self._counted_as != np.arange(self._size)
        self.leave_out(is_repeat & ~in_one_file & ~by_a_guess, _REPEATS, money=True)
        remark: str = Message(
            ", as the files seem to be of one account", remedy="if they are not, give --accounts separate"
        )
        self.leave_out(is_repeat & ~in_one_file & by_a_guess, _REPEATS, money=True, caution=remark)
        remark = "; they have its day, amount and payee too"
        self.leave_out(is_repeat & in_one_file, "repeats of an id in the file", money=True, caution=remark)

    def _place(self, row: SourceRow) -> int:
        return self._starts[row.source.ledger] + row.number

    @property
    def kept(self) -> Flags:
        return self.joined(lambda ledger: ledger.kept)

    def joined(self, of_ledger: Callable[[Ledger], NDArray[Any]]) -> NDArray[Any]:
        return np.concatenate(list(map(of_ledger, self.ledgers)))

    def in_any_spelling(self, rows: Flags) -> Flags:
        """All rows of the payments that have one of these."""
        payments = np.zeros(self._size, np.bool_)
        payments[self._counted_as[rows]] = True
        return payments[self._counted_as]

    def leave_out(self, rows: Flags, reason: str, *, money: bool = False, caution: str = "") -> None:
        """This reason replaces any that a row had in its own file."""
        for ledger, start in self._starts.items():
            own = rows[start : start + len(ledger.kept)] & ledger.in_table
            ledger.leave_out_anyway(own, reason, money=money, caution=caution)

    @cached_property
    def payees(self) -> Payees:
        return Payees(self.ledgers, self._counted_as)


def _may_have_repeats(account: Account) -> bool:
    first, *others = account.sources
    ids = list(filter(None, first.ids))
    return bool(others) or len(set(ids)) < len(ids)


def _what_it_adds(row: SourceRow) -> tuple[bool, float]:
    """One file may show that a payment is no fare, or that a part of it came back."""
    ledger = row.source.ledger
    return bool(ledger.kept[row.number]), float(ledger.amounts[row.number])
