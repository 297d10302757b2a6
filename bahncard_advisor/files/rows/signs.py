"""Whether spending is written with a minus or without."""

import re

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.refusals import AmbiguousError, Choice
from bahncard_gym.support.arrays import Flags, Floats

_MANY = 12
_FAR_MORE = 5


def sign_of_spending(ledger: Ledger, moves: Floats | None) -> str:
    negative = ledger.kept & (ledger.amounts < 0)
    positive = ledger.kept & (ledger.amounts > 0)
    negatives = int(negative.sum())
    positives = int(positive.sum())
    usual, rare = (negative, positive) if negatives > positives else (positive, negative)
    commoner = "negative" if usual is negative else "positive"
    if any(rare[rows].sum() > 1 and not usual[rows].any() for rows in ledger.table.rows_by_part()):
        raise _unclear(ledger, negative, positive)
    is_even = 2 * min(negatives, positives) > max(negatives, positives)
    if not is_even and (usual is negative or not negatives or ledger.is_of_fares):
        return commoner
    if moves is not None and np.nansum(np.sign(moves * ledger.amounts)[ledger.kept]) < 0:
        return "positive"  # They lower the balance.
    if by_words := _sign_by_words(ledger, negative, positive):
        return by_words

    may_be_debt = ledger.rows_naming(words.MAYBE_MONEY_BACK)[negative].all()
    may_be_debt &= not (ledger.rows_naming(words.INCOME) | ledger.rows_naming(words.CREDIT))[positive].any()
    if moves is not None and not may_be_debt:
        if usual is positive and not is_even:
            ledger.caution(
                Message(
                    "most amounts are positive, but the balance falls by the negative ones, so those "
                    "count as spending",
                    ledger.table.otherwise("if the balance is a debt", sign="positive"),
                )
            )
        return "negative"

    # What pays off a credit card is larger than its charges. Smaller amounts may be the spending itself.
    travel = (ledger.rows_naming(words.TRAVEL) & ~ledger.rows_naming(words.CREDIT))[positive]
    names_travel = bool(travel.any())
    are_smaller = negatives > 1 and -np.median(ledger.amounts[negative]) < np.median(ledger.amounts[positive])
    is_unclear = is_even or bool(ledger.text_columns and not names_travel and are_smaller)
    if (
        (is_unclear or not names_travel)
        and not may_be_debt
        and _is_an_account(ledger, negative, positive, is_unclear)
    ):
        ledger.caution(
            Message(
                f"the {negatives:,} negative amounts count as spending, as on a bank account",
                ledger.table.otherwise(f"if it is the {positives:,} positive ones", sign="positive"),
            )
        )
        return "negative"
    # A few months of a bank account can have more credits than debits.
    are_many = positives >= _MANY and positives >= _FAR_MORE * negatives
    is_card = may_be_debt and _has_headings(ledger, words.OF_A_CARD)
    if is_unclear or not (are_many or is_card or travel.mean() >= 0.5):
        raise _unclear(ledger, negative, positive)
    if travel.mean() < 0.5 and not (names_travel and are_many):
        ledger.caution(
            Message(
                f"the {positives:,} positive amounts count as spending, being the commoner",
                ledger.table.otherwise(f"if it is the {negatives:,} negative ones", sign="negative"),
            )
        )
    return commoner


def _sign_by_words(ledger: Ledger, negative: Flags, positive: Flags) -> str | None:
    if _are_money_back(ledger, negative, positive):
        return "positive"
    if ledger.rows_naming(words.HOLD)[negative].all() and ledger.rows_naming(words.RELEASE)[positive].any():
        return "negative"
    travel = ledger.rows_naming(words.TRAVEL)
    income = ledger.rows_naming(words.INCOME)
    if income[positive].mean() >= 0.5 and not income[negative].any():
        return "negative"
    if travel[negative].mean() >= 0.5 and not travel[positive].any():
        return "negative"
    money_back = ledger.rows_naming(words.MONEY_BACK)
    if money_back[positive].all() and not money_back[negative].any():
        return "negative"
    for k in ledger.few_valued:  # A kind of row that is simply called a journey.
        journeys = ledger.table.rows_where(k, lambda cell: words.TRAVEL.fullmatch(words.heading(cell)))
        if journeys[positive].mean() >= 0.5 and not travel[negative].any():
            return "positive"
    return None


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


def _is_an_account(ledger: Ledger, negative: Flags, positive: Flags, is_unclear: bool) -> bool:
    """Whether money in has a plus of its own, or the headings are those of a bank account.

    A credit card has a balance too, so that counts only where nothing else speaks for a sign.
    """
    table = ledger.table
    deposits = ledger.amounts[negative]
    if len(deposits) > 1 and np.ptp(deposits) == 0 and 2 * len(deposits) > positive.sum():
        return False  # One amount again and again may be what is held at each check-in.
    has_plus = table.rows_where(ledger.columns.amount, re.compile(r"(?<![eE])\+").search)
    has_balance = is_unclear and _has_headings(ledger, words.BALANCE)
    return bool(has_plus[positive].all()) or _has_headings(ledger, words.OF_AN_ACCOUNT) or has_balance


def _has_headings(ledger: Ledger, kind: words.Words) -> bool:
    return kind.search(" , ".join(map(words.heading, ledger.table.headings)))


def _unclear(ledger: Ledger, negative: Flags, positive: Flags) -> AmbiguousError:
    choices: list[Choice] = [{"sign": "negative"}, {"sign": "positive"}]
    return AmbiguousError(
        Message(
            f"cannot tell how spending is written: {positive.sum():,} amounts are positive and "
            f"{negative.sum():,} negative",
            remedy="give --sign positive or --sign negative",
        ),
        choices + _kinds_of_positive_row(ledger, negative, positive),
    )


def _kinds_of_positive_row(ledger: Ledger, negative: Flags, positive: Flags) -> list[Choice]:
    """Where a column parts the signs, and the positive rows further, one of its values may be the fares."""
    for k in ledger.text_columns:
        if k in ledger.few_valued and k not in ledger.chosen_by_hand:
            rows = {value: ledger.table.rows_where(k, value.__eq__) for value in ledger.few_valued[k]}
            kinds = [value for value, found in rows.items() if found[positive].any()]
            parts_signs = not any(rows[value][negative].any() for value in kinds)
            if parts_signs and "" not in kinds and 1 < len(kinds) < positive.sum():
                return [{"where": [ledger.table.condition(k, value)]} for value in kinds]
    return []
