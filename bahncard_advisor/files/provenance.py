"""Where a trace came from: how its files were read, and which rows were left out."""

from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from bahncard_advisor.files.messages import Day, FileName, Message
from bahncard_gym.demand.trace import Trace
from bahncard_gym.support.arrays import Floats

BLANK = "blank"
NO_AMOUNT = "no amount"
SKIPPED = "skipped as you said"
TOTALS = "totals and balances"
_NAMED = 3  # Of the files, in a caution.


@dataclass(frozen=True)
class LeftOut:
    reason: str
    rows: int
    first: tuple[str, ...] = ()
    amount: float = 0.0

    @property
    def is_notable(self) -> bool:
        """Whether money may have gone uncounted."""
        return bool(self.amount) or self.reason == NO_AMOUNT or " table" in self.reason

    @property
    def message(self) -> Message:
        places = (
            f" ({', '.join(self.first)}{', ...' if self.rows > len(self.first) else ''})"
            if self.first
            else ""
        )
        money = f", {self.amount:,.2f} in all" if self.amount else ""
        return Message(f"{self.rows:,} left out: ", self.reason, f"{money}{places}")

    def __str__(self) -> str:
        return str(self.message)


@dataclass
class Reading:
    """How files with the same headings were read."""

    files: dict[str, str]
    date_column: str
    amount_column: str
    stream_column: str | None
    date_order: str = ""
    decimal: str = ""
    sign: str = ""
    currency: str | None = None
    rows_used: int = 0
    left_out: list[LeftOut] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # About guesses, by which the total may be wrong.
    ties: list[str] = field(default_factory=list)  # About choices that make no real difference.

    @property
    def named(self) -> str:
        more = f" and {len(self.files) - _NAMED:,} more" if len(self.files) > _NAMED else ""
        return ", ".join(list(self.files)[:_NAMED]) + more

    @property
    def named_doubts(self) -> list[Message]:
        return [Message(FileName(self.named), ": ", each, ".") for each in self.doubts]

    def __str__(self) -> str:
        lines = [f"Read {name}: {kind}" for name, kind in self.files.items()]
        lines += [
            f"  dates:   column {self.date_column!r}, {self.date_order}",
            f"  amounts: column {self.amount_column!r}, decimal {self.decimal}, spending is {self.sign}",
            *([f"  streams: column {self.stream_column!r}"] if self.stream_column else []),
            *(f"  note:    {each}" for each in self.ties),
            f"  rows:    {self.rows_used:,} used",
            *(f"           {each}" for each in self.left_out),
        ]
        return "\n".join(lines)


class Days(NamedTuple):
    """Both ends count."""

    first: date
    last: date


class CardSeen(NamedTuple):
    """A card that a row shows: bought on that `day`, or else used. `preset` is None if it is not known."""

    stream: str
    day: date
    is_bought: bool
    preset: str | None
    text: str


@dataclass(frozen=True, eq=False)
class FileTrace(Trace):
    """`saver_fares` and `passes` are the parts of each stream's prices that went on those."""

    readings: list[Reading] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # On which payments are the fares.
    unknown_days: list[Days] = field(default_factory=list)  # Those of a missing statement or file.
    cards_seen: list[CardSeen] = field(default_factory=list)
    saver_fares: dict[str, Floats] = field(default_factory=dict)
    passes: dict[str, Floats] = field(default_factory=dict)

    @property
    def report(self) -> str:
        return "\n".join(
            [*map(str, self.readings), *self.notes, *self.gaps, *(f"Caution: {each}" for each in self.doubts)]
        )

    @property
    def gaps(self) -> list[str]:
        return [
            Message("No file covers ", Day(first), " to ", Day(last), ", so those days are unknown.")
            for first, last in self.unknown_days
        ]

    @property
    def doubts(self) -> list[str]:
        """The part of the report that is about guesses, by which the total may be wrong."""
        return [str(each) for reading in self.readings for each in reading.named_doubts]

    @property
    def cautions(self) -> list[str]:
        """The part of the report that is about money or days that were not counted, and the `doubts`."""
        left_out = [f"{r.named}: {each}" for r in self.readings for each in r.left_out if each.is_notable]
        return [*self.doubts, *left_out, *self.gaps]
