"""Amounts of money. The decimal mark is decided once, for a whole column."""

import math
import re
from collections.abc import Collection
from functools import lru_cache
from itertools import filterfalse
from typing import NamedTuple

import numpy as np

from bahncard_gym.arrays import Floats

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
# The point in "Fr.12" is no decimal mark.
_DIGITS = re.compile(r"(?:(?<![rR])[.,])?[0-9](?:[0-9.,' ]*[0-9])?(?:[eE][-+]?[0-9]{1,3})?")
_BEFORE = re.compile(rf"(\(?) ?([-+]?) ?({_CURRENCY})? ?([-+(]?) ?", re.IGNORECASE)
_AFTER = re.compile(rf"(?:[.,]-{{0,2}})? ?([-+)]?) ?({_CURRENCY})? ?([-)]|CR|DR|S|H)?", re.IGNORECASE)
_TYPOGRAPHY = (
    *zip("\u00a0\u202f\u2009\u2212\u2013\u2019", "   --'", strict=True),
    ("\u200b", ""),
    ("\u200e", ""),
)
_STYLES = {
    name: re.compile(
        rf"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}' "
        rf"][0-9]{{3}})+|[1-9][0-9]?(?:,[0-9][0-9])+,[0-9]{{3}}(?=\.))"
        rf"(?:[{mark}][0-9]+)?(?:[eE][-+]?[0-9]+)?"
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
NUMERIC = "\0"  # Marks a workbook's numeric cell, which no decimal mark can change. No text file has it.
BLANKS = frozenset(("", "-", "--", "–", "—"))


class Marks(NamedTuple):
    """What stands around an amount's digits."""

    negative: bool
    currency: str
    credit: bool


@lru_cache(maxsize=1024)
def _marks(before: str, after: str) -> Marks | None:
    head, tail = _BEFORE.fullmatch(before.lstrip(" '=\"")), _AFTER.fullmatch(after.rstrip(" '\""))
    if not head or not tail:
        return None
    signs = "".join(each or "" for each in (*head.group(1, 2, 4), *tail.group(1, 3))).upper()
    if signs.count("(") != signs.count(")") or signs.count("-") > 1:
        return None
    currency = (head[3] or tail[2] or "").upper()
    return Marks(
        "-" in signs or "(" in signs, _SAME_CURRENCY.get(currency, currency), signs.endswith(("CR", "H"))
    )


def _split(cell: str) -> tuple[str, Marks] | None:
    cell = _plain_signs(cell)
    digits = len(cell) < 60 and _DIGITS.search(cell)
    marks = digits and _marks(cell[: digits.start()], cell[digits.end() :])
    return (digits[0], marks) if digits and marks else None


def _plain_signs(cell: str) -> str:
    for fancy, plain in () if cell.isascii() else _TYPOGRAPHY:
        cell = cell.replace(fancy, plain)
    return cell


def looks_like_amount(cell: str) -> bool:
    if cell.startswith(NUMERIC):
        return True
    written = _split(cell.strip())
    return written is not None and any(style.fullmatch(written[0]) for style in _STYLES.values())


class Amounts(NamedTuple):
    values: dict[str, float]  # For each distinct text that is an amount.
    credits: set[str]  # The texts that are marked as a credit.
    currencies: set[str]
    decimal: str


def bare_numbers(cells: list[str]) -> Floats | None:
    """The quick way through a column of nothing but numbers with an evident decimal point."""
    text = "\n".join(cells)
    evident = "." not in text or re.search(r"\.(?![0-9]{3}\b)[0-9]", text)
    if not evident or not re.fullmatch(r"[-0-9.\n]+", text):
        return None
    try:
        numbers = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def read_amounts(texts: Collection[str], decimal: str | None) -> Amounts:
    written = {text: found for text in texts if not text.startswith(NUMERIC) and (found := _split(text))}
    digits = [number for number, _ in written.values()]
    misfits = {name: set(filterfalse(style.fullmatch, digits)) for name, style in _STYLES.items()}
    decimal = decimal or _column_style(digits, misfits["point"], misfits["comma"])
    group, misfit = "," if decimal == "point" else ".", misfits[decimal]
    values = {text: float(text[1:]) for text in texts if text.startswith(NUMERIC)}
    for text, (number, marks) in written.items():
        if number not in misfit:
            value = float(number.replace(group, "").replace("'", "").replace(" ", "").replace(",", "."))
            if math.isfinite(value):
                values[text] = -value if marks.negative else value
    credits = {text for text, (_, marks) in written.items() if marks.credit}
    return Amounts(values, credits, {marks.currency for _, marks in written.values()} - {""}, decimal)


def _column_style(digits: list[str], not_point: set[str], not_comma: set[str]) -> str:
    only_comma, only_point = not_point - not_comma, not_comma - not_point
    if only_comma and only_point:
        raise ValueError(
            f"the amounts mix decimal marks, as in {min(only_point)!r} and {min(only_comma)!r}; mend the file"
        )
    if only_comma or only_point:
        return "comma" if only_comma else "point"
    unclear = [each for each in digits if each not in not_point and ("." in each or "," in each)]
    if unclear:
        raise ValueError(
            f"cannot tell whether the mark in amounts such as {min(unclear)!r} sets off decimals "
            "or thousands; "
            "give --decimal point or --decimal comma"
        )
    return "point"
