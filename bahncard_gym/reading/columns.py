"""Which column holds the dates, the amounts and the streams."""

from dataclasses import dataclass
from itertools import chain

import numpy as np

from bahncard_gym.reading import words
from bahncard_gym.reading.amounts import BLANKS, looks_like_amount, read_amounts
from bahncard_gym.reading.dates import looks_like_date, without_clock
from bahncard_gym.reading.options import ReadOptions
from bahncard_gym.reading.table import Table

_SAMPLE = 500


@dataclass(frozen=True)
class Columns:
    date: int
    amount: int
    stream: int | None


def choose_columns(table: Table, options: ReadOptions) -> Columns:
    step = len(table.rows) // _SAMPLE | 1  # Odd, so that it does not meet only the blank lines between rows.
    sample = Table(table.headings, table.rows[::step])
    cells = [sample.column(k) for k in range(len(table.headings))]
    names = [words.heading(heading) for heading in table.headings]
    dated = [k for k, name in enumerate(names) if _holds_dates(cells[k], name, options)]

    stream = names.index("stream") if "stream" in names else None
    if options.stream_column is not None:
        stream = table.find(options.stream_column, "--stream-column")
    if options.date_column is None:
        date = _date_column(table, names, cells, [k for k in dated if k != stream])
    else:
        date = table.find(options.date_column, "--date-column")
    if options.amount_column is None:
        free = [k for k in range(len(names)) if k not in (date, stream, *dated)]
        amount = _amount_column(table, names, cells, free, options)
    else:
        amount = table.find(options.amount_column, "--amount-column")
    if len({date, amount, stream}) < 3:
        raise ValueError("--date-column, --amount-column and --stream-column must name different columns")
    return Columns(date, amount, stream)


def _holds_dates(cells: list[str], name: str, options: ReadOptions) -> bool:
    named = bool(words.DATE.search(name))
    filled = [cell for cell in cells if cell]
    dates = sum(looks_like_date(cell, options.date_format, counted=named) for cell in filled)
    return dates > 0 and (named or 2 * dates >= len(filled))


def _date_column(table: Table, names: list[str], cells: list[list[str]], dated: list[int]) -> int:
    if not dated:
        raise ValueError(
            f"none of the columns {table.headings} holds dates; give --date-column or --date-format"
        )
    first_rank = [k for k in dated if not words.SECOND_DATE.search(names[k])] or dated
    best = [k for k in first_rank if words.DATE.search(names[k])] or first_rank
    if len({tuple(map(without_clock, cells[k])) for k in best}) > 1:
        raise ValueError(f"{[table.headings[k] for k in best]} all hold dates; choose one with --date-column")
    return best[0]


def _amount_column(
    table: Table, names: list[str], cells: list[list[str]], free: list[int], options: ReadOptions
) -> int:
    numeric = []
    for k in free:
        filled = [cell for cell in cells[k] if cell not in BLANKS]
        amounts = sum(map(looks_like_amount, filled))
        named_so = bool(words.AMOUNT.search(names[k]))
        # A column that is named for money stays in the running even if its cells are bad.
        likely = (
            (amounts or any(c.isdigit() for c in "".join(filled))) if named_so else 2 * amounts > len(filled)
        )
        two_way = "debit credit" in names[k]
        if (likely or (named_so and not filled)) and (two_way or not words.NOT_AMOUNT.search(names[k])):
            numeric.append(k)
    totals = [k for k in numeric if words.TOTAL.search(names[k])]
    others = [k for k in numeric if k not in totals]
    named = [k for k in others if words.AMOUNT.search(names[k])]
    if len(totals) == 1 and others:
        for parts in (named, others):
            if parts and _adds_up(cells[totals[0]], [cells[k] for k in parts], options):
                return totals[0]
    candidates = [*named, *totals] if named else numeric
    candidates = [k for k in candidates if any(cells[k])] or candidates
    if not candidates:
        raise ValueError(f"none of the columns {table.headings} holds amounts spent; give --amount-column")
    if len({tuple(cells[k]) for k in candidates}) > 1:
        raise ValueError(
            f"{[table.headings[k] for k in candidates]} could each be the amount; "
            "choose one with --amount-column"
        )
    return candidates[0]


def _adds_up(total: list[str], parts: list[list[str]], options: ReadOptions) -> bool:
    """Whether `total` is the sum of `parts` in every row, and so no running total or unrelated figure."""
    try:
        values = read_amounts(list(chain(total, *parts)), options.decimal).values.reshape(-1, len(total))
    except ValueError:
        return False
    filled = values[:, ~np.isnan(values[0])]
    return bool(np.allclose(filled[0], np.nansum(filled[1:], axis=0), atol=0.01 * len(parts)))
