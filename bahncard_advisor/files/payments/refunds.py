"""Money that comes back from a payee lowers the payment that it returns."""

import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.offer import OPEN_OFFER
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.payments.twins import WEEK
from bahncard_advisor.files.rows.payees import has_payees, payees_of, rows_to
from bahncard_gym.support.arrays import Flags, Floats

_DAYS_FOR_ALL = 366  # A ticket can be booked a year ahead.
_DAYS_FOR_A_PART = 183
_MOST_COMPARED = 200  # Of the latest payments that a part may be of.
_ANYONE = "*"

_Party = tuple[str, str]  # A stream, and a payee in it.


def take_off_refunds(history: PaymentHistory) -> None:
    """From all payees, so that it does not matter which are picked."""
    returned = history.joined(lambda ledger: ledger.returned) * history.is_counted_row
    if not returned.any():
        return
    returned[history.joined(_top_ups)] = 0
    refunds = _Refunds(history, returned)
    credits = sorted(np.flatnonzero(returned).tolist(), key=refunds.days.__getitem__)
    # Whole ones first, lest a part be taken off the payment that one of those returns.
    rest = [row for row in credits if not refunds.take_off_whole(row)]
    unfitting = np.zeros(len(returned), np.bool_)
    unfitting[[row for row in rest if not refunds.take_off_part(row)]] = True

    taken = (returned > 0) & ~unfitting
    emptied = history.kept & (refunds.left < HALF_CENT)
    history.leave_out(emptied, "payments that were refunded")
    history.leave_out(taken, "refunds, which are taken off their payments", money=True)
    for (ledger, own), (_, left) in zip(
        history.by_ledger(taken), history.by_ledger(refunds.left), strict=True
    ):
        ledger.amounts[own] = ledger.returned[own]
        ledger.amounts[ledger.spent] = left[ledger.spent]
    history.unfitting = {row: refunds.payments_to_sender(row) for row in np.flatnonzero(unfitting).tolist()}


def tell_of_unfitting(history: PaymentHistory) -> None:
    """The money from a payee that counts, which returns none of its fares."""
    picked = history.picked
    returned = history.joined(lambda ledger: ledger.returned)
    if credits := [credit for credit, payments in history.unfitting.items() if picked[payments].any()]:
        ledger, row = history.origin(credits[0])
        history.notes.append(
            f"{returned[credits].sum():,.2f} came back that fits no fare, and is not taken off, as in "
            f"{ledger.table.place(row)}."
        )


def _top_ups(ledger: Ledger) -> Flags:
    return ledger.rows_naming(words.PAYING_IN) & ~ledger.rows_naming(words.REFUND)


