"""Messages, names and figures, in the page's words."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date
from typing import Any

from bahncard_advisor.advice import units
from bahncard_advisor.files.groups import Search, without_conditions_on
from bahncard_advisor.files.messages import (
    CardName,
    Day,
    FileName,
    Flag,
    Heading,
    Message,
    Part,
    Quoted,
    Remedy,
    TheCard,
)
from bahncard_advisor.files.options import ReadOptions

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
    "encoding": {
        "cp1252": "The headings are right as they are",
        "cp1250": "It is Czech, Polish, Hungarian or the like",
    },
    "accounts": {
        "same": "They are of one account, or list the same trips",
        "separate": "They are of separate accounts, and all count",
    },
    "unnamed": {"fares": "It was a fare", "cards": "It was the card"},
    "accept": {"incomplete": "Go on with the payments that it has", "guesses": "It was read rightly"},
}
HOW_OFTEN = {
    "once": "Once",
    "daily": "Every day",
    "weekdays": "Monday to Friday",
    "weekly": "Every week",
    "fortnightly": "Every two weeks",
    "monthly": "Every month",
}
_MOST_CONDITIONS = 5
_UNSEEN = ("sheet", "skip_row", "where", "unnamed", "accept")
_SUBJECTS = {"date_column": "Dates from", "amount_column": "Amounts from", "sheet": "The sheet"}
_REMEDIES = {
    "card_until": "enter its next last day under “Your cards”",
    "discounted": "say so under “Your cards”",
    "notice_given": "say so under “Your cards”",
    "payee": "tick them in step 2",
    "expect": "enter your plans under “Your cards”",
    "saver_share": "say so under “Your cards”",
    "until": "say under “Your cards” how far your file goes",
}
_FLAGS = {
    "--amount-column": "the column of amounts",
    "--date-column": "the column of dates",
    "--where": "your choice of rows",
    "--where on": "not ticked under",
}


def title(card: str) -> str:
    return TITLES.get(card, card)


def the(card: str) -> str:
    return f"the {TITLES[card]}" if card in TITLES else card


def worded(message: str) -> str:
    return "".join(map(_part_in_words, Message(message).parts))


def sentence(message: str) -> str:
    text = worded(message).rstrip(".")
    parts = (part for part in Message(message).parts if not isinstance(part, Heading))
    starts_with_file = isinstance(next(parts, ""), FileName)
    return f"{text if starts_with_file else text[:1].upper() + text[1:]}."


def _part_in_words(part: str | Part) -> str:
    """The controls beside a message take the place of most remedies."""
    match part:
        case Remedy(option=option):
            return _REMEDIES[option] if option else ""
        case Flag(text=flag):
            return _FLAGS.get(flag, flag)
        case TheCard(text=name):
            return the(name)
        case CardName(text=name):
            return title(name)
        case Day(text=day):
            return day_in_words(day)
        case Quoted(values=values):
            return ", ".join(map(repr, values))
        case Heading():
            return ""
    return str(part)


def choice_in_words(choice: Mapping[str, Any]) -> list[str]:
    texts = []
    for name, value in choice.items():
        if name == "in_file":
            for file, own in ReadOptions(in_file=value).by_file.items():
                texts.append(f"In {file}: {' · '.join(choice_in_words(own))}")
        elif name == "where":
            texts += _conditions_in_words(value)
        elif name == "accept":
            texts += [VALUES[name][each] for each in value]
        elif name == "payee":
            texts += [f"Count “{each or '(blank)'}” too" for each in value]
        elif name == "skip_row":
            texts.append(f"Leave out {'row' if len(value) == 1 else 'rows'} {', '.join(value)}")
        else:
            texts.append(_option_in_words(name, value))
    return texts


def unseen_choices(options: ReadOptions, listed_by: str | None) -> list[str]:
    """Those that no control shows, while the list is by this column or by payee."""
    if listed_by:
        options = without_conditions_on(listed_by, options)
    texts = choice_in_words({name: getattr(options, name) for name in _UNSEEN if getattr(options, name)})
    for file, choice in options.by_file.items():
        if unseen := {name: value for name, value in choice.items() if name in _UNSEEN}:
            texts.append(f"In {file}: {' · '.join(choice_in_words(unseen))}")
    if listed_by and (options.names_fares or options.not_payee):
        texts.append("Only the payees that you ticked")
    return texts


def found_by(searches: Collection[Search]) -> str:
    texts = sorted(f"“{search}”" if search else "a railway's name" for search in searches)
    return f"with {' or '.join(texts)}"


def column_names(handles: Iterable[str]) -> dict[str, str]:
    return {each: f"column {each}" if each.isdecimal() else each for each in handles}


def _option_in_words(name: str, value: str) -> str:
    if name in VALUES:
        return VALUES[name][value]
    if value.isdecimal() and name != "sheet":
        return f"{_SUBJECTS[name]} column {value}"
    return f"{_SUBJECTS[name]} “{value}”"


def _conditions_in_words(conditions: Sequence[str]) -> list[str]:
    more = ["and more"] if len(conditions) > _MOST_CONDITIONS else []
    return [*map(_condition_in_words, conditions[:_MOST_CONDITIONS]), *more]


def _condition_in_words(condition: str) -> str:
    column, _, value = condition.partition("=")
    if column.endswith("!"):
        return f"Not where “{column[:-1]}” is “{value}”"
    if value == "*":
        return f"Whatever “{column}” is"
    if len(value) > 2 and value.startswith("*") and value.endswith("*"):
        return f"Where “{column}” contains “{value[1:-1]}”"
    return f"Where “{column}” is “{value}”"


def money(amount: float | str, currency: str | None = None) -> str:
    """JSON has infinity as text."""
    return units.money(float(amount), currency) if math.isfinite(float(amount)) else "never"


def lasting(days: float | str) -> str:
    return units.counted(float(days), "day") if math.isfinite(float(days)) else "for ever"


def day_in_words(day: date | str) -> str:
    day = date.fromisoformat(str(day))
    return f"{day.day} {day:%b %Y}"
