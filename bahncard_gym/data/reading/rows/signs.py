"""Whether spending is written with a minus or without."""

import numpy as np

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.ledger import Ledger
from bahncard_gym.support.arrays import Flags, Floats

_FLAGS = "--sign positive or --sign negative"


def sign_of_spending(ledger: Ledger, moves: Floats | None) -> str:
    negative = ledger.kept & (ledger.amounts < 0)
    positive = ledger.kept & (ledger.amounts > 0)
    negatives = int(negative.sum())
    positives = int(positive.sum())
    usual, rare = (negative, positive) if negatives > positives else (positive, negative)
    commoner = "negative" if usual is negative else "positive"
    starts = [part.start for part in ledger.table.parts[1:]]
    by_file = zip(np.split(rare, starts), np.split(usual, starts), strict=True)
    unclear = ValueError(
        f"cannot tell how spending is written: {positives:,} amounts are positive and {negatives:,} "
        f"negative; give {_FLAGS}"
    )
    if any(own.sum() > 1 and not others.any() for own, others in by_file):
        raise unclear
    is_even = 2 * min(negatives, positives) > max(negatives, positives)
    if not is_even and (usual is negative or not negatives or ledger.is_of_fares):
        return commoner
    if moves is not None and np.nansum(np.sign(moves * ledger.amounts)[ledger.kept]) < 0:
        return "positive"  # They lower the balance.
    if _are_money_back(ledger, negative, positive):
        return "positive"
    travel = ledger.rows_naming(words.TRAVEL)
    income = ledger.rows_naming(words.INCOME)
    if income[positive].mean() >= 0.5 and not income[negative].any():
        return "negative"
    if travel[negative].mean() >= 0.5 and not travel[positive].any():
        return "negative"
    if ledger.rows_naming(words.MAYBE_MONEY_BACK)[negative].all() and not income[positive].any():
        moves = None  # It may well be a debt.
    if moves is not None:
        if usual is positive and not is_even:
            ledger.caution(
                "most amounts are positive, but the balance falls by the negative ones, so those count as "
                "spending; if the balance is a debt, give --sign positive"
            )
        return "negative"
    # What pays off a credit card is larger than its charges. Smaller amounts may be the spending itself.
    is_described = bool(ledger.text_columns) and not travel[positive].any()
    if is_even or (
        is_described
        and negatives > 1
        and -np.median(ledger.amounts[negative]) < np.median(ledger.amounts[positive])
    ):
        raise unclear
    if not travel[positive].any():
        ledger.caution(
            f"the {positives:,} positive amounts count as spending, being the commoner; if it is the "
            f"{negatives:,} negative ones, give --sign negative"
        )
    return commoner


def _are_money_back(ledger: Ledger, negative: Flags, positive: Flags) -> bool:
    """Whether the negative amounts are refunds of the positive ones, or pay them off."""
    explained = ledger.rows_naming(words.MONEY_BACK)
    if 2 * negative.sum() <= positive.sum():
        for k in ledger.text_columns:  # A refund comes from where a charge went.
            _, numbers = ledger.table.labels(k)
            explained |= np.isin(numbers, numbers[positive]) & np.isin(
                -ledger.amounts, ledger.amounts[positive]
            )
    return bool(explained[negative].mean() > 0.6)
