"""SWIFT's MT940, and its interim report MT942."""

import logging
import re
from contextlib import suppress
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

from bahncard_advisor.files.formats.rows import Grid
from bahncard_advisor.files.statements.entries import (
    BOOKED,
    PENDING,
    REVERSAL,
    Entry,
    amount_cell,
    as_reversal,
)
from bahncard_advisor.files.statements.listing import Balance, Listing

MARK = re.compile(r"(^|[\r\n]|@@)[ \t]*:(6[02][FM]?: ?[CD] ?\d{6}|61: ?\d{6}|28C?:\d)")
ENTRY = re.compile(":61:")
_TAG = re.compile(r"(?:^|(?<=\{4:))[ \t]*:\n?(\d\d[A-Z]?|NS):", re.MULTILINE)
_BODY_TAGS = ("60", "61", "62", "64", "65", "86", "90", "NS")
_AFTER_HEADER_TAGS = ("21", "25", "28", "13", "34", "60")
_NUMBER = r"(?P<whole>\d{1,30})(?:[,.](?P<fraction>\d*))?(?![\d,.])"
_BALANCE = re.compile(rf"(?P<mark>[CD]) ?(?P<day>\d{{6}}) ?(?:[A-Z]{{3}})? *{_NUMBER}", re.IGNORECASE)
_ENTRY = re.compile(
    rf"(?P<dates>\d{{6}}[\d ]{{0,4}})(?P<mark>[RE]?[DC])[A-Z]?\s*{_NUMBER}(?P<rest>.*)",
    re.IGNORECASE | re.DOTALL,
)
_STRUCTURED = re.compile(r"\d{3}([?~>^<+])\d\d")  # A code, and then numbered parts after one sign.
_TRANSFER_CODES = ("116", "117", "118", "119", "177", "191")
_SEPA_KEY = r"(?:EREF|KREF|MREF|CRED|DEBT|SVWZ|ABWA|ABWE|IBAN|BIC|COAM|OAMT|PURP)\+"
# The library cuts these from the purpose, but a search for the merchant needs them.
_REST_OF_PURPOSE = ("additional_purpose", "deviate_applicant", "deviate_recipient")
_END_OF_MESSAGE = re.compile(r"\n-\}?\s*(?:\n|$|\{)")
_STATUSES = {"RC": REVERSAL, "ED": PENDING, "EC": PENDING}  # By an entry's mark. E is for expected.
_CENTURY_ENDS = 2070  # As for any other year of two digits.


_Field = tuple[str, str]  # Its tag and its value.


class _Booking(NamedTuple):
    day: str
    value_day: str
    is_debit: bool


def read(text: str) -> Grid:
    """The library is given parts of entries, and not the file.

    It would stop at odd fields that we do not need, cut a padded amount short, and merge an entry that has
    no type with the next.
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\n:" not in text:
        text = text.replace("@@", "\n")  # An old mark for a line's end.
    logging.getLogger("mt940").setLevel(logging.CRITICAL)  # It logs what it also raises.
    listing = Listing("an MT940 statement")
    account = ""
    for statement in _statements(_fields(text)):
        account = next((value.partition("\n")[0] for tag, value in statement if tag == "25"), account)
        _read_statement(listing, statement, account)
    return listing.grid()


def _fields(text: str) -> list[_Field]:
    """A line of details that was wrapped in a time of day, as before ":30:45", only looks like a field."""
    _, *parts = _TAG.split(text)
    tags = parts[::2]
    values = list(map(str.strip, parts[1::2]))
    for place, (tag, next_tag) in enumerate(pairwise([*tags, "25"])):
        may_be_wrapped = not tag.startswith(_BODY_TAGS) and place > 0 and tags[place - 1] == "86"
        if may_be_wrapped and not (tag in ("20", "25") and next_tag.startswith(_AFTER_HEADER_TAGS)):
            tags[place] = "86"
            values[place] = f":{tag}:{values[place]}"
    return list(zip(tags, values, strict=True))


def _statements(fields: list[_Field]) -> list[list[_Field]]:
    """A header or an opening balance after another statement's body starts a new one."""
    statements: list[list[_Field]] = [[]]
    has_body = False
    for field in fields:
        tag, _ = field
        if has_body and tag.startswith(("20", "25", "60")):
            statements.append([])
            has_body = False
        has_body = has_body or tag.startswith(("60", "61", "62", "90"))
        statements[-1].append(field)
    return statements


def _read_statement(listing: Listing, fields: list[_Field], account: str) -> None:
    currency = ""
    opening = None
    closing = None
    for position, (tag, value) in enumerate(fields):
        if tag == "61":
            listing.add(_entry(value, _details(fields, position), account, currency))
        elif tag.startswith(("60", "34")):
            currency = found[0] if (found := re.search(r"[A-Z]{3}", value)) else currency
            opening = _balance(value)
            if opening and tag == "60M":
                listing.pages.add(_page_from(opening, account))
        elif tag.startswith("62"):
            closing = _balance(value)
            if closing and tag == "62M":
                listing.next_pages.add(_page_from(closing, account))
    listing.close(account, currency, opening, closing)
    if not closing and (opening or not _ends_as_a_report(fields)):
        listing.fault("a statement has no closing balance, so the file may have been cut off")


