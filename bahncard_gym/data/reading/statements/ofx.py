"""OFX and QFX, as SGML or XML. The libraries for it are under the GPL, or no longer kept."""

import html
import re
from collections.abc import Iterator
from functools import lru_cache

from bahncard_gym.data.reading.formats.rows import Grid
from bahncard_gym.data.reading.statements.entries import BOOKED, Entry, amount_cell, grid_of

MARK = re.compile(r"^\s*OFXHEADER\s*:|<(\w+:)?OFX[\s>]", re.IGNORECASE)

# SGML leaves elements open, so a value is whatever follows its tag.
_ELEMENT = re.compile(r"<([\w.]+) */?>([^<]*)")
_START = re.compile(r"<(STMTTRNP?)\s*>", re.IGNORECASE)
_END = re.compile(r"<(?:/STMTTRN|/BANKTRANLIST|LEDGERBAL)", re.IGNORECASE)
_OF_STATEMENT = re.compile(r"<(CURDEF|ACCTID)>([^<]*)", re.IGNORECASE)
_PERIOD_END = re.compile(r"<DTEND>\s*(\d{8})", re.IGNORECASE)
_STATUSES = {"STMTTRN": BOOKED, "STMTTRNP": "pending"}
_PLAIN_AMOUNT = re.compile(r"-?[0-9]+\.[0-9]+")
_AMOUNT = re.compile(r"([-+]?) ?((?:\d+[ ,.'])*?\d*)(?:[.,](\d*))?")

Fields = dict[str, str]


def read(text: str) -> Grid:
    transactions = list(_transactions(_without_markup(text)))
    doubts = []
    if not re.search(r"</(\w+:)?OFX\s*>", text[-2000:], re.IGNORECASE):
        doubts.append("the statement does not end as it should, so it may have been cut short")
    by_type = _has_no_signs(transactions)
    if by_type:
        doubts.append("its debits have no minus sign, so all entries but those of a credit's type count")
    _mark_corrected(transactions)
    entries = (_entry(fields, by_type) for fields in transactions)
    return grid_of(entries, "an OFX statement", map(_date, _PERIOD_END.findall(text)), doubts)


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
    between, *pieces = _START.split(text)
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


def _has_no_signs(transactions: list[Fields]) -> bool:
    """Against the standard, some banks give the direction by the type alone."""
    is_signed = any(fields.get("TRNAMT", "").startswith(("-", "+")) for fields in transactions)
    return not is_signed and any(_type(fields) == "DEBIT" for fields in transactions)


def _mark_corrected(transactions: list[Fields]) -> None:
    corrections = [fields for fields in transactions if fields.get("CORRECTFITID")]
    if not corrections:
        return
    corrected = {(fields.get("ACCTID"), fields["CORRECTFITID"]) for fields in corrections}
    for fields in transactions:
        if fields.get("CORRECTFITID"):
            is_withdrawn = fields.get("CORRECTACTION", "").upper() == "DELETE"
        else:
            is_withdrawn = (fields.get("ACCTID"), fields.get("FITID")) in corrected
        if is_withdrawn:
            fields["status"] = "withdrawn by the bank"


def _entry(fields: Fields, by_type: bool) -> Entry:
    is_typed_as_debit = by_type and _type(fields) not in ("CREDIT", "DEP", "DIRECTDEP", "INT", "DIV")
    # Under ORIGCURRENCY, the amount is converted already.
    own_currency = fields.get("CURSYM") if "CURRENCY" in fields else None
    return Entry(
        date=_date(fields.get("DTPOSTED") or fields.get("DTTRAN") or fields.get("DTUSER", "")),
        payee=html.unescape(fields.get("NAME", "")),
        description=html.unescape(fields.get("MEMO", "")),
        amount=_amount(fields.get("TRNAMT", ""), is_typed_as_debit),
        currency=(own_currency or fields.get("CURDEF", "")).upper(),
        account=fields.get("ACCTID", ""),
        other_date=_date(fields.get("DTUSER", "")),
        status=fields["status"],
    )


@lru_cache(maxsize=256)
def _date(text: str) -> str:
    is_date = len(text) >= 8 and text[:8].isdecimal()
    return f"{text[:4]}-{text[4:6]}-{text[6:8]}" if is_date else text


def _amount(text: str, is_typed_as_debit: bool) -> str:
    """The last mark is the decimal one, whether a point or a comma."""
    if _PLAIN_AMOUNT.fullmatch(text) and not is_typed_as_debit:
        return text
    found = len(text) < 40 and _AMOUNT.fullmatch(text)
    if not found or not re.search(r"\d", text):
        return text
    sign, whole, fraction = found.groups("")
    digits = re.sub(r"\D", "", whole)
    return amount_cell(f"{digits or 0}.{fraction or 0}", is_debit=sign == "-" or is_typed_as_debit)
