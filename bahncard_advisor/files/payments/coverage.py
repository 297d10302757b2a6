"""The days of a missing statement or file. They are unknown, and not free of trips."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import chain

import numpy as np

from bahncard_advisor.files.formats.rows import Period
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.payments.sources import Source
from bahncard_advisor.files.provenance import Days
from bahncard_advisor.files.statements.listing import breaks_in
from bahncard_gym.problem.presets import months_later

_LONG = 21  # Days. A shorter silence between two files tells nothing.
_FAR_LONGER = 3
_ENOUGH = 10  # Days with rows, to know how long a silence may be.


def unknown_days(history: PaymentHistory) -> list[Days]:
    """Of each account from which fares were paid. Files without its number may be of any."""
    if len(history.sources) == 1 and not history.sources[0].part.statement:
        return []
    fares = dict(history.by_ledger(history.kept[history.counted_as]))  # Whichever file they count in.
    paying = {source for source in history.sources if fares[source.ledger][source.rows].any()}
    days_paid = set(chain(*(range(source.first, source.last + 1) for source in paying)))
    numbered = []
    shared = []
    for account in history.accounts:
        has_fares = not paying.isdisjoint(account.sources)
        if account.numbers and has_fares:
            numbered.append(account.sources)
        else:
            shared += [
                source for source in account.sources if has_fares or _may_fill_a_gap(source, days_paid)
            ]
    days: set[int] = set()
    for sources in numbered or [[]]:
        days.update(*_missing([*sources, *shared]))
    ordered = np.array(sorted(days), np.int64)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1) if days else []
    return [Days(date.fromordinal(run[0]), date.fromordinal(run[-1])) for run in runs]


def _may_fill_a_gap(source: Source, days_paid: set[int]) -> bool:
    """A month without fares does. Another account runs beside the files that have some."""
    own = range(source.first, source.last + 1)
    is_of_a_series = not source.number and source.ledger.reading.rows_used > 0
    return is_of_a_series or 2 * len(days_paid.intersection(own)) <= len(own)


def _missing(sources: list[Source]) -> Iterator[range]:
    periods = [period for source in sources for period in _periods(source)]
    by_account = defaultdict(list)
    for period in periods:
        by_account[period.account].append(period)
    unlinked = {period for own in by_account.values() for _, period in breaks_in(own)}
    end = None
    for period in sorted(periods, key=lambda each: each.first):
        if end and end.last + 1 < period.first:
            between = range(end.last + 1, period.first)
            if period.opening is not None and end.closing is not None and period.account == end.account:
                yield between if period in unlinked else range(0)
            else:
                yield _beyond_chance(between, sources, are_ends_known=bool(period.account and end.account))
        if not end or period.last >= end.last:
            end = period


def _periods(source: Source) -> list[Period]:
    """Those that its statements give, or else that of its rows."""
    stated = source.part.statement.periods if source.part.statement else ()
    return [each for each in stated if each.account == source.account] or [
        Period("", source.first, source.last)
    ]


def _beyond_chance(between: range, sources: list[Source], *, are_ends_known: bool) -> range:
    """With no balances: a silence far longer than any within a file, or a longer one's whole months."""
    if len(between) < _LONG:
        return range(0)
    silences = np.concatenate([np.diff(np.unique(each.ledger.days[each.rows])) for each in sources])
    longest = silences.max(initial=0)
    if are_ends_known or (len(silences) >= _ENOUGH and len(between) > _FAR_LONGER * longest):
        return between
    first_month = months_later(date.fromordinal(between.start - 1).replace(day=1), 1)
    month_after = date.fromordinal(between.stop).replace(day=1)
    return range(first_month.toordinal(), month_after.toordinal()) if len(between) > longest else range(0)
