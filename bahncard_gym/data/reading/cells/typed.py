"""Numbers and dates as people type them on the command line. Only what is ambiguous is refused."""

import math
from datetime import date

from bahncard_gym.data.reading.cells.amounts import read_amounts
from bahncard_gym.data.reading.cells.dates import read_dates


def typed_number(flag: str, text: str) -> float:
    """Such as 79.90, 79,90, 1.049,90 or €12."""
    if text.strip().lower() in ("inf", "infinity"):
        return math.inf
    try:
        value = float(read_amounts([text.strip()], None).values[0])
    except ValueError:
        plain = text.replace(",", ".")
        raise ValueError(
            f"{flag} {text} is ambiguous: its mark could set off thousands or decimals; "
            f"write {plain.replace('.', '')} or {plain}0"
        ) from None
    if math.isnan(value):
        raise ValueError(f"{flag} takes a number such as 79.90 or 79,90, got {text!r}")
    return value


def typed_share(flag: str, text: str) -> float:
    """Such as 0.4, 0,4 or 40%."""
    number = text.strip().removesuffix("%")
    return typed_number(flag, number) / (100 if number != text.strip() else 1)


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
