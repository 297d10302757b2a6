"""A file's entries as they are read, checked against the balances of their statements."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from bahncard_advisor.files.formats.rows import Grid, Period, Rows, Statement
from bahncard_advisor.files.messages import Day, Message
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.statements.entries import Entry

_ROUNDING = 0.005
_PROGRESS_STEP = 1000


class Balance(NamedTuple):
    """A debt is negative. The `day` is ISO, or empty."""

    amount: float
    day: str


class Listing:
    """`add` each entry, and `close` each statement after its last one."""

    def __init__(self, kind: str) -> None:
        from tqdm import tqdm

        self._kind = kind
        self._rows: Rows = [list(entries.HEADINGS)]
        self._start = 1  # The first row of the open statement.
        self._progress = tqdm(desc=f"reading {kind}", unit=" entries", delay=2, leave=False)
        self._faults: list[str] = []
        self._periods: dict[str, list[Period]] = defaultdict(list)  # By account and currency.
        self._seen: set[object] = set()
        self._batches: list[int] = []
        self.withdrawn: set[tuple[str, str]] = set()
        self.doubts: list[str] = []
        self.pages: set[str] = set()  # Names for the pages that continue another.
        self.next_pages: set[str] = set()  # And for those that are announced.

    def add(self, entry: Entry, *, is_batch: bool = False) -> None:
        if is_batch:
            self._batches.append(len(self._rows) - 1)
        row = list(entry)
        row[entries.PAYEE] = entry.payee or entry.description
        self._rows.append(row)
        if len(self._rows) % _PROGRESS_STEP == 0:
            self._progress.update(_PROGRESS_STEP)

    def close(
        self,
        account: str,
        currency: str = "",
        opening: Balance | None = None,
        closing: Balance | None = None,
        days: Iterable[str] = (),
    ) -> None:
        """`days` are the ISO dates from and to which it says that it goes."""
        rows = self._rows[self._start :]
        self._start = len(self._rows)
        if opening and closing:
            content = (account, opening, closing, *((row[entries.DATE], row[entries.AMOUNT]) for row in rows))
            if content in self._seen:
                for row in rows:
                    row[entries.STATUS] = entries.REPEATED
                return
            self._seen.add(content)
            booked = [row for row in rows if row[entries.STATUS] in (entries.BOOKED, entries.REVERSAL)]
            self._check_sum(booked, opening, closing)
        stated = _day_numbers([*days, *(balance.day for balance in (opening, closing) if balance)])
        if (stated or opening) and (covered := stated + _day_numbers({row[entries.DATE] for row in rows})):
            balances = (round(each.amount, 2) if each else None for each in (opening, closing))
            self._periods[f"{account} {currency}"].append(
                Period(account, min(covered), max(covered), *balances)
            )

    def _check_sum(self, rows: Rows, opening: Balance, closing: Balance) -> None:
        reached = opening.amount + _sum(rows)
        once = _without_repeats(rows)
        if _agree(reached, closing.amount):
            if len(once) < len(rows):  # All were booked, so this bank's ids do not tell payments apart.
                for row in rows:
                    row[entries.ID] = ""
        elif not _agree(opening.amount + _sum(once), closing.amount):
            self.fault(
                Message(
                    f"its entries lead from the opening balance of {opening.amount:,.2f} to {reached:,.2f}, "
                    "but the closing balance",
                    _on(closing),
                    f" is {closing.amount:,.2f}, so the statement is incomplete or has been changed",
                )
            )

    def fault(self, text: str) -> None:
        """A statement fails its own check. The first such is told, and the others are counted."""
        self._faults.append(text)

    def grid(self, *, has_signs_turned: bool = False) -> Grid:
        self._progress.close()
        for periods in self._periods.values():
            for before, period in breaks_in(periods):
                if period.first <= before.last + 1:  # Any days between are just unknown.
                    self.fault(
                        Message(
                            f"a closing balance of {before.closing:,.2f} is followed by an opening balance "
                            f"of {period.opening:,.2f} on ",
                            Day(date.fromordinal(period.first)),
                            ", so a statement is missing, or two overlap",
                        )
                    )
        more = f" ({len(self._faults):,} such faults in all)" if len(self._faults) > 1 else ""
        facts = Statement(
            periods=tuple(period for periods in self._periods.values() for period in periods),
            faults=tuple(Message(each, more) for each in self._faults[:1]),
            pages=frozenset(self.pages),
            next_pages=frozenset(self.next_pages),
            withdrawn=frozenset(self.withdrawn),
            batches=tuple(self._batches),
            has_signs_turned=has_signs_turned,
        )
        return Grid(self._rows, self._kind, tuple(self.doubts), facts)


def breaks_in(periods: list[Period]) -> Iterator[tuple[Period, Period]]:
    """Each of an account's statements whose opening balance none closes with, after the one before it."""
    by_closing = defaultdict(list)
    for period in periods:
        by_closing[period.closing].append(period)

    def follows_another(period: Period) -> bool:
        return any(each is not period and each.first <= period.last for each in by_closing[period.opening])

    before = None
    for period in sorted(periods, key=lambda each: (each.first, each.last, follows_another(each))):
        if before and period.opening is not None and not follows_another(period):
            yield before, period
        if period.closing is not None and (not before or period.last >= before.last):
            before = period


def _agree(one: float, other: float) -> bool:
    return abs(one - other) < _ROUNDING


def _sum(rows: Rows) -> float:
    return math.fsum(float(row[entries.AMOUNT]) for row in rows)


def _without_repeats(rows: Rows) -> Rows:
    once = {
        (row[entries.ID] or number, row[entries.DATE], row[entries.AMOUNT]): row
        for number, row in enumerate(rows)
    }
    return list(once.values())


def _on(balance: Balance) -> str:
    days = _day_numbers([balance.day])
    return Message(" on ", Day(date.fromordinal(days[0]))) if days else ""


def _day_numbers(days: Iterable[str]) -> list[int]:
    valid = []
    for day in days:
        with suppress(ValueError):
            valid.append(date.fromisoformat(day).toordinal())
    return valid
