"""Made-up travellers who keep to a pattern, for the tests of the advice."""

from datetime import date, timedelta

import numpy as np

FIRST = date(2024, 1, 1)  # A Monday.
END = 728
SIX = ["bahncard"]
YEARLY = ["bahncard25", "bahncard50", "bahncard100"]
PASSES = {"week": (39.5, 0, 7), "month": (118, 0, 30), "year": (1180, 0, 365)}
SWISS = {"half": (190, 0.5, 365), "year": (3995, 0, 365), "month": (440, 0, 30)}


def dated(day):
    return str(FIRST + timedelta(int(day)))


def weekdays(fare):
    times = [day for day in range(END + 1) if day % 7 < 5]
    return times, [fare] * len(times)


def every(gap, fare):
    times = list(range(END, -1, -gap))[::-1]
    return times, [fare] * len(times)


def summers(fare, years=3):
    """Every second day from June to August."""
    times = np.concatenate([np.arange(152, 244, 2) + 365 * year for year in range(years)]).tolist()
    return times, [fare] * len(times)


def tickets(times, prices):
    """As a file."""
    return "date,price\n" + "".join(
        f"{dated(day)},{price}\n" for day, price in zip(times, prices, strict=True)
    )
