"""Rows without a date: totals, further headers, text, and payments that are not yet booked."""

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import BLANKS
from bahncard_advisor.files.cells.balance import HALF_CENT
from bahncard_advisor.files.formats.rows import is_dated
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message
from bahncard_advisor.files.provenance import TOTALS
from bahncard_advisor.files.rows import layout


def leave_out_other_tables(ledger: Ledger) -> None:
    for section in layout.sections(
        ledger.table, ledger.columns, np.flatnonzero(ledger.kept & (ledger.days == 0)).tolist()
    ):
        if section.counts:
            outcome = ", are counted too; if they are not spending, remove them"
            ledger.caution(
                Message("the rows of ", section.doubt, outcome), np.arange(section.start, section.end)
            )
        else:
            rows = np.zeros(len(ledger.kept), np.bool_)
            rows[section.start : section.end] = True
            ledger.leave_out(rows, section.doubt)


def leave_out_text(ledger: Ledger) -> None:
    """Rows without a date may be totals, headers or text. Any others are refused later."""
    totals = np.zeros(len(ledger.kept), np.bool_)
    text = np.zeros(len(ledger.kept), np.bool_)
    dates = ledger.table.column(ledger.columns.date)
    amounts = ledger.table.column(ledger.columns.amount)
    for k in np.flatnonzero(ledger.kept & (ledger.days == 0)).tolist():
        row = ledger.table.rows[k]
        # A bad date is not excused by a word elsewhere in its row.
        label = dates[k] if any(map(str.isdigit, dates[k])) else " ".join(row)
        if words.TOTAL.search(words.plain(label)) or words.BALANCE.search(words.plain(label)):
            totals[k] = True
        elif not any(map(str.isdigit, amounts[k])) and not is_dated(row, ledger.options):
            text[k] = True
    ledger.leave_out(totals, TOTALS)
    ledger.leave_out(text, "neither a date nor an amount")


def leave_out_unlabelled_total(ledger: Ledger) -> None:
    dated = ledger.kept & (ledger.days > 0)
    if dated.any():
        is_sum = abs(ledger.amounts - ledger.amounts[dated].sum()) < HALF_CENT
        ledger.leave_out((ledger.days == 0) & is_sum, TOTALS)


def leave_out_unbooked(ledger: Ledger) -> None:
    """A payment that is not yet booked has no date, or a word in its place. It is among the newest."""
    is_undated = ledger.kept & (ledger.days == 0) & ~np.isnan(ledger.amounts)
    if not is_undated.any():
        return
    cells = ledger.table.column(ledger.columns.date)
    unbooked = np.zeros(len(ledger.kept), np.bool_)
    for rows in ledger.table.rows_by_part():
        dated = rows[ledger.in_table[rows]]
        if not len(dated):
            continue
        first_day = ledger.days[dated[0]]
        last_day = ledger.days[dated[-1]]
        for row in rows[is_undated[rows]].tolist():
            is_at_top = row < dated[0]
            is_at_bottom = row > dated[-1]
            if words.PENDING.search(words.heading(cells[row])):
                unbooked[row] = True
            elif cells[row] in BLANKS:  # At the bottom, it could also be a total, or mean the day above.
                is_newest_at_bottom = is_at_bottom and first_day < last_day and bool(ledger.text_columns)
                unbooked[row] = is_at_top or is_newest_at_bottom
            elif not any(map(str.isdigit, cells[row])):
                unbooked[row] = is_at_top or is_at_bottom
    remark = "; if they were made, give them their dates in the file"
    ledger.leave_out(unbooked, "payments with no date, as not yet booked", money=True, caution=remark)
