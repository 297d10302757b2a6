"""Cards and flat passes, by their names. They are no fares."""

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_gym.problem.presets import PRESETS
from bahncard_gym.support.arrays import Flags


def leave_out_cards(ledger: Ledger) -> None:
    table = ledger.table
    prices = [preset.card.card_cost for preset in PRESETS.values()]
    for k in ledger.text_columns:
        named = table.rows_naming(k, words.CARD) & ledger.kept
        if not named.any():
            continue
        cells = table.column(k)
        itself = named & np.isin(ledger.amounts, prices)
        is_rare = (
            named.sum() <= 2 + np.ptp(ledger.days[ledger.kept]) / 91 and 2 * named.sum() <= ledger.kept.sum()
        )
        if is_rare and not words.DISCOUNT.search(words.heading(table.headings[k])):
            for row in np.flatnonzero(named).tolist():
                rest = words.CARD.without(" ".join(ledger.words_of(row)))
                own_rest = words.CARD.without(words.heading(cells[row]))
                itself[row] |= not (
                    words.WITH_CARD.search(rest)
                    or words.WITHOUT_CARD.search(own_rest)
                    or words.TRAVEL.search(own_rest)
                )
        if itself.any() and (ledger.kept & ~itself).any():
            ledger.cards |= itself
            ledger.leave_out(itself, f"the purchase of a card, {cells[int(itself.argmax())]!r}", money=True)


def leave_out_passes(ledger: Ledger) -> None:
    """Such as the Deutschlandticket. No card cuts their price, though a flat one may replace them."""
    if _is_asked_for(ledger):
        return
    table = ledger.table
    for k in ledger.text_columns:
        if words.DISCOUNT.search(words.heading(table.headings[k])):
            continue
        rows = _passes_in(ledger, k)
        if rows.any():
            ledger.passes |= rows
            ledger.leave_out(rows, f"a flat pass, {table.column(k)[int(rows.argmax())][:80]!r}", money=True)


def _is_asked_for(ledger: Ledger) -> bool:
    """Whether a --where keeps rows by the name of a pass."""
    conditions = (condition.partition("=") for condition in ledger.options.where)
    values = (words.letters_of(value) for column, _, value in conditions if not column.endswith("!"))
    return any(words.PASS.search(value) or words.SUBSCRIPTION.search(value) for value in values)


def _passes_in(ledger: Ledger, k: int) -> Flags:
    """But for fares that were paid with one, such as a supplement."""
    rows = ledger.table.rows_naming(k, words.PASS) & ledger.kept
    subscriptions = ledger.table.rows_naming(k, words.SUBSCRIPTION) & ledger.kept
    if subscriptions.any():
        subscriptions &= ledger.rows_naming(words.TRAVEL) & ~ledger.table.rows_naming(k, words.WITH_CARD)
        # A bill for the month's trips has another amount each time.
        if len(np.unique(ledger.amounts[subscriptions])) <= 1 + subscriptions.sum() // 2:
            rows |= subscriptions
    if rows.any():
        rows &= ~ledger.table.rows_naming(k, words.WITH_PASS)
    return rows
