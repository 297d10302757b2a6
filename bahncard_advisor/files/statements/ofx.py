"""OFX and QFX, as SGML or XML. The libraries for it are under the GPL, or no longer kept."""

import html
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import unclear_mark
from bahncard_advisor.files.formats.rows import Grid
from bahncard_advisor.files.statements.entries import BOOKED, PENDING, WITHDRAWN, Entry, amount_cell
from bahncard_advisor.files.statements.listing import Listing

MARK = re.compile(r"^\s*OFXHEADER\s*:|<(\w+:)?OFX[\s>]", re.IGNORECASE)
ENTRY = re.compile(r"<(STMTTRNP?)\s*>", re.IGNORECASE)

# SGML leaves elements open, so a value is whatever follows its tag.
_ELEMENT = re.compile(r"<([\w.]+) */?>([^<]*)")
_END = re.compile(r"<(?:/STMTTRN|/BANKTRANLIST|LEDGERBAL)", re.IGNORECASE)
_OF_STATEMENT = re.compile(r"<(CURDEF|ACCTID)>([^<]*)", re.IGNORECASE)
_PERIOD = re.compile(r"<(ACCTID|DTSTART|DTEND)>([^<]*)", re.IGNORECASE)
_STATUSES = {"STMTTRN": BOOKED, "STMTTRNP": PENDING}
_DEBIT_TYPES = ("DEBIT", "POS", "DIRECTDEBIT", "FEE", "SRVCHG")
_CREDIT_TYPES = ("CREDIT", "DEP", "DIRECTDEP", "INT", "DIV")
_PLAIN_AMOUNT = re.compile(r"-?[0-9]+\.[0-9][0-9]")
_AMOUNT = re.compile(r"([-+]?) ?((?:\d+[ ,.'])*?\d*)(?:([.,])(\d*))?")
_MAY_BE_GROUPED = re.compile(r"[-+]? ?[1-9]\d{0,2}([.,])\d{3}")
_WITH_THREE_DECIMALS = ("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND")

Fields = dict[str, str]


def read(text: str, decimal: str | None) -> Grid:
    transactions = list(_transactions(_without_markup(text)))
    listing = Listing("an OFX statement")
    _note_periods(listing, text)
    if not re.search(r"</(\w+:)?OFX\s*>", text[-2000:], re.IGNORECASE):
        listing.fault("the statement does not end as it should, so it may have been cut short")
    signs = Counter((_type(fields), fields.get("TRNAMT", "").startswith("-")) for fields in transactions)
    has_positive_debits = _has_positive_debits(signs)
    by_type = has_positive_debits and not any(is_negative for _, is_negative in signs)
    if by_type:
        listing.doubts.append(
            "its debits have no minus sign, so all entries but those of a credit's type count"
        )
    listing.withdrawn = _mark_corrected(transactions)
    group_marks = _group_marks(transactions, decimal)
    for fields in transactions:
        listing.add(_entry(fields, by_type, group_marks))
    return listing.grid(has_signs_turned=has_positive_debits and not by_type)


def _note_periods(listing: Listing, text: str) -> None:
    account = ""
    start = ""
    for tag, value in _PERIOD.findall(text):
        if tag.upper() == "ACCTID":
            account = value.strip()
        elif tag.upper() == "DTSTART":
            start = value.strip()
        else:
            listing.close(account, days=[_date(start), _date(value.strip())])


def _without_markup(text: str) -> str:
    """Without comments, and with literal text escaped like any other."""
    if "<!" in text:
        text = re.sub(
            r"<!--.*?(?:-->|\Z)|<!\[CDATA\[(.*?)(?:\]\]>|\Z)",
            lambda found: html.escape(found[1] or ""),
            text,
            flags=re.DOTALL,
        )
    return text


def _transactions(text: str) -> Iterator[Fields]:
    """Each one's fields by tag, with its statement's currency and account."""
    statement: Fields = {}
    between, *pieces = ENTRY.split(text)
    for tag, piece in zip(pieces[::2], pieces[1::2], strict=True):
        for name, value in _OF_STATEMENT.findall(between):
            statement[name.upper()] = value.strip()
        end = _END.search(piece)
        own = piece[: end.start()] if end else piece
        between = piece[len(own) :]
        fields = {name.upper(): value.strip() for name, value in _ELEMENT.findall(own)}
        fields.update(statement, status=_STATUSES[tag.upper()])  # Its own ACCTID is the other party's.
        yield fields


