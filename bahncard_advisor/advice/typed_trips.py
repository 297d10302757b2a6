"""Planned trips as a person types them: a fare, how often, and the first and last day."""

import math
from collections.abc import Callable
from datetime import date, timedelta

from bahncard_advisor.files.cells.typed import typed_date, typed_number
from bahncard_gym.support import checks
from bahncard_gym.support.dates import months_later

MOST_DAYS = 3653
_SATURDAY = 5

Trips = list[tuple[date, float]]


def _is_monthly(first: date, day: date) -> bool:
    return day == months_later(first, 12 * (day.year - first.year) + day.month - first.month)


# Whether there is a trip on a day, given the first day.
HOW_OFTEN: dict[str, Callable[[date, date], bool]] = {
    "once": lambda first, day: day == first,
    "daily": lambda first, day: True,
    "weekdays": lambda first, day: day.weekday() < _SATURDAY,
    "weekly": lambda first, day: (day - first).days % 7 == 0,
    "fortnightly": lambda first, day: (day - first).days % 14 == 0,
    "monthly": _is_monthly,
}


def days_of(how_often: str, first: date, last: date) -> list[date]:
    days = (first + timedelta(later) for later in range((last - first).days + 1))
    return [day for day in days if HOW_OFTEN[how_often](first, day)]


def typed_trips(text: str) -> Trips:
    """From FARE:OFTEN:FIRST:LAST, or FARE:once:DAY."""
    fare, *schedule = text.rsplit(":", 2 if ":once:" in text else 3)
    if len(schedule) != (2 if ":once:" in text else 3) or schedule[0] not in HOW_OFTEN:
        raise ValueError(
            "--trips takes FARE:once:DAY or FARE:OFTEN:FIRST:LAST, where OFTEN is one of "
            f"{', '.join(list(HOW_OFTEN)[1:])}; got {text!r}"
        )
    amount = checks.number("the fare of --trips", typed_number("--trips", fare), 0, math.inf, "()")
    first = typed_date("--trips", schedule[1])
    last = typed_date("--trips", schedule[-1])
    if (last - first).days > MOST_DAYS:
        raise ValueError(f"--trips {text} goes on for more than ten years")
    days = days_of(schedule[0], first, last)
    if not days:
        raise ValueError(f"--trips {text} has no such day from its first to its last")
    return [(day, amount) for day in days]
