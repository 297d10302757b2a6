"""Amounts of money. The decimal mark is decided once, for a whole column."""

import re
from collections.abc import Collection
from functools import lru_cache
from itertools import compress, filterfalse
from typing import NamedTuple

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.shapes import Shapes
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_gym.support.arrays import Flags, Floats

_CURRENCY = "|".join(map(re.escape, (*words.CURRENCY_CODES, *words.CURRENCY_NAMES)))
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
        # Either no thousands marks and perhaps an exponent, or thousands marks and none.
        rf"[0-9]*(?:[{mark}][0-9]+)?(?:[eE][-+]?[0-9]+)?"
        rf"|(?:[1-9][0-9]{{0,2}}(?:[{group}' ][0-9]{{3}})+|[1-9][0-9]?(?:,[0-9][0-9])+,[0-9]{{3}}(?=\.))"
        rf"(?:[{mark}][0-9]+)?"
    )
    for name, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
NUMERIC = "\0"  # Marks a workbook's numeric cell, which no decimal mark can change. No text file has it.
EMPTY = frozenset(("", "-", "--", "---", "–", "—"))
BLANKS = EMPTY | {spell(word) for word in words.NOTHING for spell in (str.lower, str.upper, str.title)}


class Marks(NamedTuple):
    """What stands around an amount's digits."""

    negative: bool
    currency: str
    credit: bool


class Written(NamedTuple):
    """An amount's digits, their place once its signs are plain, and its marks."""

    digits: str
    span: slice
    marks: Marks


@lru_cache(maxsize=1024)
def _marks(before: str, after: str) -> Marks | None:
    head = _BEFORE.fullmatch(before.lstrip(" '=\""))
    tail = _AFTER.fullmatch(after.rstrip(" '\""))
    if not head or not tail:
        return None
    bracket, first_sign, currency_before, second_sign = head.groups("")
    third_sign, currency_after, last_mark = tail.groups("")
    signs = f"{bracket}{first_sign}{second_sign}{third_sign}{last_mark}".upper()
    if signs.count("(") != signs.count(")") or signs.count("-") > 1:
        return None
    currency = (currency_before or currency_after).upper()
    return Marks(
        "-" in signs or "(" in signs,
        words.CURRENCY_NAMES.get(currency, currency),
        signs.endswith(("CR", "H")),
    )


def _split(cell: str) -> Written | None:
    cell = _plain_signs(cell)
    digits = len(cell) < 60 and _DIGITS.search(cell)
    marks = digits and _marks(cell[: digits.start()], cell[digits.end() :])
    return Written(digits[0], slice(*digits.span()), marks) if digits and marks else None


def _plain_signs(cell: str) -> str:
    for fancy, plain in () if cell.isascii() else _TYPOGRAPHY:
        cell = cell.replace(fancy, plain)
    return cell


def looks_like_amount(cell: str) -> bool:
    if cell.startswith(NUMERIC):
        return True
    written = _split(cell.strip())
    return written is not None and any(style.fullmatch(written.digits) for style in _STYLES.values())


class Amounts(NamedTuple):
    values: Floats  # NaN where a cell is no amount.
    credits: Flags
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


def read_amounts(cells: list[str], decimal: str | None, currencies: Collection[str] = ()) -> Amounts:
    """`currencies` are those that the file names elsewhere. In one without cents, a lone mark groups."""
    shapes = Shapes(cells)
    written = [None if text.startswith(NUMERIC) else _split(text) for text in shapes.examples]
    digits = [each.digits for each in written if each]
    misfits = {name: set(filterfalse(style.fullmatch, digits)) for name, style in _STYLES.items()}
    named = {each.marks.currency for each in written if each} - {""}
    known = named or set(currencies)
    has_cents = not known or not known <= words.WITHOUT_CENTS
    decimal = decimal or _column_style(digits, misfits["point"], misfits["comma"], has_cents)
    fitting = [each if each and each.digits not in misfits[decimal] else None for each in written]
    values = _values(cells, shapes, fitting, decimal)
    numeric = shapes.spread([text.startswith(NUMERIC) for text in shapes.examples])
    values[numeric] = [float(text[1:]) for text in compress(cells, numeric.tolist())]
    credits = shapes.spread([bool(each and each.marks.credit) for each in written])
    return Amounts(values, credits, named, decimal)


def _values(cells: list[str], shapes: Shapes, written: list[Written | None], decimal: str) -> Floats:
    if any(_plain_signs(text) != text for text in shapes.examples):
        cells = list(map(_plain_signs, cells))
    numbers = "\n".join(shapes.cut(cells, [each.span if each else slice(0) for each in written]))
    for group_mark in ("," if decimal == "point" else ".", "'", " "):
        numbers = numbers.replace(group_mark, "")
    values = np.full(len(cells), np.nan)
    readable = shapes.spread([each is not None for each in written])
    values[readable] = np.fromiter(map(float, numbers.replace(",", ".").split()), np.float64)
    values[np.isinf(values)] = np.nan
    values[shapes.spread([bool(each and each.marks.negative) for each in written])] *= -1
    return values


def _column_style(digits: list[str], not_point: set[str], not_comma: set[str], has_cents: bool) -> str:
    only_comma = not_point - not_comma
    only_point = not_comma - not_point
    if only_comma and only_point:
        raise AmbiguousError(
            Message(
                f"the amounts mix decimal marks, as in {min(only_point)!r} and {min(only_comma)!r}; mend the "
                "file",
                Remedy(", or see --decimal"),
            ),
            ({"decimal": name} for name in _STYLES),
        )
    if only_comma or only_point:
        return "comma" if only_comma else "point"
    unclear = [each for each in digits if each not in not_point and ("." in each or "," in each)]
    if unclear and has_cents:
        raise unclear_mark(min(unclear))
    return "comma" if any("." in each for each in unclear) else "point"


def unclear_mark(example: str) -> AmbiguousError:
    return AmbiguousError(
        Message(
            f"cannot tell whether the mark in amounts such as {example!r} sets off decimals or thousands",
            remedy="give --decimal point or --decimal comma",
        ),
        ({"decimal": name} for name in _STYLES),
    )
