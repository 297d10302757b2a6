"""From files to ledgers. Each file is read whole, a payment counts once, and then the fares are picked."""

from collections.abc import Iterable

from bahncard_advisor.files import conditions
from bahncard_advisor.files.cells import words
from bahncard_advisor.files.files import File
from bahncard_advisor.files.filling import read_ledger
from bahncard_advisor.files.joining import Tables
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import FileName, Message, Remedy
from bahncard_advisor.files.offer import Offer
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.payments.cards import count_passes_for_flat_cards, leave_out_unnamed
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.payments.picking import pick_by_columns, pick_by_payees
from bahncard_advisor.files.payments.refunds import take_off_refunds, tell_of_unfitting
from bahncard_advisor.files.payments.review import review
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_advisor.files.rows.charges import keep_only_charges
from bahncard_advisor.files.table import Table


class Reader:
    """Reads some files, perhaps several times with more and more options. Their text is split once.

    With an `offer` of cards, the fares are those that they would cut.
    """

    def __init__(self, files: Iterable[File], offer: Offer | None = None) -> None:
        self.tables = Tables(files).read
        self.offer = offer

    def history(self, options: ReadOptions, most_rows: int | None = None) -> PaymentHistory:
        """All payments that --where lets pass. With `most_rows`, only of so many rows of each table."""
        tables = self.tables(options)
        wanted = []
        for table in tables:
            with table.naming():
                wanted.append((table, conditions.by_column(table, table.own(options).where)))
        with tables[0].naming():
            doubts = conditions.idle_values(wanted)
        if most_rows:
            tables = [table.first_rows(most_rows) for table in tables]
        history = _history(tables, options, is_whole=True)
        if _may_be_of_another_sign(history.ledgers):
            history = _history(tables, options, is_whole=False)
        self._check_statements(history, options)
        take_off_refunds(history)
        for doubt in doubts:
            history.ledgers[0].caution(doubt)
        return history

    def _check_statements(self, history: PaymentHistory, options: ReadOptions) -> None:
        """No advice rests on one that fails its checks, unless the user accepts that."""
        for ledger in history.ledgers:
            for part in ledger.table.parts:
                for fault in part.statement.faults if part.statement else ():
                    if self.offer and "incomplete" not in options.accept:
                        remedy = Remedy(", or give --accept incomplete")
                        message = Message(FileName(part.name), ": ", fault, "; export it again", remedy)
                        raise AmbiguousError(message, [{"accept": ["incomplete"]}])
                    ledger.caution_in(part, fault)

    def finish(self, history: PaymentHistory, options: ReadOptions) -> None:
        pick_by_payees(history, options, self.offer)
        if self.offer:
            leave_out_unnamed(history, self.offer, options.unnamed)
            count_passes_for_flat_cards(history, self.offer)
        tell_of_unfitting(history)
        review(history, is_picked=bool(self.offer) or options.picks_payees)

    def fares(self, options: ReadOptions, most_rows: int | None = None) -> PaymentHistory:
        history = self.history(options, most_rows)
        self.finish(history, options)
        return history


def _history(tables: list[Table], options: ReadOptions, *, is_whole: bool) -> PaymentHistory:
    ledgers = []
    for table in tables:
        with table.naming():
            ledgers.append(_ledger(table, options, is_whole))
    if len({ledger.streams is None for ledger in ledgers}) > 1:
        raise ValueError(
            Message("only some of the files have a column of streams", remedy="see --stream-column")
        )
    history = PaymentHistory(ledgers, options.accounts)
    pick_by_columns(history)
    return history


def _ledger(table: Table, options: ReadOptions, is_whole: bool) -> Ledger:
    """A table that cannot be read whole may yet be clear in the rows that --where chooses."""
    try:
        ledger = read_ledger(table, options, is_whole=is_whole)
        keep_only_charges(ledger)
    except ValueError:
        if not is_whole or not table.own(options).where:
            raise
        return _ledger(table, options, is_whole=False)
    return ledger


def _may_be_of_another_sign(ledgers: list[Ledger]) -> bool:
    """Whether --where asks for a kind of row, and all such seem to be credits."""
    headings = (ledger.table.headings[k] for ledger in ledgers for k, _ in ledger.waiting_conditions)
    return not any(ledger.kept.any() for ledger in ledgers) and any(
        not words.PAYEE.search(words.heading(heading)) for heading in headings
    )
