"""Which payments are the fares: those that the user picks, or else those to the cards' railways."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import filterfalse

import numpy as np

from bahncard_advisor.files import conditions
from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import Message, Otherwise, Remedy
from bahncard_advisor.files.offer import Offer
from bahncard_advisor.files.options import ReadOptions, suggestion
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.payments.railways import payments_to, railways_for
from bahncard_advisor.files.refusals import AmbiguousError, Choice
from bahncard_advisor.files.rows.payees import has_one_payee, has_payees, rows_to
from bahncard_gym.support.arrays import Flags

NOT_PICKED = "not among the chosen payees"
_PAYEES_OFFERED = 5


class NotPickedError(AmbiguousError):
    """Only the user can say which payees' payments are fares."""


def pick_by_columns(history: PaymentHistory) -> None:
    """A payment has a value if it has it in any file."""
    wanted: dict[tuple[str, bool], dict[Ledger, Flags]] = defaultdict(dict)
    headings: dict[str, str] = {}
    for ledger in history.ledgers:
        for (k, negated), values in ledger.waiting_conditions.items():
            heading = ledger.table.headings[k]
            name = words.plain(ledger.table.handle(k))
            headings.setdefault(name, heading)
            wanted[name, negated][ledger] = conditions.rows_with(ledger.table, k, values)
    for (name, negated), by_ledger in wanted.items():
        tested = {ledger: ledger.in_table for ledger in by_ledger}
        fails = _payments_with(history, by_ledger) == negated
        history.rule_out(fails & _payments_with(history, tested), conditions.reason(headings[name]))


def _payments_with(history: PaymentHistory, rows: dict[Ledger, Flags]) -> Flags:
    return history.in_any_spelling(
        history.joined(lambda ledger: rows.get(ledger, np.zeros_like(ledger.kept)))
    )


def pick_by_payees(history: PaymentHistory, options: ReadOptions, offer: Offer | None) -> None:
    """With neither picks nor cards, everyone counts."""
    if options.picks_payees:
        _pick_as_told(history, options, offer)
    elif offer:
        _pick_for(history, offer)


def _pick_as_told(history: PaymentHistory, options: ReadOptions, offer: Offer | None) -> None:
    picked = np.full_like(history.kept, not options.names_fares)
    if options.railways:
        picked |= to_railways(history, offer)
    for text in options.search:
        rows = found_by(history, text)
        if not rows.any():
            _doubt_effect(history, f"no payee or purpose has {text!r}", {"search": text})
        picked |= rows
    picked &= ~_rows_to_payees(history, options.not_payee, "not_payee")
    picked |= _rows_to_payees(history, options.payee, "payee")
    history.rule_out(~picked, NOT_PICKED)
    railways = (
        railways_for(history, offer) if options.railways and not (options.search or options.payee) else []
    )
    if offer and railways and set(railways) <= set(offer.railways) and not picked.all():
        _tell_of_railways(history, railways)
    for ledger in history.ledgers:
        if not ledger.name_columns and not ledger.picked.any():
            count_them = Otherwise('; to count them, give --payee ""', choice={"payee": [""]})
            ledger.caution(Message("it names no payees, so none of its rows counts", count_them))


def _pick_for(history: PaymentHistory, offer: Offer) -> None:
    open_ledgers = [ledger for ledger in history.ledgers if not ledger.is_picked and has_payees(ledger)]
    if all(map(has_one_payee, open_ledgers)) and len(open_ledgers) < 2:
        return
    # Beside others, a file with one payee may be that of a month with nothing but the rent.
    mixed = [each for each in open_ledgers if not (has_one_payee(each) and _is_of_travel(each))]
    if not mixed:
        return
    railways = railways_for(history, offer)
    is_open = history.joined(lambda ledger: np.full_like(ledger.kept, ledger in mixed))
    picked = payments_to(history, railways) | history.in_any_spelling(~is_open)
    payments = history.kept | history.passes
    if not (~picked & payments).any() and not offer.has_own_card:
        return
    if offer.has_own_card or not (picked & payments).any() or not set(railways) <= set(offer.railways):
        raise _not_picked(history, offer, has_railways=bool((to_railways(history, offer) & payments).any()))
    history.rule_out(~picked, NOT_PICKED)
    _tell_of_railways(history, railways)


def _tell_of_railways(history: PaymentHistory, railways: list[str]) -> None:
    history.notes.append(
        Message(
            f"Only the payments to {' and '.join(railways)} count as fares. To count others, ",
            Remedy("give --railways with --search TEXT or --payee NAME, or --all-payees", "payee"),
            ".",
        )
    )


def _is_of_travel(ledger: Ledger) -> bool:
    return bool((rows_to(ledger) | ledger.rows_naming(words.TRAVEL, ledger.name_columns))[ledger.spent].any())


def _not_picked(history: PaymentHistory, offer: Offer, *, has_railways: bool) -> NotPickedError:
    payees = history.payees
    kept = history.kept
    paid = np.bincount(payees.numbers[kept], history.amounts[kept], len(payees.names))
    largest = [payees.names[number] for number in np.argsort(-paid)[:_PAYEES_OFFERED] if paid[number]]
    choices: list[Choice] = [{"railways": True}] if has_railways else []
    choices += [{"all_payees": True}, *({"payee": [name]} for name in largest)]
    cause = f"no payment is to {' or '.join(offer.railways)}"
    if offer.has_own_card:
        cause = "it is not known whose fares a card of your own cuts"
    return NotPickedError(
        Message(
            f"cannot tell which payments are fares, as {cause}",
            remedy="pick them with --payee NAME, --search TEXT, --railways or --all-payees",
        ),
        choices,
    )


def to_railways(history: PaymentHistory, offer: Offer | None) -> Flags:
    """A list of trips with no payees is taken for a railway's."""
    listed = history.joined(lambda ledger: np.full_like(ledger.kept, not has_payees(ledger)))
    return payments_to(history, railways_for(history, offer)) | history.in_any_spelling(listed)


def found_by(history: PaymentHistory, text: str) -> Flags:
    sought = words.plain(text)

    def in_ledger(ledger: Ledger) -> Flags:
        rows = np.zeros_like(ledger.kept)
        for k in ledger.name_columns:
            rows |= ledger.table.rows_where(k, lambda cell: sought in words.plain(cell))
        return rows

    return history.in_any_spelling(history.joined(in_ledger))


def _rows_to_payees(history: PaymentHistory, payees: Sequence[str], option: str) -> Flags:
    if not payees:
        return np.zeros_like(history.kept)
    for payee in filterfalse(history.payees.knows, payees):
        _doubt_effect(history, f"no payee is called {payee!r}", {option: payee})
    return history.payees.rows_to(payees)


def _doubt_effect(history: PaymentHistory, finding: str, choice: dict[str, str]) -> None:
    history.ledgers[0].caution(Message(finding, remedy=f"see whether {suggestion(choice)} is misspelt"))
