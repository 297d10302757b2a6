"""A fare that is held at the start of a trip, and partly returned at its end."""

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.balance import HALF_CENT
from bahncard_advisor.files.ledger import Ledger
from bahncard_gym.support.arrays import Floats, Indices

_ENOUGH = 3
_MOST = 0.8
_REASON = "returns at a trip's end, which are taken off its fare"


def take_off_returns(ledger: Ledger) -> None:
    """Once spending is positive."""
    returned = ledger.returned
    if not returned.any():
        return
    named = ledger.rows_naming(words.RELEASE) & (returned > 0)
    pairs = [_pairs(ledger, rows, returned) for rows in ledger.table.rows_by_part()]
    holds, returns = np.concatenate(pairs, axis=1)
    if named.any():
        is_after_hold = ledger.rows_naming(words.HOLD)[holds] & (returned[returns] < ledger.amounts[holds])
        is_that_day = ledger.days[holds] == ledger.days[returns]
        is_return = named[returns] | (
            is_after_hold & is_that_day & ~ledger.rows_naming(words.CREDIT)[returns]
        )
        caution = ""
    else:
        is_return = ~ledger.rows_naming(words.INCOME)[returns] & (returned[returns] <= ledger.amounts[holds])
        caution = "; each follows one of a few equal charges, as if that had been held"
        if not _are_held(ledger, holds[is_return], returns[is_return], returned):
            return
    taken = np.zeros(len(ledger.kept), np.bool_)
    for hold, row in zip(holds[is_return].tolist(), returns[is_return].tolist(), strict=True):
        if _take_off(ledger, returned[row], hold, step=1 if hold > row else -1):
            ledger.amounts[row] = returned[row]
            taken[row] = True
    ledger.returned[taken] = 0
    ledger.leave_out_anyway(taken, _REASON, money=True, caution=caution)
    ledger.leave_out(ledger.amounts <= 0, "a fare that was held, and all returned")
    for row in np.flatnonzero(named & ~taken)[:1].tolist():
        ledger.caution(
            f"{ledger.table.place(row)} returns money at a trip's end, but fits no charge before it"
        )


def _take_off(ledger: Ledger, amount: float, hold: int, step: int) -> bool:
    """From a charge, and then from those before it that day, as a trip with a change has several."""
    shares = {}
    row = hold
    while amount > HALF_CENT and 0 <= row < len(ledger.days) and ledger.days[row] == ledger.days[hold]:
        if ledger.kept[row]:
            shares[row] = min(amount, ledger.amounts[row])
            amount -= shares[row]
        row += step
    if amount > HALF_CENT:
        return False
    for row, share in shares.items():
        ledger.amounts[row] = round(ledger.amounts[row] - share, 8)
    return True


def _pairs(ledger: Ledger, rows: Indices, returned: Floats) -> Indices:
    """One file's charges, and the credits that come next in time, that day or after midnight."""
    rows = rows[ledger.kept[rows] | (returned[rows] > 0)]
    days = ledger.days
    orders = [order for order in (rows, rows[::-1]) if len(rows) and days[order[0]] <= days[order[-1]]]
    best = np.zeros((2, 0), np.int64)
    for order in orders:
        before = order[:-1]
        after = order[1:]
        is_pair = ledger.kept[before] & (returned[after] > 0) & np.isin(days[after] - days[before], (0, 1))
        if is_pair.sum() > best.shape[1]:
            best = np.array([before[is_pair], after[is_pair]])
    return best


def _are_held(ledger: Ledger, holds: Indices, returns: Indices, returned: Floats) -> bool:
    """In any words: many charges have the same few amounts, and small credits come only after them."""
    is_partial = (returned[returns] < ledger.amounts[holds]) & (ledger.days[holds] == ledger.days[returns])
    holds = holds[is_partial]
    if len(np.unique(ledger.days[holds])) < _ENOUGH or 4 * len(holds) < ledger.kept.sum():
        return False
    small_credits = (returned > 0) & (returned < ledger.amounts[holds].max())
    has_few_amounts = 2 * len(np.unique(ledger.amounts[holds])) <= len(holds)
    return has_few_amounts and bool(len(holds) >= _MOST * small_credits.sum())
