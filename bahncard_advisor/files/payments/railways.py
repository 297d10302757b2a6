"""Which payments went to a railway."""

from collections.abc import Iterable

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.offer import Offer
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.rows.payees import rows_to
from bahncard_gym.support.arrays import Flags


def payments_to(history: PaymentHistory, railways: Iterable[str]) -> Flags:
    return history.in_any_spelling(history.joined(lambda ledger: rows_to(ledger, railways)))


def railways_for(history: PaymentHistory, offer: Offer | None) -> list[str]:
    """Those whose fares the cards cut. Where no preset tells, all that are known."""
    if offer is None or not offer.railways:
        return list(words.RAILWAYS)
    if not offer.is_open:
        return offer.railways
    amounts = np.where(history.kept | history.passes, history.amounts, 0)
    paid = {railway: amounts[payments_to(history, [railway])].sum() for railway in offer.railways}
    return [max(paid, key=paid.__getitem__)] if any(paid.values()) else list(words.RAILWAYS)
