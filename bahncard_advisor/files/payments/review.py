"""A last look at the payments that count. Its questions and cautions are about those alone."""

from itertools import compress

import numpy as np

from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import FileName, Message, Otherwise, Quoted, joined
from bahncard_advisor.files.payments.accounts import Account
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.payments.picking import NOT_PICKED, NotPickedError
from bahncard_advisor.files.refusals import AmbiguousError, naming
from bahncard_advisor.files.rows.charges import review_charges
from bahncard_advisor.files.rows.questions import MUCH, doubt_payees
from bahncard_advisor.files.statements import entries


def review(history: PaymentHistory, *, is_picked: bool) -> None:
    """It ends with each ledger's report. Unless it `is_picked`, everyone counts for want of a choice."""
    ledgers = history.ledgers
    for ledger in ledgers:
        if ledger.kept.any():
            with ledger.table.naming():
                review_charges(ledger)
            if not (is_picked or ledger.is_picked or ledger.is_of_fares) and ledger.columns.stream is None:
                doubt_payees(ledger)
        else:
            ledger.reading.currency = None
    _refuse_mixed_currencies(ledgers)
    _ask_about_twins(history)
    if not is_picked:
        _doubt_accounts(history.accounts)
    for ledger in ledgers:
        ledger.write_report()
    if not any(ledger.kept.any() for ledger in ledgers):
        left_out = [each for ledger in ledgers for each in ledger.reading.left_out]
        with naming(*(part.name for ledger in ledgers for part in ledger.table.parts)):
            if (
                any(each.reason == NOT_PICKED for each in left_out)
                and not (history.picked & history.spent).any()
            ):
                raise NotPickedError("the history is empty: no payment is to the payees that were chosen")
            reasons = joined("; ", (each.message for each in left_out[:8]))
            raise ValueError(Message("the history is empty: no row is a charge (", reasons, ")"))


def _ask_about_twins(history: PaymentHistory) -> None:
    """A few may be by chance, unless one file has nothing else where it overlaps the other."""
    if not history.twins:
        return
    pairs = history.counted_as[[(each.earlier, each.later) for each in history.twins]]
    counted = np.where(history.kept, history.amounts, 0)
    at_stake = counted[pairs].max(axis=1) * history.picked[pairs].all(axis=1)
    if not at_stake.any():
        return
    files = dict.fromkeys(each.sources for each in compress(history.twins, at_stake.tolist()))
    one, other = (FileName(source.part.name) for source in next(iter(files)))
    finding = Message(
        f"{np.count_nonzero(at_stake):,} of the fares, {at_stake.sum():,.2f} in all, have the amount of "
        "one in another file within a week, as in ",
        one,
        " and ",
        other,
    )
    overlaps = (history.has_only_twins(*pair) or history.has_only_twins(*pair[::-1]) for pair in files)
    if at_stake.sum() > MUCH * counted.sum() or any(overlaps):
        raise AmbiguousError(
            Message(
                "cannot tell whether the files list the same trips: ",
                finding,
                remedy="give --accounts same or --accounts separate",
            ),
            ({"accounts": each} for each in ("same", "separate")),
        )
    same = Otherwise("; if they are the same trips, give --accounts same", choice={"accounts": "same"})
    history.ledgers[0].caution(Message(finding, ", and both count", same))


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
