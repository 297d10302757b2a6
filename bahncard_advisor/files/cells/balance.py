"""A running balance as evidence: which way each row moved the money."""

import numpy as np

from bahncard_advisor.files.cells.amounts import bare_numbers, read_amounts
from bahncard_gym.support.arrays import Floats

HALF_CENT = 0.0051


def numbers_in(cells: list[str], decimal: str | None) -> Floats:
    """NaN where a cell is no amount, and throughout if the column cannot be read."""
    if decimal != "comma" and (bare := bare_numbers(cells)) is not None:
        return bare
    try:
        return read_amounts(cells, decimal).values
    except ValueError:
        return np.full(len(cells), np.nan)


def balance_moves(amounts: Floats, balances: Floats) -> Floats | None:
    """How each row changed the balance, if this column is one, in either order of rows; NaN if unknown.

    Nearly every change must be the row's amount, up or down. A row may also leave it as it was.
    """
    rows = np.flatnonzero(~np.isnan(balances))
    best = None
    most = 1
    for order in (rows, rows[::-1]):
        moves = np.full(len(amounts), np.nan)
        moves[order] = _steps(amounts[order], balances[order])
        moved = (np.abs(moves) > HALF_CENT) & ~np.isnan(amounts)
        fits = moved & (np.abs(np.abs(moves) - np.abs(amounts)) < HALF_CENT)
        # Where equal fares fit both orders, the signs may still fit only one.
        agreement = abs(np.sign(moves[fits] * amounts[fits]).sum()) / (len(amounts) + 1)
        if fits.sum() + agreement > most and fits.sum() >= max(2, 0.85 * moved.sum()):
            moves[moved & ~fits] = np.nan
            best = moves
            most = fits.sum() + agreement
    return best


def _steps(amounts: Floats, balances: Floats) -> Floats:
    """Each row's change of the balance. Rows that show one balance, as at a day's end, share its change."""
    steps = np.diff(balances, prepend=np.nan)
    starts_run = ~(np.abs(steps) < HALF_CENT)
    if starts_run.all():
        return steps
    run = np.cumsum(starts_run) - 1
    change = steps[starts_run][run]
    sums = np.bincount(run, amounts)[run]
    is_shared = np.abs(np.abs(change) - np.abs(sums)) < HALF_CENT
    steps[is_shared] = (amounts * np.sign(change) * np.sign(sums))[is_shared]
    # Only after a row that explains the whole change have the others of its run surely not moved it.
    is_by_first = np.abs(np.abs(change) - np.abs(amounts[starts_run][run])) < HALF_CENT
    steps[~is_shared & ~is_by_first & ~starts_run] = np.nan
    return steps
