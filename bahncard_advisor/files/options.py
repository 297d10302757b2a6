"""What a user can say about files. The command line makes its flags from these fields."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from bahncard_advisor.files.refusals import Choice
from bahncard_gym.support import checks
from bahncard_gym.support.options import as_flags, option

_LISTS = ("where", "search", "payee", "not_payee", "skip_row", "in_file", "accept")
_FOR_ONE_FILE = (
    "date-column|amount-column|stream-column|date-format|where|decimal|sign|encoding|sheet|skip-row"
)
_IN_FILE = re.compile(rf"(.+?):({_FOR_ONE_FILE})=(.*)", re.DOTALL)


@dataclass(frozen=True)
class ReadOptions:
    date_column: str | None = option(None, str, "heading or number of the column of dates")
    amount_column: str | None = option(None, str, "heading or number of the column of amounts")
    stream_column: str | None = option(
        None, str, "heading or number of a column that splits the rows into streams"
    )
    date_format: str | None = option(None, str, "dmy, mdy, ymd, or a pattern such as %d/%m/%Y")
    where: Sequence[str] = option(
        (), list, "keep rows with COLUMN=VALUE, or COLUMN!=VALUE; * is any text; may be repeated"
    )
    decimal: str | None = option(None, str, "the decimal mark: point or comma")
    sign: str | None = option(None, str, "how spending is written: positive or negative")
    encoding: str | None = option(None, str, "the text encoding, such as cp1252")
    sheet: str | None = option(None, str, "the sheet of a workbook")
    accounts: str | None = option(
        None, str, "whether equal payments in several files are the same, or separate"
    )
    all_payees: bool = option(False, bool, "count the payments to everyone")
    railways: bool = option(
        False, bool, "count the payments to the cards' railways, or else to all known ones"
    )
    search: Sequence[str] = option(
        (), list, "count the payments with this text in their payee or purpose; may be repeated"
    )
    payee: Sequence[str] = option(
        (), list, "count the payments to this name, whatever their booking numbers; may be repeated"
    )
    not_payee: Sequence[str] = option((), list, "leave out the payments to this name; may be repeated")
    unnamed: str | None = option(
        None, str, "whether payments that only their amounts mark as a card or a pass are cards, or fares"
    )
    accept: Sequence[str] = option(
        (),
        list,
        "go on despite incomplete statements, or guesses that decide the advice: incomplete or guesses",
    )
    skip_row: Sequence[str] = option((), list, "leave out the row of this number; may be repeated")
    in_file: Sequence[str] = option(
        (), list, "a flag for one file alone, as in card.csv:sign=positive; may be repeated"
    )

    def __post_init__(self) -> None:
        for name in _LISTS:
            values = getattr(self, name)
            listed = [values] if isinstance(values, str | int) else values
            object.__setattr__(self, name, tuple(map(str, listed)))
        for name, choices in (
            ("decimal", ("point", "comma")),
            ("sign", ("positive", "negative")),
            ("accounts", ("same", "separate")),
            ("unnamed", ("cards", "fares")),
        ):
            if getattr(self, name) is not None:
                checks.choice(f"--{name}", getattr(self, name), choices)
        for each in self.accept:
            checks.choice("--accept", each, ("incomplete", "guesses"))
        if self.all_payees and self.names_fares:
            raise ValueError(
                "--all-payees counts everyone, so give it without --railways, --search and --payee"
            )
        if self.date_format is not None and "%" not in self.date_format:
            checks.choice(
                "--date-format", self.date_format, ("dmy", "mdy", "ymd", "a pattern such as %d/%m/%Y")
            )
        for flag, values, form, wanted in (
            ("--where", self.where, re.compile("(?s).*=.*"), "COLUMN=VALUE or COLUMN!=VALUE"),
            ("--search", self.search, re.compile(r"(?s)\s*\S.*"), "a text to look for"),
            ("--skip-row", self.skip_row, re.compile("[0-9]{1,9}"), "the number of a row"),
            ("--in-file", self.in_file, _IN_FILE, f"FILE:FLAG=VALUE, with a FLAG of {_FOR_ONE_FILE}"),
        ):
            for value in values:
                if not form.fullmatch(value):
                    raise ValueError(f"{flag} takes {wanted}, got {value!r}")

    @property
    def names_fares(self) -> bool:
        """Whether only the payments that are named or found count."""
        return bool(self.railways or self.search or self.payee)

    @property
    def picks_payees(self) -> bool:
        return self.all_payees or self.names_fares or bool(self.not_payee)

    def with_choice(self, choice: Mapping[str, Any]) -> "ReadOptions":
        """These options, and more. Lists add up."""
        return replace(self, **both({name: getattr(self, name) for name in _LISTS}, choice))

    @cached_property
    def by_file(self) -> dict[str, Choice]:
        """What `in_file` says."""
        choices: dict[str, Choice] = defaultdict(dict)
        for found in filter(None, map(_IN_FILE.fullmatch, self.in_file)):
            file, flag, value = found.groups()
            name = flag.replace("-", "_")
            choices[file] = both(choices[file], {name: [value] if name in _LISTS else value})
        return dict(choices)

    @cached_property
    def _shared(self) -> "ReadOptions":
        return replace(self, in_file=())

    def of_files(self, names: Iterable[str]) -> "ReadOptions":
        """As they hold for these files."""
        own: Choice = {}
        for name in names:
            for handle in handles_of(name):
                own = both(own, self.by_file.get(handle, {}))
        return self._shared.with_choice(own) if own else self._shared


def handles_of(path: str) -> list[str]:
    """What --in-file can call a file: its bare name, or the path that was given."""
    return list(dict.fromkeys([re.split(r"[/\\]", path)[-1], path]))


def both(first: Mapping[str, Any], second: Mapping[str, Any]) -> Choice:
    lists = {name: [*first[name], *second[name]] for name in _LISTS if name in first and name in second}
    return {**first, **second, **lists}


def for_file(file: str, choice: Choice) -> Choice:
    """The same choice for one file alone. Without a file, it stays as it is."""
    if not file:
        return choice
    entries = list(choice.get("in_file", ()))
    for name, value in choice.items():
        if name != "in_file":
            values = value if name in _LISTS else [value]
            entries += [f"{file}:{name.replace('_', '-')}={each}" for each in values]
    return {"in_file": entries}


def suggestion(choice: Choice) -> str:
    """Its flags, safe to paste into a shell. They may hold any text from a file."""
    return " ".join(map(_quoted, as_flags(ReadOptions(**choice))))


def _quoted(argument: str) -> str:
    """Double quotes also suit Windows, but a POSIX shell expands some signs within them."""
    if re.fullmatch("[-a-z]+", argument):
        return argument
    return shlex.quote(argument) if re.search(r'[$`\\"]|!(?!=)', argument) else f'"{argument}"'
