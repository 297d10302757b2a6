"""The currency of the amounts, which must be one."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.cells.amounts import looks_like_amount

if TYPE_CHECKING:
    from bahncard_gym.data.reading.ledger import Ledger


def choose_currency(ledger: Ledger) -> None:
    own = words.currency_in(ledger.reading.amount_column)
    found = {}
    for k in ledger.other_columns:
        heading = words.heading(ledger.table.headings[k])
        if words.CURRENCY.fullmatch(heading.removesuffix(" code")):
            found[k] = {words.plain(cell).upper() for cell in ledger.kept_cells(k) if 0 < len(cell) <= 3}
        elif words.currencies_of(
            set(ledger.sample(k)) - {ledger.table.headings[k]}
        ) and not words.FOREIGN.search(heading):
            found[k] = words.currencies_of(ledger.kept_cells(k))
    for k, codes in found.items():
        beside = [
            c
            for c in (k - 1, k + 1)
            if c in ledger.other_columns and any(map(looks_like_amount, ledger.sample(c)))
        ]
        is_adjacent = abs(k - ledger.columns.amount) == 1
        # It may belong to another amount, such as the price abroad.
        has_own = own or any(
            len(each) == 1 and abs(c - ledger.columns.amount) == 1 for c, each in found.items() if c != k
        )
        is_foreign = any(
            words.FOREIGN.search(words.heading(ledger.table.headings[c]))
            or words.AMOUNT.search(words.heading(ledger.table.headings[c]))
            for c in beside
        )
        if (beside and has_own) or (is_foreign and not is_adjacent):
            continue
        if len(codes) > 1:
            heading = ledger.table.headings[k] or str(k + 1)
            raise ValueError(
                f"{heading!r} mixes {sorted(codes)}; keep one with --where {heading}={min(codes)}"
            )
        ledger.reading.currency = ledger.reading.currency or min(codes, default=None)
    ledger.reading.currency = ledger.reading.currency or own
