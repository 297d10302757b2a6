"""SWIFT's MT940, and its interim report MT942."""

import logging
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from bahncard_gym.data.reading.formats.rows import Grid
from bahncard_gym.data.reading.statements.entries import Entry, amount_cell, grid_of

MARK = re.compile(r"(^|[\r\n]|@@)[ \t]*:(6[02][FM]?: ?[CD] ?\d{6}|61: ?\d{6}|28C?:\d)")
_TAG = re.compile(r"(?:^|(?<=\{4:))[ \t]*:\n?(\d\d[A-Z]?|NS):", re.MULTILINE)
_BALANCES = ("60", "60F", "60M", "34F")
_CLOSING_DAY = re.compile(r":62[FM]?: ?[CD] ?(\d{6})")
_ENTRY = re.compile(
    r"(?P<dates>\d{6}[\d ]{0,4})(?P<mark>R?[DC])[A-Z]?\s*"
    r"(?P<whole>\d{1,30})(?:[,.](?P<fraction>\d*))?(?![\d,.])(?P<rest>.*)",
    re.IGNORECASE | re.DOTALL,
)
_STRUCTURED = re.compile(r"\d{3}([?~>^<+])\d\d")  # A code, and then numbered parts after one sign.
_END_OF_MESSAGE = re.compile(r"\n-\}?\s*(?:\n|$|\{)")
_CENTURY_ENDS = 2070  # As for any other year of two digits.


class _Booking(NamedTuple):
    day: str
    value_day: str
    is_debit: bool


def read(text: str) -> Grid:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\n:" not in text:
        text = text.replace("@@", "\n")  # An old mark for a line's end.
    logging.getLogger("mt940").setLevel(logging.CRITICAL)  # It logs what it also raises.
    ends = (_booking(day, "C") for day in _CLOSING_DAY.findall(text))
    return grid_of(_entries(text), "an MT940 statement", (end.day for end in ends if end))


def _entries(text: str) -> Iterator[Entry]:
    """The library is given parts of entries, and not the file.

    It would stop at odd fields that we do not need, cut a padded amount short, and merge an entry that has
    no type with the next.
    """
    _, *parts = _TAG.split(text)
    fields = list(zip(parts[::2], map(str.strip, parts[1::2]), strict=True))
    account = ""
    currency = ""
    for position, (tag, value) in enumerate(fields):
        if tag == "25":
            account = value.partition("\n")[0]
            currency = ""
        elif tag in _BALANCES and (found := re.search(r"[A-Z]{3}", value)):
            currency = found[0]
        elif tag == "61":
            yield _entry(value, _details(fields, position), account, currency)


def _details(fields: list[tuple[str, str]], entry: int) -> str:
    """As one line, since fields are wrapped in the middle of words."""
    details = ""
    for position in range(entry + 1, len(fields)):
        tag, value = fields[position]
        if tag not in ("86", "NS"):
            break
        details += " " + _END_OF_MESSAGE.split(value)[0].replace("\n", "")
    return details.strip()


def _entry(line: str, details: str, account: str, currency: str) -> Entry:
    found = _ENTRY.match(line)
    booking = _booking(found["dates"], found["mark"]) if found else None
    if not found or not booking:
        raise ValueError(f"it is an MT940 statement, but {line[:60]!r} after :61: is no valid entry")
    payee, description = _payee_and_purpose(details or _END_OF_MESSAGE.split(found["rest"])[0])
    return Entry(
        date=booking.day,
        payee=" ".join(payee.split()),
        description=" ".join(description.split()),
        amount=amount_cell(f"{int(found['whole'])}.{found['fraction'] or 0}", is_debit=booking.is_debit),
        currency=currency,
        account=account,
        other_date=booking.value_day,
    )


def _parsed(fields: str) -> dict[str, Any]:
    import mt940

    (transaction,) = mt940.models.Transactions(options=mt940.Options.all()).parse(fields)
    return transaction.data


@lru_cache(maxsize=4096)
def _booking(dates: str, mark: str) -> _Booking | None:
    """The library knows the year of a booking day, days such as 30 February, and the sign of a reversal."""
    value_date_alone = dates[:6]
    for each in (dates, value_date_alone):
        with suppress(RuntimeError, ValueError):
            data = _parsed(f":61:{each}{mark}1,NMSC")
            return _Booking(
                _iso(data.get("entry_date") or data["date"]), _iso(data["date"]), data["amount"].amount < 0
            )
    return None


def _payee_and_purpose(details: str) -> tuple[str, str]:
    if found := _STRUCTURED.match(details):
        details = re.sub(rf"{re.escape(found[1])}(?=\d\d)", "?", details)
        data = _parsed(f":61:000101C1,NMSC\n:86:{details}")
        return data.get("applicant_name") or "", data.get("purpose") or data.get("posting_text") or details
    named = re.search(r"/NAME/([^/]+)", details)
    return named[1] if named else "", details


def _iso(day: date) -> str:
    year = day.year if day.year < _CENTURY_ENDS else day.year - 100
    return f"{year}-{day.month:02}-{day.day:02}"
