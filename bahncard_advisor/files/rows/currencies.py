"""The currency of the amounts, which must be one."""

from itertools import compress

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import BLANKS, looks_like_amount
from bahncard_advisor.files.cells.balance import HALF_CENT, numbers_in
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message, Quoted
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_gym.support.arrays import Flags, Floats


def choose_currency(ledger: Ledger) -> None:
    own = words.currency_in(ledger.reading.amount_column)
    found = _currency_columns(ledger)
    for k, codes in found.items():
        has_own = bool(own) or any(
            len(each) == 1 and abs(other - ledger.columns.amount) == 1
            for other, each in found.items()
            if other != k
        )
        if _belongs_to_another_amount(ledger, k, has_own=has_own):
            continue
        if len(codes) > 1:
            home = _home_currency(ledger, k)
            if home is None:
                raise _mixed(ledger, k, codes)
            codes = {home}
        ledger.reading.currency = ledger.reading.currency or min(codes, default=None)
    ledger.reading.currency = ledger.reading.currency or own


def one_currency(ledger: Ledger, k: int) -> str | None:
    """That of the rows still counted, where column `k` is known to be theirs."""
    codes = set(ledger.kept_cells(k)) - {""}
    if len(codes) > 1:
        raise _mixed(ledger, k, codes)
    return min(codes, default=None)


def _mixed(ledger: Ledger, k: int, codes: set[str]) -> AmbiguousError:
    heading = ledger.table.handle(k)
    cells = sorted({cell.upper() for cell in ledger.kept_cells(k) if cell not in BLANKS and len(cell) <= 3})
    keep_one = ledger.table.flags(where=[ledger.table.condition(k, min(codes))])
    return AmbiguousError(
        Message(f"{heading!r} mixes ", Quoted(sorted(codes)), remedy=f"keep one with {keep_one}"),
        ({"where": [ledger.table.condition(k, cell)]} for cell in cells if k not in ledger.chosen_by_hand),
    )


def _currency_columns(ledger: Ledger) -> dict[int, set[str]]:
    """With the currencies of the rows still counted."""
    found = {}
    for k in ledger.other_columns:
        heading = words.heading(ledger.table.headings[k])
        if words.CURRENCY.fullmatch(heading.removesuffix(" code")):
            cells = (cell for cell in ledger.kept_cells(k) if cell not in BLANKS and len(cell) <= 3)
            found[k] = {words.plain(cell).upper() for cell in cells}
        elif words.currencies_of(
            set(ledger.sample(k)) - {ledger.table.headings[k]}
        ) and not words.FOREIGN.search(heading):
            found[k] = words.currencies_of(ledger.kept_cells(k))
    return found


def _holds_amounts(ledger: Ledger, k: int) -> bool:
    return k in ledger.other_columns and any(map(looks_like_amount, ledger.sample(k)))


def _sizes(ledger: Ledger, k: int) -> Floats:
    sizes: Floats = np.abs(np.nan_to_num(numbers_in(ledger.table.column(k), ledger.reading.decimal)))
    return sizes


def _currencies_where(ledger: Ledger, k: int, rows: Flags) -> set[str]:
    return {cell.upper() for cell in compress(ledger.table.column(k), (rows & ledger.kept).tolist())} - BLANKS


def _belongs_to_another_amount(ledger: Ledger, k: int, *, has_own: bool) -> bool:
    """Such as the price abroad."""
    beside = [other for other in (k - 1, k + 1) if _holds_amounts(ledger, other)]
    if beside and has_own:
        return True
    if abs(k - ledger.columns.amount) == 1:
        return False
    for other in beside:
        heading = words.heading(ledger.table.headings[other])
        if words.FOREIGN.search(heading) or words.AMOUNT.search(heading):
            # A converted amount equals the other in one currency at most.
            equal = np.abs(_sizes(ledger, other) - np.abs(ledger.amounts)) < HALF_CENT
            return len(_currencies_where(ledger, k, equal)) < 2
    return False


def _home_currency(ledger: Ledger, k: int) -> str | None:
    """If another amount is given just for the rows of all currencies but one, the column is about that."""
    for other in ledger.other_columns:
        heading = words.heading(ledger.table.headings[other])
        is_foreign = words.FOREIGN.search(heading)
        is_minor = words.MINOR_AMOUNT.search(heading) or words.NOT_AMOUNT.search(heading)
        is_amount = words.AMOUNT.search(heading) and not is_minor and not words.currency_in(heading)
        if not (is_foreign or is_amount) or not _holds_amounts(ledger, other):
            continue
        sizes = _sizes(ledger, other)
        abroad = (sizes > 0) & (np.abs(sizes - np.abs(ledger.amounts)) > HALF_CENT)
        home = _currencies_where(ledger, k, ~abroad)
        if len(home) == 1 and home.isdisjoint(_currencies_where(ledger, k, abroad)):
            currency = home.pop()
            if not is_foreign:
                ledger.caution(
                    Message(
                        f"{ledger.table.handle(k)!r} names several currencies, which are taken to be "
                        f"those of {ledger.table.handle(other)!r}, so that all amounts count as {currency}",
                        ledger.table.otherwise(
                            "if they are not", where=[ledger.table.condition(k, currency)]
                        ),
                    )
                )
            return words.CURRENCY_SIGNS.get(currency, currency)
    return None
