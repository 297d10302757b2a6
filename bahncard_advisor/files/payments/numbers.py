"""An account's number, which each format writes in its own way."""

import re
from typing import NamedTuple

from bahncard_advisor.files.cells import words

_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{11,30}")
_IBAN_IN_TEXT = re.compile(r"\b[A-Z]{2}[0-9]{2}(?: ?[A-Z0-9]{4}){2,7}(?: ?[A-Z0-9]{1,3})?\b")
_CURRENCY = re.compile(rf"[ /]*(?:{'|'.join(words.CURRENCY_CODES)})$")
_ENOUGH_DIGITS = 4  # At the end of another number. Within it, twice as many are needed.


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
