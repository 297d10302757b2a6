"""Columns of a few values that tell money out from money in, or might."""

import re
from collections import Counter
from itertools import compress
from typing import NamedTuple

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import BLANKS, looks_like_amount
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.rows.questions import ask_if_much
from bahncard_advisor.files.table import shown
from bahncard_gym.support.arrays import Flags

_MOST_DOUBTS = 2
_FAR_APART = 4  # As a ratio of typical amounts.


def _mark(cell: str) -> str:
    """A mark may come in two scripts or languages, as in "借 Dr", or with its side, as "Transfer out"."""
    mark = words.plain(cell).rstrip(".")
    pieces: list[str] = re.findall(r"[a-z]+|[^\W\da-z]+", mark)
    for sure, unsure in (
        (words.DEBIT_MARKS, words.UNSURE_DEBIT_MARKS),
        (words.CREDIT_MARKS, words.UNSURE_CREDIT_MARKS),
        (words.NEUTRAL_MARKS, words.UNSURE_DEBIT_MARKS | words.UNSURE_CREDIT_MARKS),
    ):
        known = [piece for piece in pieces if piece in sure]
        others = [piece for piece in pieces if piece not in sure and piece not in unsure]
        is_translated = len(others) == 1 and all(each.isascii() != others[0].isascii() for each in known)
        if len(pieces) == 2 and known and (not others or is_translated):
            return known[0]
    return mark


def _known_marks(ledger: Ledger, k: int, marks: set[str]) -> tuple[frozenset[str], frozenset[str]]:
    """Those that mean a debit and a credit in this column."""
    heading = words.heading(ledger.table.headings[k])
    is_titled = words.DIRECTION.search(heading) or not heading
    if words.NOT_DIRECTION.search(heading) and not is_titled:
        return frozenset(), frozenset()
    # Single letters could be zones, and IN and OUT the legs of a journey.
    are_letters = all(len(mark) == 1 for mark in marks)
    if (is_titled and are_letters) or (not ledger.is_of_fares and (is_titled or len(marks) == 2)):
        return words.DEBIT_MARKS | words.UNSURE_DEBIT_MARKS, words.CREDIT_MARKS | words.UNSURE_CREDIT_MARKS
    return words.DEBIT_MARKS, words.CREDIT_MARKS


def _rows_marked(ledger: Ledger, k: int, marks: frozenset[str]) -> Flags:
    return ledger.table.rows_where(k, lambda cell: _mark(cell) in marks)


def marked_as_credits(ledger: Ledger) -> Flags | None:
    """By a mark after the amount or in a column of its own. None if the file has no such marks."""
    has_marks = bool(ledger.credits.any())
    for k, values in ledger.few_valued.items():
        marks = set(map(_mark, values)) - {"", *words.NOTHING}
        debits, credits = _known_marks(ledger, k, marks)
        is_titled = words.DIRECTION.search(words.heading(ledger.table.headings[k]))
        has_both_sides = marks & debits or not BLANKS.isdisjoint(values)
        if marks and marks <= debits | credits and (has_both_sides or is_titled):
            has_marks = True
            if marks & credits:  # A column with nothing but "Lastschrift" may stand before this one.
                return ledger.credits | _rows_marked(ledger, k, credits)
    return ledger.credits if has_marks else None


def leave_out_other_directions(ledger: Ledger) -> None:
    """In a file with no signs, a column may know more than two directions, such as one's own transfers."""
    for k, values in ledger.few_valued.items():
        marks = set(map(_mark, values)) - {""}
        debits, credits = _known_marks(ledger, k, marks - words.NEUTRAL_MARKS)
        transfers = frozenset() if ledger.is_of_fares else words.NEUTRAL_MARKS
        if k in ledger.chosen_by_hand or not marks & debits:
            continue
        heading = ledger.table.handle(k)
        ledger.leave_out(_rows_marked(ledger, k, credits), f"marked as credits under {heading!r}", money=True)
        moved = _rows_marked(ledger, k, transfers) & ledger.kept
        if moved.any():
            value = ledger.table.column(k)[int(moved.argmax())]
            choose = ledger.table.flags(where=[f"{heading}=VALUE"])
            remark = Message(
                f"; rows with {value!r} under {heading!r} are taken for moves between your own accounts",
                remedy=f"to choose the rows yourself, give {choose} for each value",
            )
            ledger.leave_out(moved, f"transfers, going by {heading!r}", money=True, caution=remark)


