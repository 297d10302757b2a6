"""The rows that --where chooses."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from fnmatch import translate
from itertools import islice

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.messages import Flag, Message, Quoted
from bahncard_advisor.files.options import suggestion
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.table import Table, shown
from bahncard_gym.support.arrays import Flags

Conditions = dict[tuple[int, bool], list[str]]  # Values, by column and by whether they are negated.


def by_column(table: Table, where: Sequence[str]) -> Conditions:
    wanted = defaultdict(list)
    for condition in where:
        name, _, value = condition.partition("=")
        wanted[table.find(name.removesuffix("!"), "--where"), name.endswith("!")].append(value)
    return dict(wanted)


def reason(heading: str) -> str:
    return Message(Flag("--where on"), f" {heading!r}")


def rows_with(table: Table, k: int, values: list[str]) -> Flags:
    rows = np.zeros(len(table.rows), np.bool_)
    for column in _spelled_in(table, k):
        cells = table.by_plain_text(column)
        matching = {cell for value in values for cell in _matching(cells, value)}
        rows |= table.rows_where(column, matching.__contains__)
    return rows


def _spelled_in(table: Table, k: int) -> list[int]:
    return [k, entries.OTHER_NAME] if table.is_statement and k == entries.PAYEE else [k]


def _matching(cells: dict[str, list[str]], value: str) -> list[str]:
    """The cells whose plain text is the value; failing that, with any text in the place of each *."""
    value = words.plain(value)
    if value in cells or "*" not in value:
        return cells.get(value, [])
    pattern = re.compile(translate(re.sub(r"([?[])", r"[\1]", value)))
    return [cell for text, spellings in cells.items() if pattern.match(text) for cell in spellings]


def idle_values(tables: list[tuple[Table, Conditions]]) -> list[str]:
    """A caution for each value that no table has. It is refused if it seems misspelt, or if all are such."""
    cells: dict[tuple[str, bool, tuple[str, ...]], dict[str, list[str]]] = defaultdict(dict)
    for table, conditions in tables:
        for (k, negated), values in conditions.items():
            for column in _spelled_in(table, k):
                cells[table.handle(k), negated, tuple(values)] |= table.by_plain_text(column)
    return [each for condition, held in cells.items() for each in _idle_values(*condition, held)]


def _idle_values(column: str, negated: bool, values: Sequence[str], cells: dict[str, list[str]]) -> list[str]:
    matches = {value: _matching(cells, value) for value in values}
    idle = [value for value, found in matches.items() if not found]
    if len(idle) == len(matches) and not negated:
        examples = sorted(shown(spellings[0]) for text, spellings in cells.items() if text)[:8]
        raise ValueError(
            Message(
                "no row passes ",
                Flag("--where"),
                " with ",
                Quoted(values),
                f"; {column!r} holds values such as ",
                Quoted(examples),
            )
        )
    matching = set().union(*matches.values())
    others = [text for text, spellings in islice(cells.items(), 5000) if spellings[0] not in matching]
    for value in idle:
        if close := get_close_matches(words.plain(value), others, 1, 0.85):
            _, _, given = suggestion({"where": f"{column}={value}"}).partition("--where")
            guess = cells[close[0]][0]
            raise ValueError(Message(Flag("--where"), f"{given} matches no row; did you mean {guess!r}?"))
    return [
        Message(f"no row has {value!r} under {column!r}, so that ", Flag("--where"), " has no effect")
        for value in idle
    ]
