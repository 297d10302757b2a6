"""What each file says of each account, whose number each format writes in its own way."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.table import FilePart, shown
from bahncard_gym.support.arrays import Indices

_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")
_IBAN_IN_TEXT = re.compile(r"\b[A-Z]{2}[0-9]{2}(?: ?[A-Z0-9]{4}){2,7}(?: ?[A-Z0-9]{1,3})?\b")
_CURRENCY = re.compile(rf"[ /]*(?:{'|'.join(words.CURRENCY_CODES)})$")
_NO_ID = re.compile(r"NONREF|NOT ?PROVIDED|NULL|NONE|N/?A|-|00+", re.IGNORECASE)
LONG_ID = 8  # A shorter one may just count the entries of its file.
_ENOUGH_DIGITS = 4  # At the end of another number. Within it, twice as many are needed.
Key = tuple[int, float, str]  # A payment's day, amount and stream. Money in is negative.


class Number(NamedTuple):
    """Numbers of one `form` are equal if they mean one account, and only then."""

    form: str
    text: str

    def is_within(self, other: "Number") -> bool:
        """As a national number is within its IBAN, and a card's last digits in its number."""
        digits = self.text.rpartition("/")[2]
        if self.form == other.form or not digits.isdecimal() or len(digits) < _ENOUGH_DIGITS:
            return False
        is_long = len(digits.lstrip("0")) >= 2 * _ENOUGH_DIGITS
        return other.text.endswith(digits) or (is_long and digits.lstrip("0") in other.text)

    def differs_from(self, other: "Number") -> bool:
        """For sure."""
        return self.form == other.form and self != other

    @property
    def is_readable(self) -> bool:
        """Some banks put a token of their own in the number's place."""
        return self.form == "IBAN" or self.text.replace("/", "").isdecimal()


def number_of(cell: str, kind: str) -> Number | None:
    """`kind` is that of the file."""
    text = _CURRENCY.sub("", cell.upper().strip())
    text = re.sub(r"^[X*•]{2,}|[^\w/]", "", re.sub(r"[-. ]", "", text))
    last_part = text.rpartition("/")[2]  # The bank's code may come first.
    if _IBAN.fullmatch(last_part):
        return Number("IBAN", last_part)
    return Number(kind, text) if text else None


def iban_in(text: str) -> str:
    """If there is just one."""
    found = {each.replace(" ", "") for each in _IBAN_IN_TEXT.findall(text)}
    return found.pop() if len(found) == 1 else ""


@dataclass(eq=False)
class Source:
    """The `rows` of a ledger that one file has for one account. It covers the days `first` to `last`.

    `layout` is equal for files that give dates and ids in the same way.
    """

    ledger: Ledger
    part: FilePart
    layout: str
    account: str
    number: Number | None
    first: int
    last: int
    rows: Indices

    @cached_property
    def keys(self) -> list[Key]:
        ledger = self.ledger
        streams = list(map(ledger.stream_of, self.rows.tolist()))
        returned = ledger.returned[self.rows]
        amounts = np.where(returned, -returned, ledger.booked_amounts[self.rows]).round(6).tolist()
        return list(zip(ledger.days[self.rows].tolist(), amounts, streams, strict=True))

    @cached_property
    def ids(self) -> list[str]:
        """The bank's for each row, or an empty text."""
        k = self.ledger.id_column
        if k is None:
            return [""] * len(self.rows)
        cells = self.ledger.table.column(k)
        return ["" if _NO_ID.fullmatch(cells[row]) else cells[row] for row in self.rows.tolist()]


def sources_of(ledgers: list[Ledger]) -> list[Source]:
    """In the order of their first days, whatever the order of the files."""
    sources = chain.from_iterable(map(_sources, ledgers))
    return sorted(
        sources, key=lambda each: (each.first, -each.last, -len(each.rows), each.layout, each.part.name)
    )


def _sources(ledger: Ledger) -> Iterator[Source]:
    table = ledger.table
    k = _account_column(ledger)
    for part, rows in zip(table.parts, table.rows_by_part(), strict=True):
        layout = part.kind if table.is_statement else ",".join(table.headings)
        for account, own_rows in _by_account(ledger, k, rows[ledger.in_table[rows]]).items():
            account = account or iban_in(" ; ".join(chain(*part.titles)))
            days = ledger.days[own_rows]
            paid = own_rows[ledger.spent[own_rows] | (ledger.returned[own_rows] > 0)]
            number = number_of(shown(account), layout)
            yield Source(ledger, part, layout, account, number, int(days.min()), int(days.max()), paid)


def _account_column(ledger: Ledger) -> int | None:
    if ledger.table.is_statement:
        return entries.ACCOUNT
    for k, values in ledger.few_valued.items():
        is_named = words.OWN_NUMBER.fullmatch(words.heading(ledger.table.headings[k]))
        if is_named and all(sum(map(str.isdigit, value)) >= 4 for value in values):
            return k
    return None


def _by_account(ledger: Ledger, k: int | None, rows: Indices) -> dict[str, Indices]:
    if not len(rows):
        return {}
    if k is None:
        return {"": rows}
    cells = ledger.table.column(k)
    if len(ledger.table.distinct(k)) == 1:
        return {cells[0]: rows}
    by_account = defaultdict(list)
    for row in rows.tolist():
        by_account[cells[row]].append(row)
    return {account: np.array(own) for account, own in by_account.items()}
