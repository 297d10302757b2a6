"""Numbers and dates as people type them on the command line. Only what is ambiguous is refused."""

import math
import re
import unicodedata
from datetime import date
from typing import NamedTuple

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import read_amounts
from bahncard_advisor.files.cells.dates import read_dates
from bahncard_advisor.files.refusals import AmbiguousError

# What stands for no cents in "1.180,-" and "1 180:-", and the marks in India's "1,18,000".
_NO_CENTS = re.compile(r"(?<=\d)[.,:] ?[-–—]{1,2}(?!\d)")
_LAKH_MARK = re.compile(r"(?<=\d),(?=\d\d(?:,\d\d)*,\d{3}(?!\d))")
_RUPEES = re.compile(r"^Rs\.? ?", re.IGNORECASE)  # As in "Rs. 500/-".
_ENDLESS = ("inf", "infinity")


class Money(NamedTuple):
    amount: float
    currency: str | None


def typed_money(flag: str, text: str) -> Money:
    """Such as 79.90, 79,90, 1.049,90 or €12. One mark before three last digits sets off thousands."""
    if text.strip().lower() in _ENDLESS:
        return Money(math.inf, None)
    plain = unicodedata.normalize("NFKC", text).strip()
    plain = _NO_CENTS.sub("", plain)
    plain = _RUPEES.sub("₹", plain).removesuffix("/-")
    if _LAKH_MARK.search(plain):
        plain = plain.replace(",", "")
    try:
        amount, currency = _money(flag, text, plain, None)
    except AmbiguousError:  # Nothing is priced to three decimals.
        amount, currency = _money(flag, text, plain, "comma" if "." in plain else "point")
    return Money(amount, "$" if currency == "USD" and "US" not in plain.upper() else currency)


def typed_number(flag: str, text: str) -> float:
    return typed_money(flag, text).amount


def _money(flag: str, text: str, plain: str, decimal: str | None) -> Money:
    amounts = read_amounts([plain], decimal)
    if math.isnan(amounts.values[0]):
        raise ValueError(f"{flag} takes a number such as 79.90 or 79,90, got {text!r}")
    return Money(float(amounts.values[0]), min(amounts.currencies, default=None))


def typed_days(flag: str, text: str) -> float:
    """Such as 30, 7 days, 30 Tage or 1 year. Months are twelfths of a year, in whole days."""
    plain = words.plain(text).removesuffix(".")
    unit = re.split(r"[\d ]", plain)[-1]
    number = plain.removesuffix(unit).strip()
    if plain in _ENDLESS:
        return math.inf
    if not number or (unit and unit not in words.DAYS_IN):
        raise ValueError(f"{flag} takes a number of days such as 30, 7 days or 1 year, got {text!r}")
    count = typed_number(flag, number)
    days = words.DAYS_IN.get(unit, 1)
    return count if days == 1 else float(math.floor(round(count * days, 6)))


def typed_share(flag: str, text: str) -> float:
    """Such as 0.4, 0,4 or 40%. It has no thousands, so 33.333% has decimals."""
    number = text.strip().removesuffix("%").strip()
    share, _ = _money(flag, text, number, "comma" if "," in number else "point")
    return share / (100 if number != text.strip() else 1)


def typed_date(flag: str, text: str) -> date:
    """Such as 2026-11-20, 20.11.2026, 11/20/2026 or 20 Nov 2026. With points, the day comes first."""
    if text.strip().lower() == "today":
        return date.today()
    try:
        days = read_dates([text], None, points_are_day_first=True)[0]
    except ValueError:
        raise ValueError(
            f"{flag} {text} is ambiguous: the day or the month could come first; write it as YYYY-MM-DD"
        ) from None
    if text not in days or (text.isdecimal() and len(text) != 8):
        raise ValueError(f"{flag} takes a date such as 2026-11-20 or 20.11.2026, got {text!r}")
    return date.fromordinal(days[text])