def _page_from(balance: Balance, account: str) -> str:
    return f"the page of account {account} that opens with {balance.amount:,.2f}"


def _ends_as_a_report(fields: list[_Field]) -> bool:
    """MT942 has no balances. It ends with its sums, or with the mark for a message's end."""
    return any(tag.startswith("90") or _END_OF_MESSAGE.search(value) for tag, value in fields[-3:])


def _balance(value: str) -> Balance | None:
    found = _BALANCE.match(value)
    if not found:
        return None
    booking = _booking(found["day"], "C")
    amount = amount_cell(_digits(found), is_debit=found["mark"].upper() == "D")
    return Balance(float(amount), booking.day if booking else "")


def _digits(found: re.Match[str]) -> str:
    return f"{int(found['whole'])}.{found['fraction'] or 0}"


def _details(fields: list[_Field], entry: int) -> str:
    """As one line, since fields are wrapped in the middle of words."""
    pieces = []
    for position in range(entry + 1, len(fields)):
        tag, value = fields[position]
        if tag not in ("86", "NS"):
            break
        pieces += ["" if value.startswith(":") else " ", _before_the_end(value).replace("\n", "")]
    return "".join(pieces).strip()


def _before_the_end(value: str) -> str:
    return _END_OF_MESSAGE.split(value)[0] if "\n-" in value else value


def _entry(line: str, details: str, account: str, currency: str) -> Entry:
    found = _ENTRY.match(line)
    booking = _booking(found["dates"], found["mark"].upper().removeprefix("E")) if found else None
    if not found or not booking:
        raise ValueError(f"it is an MT940 statement, but {line[:60]!r} after :61: is no valid entry")
    rest = _before_the_end(found["rest"])
    references, _, supplement = rest.partition("\n")
    party, party_behind, description = _parties_and_purpose(details or rest)
    if not party and not party_behind:
        party = description
        party_behind = _name_in_entry(references, supplement)
    description = " ".join(description.split())
    return Entry(
        date=booking.day,
        payee=" ".join((party_behind or party).split()),
        description=as_reversal(description) if found["mark"].upper() == "RD" else description,
        amount=amount_cell(_digits(found), is_debit=booking.is_debit),
        currency=currency,
        account=account,
        other_date=booking.value_day,
        status=_STATUSES.get(found["mark"].upper(), BOOKED),
        other_name=" ".join(party.split()) if party_behind else "",
        id=references.partition("//")[2].strip(),
    )


def _name_in_entry(references: str, supplement: str) -> str:
    """Some banks put the payee on the entry's second line, or after a reference of 16 characters."""
    type_and_reference = 4 + 16
    name = supplement.strip() or ("" if "//" in references else references[type_and_reference:])
    is_name = name and not name.startswith("/") and re.search(r"(?<!\w)[^\W\d]{2,}(?!\w)", name)
    return name if is_name else ""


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


def _parties_and_purpose(details: str) -> tuple[str, str, str]:
    """The other party; whom it acts for, as a payment service does for a merchant; and the purpose."""
    if found := _STRUCTURED.match(details):
        details = re.sub(rf"{re.escape(found[1])}(?=\d\d)", "?", details)
        data = _parsed(f":61:000101C1,NMSC\n:86:{details}")
        party_behind = _party_behind(details)
        purpose = [data.get("purpose") or data.get("posting_text") or details]
        purpose += [data[key] for key in _REST_OF_PURPOSE if data.get(key) and data[key] != party_behind]
        return data.get("applicant_name") or "", party_behind, " ".join(purpose)
    named = re.search(r"/NAME/([^/]+)", details)
    return named[1] if named else "", _party_behind(details), details


def _party_behind(details: str) -> str:
    """ABWA+ is whom the sender acts for. That is the merchant in a direct debit, but not in a transfer."""
    if "/ULTC/" in details:
        found = re.search(r"/ULTC/+(?:NAME/)?([^/]+)", details)
        return found[1] if found else ""
    if "+" not in details:
        return ""
    purpose = "".join(re.findall(r"\?(?:2\d|6[0-3])([^?]*)", details)) or details
    key = "ABWE" if details.startswith(_TRANSFER_CODES) else "ABWA"
    found = re.search(rf"{key}\+(.+?)(?={_SEPA_KEY}|$)", purpose)
    return found[1] if found else ""


def _iso(day: date) -> str:
    year = day.year if day.year < _CENTURY_ENDS else day.year - 100
    return f"{year}-{day.month:02}-{day.day:02}"
