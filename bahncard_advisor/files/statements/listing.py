"""A file's entries as they are read, checked against the balances of their statements."""

import math
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from bahncard_advisor.files.formats.rows import Grid, Rows, Statement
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
        self._last_closing: dict[str, Balance] = {}
        self.ends: list[str] = []  # The ISO dates up to which the statements say that they go.
        self.doubts: list[str] = []
        self.pages: set[str] = set()  # Names for the pages that continue another.
        self.next_pages: set[str] = set()  # And for those that are announced.

    def add(self, entry: Entry) -> None:
        row = list(entry)
        row[entries.PAYEE] = entry.payee or entry.description
        self._rows.append(row)
        if len(self._rows) % _PROGRESS_STEP == 0:
            self._progress.update(_PROGRESS_STEP)

    def close(self, account: str, opening: Balance | None, closing: Balance | None) -> None:
        booked = (entries.BOOKED, entries.REVERSAL)
        rows = (row for row in self._rows[self._start :] if row[entries.STATUS] in booked)
        self._start = len(self._rows)
        before = self._last_closing.pop(account, None)
        if closing:
            self._last_closing[account] = closing
            self.ends.append(closing.day)
        if opening and closing:
            self._check_sum(list(rows), opening, closing)
        if opening and before and before.day <= opening.day and not _agree(before.amount, opening.amount):
            self.fault(
                f"a closing balance of {before.amount:,.2f} is followed by an opening balance of "
                f"{opening.amount:,.2f}{_on(opening)}, so a statement is missing or comes twice"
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
                f"its entries lead from the opening balance of {opening.amount:,.2f} to {reached:,.2f}, but "
                f"the closing balance{_on(closing)} is {closing.amount:,.2f}, so the statement is incomplete "
                "or has been changed"
            )

    def fault(self, text: str) -> None:
        """A statement fails its own check. The first such is told, and the others are counted."""
        self._faults.append(text)

    def grid(self, *, has_signs_turned: bool = False) -> Grid:
        self._progress.close()
        more = f" ({len(self._faults):,} such faults in all)" if len(self._faults) > 1 else ""
        doubts = (*self.doubts, *(f"{each}{more}" for each in self._faults[:1]))
        facts = Statement(
            _latest(self.ends), frozenset(self.pages), frozenset(self.next_pages), has_signs_turned
        )
        return Grid(self._rows, self._kind, doubts, facts)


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
    return f" on {balance.day}" if balance.day else ""


def _latest(days: Iterable[str]) -> date | None:
    valid = []
    for day in days:
        with suppress(ValueError):
            valid.append(date.fromisoformat(day))
    return max(valid, default=None)