class _Refunds:
    """`left` is what remains of each payment."""

    def __init__(self, history: PaymentHistory, returned: Floats) -> None:
        self._history = history
        self._returned = returned
        self.days: list[int] = history.days.tolist()
        self.left = history.amounts.round(8)
        self._payees = history.joined(payees_of)
        self._railways = history.joined(lambda ledger: _railways(ledger, by_purpose=True))
        self._is_to_payee = history.joined(lambda ledger: np.full_like(ledger.kept, has_payees(ledger)))
        # An employer who pays a ticket back may name the railway too, but only in the purpose.
        self._from_railways = history.joined(lambda ledger: _railways(ledger, by_purpose=False))
        self._is_fare = ~history.joined(lambda ledger: ledger.cards | ledger.passes)
        self._is_refund = history.naming(words.REFUND)
        self._is_reversal = history.naming(words.REVERSAL)
        self._is_income = history.naming(words.INCOME) & ~self._is_refund
        self._streams = [each.stream_of(row) for each in history.ledgers for row in range(len(each.kept))]
        self._file = history.joined(_files)
        self._spellings: dict[int, list[int]] = defaultdict(list)
        for row in np.flatnonzero(returned[history.counted_as]).tolist():
            self._spellings[history.counted_as[row]].append(row)
        self._paid_to: dict[_Party, list[int]] = defaultdict(list)
        self._paid_exactly: dict[tuple[_Party, float], list[int]] = defaultdict(list)
        self._texts: dict[int, set[str]] = {}
        self._list_payments()

    def _list_payments(self) -> None:
        """Each in all its spellings, in the order of their days."""
        history = self._history
        senders = set(self._payees[self._returned[history.counted_as] > 0])
        is_wanted = np.isin(self.left, self._returned.round(8)) | (self._railways != "")
        is_wanted |= np.fromiter(map(senders.__contains__, self._payees), np.bool_)
        amounts = set(self._returned.round(8).tolist())
        for row in sorted(np.flatnonzero(history.spent & is_wanted).tolist(), key=self.days.__getitem__):
            for payee in {self._payees[row], self._railways[row] or _ANYONE, _ANYONE}:
                party = self._party(row, payee)
                self._paid_to[party].append(row)
                if self.left[row] in amounts:
                    self._paid_exactly[party, self.left[row]].append(row)

    def _party(self, row: int, payee: str) -> _Party:
        return self._streams[row], payee

    def _senders(self, credit: int) -> Iterator[_Party]:
        for row in self._spellings[credit]:
            yield self._party(row, self._from_railways[row] or self._payees[row])

    def take_off_whole(self, credit: int) -> bool:
        amount = round(self._returned[credit], 8)
        parties = list(self._senders(credit))
        if self._is_reversal[credit] or (self._is_refund[credit] and not self._is_to_payee[credit]):
            parties.append(self._party(credit, _ANYONE))
        day = self.days[credit]
        for party in parties:
            equal = self._paid_exactly.get((party, amount), [])
            # Another file may date its payments later.
            later = (
                row
                for row in self._between(equal, day + 1, day + WEEK)
                if self._file[row] != self._file[credit]
            )
            if self._take_off(credit, self._between(equal, day - _DAYS_FOR_ALL, day)[::-1] + list(later)):
                return True
        return False

    def take_off_part(self, credit: int) -> bool:
        """What is left after a fee, or comes back for a delay."""
        if self._is_income[credit] or not (self._is_to_payee[credit] or self._payees[credit]):
            return False
        day = self.days[credit]
        earlier = (
            self._between(self._paid_to.get(party, []), day - _DAYS_FOR_A_PART, day)
            for party in self._senders(credit)
        )
        return any(self._take_off(credit, rows[::-1]) for rows in earlier)

    def payments_to_sender(self, credit: int) -> list[int]:
        return [
            row for party in self._senders(credit) for row in self._paid_to.get(party, [])[-_MOST_COMPARED:]
        ]

    def _between(self, rows: list[int], first: int, last: int) -> list[int]:
        end = bisect_right(rows, last, key=self.days.__getitem__)
        start = bisect_left(rows, first, key=self.days.__getitem__)
        return rows[max(start, end - _MOST_COMPARED) : end]

    def _take_off(self, credit: int, rows: list[int]) -> bool:
        """From one that is large enough: by its text, as a booking number; then a fare; then the first."""
        amount = self._returned[credit]
        counted_as = self._history.counted_as
        fitting = [row for row in rows if self.left[counted_as[row]] > amount - HALF_CENT]
        if not fitting:
            return False
        text = self._words(credit)
        payment = counted_as[max(fitting, key=lambda row: (len(text & self._words(row)), self._is_fare[row]))]
        self.left[payment] = max(round(self.left[payment] - amount, 8), 0)
        return True

    def _words(self, row: int) -> set[str]:
        """But for those of the payee, which all of them have."""
        if row not in self._texts:
            ledger, number = self._history.origin(row)
            cells = (ledger.table.column(k)[number] for k in ledger.name_columns[1:])
            self._texts[row] = set(re.findall(r"\w+", " ".join(cells).casefold()))
        return self._texts[row]


def _railways(ledger: Ledger, *, by_purpose: bool) -> np.ndarray:
    """The one that each row names, where it has many spellings."""
    names = np.full(len(ledger.kept), "", object)
    for railway in OPEN_OFFER.railways:
        names[rows_to(ledger, [railway], by_purpose=by_purpose)] = railway
    return names


def _files(ledger: Ledger) -> np.ndarray:
    parts = zip(ledger.table.parts, ledger.table.rows_by_part(), strict=True)
    return np.concatenate([np.full(len(rows), part.name, object) for part, rows in parts])
