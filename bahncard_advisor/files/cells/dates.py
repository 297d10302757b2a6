"""Dates. The order of day, month and year is decided once, for a whole column."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date, datetime

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import NUMERIC
from bahncard_advisor.files.cells.shapes import Shapes
from bahncard_advisor.files.messages import Message, Remedy
from bahncard_advisor.files.refusals import AmbiguousError

_CLOCK = re.compile(
    r"(?:T|\b)\d{1,2}[:h]\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s*[ap]\.?m\b\.?|\s*u[hu]r)?"
    r"(?:\s*(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T|MES?Z)\b)?(?:\s*[+-]\d\d(?::?\d\d)?(?: UTC)?)?"
    r"|(?<=\d{8})T\d{4,6}Z?"
    r"|(?<=[-./]\d{4} )\d{1,2}\.\d\d(?:\.\d\d)?$",
    re.IGNORECASE,
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_SERIAL_ORIGIN = date(1899, 12, 30).toordinal()
_UNIX_ORIGIN = date(1970, 1, 1).toordinal()

Parts = tuple[str, str, str]
# Most cells of a wide table are words or small amounts.
_PLAINLY_NO_DATE = re.compile(r"\D*|-?[0-9]{1,4}(?:[.,][0-9]{1,2})?")


def _around_clock(cell: str) -> tuple[slice, slice]:
    """What stands before the time of day, and what after it."""
    text = cell.lstrip(NUMERIC)
    start = len(cell) - len(text)
    found = len(text) > 10 and _CLOCK.search(text, max(text.find(":") - 3, 0))
    if not found:
        return slice(start, None), slice(0)
    return slice(start, start + found.start()), slice(start + found.end(), None)


def without_clock(cell: str) -> str:
    """The date as written: a time of day and its zone are dropped, never converted."""
    before, after = _around_clock(cell)
    return f"{cell[before]} {cell[after]}".strip()


def without_clocks(cells: list[str]) -> list[str]:
    """`without_clock` for a column."""
    if max(map(len, cells)) <= 10 and NUMERIC not in "".join(cells):
        return cells
    shapes = Shapes(cells)
    before, after = zip(*map(_around_clock, shapes.examples), strict=True)
    halves = zip(shapes.cut(cells, before), shapes.cut(cells, after), strict=True)
    return list(map(str.strip, map(" ".join, halves)))


def _parts(text: str) -> Parts | None:
    text = words.plain(text).strip("'=\"")
    if len(text) > 40:
        return None
    if re.fullmatch(r"(19|20)\d{6}", text):
        return text[:4], text[4:6], text[6:]
    tokens = [token for token in re.findall(r"[0-9]+|[^\W\d]+", text) if token not in words.DATE_FILLERS]
    if len(tokens) == 4 and tokens[0] in words.WEEKDAYS:
        del tokens[0]
    elif len(tokens) == 4 and tokens[-1] in words.WEEKDAYS:
        del tokens[-1]
    if len(tokens) != 3:
        return None
    # One separator throughout tells 1.12.25 from an amount such as 1,012.25.
    if all(map(str.isdigit, tokens)) and not re.search(r"\d ?([-./ ]) ?\d+ ?\1 ?\d", text):
        return None
    first, middle, last = tokens
    return first, middle, last


def _day(parts: Parts, order: str) -> int | None:
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    if len(year) not in (2, 4) or len(day) > 2 or (month.isdigit() and len(month) > 2):
        return None
    try:
        full_year = int(year) if len(year) == 4 else 1970 + (int(year) + 30) % 100
        value = date(full_year, words.MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return value.toordinal() if 1900 <= full_year < 2200 else None


def _readings(text: str) -> dict[str, int]:
    parts = _parts(text)
    days = {order: _day(parts, order) for order in _ORDERS} if parts else {}
    return {order: day for order, day in days.items() if day}


def _counted_day(text: str) -> int | None:
    """A spreadsheet's serial day, or Unix time in seconds or milliseconds."""
    if re.fullmatch(r"[2-6][0-9]{4}([.,][0-9]+)?", text):
        return _SERIAL_ORIGIN + int(text[:5])
    if re.fullmatch(r"[12][0-9]{9}([0-9]{3}|\.[0-9]+)?", text):
        return _UNIX_ORIGIN + int(text[:10]) // 86_400
    return None


def _by_pattern(text: str, pattern: str) -> int | None:
    """The text has lost its time of day, unless that is written in a way that only the pattern knows."""
    without_time = re.sub(r"[ T,]*%[HIX](?:.*%[MSfpzZ])?Z?[ ,]*", " ", pattern).strip()
    for each in dict.fromkeys((without_time, re.sub(r"[ T,]*%[HI].*", "", pattern), pattern)):
        with suppress(ValueError, re.error):
            return datetime.strptime(text.strip(" ,"), each).toordinal() if each else None
    return None


def looks_like_date(cell: str, pattern: str | None = None, *, counted: bool = False) -> bool:
    if not pattern and _PLAINLY_NO_DATE.fullmatch(cell):
        return False
    text = without_clock(cell.strip())
    if pattern and "%" in pattern and _by_pattern(text, pattern):
        return True
    return bool(_readings(text) or (counted and _counted_day(text)))


