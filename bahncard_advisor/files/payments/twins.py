"""Payments in two files that may be one: of the same amount, and at most a week apart."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.payments.accounts import Account
from bahncard_advisor.files.payments.matching import SourceRow
from bahncard_advisor.files.payments.names import CUT_LENGTH
from bahncard_advisor.files.payments.sources import LONG_ID, Source
from bahncard_advisor.files.rows.payees import has_payees, payees_of, rows_to

WEEK = 7


class Twins(NamedTuple):
    """If they `are_proven`, an id or their account shows that they are one payment."""

    earlier: int  # As the history numbers its rows.
    later: int
    sources: tuple[Source, Source]
    are_proven: bool


_Amount = tuple[float, str]  # With its stream.
_Kind = tuple[bool, str]  # Whether it may be to a railway, and the start of its payee's name.


@dataclass(eq=False, slots=True)
class _Payment:
    row: int
    day: int
    id: str
    account: Account
    kind: _Kind
    sources: list[Source]  # All that have it. The first is that of the `row`.


def twins_in(
    sources: list[Source],
    accounts: list[Account],
    counted_as: Callable[[SourceRow], int],
    *,
    are_separate: bool,
) -> Iterator[Twins]:
    """Each source in turn is compared with those that start before it."""
    account_of = {source: account for account in accounts for source in account.sources}
    kinds = {ledger: _kinds(ledger) for ledger in {source.ledger for source in sources}}
    seen: dict[int, _Payment] = {}
    # An account with a number keeps to itself, so that thousands of those are not compared.
    waiting: dict[_Amount, dict[Account | None, list[_Payment]]] = defaultdict(lambda: defaultdict(list))
    for source in sources:
        account = account_of[source]
        keeps_apart = are_separate or any(number.is_readable for number in account.numbers)
        for amount, new in _new_payments(source, account, kinds[source.ledger], counted_as, seen).items():
            lists = waiting[amount]
            nearby = [lists[account], lists[None]] if keeps_apart else lists.values()
            pairs = _likeliest_pairs(_candidates(list(nearby), source, new[0]), new, source)
            for payment in new:
                if known := pairs.get(payment):
                    known.sources.append(source)
                    seen[payment.row] = known
                    has_its_id = len(known.id) >= LONG_ID and known.id == payment.id
                    are_proven = known.account is account or has_its_id
                    yield Twins(known.row, payment.row, (known.sources[0], source), are_proven)
                else:
                    lists[account if keeps_apart else None].append(payment)


def _kinds(ledger: Ledger) -> list[_Kind]:
    to_railways = rows_to(ledger) | (not has_payees(ledger))
    return [
        (each, payee[:CUT_LENGTH])
        for each, payee in zip(to_railways.tolist(), payees_of(ledger), strict=True)
    ]


def _new_payments(
    source: Source,
    account: Account,
    kinds: list[_Kind],
    counted_as: Callable[[SourceRow], int],
    seen: dict[int, _Payment],
) -> dict[_Amount, list[_Payment]]:
    """Those that are no repeats, in the order of their days."""
    new = defaultdict(list)
    for (day, amount, stream), number, bank_id in sorted(
        zip(source.keys, source.rows.tolist(), source.ids, strict=True)
    ):
        row = counted_as(SourceRow(source, number))
        if row in seen:
            seen[row].sources.append(source)
        else:
            seen[row] = _Payment(row, day, bank_id, account, kinds[number], [source])
            new[amount, stream].append(seen[row])
    return new


def _candidates(lists: list[list[_Payment]], source: Source, new: _Payment) -> list[_Payment]:
    for payments in lists:  # No later source starts earlier.
        payments[:] = [each for each in payments if each.day >= source.first - WEEK]

    def may_be_one(known: _Payment) -> bool:
        if source in known.sources:
            return False
        if known.account is not new.account:
            return not known.account.differs_from(new.account)
        return not (known.id and new.id and known.sources[0].layout == source.layout)

    candidates = (each for payments in lists for each in payments if may_be_one(each))
    return sorted(candidates, key=lambda each: each.day)


def _likeliest_pairs(known: list[_Payment], new: list[_Payment], source: Source) -> dict[_Payment, _Payment]:
    """Names never forbid a pair, but they show which goes with which."""
    pairs: dict[_Payment, _Payment] = {}
    for length in (2, 1, 0) if known else ():
        taken = set(pairs.values())
        alike: dict[tuple[object, ...], tuple[list[_Payment], list[_Payment]]] = defaultdict(lambda: ([], []))
        for side, payments in enumerate((known, new)):
            for each in payments:
                if each not in pairs and each not in taken:
                    alike[each.kind[:length]][side].append(each)
        for own_known, own_new in alike.values():
            pairs.update(_pairs(own_known, own_new, source))
    return pairs


def _pairs(known: list[_Payment], new: list[_Payment], source: Source) -> list[tuple[_Payment, _Payment]]:
    """With the least leeway that pairs most on the days that both cover.

    More would pair a commuter's fares with those of the week before.
    """
    if not known:
        return []
    shared = range(source.first, min(source.last, max(each.sources[0].last for each in known)) + 1)

    def shared_in(pairs: list[tuple[_Payment, _Payment]]) -> int:
        return sum(each.day in shared for pair in pairs for each in pair)

    best: list[tuple[_Payment, _Payment]] = []
    for leeway in range(WEEK + 1):
        pairs = list(_within(leeway, known, new))
        if not best or shared_in(pairs) > shared_in(best):
            best = pairs
        if len(best) == min(len(known), len(new)):
            break
    return best


def _within(leeway: int, known: list[_Payment], new: list[_Payment]) -> Iterator[tuple[_Payment, _Payment]]:
    """As many pairs as can be, the earliest first."""
    place = 0
    for payment in new:
        while place < len(known) and known[place].day <= payment.day + leeway:
            other = known[place]
            place += 1
            if other.day >= payment.day - leeway and _may_be_in_both(other, payment):
                yield payment, other
                break


def _may_be_in_both(known: _Payment, new: _Payment) -> bool:
    """An export that follows another has new payments, however like the last ones they are."""
    earlier = known.sources[0]
    later = new.sources[0]
    return (
        known.day == new.day or earlier.first < new.day < earlier.last or later.first < known.day < later.last
    )