def _type(fields: Fields) -> str:
    return fields.get("TRNTYPE", "").upper()


def _has_positive_debits(signs: Counter[tuple[str, bool]]) -> bool:
    """Against the standard, some banks write them so. `signs` counts each type, with a minus and without."""
    positive_debits = sum(signs[kind, False] for kind in _DEBIT_TYPES)
    negatives = sum(count for (kind, is_negative), count in signs.items() if is_negative)
    negative_credits = sum(signs[kind, True] for kind in (*_CREDIT_TYPES, "PAYMENT"))
    return positive_debits > negatives - negative_credits and (
        positive_debits > signs["PAYMENT", True] or any(signs[kind, True] for kind in _CREDIT_TYPES)
    )


def _mark_corrected(transactions: list[Fields]) -> set[tuple[str, str]]:
    """Return their accounts and ids, as some may be in another file."""
    corrections = (fields for fields in transactions if fields.get("CORRECTFITID"))
    corrected = {(fields.get("ACCTID", ""), fields["CORRECTFITID"]) for fields in corrections}
    for fields in transactions:
        if fields.get("CORRECTFITID"):
            is_withdrawn = fields.get("CORRECTACTION", "").upper() == "DELETE"
        else:
            is_withdrawn = (fields.get("ACCTID", ""), fields.get("FITID")) in corrected
        if is_withdrawn:
            fields["status"] = WITHDRAWN
    return corrected


def _entry(fields: Fields, by_type: bool, group_marks: set[str]) -> Entry:
    is_typed_as_debit = by_type and _type(fields) not in _CREDIT_TYPES
    # Under ORIGCURRENCY, the amount is converted already.
    own_currency = fields.get("CURSYM") if "CURRENCY" in fields else None
    return Entry(
        date=_date(fields.get("DTPOSTED") or fields.get("DTTRAN") or fields.get("DTUSER", "")),
        payee=html.unescape(fields.get("NAME", "")),
        description=html.unescape(fields.get("MEMO", "")),
        amount=_amount(fields.get("TRNAMT", ""), is_typed_as_debit, group_marks),
        currency=(own_currency or fields.get("CURDEF", "")).upper(),
        account=fields.get("ACCTID", ""),
        other_date=_date(fields.get("DTUSER", "")),
        status=fields["status"],
        other_name="",
        id=fields.get("FITID", ""),
    )


@lru_cache(maxsize=256)
def _date(text: str) -> str:
    is_date = len(text) >= 8 and text[:8].isdecimal()
    return f"{text[:4]}-{text[4:6]}-{text[6:8]}" if is_date else text


def _group_marks(transactions: list[Fields], decimal: str | None) -> set[str]:
    """The marks that set off thousands in amounts such as 1,234, where they could be decimal ones."""
    amounts = {fields.get("TRNAMT", "")[:40] for fields in transactions}
    unclear = set(filter(_MAY_BE_GROUPED.fullmatch, amounts))
    if not unclear:
        return set()
    if decimal:
        return {"," if decimal == "point" else "."}
    clear = [found for each in amounts - unclear if (found := _AMOUNT.fullmatch(each))]
    decimal_marks = {found[3] for found in clear if found[3] and found[3] not in found[2]}
    if decimal_marks:
        return {".", ","} - decimal_marks
    currency = transactions[0].get("CURDEF", "").upper()
    if currency in _WITH_THREE_DECIMALS:
        return {","}
    if clear or currency in words.WITHOUT_CENTS or not all(each.endswith("0") for each in unclear):
        return {".", ","}
    if commas := [each for each in unclear if "," in each]:
        raise unclear_mark(min(commas))
    return set()  # The standard has no thousands marks.


def _amount(text: str, is_typed_as_debit: bool, group_marks: set[str]) -> str:
    """The last mark is the decimal one, whether a point or a comma, unless it is known to group."""
    if _PLAIN_AMOUNT.fullmatch(text) and not is_typed_as_debit:
        return text
    found = len(text) < 40 and _AMOUNT.fullmatch(text)
    if not found or not re.search(r"\d", text):
        return text
    sign, whole, mark, fraction = found.groups("")
    if len(fraction) == 3 and (mark in whole or (mark in group_marks and _MAY_BE_GROUPED.fullmatch(text))):
        whole += fraction
        fraction = ""
    digits = re.sub(r"\D", "", whole)
    return amount_cell(f"{digits or 0}.{fraction or 0}", is_debit=sign == "-" or is_typed_as_debit)
