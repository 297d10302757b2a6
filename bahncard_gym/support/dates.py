"""Arithmetic on the calendar."""

import calendar
from datetime import date


def months_later(day: date, months: int) -> date:
    """The same day of that month, or its last. `months` may be negative."""
    year, month = divmod(12 * day.year + day.month - 1 + months, 12)
    _, length = calendar.monthrange(year, month + 1)
    return date(year, month + 1, min(day.day, length))