def lacks_year(cell: str) -> bool:
    """Whether a cell is a day and a month alone, such as 03/15, 15.03. or 15 Mar."""
    text = words.plain(without_clock(cell.strip()))
    tokens = re.findall(r"[0-9]+|[^\W\d]+", text)
    is_spelled_so = re.fullmatch(r"\d+[-/]\d+|\d+\.\d+\.", text) or any(
        each in words.MONTHS for each in tokens
    )
    if len(tokens) != 2 or not is_spelled_so:
        return False
    return any(_day((tokens[0], tokens[1], "2000"), order) for order in ("dmy", "mdy"))


def no_year_error(example: str) -> ValueError:
    return ValueError(
        f"dates such as {example.strip()!r} have no year; export them with it, or add it in a spreadsheet"
    )


def read_dates(
    texts: Collection[str],
    date_format: str | None,
    *,
    points_are_day_first: bool = False,
    other_dates: Iterable[str] = (),
) -> tuple[dict[str, int], str]:
    """Return the day number of each distinct text that is a date, and the order in words.

    `other_dates` stand elsewhere in the file. Those of the same form may show the order.
    """
    if date_format and "%" in date_format:
        # A workbook's real dates arrive in ISO form, whatever the pattern for its text.
        days = {text: _by_pattern(text, date_format) or _by_pattern(text, "%Y-%m-%d") for text in texts}
        if not re.search(r"%[YyGcx]", date_format):
            for text in sorted(days):
                if _by_pattern(text, date_format):
                    raise no_year_error(text)
        return {text: day for text, day in days.items() if day}, f"as {date_format}"
    readings = {text: found for text in texts if (found := _readings(text))}
    if not readings:
        counted = {text: day for text in texts if (day := _counted_day(text))}
        return counted, "as spreadsheet serial days or Unix time"
    evident = {text: next(iter(found.values())) for text, found in readings.items() if _is_evident(text)}
    unclear = {text: found for text, found in readings.items() if text not in evident}
    if not unclear:
        return evident, " or ".join(
            sorted({_ORDERS[order] for found in readings.values() for order in found})
        )
    pointed = points_are_day_first and all(
        text.count(".") >= 2 and "dmy" in found for text, found in unclear.items()
    )
    try:
        order = date_format or _column_order(unclear, evident, "dmy" if pointed else None)
    except AmbiguousError:
        shown_order = _order_shown_by(other_dates, unclear)
        if shown_order is None:
            raise
        order = _column_order(unclear, evident, shown_order)
    return evident | {text: found[order] for text, found in unclear.items() if order in found}, _ORDERS[order]


def _is_evident(text: str) -> bool:
    """A full year in front, or a full year and a month's name, leave one reading only."""
    parts = _parts(text) or ("", "", "")
    return len(parts[0]) == 4 or (len(parts[-1]) == 4 and not "".join(parts).isdigit())


def _form(text: str) -> str:
    return re.sub(r"\d\d?", "0", text.strip())


def _order_shown_by(other_dates: Iterable[str], unclear: Collection[str]) -> str | None:
    """The one order that fits every date of this form."""
    forms = set(map(_form, unclear))
    orders = set(_ORDERS)
    for text in {*unclear, *map(without_clock, other_dates)}:
        if _form(text) in forms and (found := _readings(text)):
            orders &= set(found)
    return orders.pop() if len(orders) == 1 else None


def _column_order(unclear: dict[str, dict[str, int]], evident: dict[str, int], usual: str | None) -> str:
    columns = {
        order: [found[order] for found in unclear.values()]
        for order in ([usual] if usual else _ORDERS)
        if all(order in found for found in unclear.values())
    }
    if not columns:
        clashes = {
            text for order in ("dmy", "mdy") for text in [t for t in unclear if order not in unclear[t]][:1]
        }
        raise AmbiguousError(
            Message(
                f"no one order of day and month fits both {' and '.join(map(repr, sorted(clashes)))}; "
                "mend the file",
                Remedy(", or see --date-format"),
            ),
            ({"date_format": each} for each in ("dmy", "mdy")),
        )
    spans = {order: max(days) - min(days) for order, days in columns.items()}
    # A two-digit year rarely comes first: consider that only if it makes the history much more compact.
    if (
        len(columns) > 1
        and "ymd" in columns
        and 2 * spans["ymd"] >= min(spans[o] for o in spans if o != "ymd")
    ):
        del columns["ymd"]
    order, days = next(iter(columns.items()))
    for other in columns:
        if columns[other] != days:
            text = min(text for text, found in unclear.items() if found[order] != found[other])
            raise AmbiguousError(
                Message(
                    f"cannot tell whether dates such as {text.strip()!r} are {_ORDERS[order]} or "
                    f"{_ORDERS[other]}",
                    remedy=f"give --date-format {order} or --date-format {other}",
                ),
                ({"date_format": each} for each in columns),
            )
    # A spreadsheet in another locale converts days 1 to 12, swapped, and leaves the others as text.
    converted = [date.fromordinal(day).day for day in evident.values()]
    if len(converted) > 1 and max(converted) <= 12 and min(date.fromordinal(day).day for day in days) > 12:
        raise AmbiguousError(
            Message(
                f"dates such as {next(iter(evident)).strip()!r} and {next(iter(unclear)).strip()!r} "
                "are mixed, as when a "
                f"spreadsheet swaps day and month",
                remedy=f"if they are right, give --date-format {order}",
            ),
            [{"date_format": order}],
        )
    return order
