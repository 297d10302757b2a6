"""ISO 20022: the account report CAMT.052, the statement CAMT.053, and the notification CAMT.054."""

import io
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError, iterparse

from bahncard_gym.data.reading.formats.rows import Grid
from bahncard_gym.data.reading.statements.entries import BOOKED, Entry, amount_cell, grid_of

MARK = re.compile(r"<(\w+:)?BkToCstmr(AcctRpt|Stmt|DbtCdtNtfctn)")
_STATUSES = {"": BOOKED, "BOOK": BOOKED, "PDNG": "pending", "INFO": "for information", "FUTR": "yet to come"}


def read(text: str) -> Grid:
    text = text.strip()
    try:
        _refuse_entities(text)
        ends: list[str] = []
        return grid_of(_entries(text, ends), "a CAMT statement", ends)
    except ParseError as error:
        raise ValueError(f"it is a CAMT statement whose XML is damaged ({error})") from None


def _refuse_entities(text: str) -> None:
    """They can only be defined before the first element. From there on, the quicker parser is safe."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        next(ElementTree.iterparse(io.StringIO(text), events=("start",)))
    except DefusedXmlException:
        raise ValueError("it is XML that defines entities, which no bank's statement does") from None


def _entries(text: str, ends: list[str]) -> Iterator[Entry]:
    """On the way, the end of each period and the day of each closing balance are added to `ends`."""
    account = ""
    currency = ""
    for _, element in iterparse(io.StringIO(text)):
        element.tag = element.tag.rpartition("}")[2]  # Each version has its own namespace.
        if element.tag == "Acct":
            account = _text(element, "Id/IBAN", "Id/Othr/Id", "Id/PrtryAcct/Id")
            currency = _text(element, "Ccy")
        elif element.tag == "FrToDt":
            ends.append(_text(element, "ToDtTm")[:10])
        elif element.tag == "Bal" and _text(element, "Tp/CdOrPrtry/Cd", "Tp/Cd") == "CLBD":
            ends.append(_text(element, "Dt/Dt", "Dt/DtTm")[:10])
        elif element.tag == "Ntry":
            yield _entry(element, account, currency)
            element.clear()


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


def _entry(entry: Element, account: str, currency: str) -> Entry:
    """An entry is what was booked. Its details only break that down, and may be in another currency."""
    direction = _text(entry, "CdtDbtInd").upper()
    amount = entry.find("Amt")
    digits = _text(entry, "Amt").replace(",", ".").lstrip("+-")
    if amount is None or direction not in ("DBIT", "CRDT") or not re.fullmatch(r"\d+\.?\d*|\.\d+", digits):
        raise ValueError(f"it has an entry without a valid amount and direction: {digits!r}, {direction!r}")
    party = "Cdtr" if direction == "DBIT" else "Dbtr"
    details = list(entry.iter("TxDtls"))
    names = [_text(each, f"RltdPties/{party}/Nm", f"RltdPties/{party}/Pty/Nm") for each in details]
    notes = [line.text or "" for line in entry.iter("Ustrd")]
    value_date = _text(entry, "ValDt/Dt", "ValDt/DtTm")[:10]
    status = _text(entry, "Sts/Cd", "Sts").upper()
    return Entry(
        date=_text(entry, "BookgDt/Dt", "BookgDt/DtTm")[:10] or value_date,
        payee=", ".join(dict.fromkeys(filter(None, names))),
        description=" ".join(" ".join(notes).split())
        or _text(entry, "AddtlNtryInf", "NtryDtls/TxDtls/AddtlTxInf"),
        amount=amount_cell(digits, is_debit=direction == "DBIT"),
        currency=amount.get("Ccy", currency),
        account=account,
        other_date=value_date,
        status=_STATUSES.get(status, status),
    )
