"""The commands' messages and names, in the page's words."""

import math
import re
from collections.abc import Iterable
from datetime import date

from bahncard_gym.data.reading import ReadOptions
from bahncard_gym.data.reading.possible import PossibleReading

TITLES = {
    "bahncard25": "BahnCard 25",
    "bahncard50": "BahnCard 50",
    "bahncard100": "BahnCard 100",
    "bahncard25-trial": "Trial BahnCard 25",
    "bahncard50-trial": "Trial BahnCard 50",
    "bahncard100-trial": "Trial BahnCard 100",
    "swiss-half-fare": "Swiss Half Fare Card",
    "uk-railcard": "UK Railcard",
}
VALUES = {
    "sign": {"negative": "Spending is negative", "positive": "Spending is positive"},
    "date_format": {"dmy": "Day first", "mdy": "Month first", "ymd": "Year first"},
    "decimal": {"point": "Decimal point, as in 1,234.50", "comma": "Decimal comma, as in 1.234,50"},
}
_MOST_CONDITIONS = 5
_SUBJECTS = {"date_column": "Dates from", "amount_column": "Amounts from", "sheet": "The sheet"}
_CONTROLS = {
    "give --expect SUM": "enter them under “Your plans”",
    " (--sign positive counts them)": "",
    "--where on": "not ticked under",
    "marked --discounted": "on which you had a card",
    "--discounted": "the time when you had a card",
    "--where": "your choice of rows",
    "--price": "the fare",
    "--date-column, --amount-column and --stream-column must name": "dates and amounts must be in",
    "--date-column": "the column of dates",
    "--amount-column": "the column of amounts",
    "--date": "the trip's date",
    "--expect": "the sum that you expect",
    "--card-until": "the card's last day",
    "--saver-share": "the share of saver fares",
    "with β = 0": "that makes trips free",
    "a preset; for your own card, give its effective β": "a BahnCard 50",
}
_REMEDY = re.compile(
    r"(; (if|give|choose|keep|to|mark|see)|\. Choose|, or see) [^;]*?(?<!\S)--(?!expect)[a-z].*"
)
_LIST = re.compile(r"\[('[^']*'(?:, '[^']*')*)\]")
_NAMES = re.compile(rf"\b({'|'.join(sorted(TITLES, key=len, reverse=True))})\b(?![-.]\w)")


def title(card: str) -> str:
    return TITLES.get(card, card)


def without_flags(message: str) -> str:
    """The page has controls in their place."""
    message = _REMEDY.sub("", message)
    message = _LIST.sub(r"\1", message)
    for flag, control in _CONTROLS.items():
        message = re.sub(rf"{re.escape(flag)}(?![-\w])", control, message)
    return _NAMES.sub(lambda found: TITLES[found[0]], message)


def sentence(message: str) -> str:
    text = without_flags(message).removeprefix("Caution: ").rstrip(".")
    starts_with_file = re.match(r"\S+\.\w+", text)
    return f"{text if starts_with_file else text[:1].upper() + text[1:]}."


def reading_in_words(reading: PossibleReading) -> list[str]:
    return [text for name, value in reading.options.items() for text in _option_in_words(name, value)]


def choices_in_words(options: ReadOptions) -> list[str]:
    """Those that no control shows."""
    conditions = list(map(_condition_in_words, options.where))
    if len(conditions) > _MOST_CONDITIONS:
        conditions[_MOST_CONDITIONS:] = ["and more"]
    return (_option_in_words("sheet", options.sheet) if options.sheet else []) + conditions


def column_names(handles: Iterable[str]) -> dict[str, str]:
    return {each: f"column {each}" if each.isdecimal() else each for each in handles}


def _option_in_words(name: str, value: str | list[str]) -> list[str]:
    if not isinstance(value, str):
        return list(map(_condition_in_words, value))
    if name in VALUES:
        return [VALUES[name][value]]
    if value.isdecimal() and name != "sheet":
        return [f"{_SUBJECTS[name]} column {value}"]
    return [f"{_SUBJECTS[name]} “{value}”"]


def _condition_in_words(condition: str) -> str:
    column, _, value = condition.partition("=")
    if column.endswith("!"):
        return f"Not where “{column[:-1]}” is “{value}”"
    if len(value) > 2 and value.startswith("*") and value.endswith("*"):
        return f"Where “{column}” contains “{value[1:-1]}”"
    return f"Where “{column}” is “{value}”"


def money(amount: float | str) -> str:
    """JSON has infinity as text."""
    return f"{amount:,.2f}" if math.isfinite(float(amount)) else "never"


def counted(number: float, noun: str) -> str:
    return f"{number:,.10g} {noun}{'' if number == 1 else 's'}"


def lasting(days: float | str) -> str:
    return counted(float(days), "day") if math.isfinite(float(days)) else "for ever"


def off(beta: float) -> str:
    return f"{100 * (1 - beta):.3g}%"


def day_in_words(day: date | str) -> str:
    day = date.fromisoformat(str(day))
    return f"{day.day} {day:%b %Y}"
