"""Each way to read an ambiguous file, with figures by which a person can recognise the right one."""

import shlex
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import message_of
from bahncard_advisor.files.options import ReadOptions, both
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.payments.picking import NotPickedError
from bahncard_advisor.files.reader import Reader
from bahncard_advisor.files.refusals import AmbiguousError, Choice
from bahncard_gym.support.collection import no_collection
from bahncard_gym.support.options import as_flags

_MOST_TRIES = 40
_MOST_CHOICES = 12  # Each try reads all columns, so one for each of hundreds would take minutes.
_VERY_MANY = 100
_EXAMPLES = 3
_MOST_ROWS = 20_000  # For each try, so that the refusal of a large file is quick too.


@dataclass(frozen=True)
class Tally:
    """The rows that count: how many, their sum, and their first and last day."""

    rows: int
    total: float
    first: date
    last: date

    @classmethod
    def of(cls, ledgers: Sequence[Ledger]) -> "Tally":
        days = np.concatenate([ledger.days[ledger.kept] for ledger in ledgers])
        total = sum(float(ledger.amounts[ledger.kept].sum()) for ledger in ledgers)
        return cls(len(days), round(total, 8), date.fromordinal(days.min()), date.fromordinal(days.max()))

    @classmethod
    def sum(cls, parts: Sequence["Tally"]) -> "Tally":
        return cls(
            sum(part.rows for part in parts),
            round(sum(part.total for part in parts), 8),
            min(part.first for part in parts),
            max(part.last for part in parts),
        )

    def __str__(self) -> str:
        rows = "1 row" if self.rows == 1 else f"{self.rows:,} rows"
        return f"{self.total:,.2f} in {rows}, {self.first} to {self.last}"


@dataclass(frozen=True)
class PossibleReading:
    """`options` are to be added to those given. Without a `tally`, they lead on to the `problem`."""

    options: Choice
    tally: Tally | None
    problem: str = ""
    only_first: int | None = None  # If the tally is of just so many rows of the file.

    @property
    def flags(self) -> list[str]:
        return as_flags(ReadOptions(**self.options))

    def __str__(self) -> str:
        return f"{shlex.join(self.flags)}: {self.tally or f'refused too, as {self.problem}'}"


class SeveralReadingsError(ValueError):
    """A refusal that lists its `readings`. `cause` is its message without them."""

    def __init__(self, cause: str, readings: Sequence[PossibleReading] = ()) -> None:
        super().__init__(cause)
        self.cause = cause
        self.readings = list(readings)

    def __str__(self) -> str:
        if not self.readings:
            return self.cause
        only_first = self.readings[0].only_first
        subject = f"Its first {only_first:,} rows" if only_first else "It"
        return "\n  ".join([f"{self.cause}. {subject} can be read with:", *map(str, self.readings)])


def read_or_list(reader: Reader, options: ReadOptions) -> PaymentHistory:
    try:
        with no_collection():
            return reader.fares(options)
    except AmbiguousError as error:
        raise SeveralReadingsError(
            message_of(error), possible_readings(reader, options, error.choices)
        ) from None


def possible_readings(reader: Reader, given: ReadOptions, choices: list[Choice]) -> list[PossibleReading]:
    """A choice may raise another question, whose choices then take its place."""
    readings = []
    waiting = deque(choices[: _MOST_CHOICES if len(choices) < _VERY_MANY else _EXAMPLES])
    tries = 0
    while waiting:
        choice = waiting.popleft()
        options = given.with_choice(choice)
        tries += 1
        try:
            tally = _tally(reader, options)
        except ValueError as error:
            # Not those of bad rows, which are left out only once the user has seen them.
            further = error.choices if type(error) is AmbiguousError else []
            if further and tries + len(waiting) + len(further) <= _MOST_TRIES:
                waiting.extendleft(both(choice, each) for each in reversed(further))
            else:
                readings.append(PossibleReading(choice, None, message_of(error)))
        else:
            is_cut = any(len(table.rows) > _MOST_ROWS for table in reader.tables(options))
            readings.append(PossibleReading(choice, tally, only_first=_MOST_ROWS if is_cut else None))
    return sorted(readings, key=lambda reading: reading.tally is None)


def _tally(reader: Reader, options: ReadOptions) -> Tally:
    """Where the payees are the next question, that of them all."""
    try:
        return Tally.of(reader.fares(options, _MOST_ROWS).ledgers)
    except NotPickedError:
        if options.picks_payees:
            raise
        return _tally(reader, replace(options, all_payees=True))
