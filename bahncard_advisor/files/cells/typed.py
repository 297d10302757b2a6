"""Numbers and dates as people type them on the command line. Only what is ambiguous is refused."""

import math
import re
import unicodedata
from datetime import date

from bahncard_advisor.files.cells.amounts import read_amounts
from bahncard_advisor.files.cells.dates import read_dates
from bahncard_advisor.files.refusals import AmbiguousError

# What stands for no cents in "1.180,-" and "1 180:-", and the marks in India's "1,18,000".
_NO_CENTS = re.compile(r"(?<=\d)[.,:] ?[-–—]{1,2}(?!\d)")
_LAKH_MARK = re.compile(r"(?<=\d),(?=\d\d(?:,\d\d)*,\d{3}(?!\d))")
_RUPEES = re.compile(r"^Rs\.? ?|/-$", re.IGNORECASE)  # As in "Rs. 500/-".


def typed_number(flag: str, text: str) -> float:
    """Such as 79.90, 79,90, 1.049,90 or €12. One mark before three last digits sets off thousands."""
    if text.strip().lower() in ("inf", "infinity"):
        return math.inf
    plain = unicodedata.normalize("NFKC", text).strip()
    plain = _NO_CENTS.sub("", plain)
    plain = _RUPEES.sub("", plain)
    if _LAKH_MARK.search(plain):
        plain = plain.replace(",", "")
    try:
        return _number(flag, text, plain, None)
    except AmbiguousError:  # Nothing is priced to three decimals.
        return _number(flag, text, plain, "comma" if "." in plain else "point")


def _number(flag: str, text: str, plain: str, decimal: str | None) -> float:
    value = float(read_amounts([plain], decimal).values[0])
    if math.isnan(value):
        raise ValueError(f"{flag} takes a number such as 79.90 or 79,90, got {text!r}")
    return value


def typed_share(flag: str, text: str) -> float:
    """Such as 0.4, 0,4 or 40%. It has no thousands, so 33.333% has decimals."""
    number = text.strip().removesuffix("%").strip()
    share = _number(flag, text, number, "comma" if "," in number else "point")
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