def doubt_directions(ledger: Ledger) -> None:
    """In a file with no signs, any column of a few values may tell income from spending, in unknown words."""
    if not ledger.has_no_signs:
        return
    columns = {k: values for k, values in ledger.few_valued.items() if _may_give_direction(ledger, k, values)}
    if not ledger.is_of_fares and not ledger.is_of_debits:
        for k, values in columns.items():
            ask_if_much(ledger, k, _of_unknown_direction(ledger, k, values), "are money spent")
    if not ledger.has_marks:
        splits = (_split_by(ledger, k, values) for k, values in columns.items())
        for split in sorted(filter(None, splits), reverse=True)[:_MOST_DOUBTS]:
            ledger.caution(split.caution)


def _of_unknown_direction(ledger: Ledger, k: int, values: list[str]) -> list[str]:
    """The values beside the marks in a column of directions; in another, those that speak of income."""
    heading = words.heading(ledger.table.headings[k])
    marks = {value: _mark(value) for value in values}
    debits, credits = _known_marks(ledger, k, set(marks.values()) - {""})
    unknown = [value for value, mark in marks.items() if mark not in debits]
    has_debits = len(unknown) < len(values)
    others = [value for value in unknown if marks[value] not in credits]
    has_credits = len(others) < len(unknown)
    is_titled = words.DIRECTION.search(heading)
    if has_debits and (is_titled or (len(others) == 1 and (has_credits or others[0] in BLANKS))):
        return unknown
    if not has_debits and not has_credits and is_titled and heading != "direction" and not ledger.has_marks:
        counts = Counter(compress(ledger.table.column(k), ledger.kept.tolist()))
        return sorted(counts, key=counts.__getitem__)[:-1]
    if words.PAYEE.search(heading) or words.DESCRIPTION.search(heading) or ledger.has_marks:
        return []
    return [
        value for value in unknown if words.INCOME.search(words.heading(value)) or marks[value] in credits
    ]


class _Split(NamedTuple):
    """A column that splits the rows. The greatest `rank` is likeliest to tell their direction."""

    rank: tuple[bool, int, float]
    caution: str


def _split_by(ledger: Ledger, k: int, values: list[str]) -> _Split | None:
    rows = {value: ledger.table.rows_where(k, value.__eq__) & ledger.kept for value in values}
    groups = {value: ledger.amounts[found] for value, found in rows.items() if found.any()}
    if len(groups) < 2:
        return None
    typical = {value: float(np.median(amounts)) for value, amounts in groups.items()}
    spread = max(typical.values()) / min(typical.values())
    if not _is_suspect(ledger, k, list(groups), spread):
        return None
    sums = {value: float(amounts.sum()) for value, amounts in groups.items()}
    commonest = max(groups, key=lambda value: (len(groups[value]), -typical[value]))
    is_kind = words.KIND.search(words.heading(ledger.table.headings[k]))
    return _Split((is_kind, -len(groups), spread), _split_text(ledger, k, sums, commonest))


def _may_give_direction(ledger: Ledger, k: int, values: list[str]) -> bool:
    heading = words.heading(ledger.table.headings[k])
    if len(values) < 2 or k in (*ledger.chosen_by_hand, *ledger.columns.other_dates):
        return False
    if words.STATUS.search(heading):
        return False
    if words.CURRENCY.search(heading) or words.currencies_of(values):
        return False
    if not words.DIRECTION.search(heading) and (
        words.NOT_DIRECTION.search(heading) or words.NOT_AMOUNT.search(heading)
    ):
        return False
    numbers = [shown(value) for value in values if looks_like_amount(value) or re.fullmatch(r"[\d:]+", value)]
    are_short_codes = all(re.fullmatch(r"-?\d{1,3}", each) for each in numbers)
    return not numbers or (are_short_codes and not words.AMOUNT.search(heading))


def _is_suspect(ledger: Ledger, k: int, values: list[str], spread: float) -> bool:
    heading = words.heading(ledger.table.headings[k])
    texts = list(map(words.heading, values))
    if ledger.is_of_debits:
        return False
    if any(words.INCOME.search(text) or text in words.CREDIT_MARKS for text in texts):
        return True
    if words.KIND.search(heading):
        return True
    if len(values) == ledger.kept.sum():  # It names each row, and groups none.
        return False
    # Prices are seldom income, and payees are no marks, so these need more to speak against them.
    if ledger.is_of_fares or words.PAYEE.search(heading) or words.DESCRIPTION.search(heading):
        return spread > _FAR_APART and not all(map(words.TRAVEL.search, texts))
    return True


def _split_text(ledger: Ledger, k: int, sums: dict[str, float], commonest: str) -> str:
    heading = ledger.table.handle(k)
    listed = ", ".join(f"{shown(value)[:40]!r} {total:,.2f}" for value, total in sums.items())
    return Message(
        f"the amounts have no signs, and column {heading!r} splits the rows into {listed}, which all "
        f"count as spending",
        ledger.table.otherwise("if only the commonest are", where=[ledger.table.condition(k, commonest)]),
    )
