"""ISO 20022: the account report CAMT.052, the statement CAMT.053, and the notification CAMT.054."""

import io
import re
from xml.etree.ElementTree import Element, ParseError, iterparse

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT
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

MARK = re.compile(r"<(\w+:)?BkToCstmr(AcctRpt|Stmt|DbtCdtNtfctn)")
ENTRY = re.compile(r"<(?:\w+:)?Ntry[\s>]")
_STATUSES = {"": BOOKED, "BOOK": BOOKED, "PDNG": PENDING, "INFO": "for information", "FUTR": "yet to come"}
_PAGES = ("MsgPgntn", "StmtPgntn", "RptPgntn", "NtfctnPgntn")
_WATCHED = frozenset(("Ntry", "Acct", "Stmt", "Rpt", "Ntfctn", *_PAGES))
_YES = ("true", "1", "yes")
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")


def read(text: str) -> Grid:
    text = text.strip()
    try:
        _refuse_entities(text)
        return _listing(text).grid()
    except ParseError as error:
        raise ValueError(f"it is a CAMT statement whose XML is damaged or cut off ({error})") from None


def _refuse_entities(text: str) -> None:
    """They can only be defined before the first element. From there on, the quicker parser is safe."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        next(ElementTree.iterparse(io.StringIO(text), events=("start",)))
    except DefusedXmlException:
        raise ValueError("it is XML that defines entities, which no bank's statement does") from None


def _listing(text: str) -> Listing:
    listing = Listing("a CAMT statement")
    account = ""
    currency = ""
    page = None
    for _, element in iterparse(io.StringIO(text)):
        element.tag = tag = element.tag.rpartition("}")[2]  # Each version has its own namespace.
        if tag not in _WATCHED:
            continue
        if tag == "Ntry":
            _add_payments(listing, element, account, currency)
            element.clear()
        elif tag == "Acct":
            account = _text(element, "Id/IBAN", "Id/Othr/Id", "Id/PrtryAcct/Id")
            currency = _text(element, "Ccy")
        elif tag in _PAGES:
            page = element
        else:
            days = [_text(element, f"FrToDt/{end}")[:10] for end in ("FrDtTm", "ToDtTm")]
            listing.close(account, currency, *_opening_and_closing(element), days)
            if page is not None:
                _note_page(listing, page, account)
    return listing


def _note_page(listing: Listing, page: Element, account: str) -> None:
    digits = _text(page, "PgNb")
    number = int(digits) if digits.isdecimal() and len(digits) < 10 else 1
    if number > 1:
        listing.pages.add(f"page {number} of account {account}")
    if _text(page, "LastPgInd").lower() not in ("", *_YES):
        listing.next_pages.add(f"page {number + 1} of account {account}")


def _opening_and_closing(statement: Element) -> tuple[Balance | None, Balance | None]:
    """An interim balance stands in for either, between pages and in a report within the day."""
    found: dict[str, list[Balance]] = {"OPBD": [], "PRCD": [], "ITBD": [], "CLBD": []}
    for element in statement.findall("Bal"):
        code = _text(element, "Tp/CdOrPrtry/Cd", "Tp/Cd")
        if code in found and _NUMBER.fullmatch(digits := _digits(element)):
            amount = float(amount_cell(digits, is_debit=_text(element, "CdtDbtInd").upper() == "DBIT"))
            found[code].append(Balance(amount, _text(element, "Dt/Dt", "Dt/DtTm")[:10]))
    openings = [*found["OPBD"], *found["PRCD"]]
    interim = found["ITBD"]
    opening = openings[0] if openings else interim.pop(0) if interim else None
    closings = found["CLBD"] or interim
    return opening, closings[-1] if closings else None


def _text(element: Element, *paths: str) -> str:
    """The first of these that is filled. Step by step is several times quicker than `findtext`."""
    for path in paths:
        found: Element | None = element
        for tag in path.split("/"):
            if found is not None:
                found = found.find(tag)
        if found is not None and found.text and not found.text.isspace():
            return " ".join(found.text.split())
    return ""


def _digits(element: Element) -> str:
    return _text(element, "Amt").replace(",", ".").lstrip("+-")


def _add_payments(listing: Listing, entry: Element, account: str, currency: str) -> None:
    """A collective entry for several payees is a payment to each, if their amounts add up to it."""
    details = list(entry.iter("TxDtls"))
    whole = _entry(entry, details, account, currency)
    parts = [_entry(entry, [each], account, currency) for each in details] if len(details) > 1 else []
    if len({part.payee for part in parts}) < 2:
        listing.add(whole)
    elif amounts := _amounts_of_parts(details, whole):
        for number, (part, amount) in enumerate(zip(parts, amounts, strict=True), 1):
            listing.add(part._replace(amount=amount, id=whole.id and f"{whole.id}/{number}"))
    else:
        listing.add(whole, is_batch=True)


def _amounts_of_parts(details: list[Element], whole: Entry) -> list[str]:
    amounts = []
    for each in details:
        digits = _text(each, "Amt", "AmtDtls/TxAmt/Amt", "AmtDtls/InstdAmt/Amt")
        if not _NUMBER.fullmatch(digits):
            return []
        direction = _text(each, "CdtDbtInd").upper()
        amounts.append(
            amount_cell(digits, is_debit=direction == "DBIT" if direction else whole.amount[0] == "-")
        )
    return amounts if abs(sum(map(float, amounts)) - float(whole.amount)) < HALF_CENT else []


def _entry(entry: Element, details: list[Element], account: str, currency: str) -> Entry:
    """An entry is what was booked. Its `details` name the parties, and may be in another currency."""
    direction = _text(entry, "CdtDbtInd").upper()
    amount = entry.find("Amt")
    digits = _digits(entry)
    if amount is None or direction not in ("DBIT", "CRDT") or not _NUMBER.fullmatch(digits):
        raise ValueError(f"it has an entry without a valid amount and direction: {digits!r}, {direction!r}")
    is_debit = direction == "DBIT"
    # A reversal keeps the parties of what it reverses, and at some banks a refund does.
    side, other_side = ("Cdtr", "Dbtr") if is_debit != _is_reversal(entry) else ("Dbtr", "Cdtr")
    party = _names(details, side) or ("" if is_debit else _names(details, other_side))
    party_behind = _names(details, f"Ultmt{side}")
    notes = [line.text or "" for each in details or [entry] for line in each.iter("Ustrd")]
    description = " ".join(" ".join(notes).split()) or _text(
        entry, "AddtlNtryInf", "NtryDtls/TxDtls/AddtlTxInf"
    )
    value_date = _text(entry, "ValDt/Dt", "ValDt/DtTm")[:10]
    return Entry(
        date=_text(entry, "BookgDt/Dt", "BookgDt/DtTm")[:10] or value_date,
        payee=party_behind or party,
        description=as_reversal(description) if _is_reversal(entry) and not is_debit else description,
        amount=amount_cell(digits, is_debit=is_debit),
        currency=amount.get("Ccy", currency),
        account=account,
        other_date=value_date,
        status=_status(entry, is_debit),
        other_name=party if party_behind else "",
        id=_text(entry, "AcctSvcrRef"),
    )


def _names(details: list[Element], party: str) -> str:
    if not details:
        return ""
    names = (_text(each, f"RltdPties/{party}/Nm", f"RltdPties/{party}/Pty/Nm") for each in details)
    return ", ".join(dict.fromkeys(filter(None, names)))


def _status(entry: Element, is_debit: bool) -> str:
    """A bank may use a word of its own for it."""
    code = _text(entry, "Sts", "Sts/Cd", "Sts/Prtry").upper()
    status = _STATUSES.get(code) or (BOOKED if words.SETTLED.fullmatch(words.heading(code)) else code)
    return REVERSAL if status == BOOKED and is_debit and _is_reversal(entry) else status


def _is_reversal(entry: Element) -> bool:
    return _text(entry, "RvslInd").lower() in _YES
