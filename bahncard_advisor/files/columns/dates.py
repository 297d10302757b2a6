"""Which column holds the dates."""

import re
from datetime import date

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.dates import (
    lacks_year,
    looks_like_date,
    no_year_error,
    read_dates,
    without_clock,
)
from bahncard_advisor.files.columns.sample import ColumnSample
from bahncard_advisor.files.messages import Message, Quoted
from bahncard_advisor.files.table import shown

DAYS_TO_SETTLE = 14
USUAL_DAYS_TO_SETTLE = 4
_GLANCE = 10  # Cells, which spare most columns a closer look.


def _is_named(name: str) -> bool:
    """Only then are plain numbers taken for days. "End of day balance" names none."""
    return words.DATE.search(name) and not words.BALANCE.search(name)


def may_hold_dates(sample: ColumnSample, k: int) -> bool:
    """Whether a user could have reason to choose it."""
    cells = sample.cells[k]
    if _is_named(sample.names[k]) or any(looks_like_date(cell, sample.options.date_format) for cell in cells):
        return True
    is_money = words.BALANCE.search(sample.names[k]) or words.AMOUNT.search(sample.names[k])
    days = (shown(cell).isdecimal() and looks_like_date(cell, counted=True) for cell in cells if cell)
    return not is_money and all(days)


def holds_dates(sample: ColumnSample, k: int) -> bool:
    named = _is_named(sample.names[k])
    filled = list(filter(None, sample.cells[k]))
    glance = filled[: _GLANCE // 2] + filled[:: len(filled) // _GLANCE | 1]
    if not named and not any(looks_like_date(cell, sample.options.date_format) for cell in glance):
        return False
    dates = sum(looks_like_date(cell, sample.options.date_format, counted=named) for cell in filled)
    return dates > 0 and (named or 2 * dates >= len(filled))


def date_column(sample: ColumnSample, dated: list[int]) -> int:
    if not dated:
        raise _no_dates(sample)
    names = sample.names
    texts = {k: list(map(without_clock, sample.cells[k])) for k in dated}
    first_rank = [k for k in dated if not words.SECOND_DATE.search(names[k])] or dated
    finest = max(len(set(texts[k])) for k in first_rank)
    first_rank = [k for k in first_rank if not _marks_periods(names[k], set(texts[k]), finest)] or first_rank
    best = [k for k in first_rank if words.DATE.search(names[k])] or first_rank

    delays = {k: _delay(texts[best[0]], texts[k], sample.options.date_format) for k in best}
    close = {k: delay for k, delay in delays.items() if delay is not None}
    if len(close) < len(best):
        raise sample.undecided(best, "all hold dates", "date_column")
    # The earlier date is that of the purchase.
    chosen = min(best, key=lambda k: (texts[k].count(""), close[k]))
    if others := [k for k in best if texts[k] != texts[chosen]]:
        sample.ties.append(
            f"the dates under {sample.quoted(others)} are within days of those under "
            f"{sample.quoted([chosen])}, which were taken"
        )
    return chosen


def _no_dates(sample: ColumnSample) -> ValueError:
    for cells in sample.cells:
        partial = list(filter(lacks_year, cells))
        if 2 * len(partial) > sum(map(bool, cells)):
            return no_year_error(partial[0])
    return ValueError(
        Message(
            "none of the columns ",
            Quoted(sample.table.headings),
            " holds dates",
            remedy="give --date-column or --date-format",
        )
    )


def _marks_periods(name: str, texts: set[str], finest: int) -> bool:
    """Whether a column only says in which billing period a row falls, while another has more dates."""
    if words.PERIOD.search(name):
        return len(texts) < finest or "period" in name
    if 2 * len(texts) > finest:
        return False
    for order in ("dmy", "mdy"):
        days = read_dates(texts, order)[0].values()
        if any(days and len({date.fromordinal(day + shift).day for day in days}) == 1 for shift in (0, 1)):
            return True
    return False


def _delay(these: list[str], those: list[str], date_format: str | None) -> float | None:
    """By how many days those follow these on average; None unless that is as little as a payment takes.

    Any order of day and month will do that fits both. Which one is right is asked later.
    """
    if these == those:
        return 0.0
    pairs = [pair for pair in zip(these, those, strict=True) if all(re.search(r"\d", text) for text in pair)]
    for order in [date_format] if date_format else ("dmy", "mdy", "ymd"):
        these_days, _ = read_dates(set(these), order)
        those_days, _ = read_dates(set(those), order)
        gaps = np.array([those_days.get(that, np.nan) - these_days.get(this, np.nan) for this, that in pairs])
        usual = np.abs(gaps) <= USUAL_DAYS_TO_SETTLE
        settled = np.abs(gaps) <= DAYS_TO_SETTLE
        if pairs and usual.mean() >= 0.5 and settled.mean() >= 0.95:
            return float(gaps[settled].mean())
    return None
