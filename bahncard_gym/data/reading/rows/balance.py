"""A running balance as evidence: which way each row moved the money."""

import numpy as np

from bahncard_gym.data.reading.cells.amounts import bare_numbers, read_amounts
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
        moves[order[1:]] = np.diff(balances[order])
        moved = (np.abs(moves) > HALF_CENT) & ~np.isnan(amounts)
        fits = moved & (np.abs(np.abs(moves) - np.abs(amounts)) < HALF_CENT)
        # Where equal fares fit both orders, the signs may still fit only one.
        agreement = abs(np.sign(moves[fits] * amounts[fits]).sum()) / (len(amounts) + 1)
        if fits.sum() + agreement > most and fits.sum() >= max(2, 0.85 * moved.sum()):
            moves[moved & ~fits] = np.nan
            best = moves
            most = fits.sum() + agreement
    return best
