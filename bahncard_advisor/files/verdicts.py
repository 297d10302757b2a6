"""Which rows of a table count, why the others do not, and what is doubtful."""

from typing import NamedTuple

import numpy as np

from bahncard_advisor.files.messages import Message, Otherwise
from bahncard_advisor.files.provenance import LeftOut, Reading
from bahncard_advisor.files.table import FilePart, Table
from bahncard_gym.support.arrays import Flags, Indices


class _Omission(NamedTuple):
    reason: str
    money: bool  # Whether the report gives the rows' sum.
    caution: str  # If there is one, it follows the reason among the doubts.


class Verdicts:
    """`kept` marks the rows still counted. The `reading` is complete once `write_report` has run."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self.table = table
        self.reading = reading
        self.amounts = np.full(len(table.rows), np.nan)
        self.kept: Flags = np.ones(len(table.rows), np.bool_)
        self.picked = self.kept.copy()  # The rows that no choice of payees or of values has ruled out.
        self._omissions: list[_Omission] = []
        self._omitted_by = np.full(len(table.rows), -1)
        self._cautions: dict[str, Indices | None] = {}
        for part in table.parts:
            for doubt in part.doubts:
                self.caution_in(part, doubt)

    def leave_out(self, rows: Flags, reason: str, *, money: bool = False, caution: str = "") -> None:
        self.leave_out_anyway(rows & self.kept, reason, money=money, caution=caution)

    def leave_out_anyway(self, rows: Flags, reason: str, *, money: bool = False, caution: str = "") -> None:
        """Even the rows that are left out already get this reason."""
        if rows.any():
            self._omitted_by[rows] = len(self._omissions)
            self._omissions.append(_Omission(reason, money, caution))
            self.kept[rows] = False

    def count_after_all(self, rows: Flags) -> None:
        self.kept |= rows

    def reason(self, row: int) -> str | None:
        """Why it was left out."""
        return None if self.kept[row] else self._omissions[self._omitted_by[row]].reason

    def caution(self, text: str, about: int | Indices | None = None) -> None:
        """One that is `about` rows doubts that they should count, and is dropped unless some do."""
        self._cautions[text] = None if about is None else np.atleast_1d(about)

    def caution_in(self, part: FilePart, text: str) -> None:
        self.caution(text if len(self.table.parts) == 1 else Message(f"in {part.name}, ", text))

    def write_report(self) -> None:
        """Once no more rows will be left out."""
        reading = self.reading
        reading.rows_used = int(self.kept.sum())
        for text, rows in self._cautions.items():
            if rows is None:
                reading.doubts.append(text)
            elif counted := self._sum(rows[self.kept[rows]]):
                reading.doubts.append(Message(text, Otherwise("", changes=-counted)))
        if titles := sum(len(part.titles) for part in self.table.parts):
            reading.left_out.append(LeftOut("title lines above the header", titles))
        left_out = np.flatnonzero(~self.kept)
        for number, (reason, money, caution) in enumerate(self._omissions):
            rows = left_out[self._omitted_by[left_out] == number]
            if len(rows):
                amount = self._sum(rows) if money else 0.0
                places = tuple(map(self.table.place, rows[:3].tolist()))
                reading.left_out.append(LeftOut(reason, len(rows), places, amount))
                if caution and self.picked[rows].any():
                    if_counted = Otherwise("", changes=self._sum(rows[self.picked[rows]]))
                    reading.doubts.append(Message(reading.left_out[-1].message, caution, if_counted))

    def _sum(self, rows: Indices) -> float:
        return float(np.nansum(np.abs(self.amounts[rows])))
