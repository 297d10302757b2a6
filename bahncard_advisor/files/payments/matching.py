"""Which rows of one account are one payment: by the bank's id, or else by day and amount."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import chain, product
from typing import NamedTuple

from bahncard_advisor.files.columns.dates import DAYS_TO_SETTLE
from bahncard_advisor.files.payments.sources import LONG_ID, Key, Source

_MOST = 0.75
_ENOUGH = 3
_MOST_COMPARED = 400  # Pairs of texts, among the equal payments of one day.


class SourceRow(NamedTuple):
    source: Source
    number: int  # In its ledger.


@dataclass(eq=False, slots=True)
class Payment:
    """Its `ids` are by the layout of the files."""

    key: Key
    rows: list[SourceRow]
    ids: dict[str, str] = field(default_factory=dict)

    @property
    def day(self) -> int:
        return self.key[0]

    @property
    def words(self) -> frozenset[str]:
        """Of its payee and purpose."""
        source, row = self.rows[0]
        cells = (source.ledger.table.column(k)[row] for k in source.ledger.name_columns)
        return frozenset(re.findall(r"\w+", " ".join(cells).casefold()))


class Matching:
    """The `payments` of one account's sources, which must come in the order of their first days.

    `lacking` are those that another file should have, where each of two lacks some of the other's.
    """

    def __init__(self, sources: list[Source]) -> None:
        self.payments: list[Payment] = []
        self.lacking: list[SourceRow] = []
        self._by_key: dict[Key, list[Payment]] = defaultdict(list)
        self._by_id: dict[tuple[str, str], Payment] = {}
        self._by_day: dict[int, list[Payment]] = defaultdict(list)
        self._layouts: set[str] = set()
        self._last = 0
        for source in sources:
            self._add(source)
            self._last = max(self._last, source.last)
        for equal in self._by_key.values():
            if len(equal) > 1:
                _pair_again(equal)

    def _add(self, source: Source) -> None:
        new = _payments_in(source)
        has_same_ids = self._has_same_ids(source, new)
        pairs = self._by_their_ids(source, new) if has_same_ids else {}
        pairs |= self._by_day_and_amount(source, new, pairs, has_same_ids)
        only_new, only_known = self._unmatched(source, new, pairs)
        goes_by_ids = source.layout in self._layouts and any(payment.ids for payment in new)
        if not goes_by_ids and len(pairs) < min(len(only_new), len(only_known)):
            pairs = {}  # It gives other days, so these agree by chance. All will be found as twins.
            only_new, only_known = self._unmatched(source, new, pairs)
        if only_known:
            self.lacking += only_new
        self._layouts.add(source.layout)
        for payment in new:
            known = pairs.get(payment, payment)
            if known is payment:
                self.payments.append(payment)
                self._by_key[payment.key].append(payment)
                self._by_day[payment.day].append(payment)
            else:
                known.rows += payment.rows
                known.ids |= payment.ids
            for layout_and_id in payment.ids.items():
                self._by_id[layout_and_id] = known

    def _with_id_of(self, source: Source, payment: Payment) -> Payment | None:
        return self._by_id.get((source.layout, payment.ids.get(source.layout, "")))

    def _has_same_ids(self, source: Source, new: list[Payment]) -> bool:
        """Whether a payment has the id here that it had before. Some banks number each export anew."""
        with_id = [payment for payment in new if payment.ids]
        pairs = [(payment, known) for payment in with_id if (known := self._with_id_of(source, payment))]
        if pairs:
            is_long = all(len(payment.ids[source.layout]) >= LONG_ID for payment, _ in pairs)
            agreeing = sum(_are_close(*pair) if is_long else pair[0].key == pair[1].key for pair in pairs)
            return agreeing > _MOST * len(pairs)
        alike = [
            payment
            for payment in with_id
            if any(source.layout in known.ids for known in self._by_key.get(payment.key, ()))
        ]
        if len(alike) >= _ENOUGH or len({payment.day for payment in alike}) > 1:
            return False
        if alike:
            source.ledger.caution(
                f"{source.ledger.table.place(alike[0].rows[0].number)} has the day and amount of a "
                "payment in another file, but another id, so both count",
                about=alike[0].rows[0].number,
            )
        return True

    def _by_their_ids(self, source: Source, new: list[Payment]) -> dict[Payment, Payment]:
        found = ((payment, self._with_id_of(source, payment)) for payment in new)
        return {payment: known for payment, known in found if known and _are_close(payment, known)}

    def _by_day_and_amount(
        self, source: Source, new: list[Payment], pairs: dict[Payment, Payment], has_same_ids: bool
    ) -> dict[Payment, Payment]:
        taken = set(pairs.values())
        waiting = defaultdict(list)
        for payment in new:
            if payment not in pairs and payment.key in self._by_key:
                waiting[payment.key].append(payment)
        found: dict[Payment, Payment] = {}
        for key, payments in waiting.items():
            free = [known for known in self._by_key[key] if known not in taken]
            if has_same_ids and all(payment.ids for payment in payments):
                free = [known for known in free if source.layout not in known.ids]
            found.update(_paired(payments, free))
        return found

    def _unmatched(
        self, source: Source, new: list[Payment], pairs: dict[Payment, Payment]
    ) -> list[list[SourceRow]]:
        """The new payments and the known ones, of the days that this source and an earlier one cover."""
        shared = range(source.first + 1, min(source.last, self._last))  # An export may stop within a day.
        known = (each for day in min(shared, self._by_day, key=len) for each in self._by_day.get(day, ()))
        matched = {*pairs, *pairs.values()}
        return [
            [each.rows[0] for each in payments if each not in matched and each.day in shared]
            for payments in (new, known)
        ]


def _payments_in(source: Source) -> list[Payment]:
    """Rows with one id are one payment. An id that different payments have is no id."""
    payments = [
        Payment(key, [SourceRow(source, number)])
        for key, number in zip(source.keys, source.rows.tolist(), strict=True)
    ]
    by_id = defaultdict(list)
    for payment, bank_id in zip(payments, source.ids, strict=True):
        if bank_id:
            by_id[bank_id].append(payment)
    for bank_id, (first, *others) in by_id.items():
        if all((other.key, other.words) == (first.key, first.words) for other in others):
            first.ids[source.layout] = bank_id
            for other in others:
                first.rows.append(other.rows.pop())
    return [payment for payment in payments if payment.rows]


def _are_close(one: Payment, other: Payment) -> bool:
    return one.key[1:] == other.key[1:] and abs(one.day - other.day) <= DAYS_TO_SETTLE


def _paired(new: list[Payment], known: list[Payment]) -> dict[Payment, Payment]:
    """As many as can be. Names never forbid a pair, but they show which goes with which."""
    if len(new) == 1 and len(known) == 1:
        return {new[0]: known[0]}
    waiting = _by_words(new)
    free = _by_words(known)
    likely = [(own, own) for own in waiting if own in free]
    if len(waiting) * len(free) <= _MOST_COMPARED:
        likely = sorted(product(waiting, free), key=lambda pair: -_likeness(*pair))
    pairs = {}
    for own, other in likely:
        while waiting[own] and free[other]:
            pairs[waiting[own].pop()] = free[other].pop()
    return pairs | dict(zip(chain(*waiting.values()), chain(*free.values()), strict=False))


def _pair_again(equal: list[Payment]) -> None:
    """Two files may each have had another of a day's equal payments. One that has them all tells which."""
    by_source: dict[Source, dict[Payment, Payment]] = defaultdict(dict)
    for payment in equal:
        for row in payment.rows:
            by_source[row.source].setdefault(payment, Payment(payment.key, [])).rows.append(row)
    fullest, *others = sorted(by_source.values(), key=len, reverse=True)
    if len(fullest) == len(equal):
        for payment, own in fullest.items():
            payment.rows = own.rows
        for parts in others:
            for part, payment in _paired(list(parts.values()), equal).items():
                payment.rows += part.rows


def _by_words(payments: list[Payment]) -> dict[frozenset[str], list[Payment]]:
    alike = defaultdict(list)
    for payment in payments:
        alike[payment.words].append(payment)
    return alike


def _likeness(one: frozenset[str], other: frozenset[str]) -> float:
    return len(one & other) / max(len(one | other), 1)
