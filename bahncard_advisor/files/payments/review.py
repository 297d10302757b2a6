"""A last look at the payments that count. Its questions and cautions are about those alone."""

from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message, Quoted, joined
from bahncard_advisor.files.payments.accounts import Account
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.payments.picking import NOT_PICKED
from bahncard_advisor.files.refusals import naming
from bahncard_advisor.files.rows.charges import review_charges
from bahncard_advisor.files.statements import entries


def review(history: PaymentHistory) -> None:
    """It ends with each ledger's report."""
    ledgers = history.ledgers
    for ledger in ledgers:
        if ledger.kept.any():
            with ledger.table.naming():
                review_charges(ledger)
        else:
            ledger.reading.currency = None
    _refuse_mixed_currencies(ledgers)
    _doubt_accounts(history.accounts)
    for ledger in ledgers:
        ledger.write_report()
    if not any(ledger.kept.any() for ledger in ledgers):
        left_out = [each for ledger in ledgers for each in ledger.reading.left_out]
        with naming(*(part.name for ledger in ledgers for part in ledger.table.parts)):
            if left_out and all(each.reason == NOT_PICKED for each in left_out):
                raise ValueError("the history is empty: no payment is to the payees that were chosen")
            reasons = joined("; ", (each.message for each in left_out[:8]))
            raise ValueError(Message("the history is empty: no row is a charge (", reasons, ")"))


def _refuse_mixed_currencies(ledgers: list[Ledger]) -> None:
    files = {ledger.reading.currency: ledger.reading.named for ledger in ledgers if ledger.reading.currency}
    if len(files) > 1:
        listed = "; ".join(f"{named} is in {currency}" for currency, named in files.items())
        raise ValueError(
            Message("the files mix the currencies ", Quoted(sorted(files)), f", so take some away ({listed})")
        )


def _doubt_accounts(accounts: list[Account]) -> None:
    """Statements do not tell a payment from a transfer to one's own account."""
    paying = []
    for account in accounts:
        sources = [source for source in account.sources if source.ledger.table.is_statement and source.number]
        if any(source.ledger.kept[source.rows].any() for source in sources):
            paying.append(sources)
    if len(paying) < 2:
        return
    ledger = paying[0][0].ledger
    if ledger.is_picked or entries.ACCOUNT in (*ledger.chosen_by_hand, ledger.columns.stream):
        return
    spellings = max(sorted({source.account for source in sources}) for sources in paying)
    keep_one = ledger.table.flags(where=[ledger.table.condition(entries.ACCOUNT, each) for each in spellings])
    ledger.caution(
        Message(
            f"the payments from {len(paying):,} accounts all count, with any transfers between them",
            remedy=f"to keep one, give {keep_one}",
        )
    )
