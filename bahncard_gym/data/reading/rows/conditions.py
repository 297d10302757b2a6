"""The rows that --where chooses."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from fnmatch import translate
from itertools import islice
from typing import TYPE_CHECKING

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.table import Table, shown

if TYPE_CHECKING:
    from bahncard_gym.data.reading.ledger import Ledger


def by_column(table: Table, where: Sequence[str]) -> dict[tuple[int, bool], list[str]]:
    """The values of --where, by column and by whether they are negated."""
    wanted = defaultdict(list)
    for condition in where:
        name, _, value = condition.partition("=")
        wanted[table.find(name.removesuffix("!"), "--where"), name.endswith("!")].append(value)
    return wanted


def apply(ledger: Ledger, conditions: dict[tuple[int, bool], list[str]]) -> None:
    for (k, negated), values in conditions.items():
        heading = ledger.table.headings[k]
        cells = {cell: words.plain(shown(cell)) for cell in ledger.table.distinct(k)}
        matches = {value: _matching(cells, words.plain(value)) for value in values}
        matching = set().union(*matches.values())
        ledger.leave_out(
            ledger.table.rows_where(k, matching.__contains__) == negated, f"--where on {heading!r}"
        )
        if not ledger.kept.any():
            examples = sorted(map(shown, cells))[:8]
            raise ValueError(
                f"no row passes --where with {values}; {heading!r} holds values such as {examples}"
            )
        for value in (value for value, found in matches.items() if not found):
            others = {text: cell for cell, text in islice(cells.items(), 5000) if cell not in matching}
            if close := get_close_matches(words.plain(value), others, 1, 0.85):
                raise ValueError(
                    f"--where {heading}={value} matches no row; did you mean {others[close[0]]!r}?"
                )
            ledger.caution(f"no row has {value!r} under {heading!r}, so that --where has no effect")


def _matching(cells: dict[str, str], value: str) -> set[str]:
    """The cells whose plain text is the value; failing that, with any text in the place of each *."""
    exact = {cell for cell, text in cells.items() if text == value}
    if exact or "*" not in value:
        return exact
    pattern = re.compile(translate(re.sub(r"([?[])", r"[\1]", value)))
    return {cell for cell, text in cells.items() if pattern.match(text)}
