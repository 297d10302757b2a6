"""Which column holds the amounts."""

from itertools import chain

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.cells.amounts import BLANKS, looks_like_amount, read_amounts
from bahncard_gym.data.reading.options import ReadOptions
from bahncard_gym.data.reading.rows.balance import HALF_CENT, balance_moves, numbers_in
from bahncard_gym.data.reading.table import Table
from bahncard_gym.support.arrays import Floats

_SAMPLE = 500


def amount_column(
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
    if not candidates:
        raise ValueError(f"none of the columns {table.headings} holds amounts spent; give --amount-column")
    if len(numeric) > 1:
        values = {k: numbers_in(cells[k], options.decimal) for k in free}
        candidates = _in_one_currency(table, names, cells, candidates, numeric, values)
        candidates = _narrowed(names, cells, candidates, values, _leading_numbers(table, free, options))
    if len(candidates) > 1:
        raise ValueError(
            f"{[table.headings[k] for k in candidates]} could each be the amount; "
            "choose one with --amount-column"
        )
    return candidates[0]


def _leading_numbers(table: Table, columns: list[int], options: ReadOptions) -> dict[int, Floats]:
    """A balance shows only in rows that follow one another."""
    head = Table(table.headings, table.rows[:_SAMPLE])
    return {k: numbers_in(head.column(k), options.decimal) for k in columns}


def _in_one_currency(
    table: Table,
    names: list[str],
    cells: list[list[str]],
    candidates: list[int],
    numeric: list[int],
    values: dict[int, Floats],
) -> list[int]:
    """Beside an amount in each shop's own currency may stand what was paid for it."""
    mixed = [
        k for k in range(len(names)) if len(words.currencies_of(set(cells[k]) - {table.headings[k]})) > 1
    ]
    foreign = [k for k in numeric if words.FOREIGN.search(names[k])]
    home = [
        k
        for k in numeric
        if k not in foreign and (words.currency_in(table.headings[k]) or words.BILLED.search(names[k]))
    ]
    if not foreign and mixed:
        foreign = [k for k in numeric if k not in home and abs(k - mixed[0]) == 1]
    if not foreign or not set(candidates) & set(foreign):
        return candidates
    # On a purchase at home the two agree.
    agreeing = [
        k
        for k in numeric
        if k not in foreign and (np.abs(np.abs(values[k]) - np.abs(values[foreign[0]])) < HALF_CENT).any()
    ]
    return (
        [k for k in candidates if k not in foreign]
        or [k for k in home if not words.MINOR_AMOUNT.search(names[k])]
        or agreeing
        or candidates
    )


def _narrowed(
    names: list[str],
    cells: list[list[str]],
    candidates: list[int],
    values: dict[int, Floats],
    leading: dict[int, Floats],
) -> list[int]:
    """Drop candidates by one kind of evidence after another, as long as one is left."""

    def same(a: int, b: int) -> bool:
        return cells[a] == cells[b] or bool(
            np.nansum(np.abs(values[a])) and np.array_equal(values[a], values[b], equal_nan=True)
        )

    def moves(k: int) -> list[Floats]:
        found = (balance_moves(leading[k], leading[other]) for other in leading if other != k)
        return [each[~np.isnan(leading[k])] for each in found if each is not None]

    def is_spent_side_of(side: int, whole: int) -> bool:
        filled = np.nan_to_num(values[side]) != 0
        agrees = np.allclose(np.abs(values[side][filled]), np.abs(values[whole][filled]))
        spent = words.DEBITS.search(names[side]) or (values[whole][filled] < 0).all()
        return bool(
            filled.any()
            and agrees
            and spent
            and filled.sum() < np.count_nonzero(np.nan_to_num(values[whole]))
        )

    tests = (
        lambda k: any(char in "123456789" for cell in cells[k] for char in cell),
        lambda k: (
            not any(
                balance_moves(leading[other], leading[k]) is not None and not words.TOTAL.search(names[k])
                for other in candidates
                if other != k
            )
        ),
        lambda k: not words.MINOR_AMOUNT.search(names[k]),
        lambda k: words.BILLED.search(names[k]),
        lambda k: any(is_spent_side_of(k, other) for other in candidates),
        lambda k: any((each < -HALF_CENT).any() for each in moves(k)),
        lambda k: not any(same(k, earlier) for earlier in candidates[: candidates.index(k)]),
    )
    for test in tests:
        if len(candidates) > 1:
            candidates = list(filter(test, candidates)) or candidates
    return candidates


def _adds_up(total: list[str], parts: list[list[str]], options: ReadOptions) -> bool:
    """Whether `total` is the sum of `parts` in every row, and so no running total or unrelated figure."""
    try:
        values = read_amounts(list(chain(total, *parts)), options.decimal).values.reshape(-1, len(total))
    except ValueError:
        return False
    filled = values[:, ~np.isnan(values[0])]
    return bool(np.allclose(filled[0], np.nansum(filled[1:], axis=0), atol=0.01 * len(parts)))
