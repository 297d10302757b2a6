"""Amounts of money. The decimal mark is decided once, for a whole column."""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

_CODES = "EUR|GBP|USD|CHF|CAD|AUD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|CZK|HUF|euros?|S?Fr\\.?|kr\\.?"
_CURRENCY = rf"(?:US|CA|AU|NZ|[AC])?\$|[€£¥₹¤]|{_CODES}"
_SAME_CURRENCY = {
    "€": "EUR",
    "EURO": "EUR",
    "EUROS": "EUR",
    "£": "GBP",
    "$": "USD",
    "US$": "USD",
    "FR.": "CHF",
}
_AMOUNT = re.compile(
    rf"(?P<open>\(?) ?(?P<sign>[-+]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[-+(]?) ?"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?(?:e[-+]?[0-9]{1,3})?)(?:[.,]-{0,2})?"
    rf" ?(?P<close>[-+)]?) ?(?P<after>{_CURRENCY})? ?(?P<end>[-)]|CR|DR|S|H)?",
    re.IGNORECASE,
)
_TYPOGRAPHY = str.maketrans("\u00a0\u202f\u2009\u2212\u2013\u2019", "   --'", "\u200b\u200e\u200f\ufeff")
_SIMPLE = re.compile(r"-?[0-9]+(?:[.,][0-9]+)?")
_STYLES = {
    name: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+|[1-9][0-9]?(?:,[0-9][0-9])+,[0-9]{{3}}(?=\.))"
        rf"(?:[{mark}][0-9]+)?(?:[eE][-+]?[0-9]+)?"
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_TO_FLOAT = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}
NUMERIC = "\0"  # Marks a workbook's numeric cell, which no decimal mark can change. No text file has it.
BLANKS = frozenset(("", "-", "--", "–", "—"))


class Written(NamedTuple):
    digits: str
    negative: bool
    currency: str = ""
    credit: bool = False


def _split(cell: str) -> Written | None:
    if _SIMPLE.fullmatch(cell):
        return Written(cell.lstrip("-"), cell[0] == "-")
    found = _AMOUNT.fullmatch(cell.translate(_TYPOGRAPHY).strip(" '=\"")) if len(cell) < 60 else None
    if not found:
        return None
    marks = "".join(found.group("open", "sign", "inner", "close")) + (found["end"] or "").upper()
    if marks.count("(") != marks.count(")") or marks.count("-") > 1:
        return None
    currency = (found["before"] or found["after"] or "").upper()
    negative = "-" in marks or "(" in marks
    return Written(
        found["digits"], negative, _SAME_CURRENCY.get(currency, currency), marks.endswith(("CR", "H"))
    )


def looks_like_amount(cell: str) -> bool:
    if cell.startswith(NUMERIC):
        return True
    written = _split(cell.strip())
    return written is not None and any(style.fullmatch(written.digits) for style in _STYLES.values())


class Amounts(NamedTuple):
    values: dict[str, float]  # For each distinct text that is an amount.
    credits: set[str]  # The texts that are marked as a credit.
    currencies: set[str]
    decimal: str


def read_amounts(texts: Collection[str], decimal: str | None) -> Amounts:
    written = {text: found for text in texts if (found := _split(text))}
    digits = {each.digits for each in written.values()}
    misfits = {name: {d for d in digits if not style.fullmatch(d)} for name, style in _STYLES.items()}
    decimal = decimal or _column_style(digits, misfits["point"], misfits["comma"])
    values = {text: float(text[1:]) for text in texts if text.startswith(NUMERIC)}
    for text, each in written.items():
        if each.digits not in misfits[decimal]:
            value = float(each.digits.translate(_TO_FLOAT[decimal]))
            if math.isfinite(value):
                values[text] = -value if each.negative else value
    credits = {text for text, each in written.items() if each.credit}
    return Amounts(values, credits, {each.currency for each in written.values()} - {""}, decimal)


def _column_style(digits: set[str], not_point: set[str], not_comma: set[str]) -> str:
    only_comma, only_point = not_point - not_comma, not_comma - not_point
    if only_comma and only_point:
        raise ValueError(
            f"the amounts mix decimal marks, as in {min(only_point)!r} and {min(only_comma)!r}; mend the file"
        )
    if only_comma or only_point:
        return "comma" if only_comma else "point"
    unclear = [each for each in digits - not_point if "." in each or "," in each]
    if unclear:
        raise ValueError(
            f"cannot tell whether the mark in amounts such as {min(unclear)!r} sets off decimals or thousands; "
            "give --decimal point or --decimal comma"
        )
    return "point"
