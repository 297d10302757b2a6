"""What the payments show of cards and passes, once it is known which cards are on offer."""

import re
from datetime import date

import numpy as np

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.ledger import Ledger
from bahncard_advisor.files.messages import CardName, Day, Message, Remedy
from bahncard_advisor.files.offer import OPEN_OFFER, Offer
from bahncard_advisor.files.payments.history import PaymentHistory
from bahncard_advisor.files.payments.railways import payments_to
from bahncard_advisor.files.payments.twins import WEEK
from bahncard_advisor.files.provenance import CardSeen
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_advisor.files.rows.payees import rows_to
from bahncard_gym.problem.presets import PRESETS
from bahncard_gym.support.arrays import Flags

_DEARER_THAN_FARES = 100
# The other cards cost what many tickets do.
_KNOWN_BY_PRICE = [
    name for name in PRESETS if name not in ("bahncard25-trial", "bahncard50-trial", "uk-railcard")
]
_LEAST_MONTHS = 4
_MOST_AMOUNTS = 100
_NEAR = 0.8
_MONTH = range(26, 36)  # Days from one debit to the next.
_MID_MONTH = range(7, 26)
_AS_FARES = Message(Remedy("; if they are fares, give --unnamed fares"))
_BY_NAME = {"railcard": "uk-railcard", r"halbtax|half.?fare|demi.?tarif": "swiss-half-fare"}


def leave_out_unnamed(history: PaymentHistory, offer: Offer, answer: str | None) -> None:
    """The cards and passes that only their amounts mark. `answer` is that of --unnamed."""
    if answer == "fares":
        return
    is_ticket = history.naming(words.TICKET)
    _leave_out_by_price(history, offer, is_ticket, is_confirmed=answer == "cards")
    _leave_out_monthly(history, is_ticket, is_confirmed=answer == "cards")


def _leave_out_by_price(
    history: PaymentHistory, offer: Offer, is_ticket: Flags, *, is_confirmed: bool
) -> None:
    booked = history.joined(lambda ledger: ledger.booked_amounts)
    for name in _KNOWN_BY_PRICE:
        preset = PRESETS[name]
        prices = {preset.card.card_cost, dict(offer.cards).get(name, preset.card).card_cost}
        rows = history.kept & np.isin(booked, list(prices))
        if not rows.any():
            continue
        rows &= payments_to(history, [preset.railway])
        is_dear = preset.card.card_cost > _DEARER_THAN_FARES
        gaps = np.diff(np.sort(history.days[rows]))
        if ((gaps > WEEK) & (gaps < int(preset.card.validity / 2))).any():
            continue
        rows &= is_dear | ~is_ticket
        if rows.any() and (history.kept & ~rows).any():
            may_be_a_fare = not is_dear or is_ticket[rows].any()
            if may_be_a_fare and not is_confirmed:
                _ask_if_it_raises_fares(history, rows, name)
            for ledger, own in history.by_ledger(rows):
                ledger.cards |= own
            history.leave_out(
                rows,
                Message("the price of ", CardName(name), Remedy(" (--unnamed fares counts it)")),
                money=True,
            )


def _leave_out_monthly(history: PaymentHistory, is_ticket: Flags, *, is_confirmed: bool) -> None:
    if (rows := _monthly(history, is_ticket)).any():
        for ledger, own in history.by_ledger(rows):
            ledger.passes |= own
        remark = "" if is_confirmed else Message(", as it is paid once a month", _AS_FARES)
        history.leave_out(rows, "a flat pass", money=True, caution=remark)


def _ask_if_it_raises_fares(history: PaymentHistory, rows: Flags, preset: str) -> None:
    day = history.days[rows].min()
    if (history.kept & ~rows & (history.days >= day)).any():
        raise AmbiguousError(
            Message(
                f"cannot tell whether the {history.amounts[rows][0]:,.2f} paid on ",
                Day(date.fromordinal(day)),
                " was a fare, or the price of ",
                CardName(preset),
                ", which would have cut the later fares",
                remedy="give --unnamed fares or --unnamed cards",
            ),
            ({"unnamed": each} for each in ("fares", "cards")),
        )


def _monthly(history: PaymentHistory, is_ticket: Flags) -> Flags:
    """An amount that a railway gets as each month turns and at no other time, if it gets fares too."""
    to_railways = history.kept & payments_to(history, words.RAILWAYS)
    rows = to_railways & ~is_ticket
    amounts = history.amounts
    days = history.days
    found = np.zeros_like(rows)
    distinct, counts = np.unique(amounts[rows], return_counts=True)
    months = np.ptp(days[rows]) / _MONTH.start + 1 if rows.any() else 0
    for amount in distinct[(counts >= _LEAST_MONTHS) & (counts <= months)][:_MOST_AMOUNTS]:
        equal = rows & (amounts == amount)
        is_at_turn = all(date.fromordinal(day).day not in _MID_MONTH for day in days[equal])
        if is_at_turn and np.isin(np.diff(np.sort(days[equal])), _MONTH).all():
            found |= equal
    return found & (to_railways & ~found).any()


def count_passes_for_flat_cards(history: PaymentHistory, offer: Offer) -> None:
    """A flat card replaces them. Beside other cards, they count only if it comes near to paying off."""
    passes = history.passes & history.picked
    if not passes.any():
        return
    paid = passes | history.kept
    days = history.days[paid]
    amounts = history.amounts[paid]
    flat = [card for _, card in offer.cards if not card.beta]
    record = np.ptp(history.days[history.joined(lambda ledger: ledger.in_table)]) + _MONTH.start
    is_near = (
        amounts[days > days.max() - card.period].sum() * max(card.period / record, 1)
        >= _NEAR * card.card_cost
        for card in flat
    )
    if len(flat) == len(offer.cards) or any(is_near):
        for ledger, own in history.by_ledger(passes):
            ledger.count_after_all(own)
    else:
        ledger, row = history.origin(int(passes.argmax()))
        history.notes.append(
            f"Flat passes of {history.amounts[passes].sum():,.2f} in all do not count, as no card cuts their "
            f"price: {ledger.text_of(row)[:80]!r}."
        )


def cards_seen(history: PaymentHistory, offer: Offer) -> list[CardSeen]:
    """Those that were bought, or that a fare names. Another railway's has cut none of these fares."""
    is_paid = history.amounts[history.counted_as] > 0
    seen = []
    for ledger, paid in history.by_ledger(is_paid):
        bought = ledger.cards & paid
        if bought.any():
            bought &= (
                ledger.picked
                | rows_to(ledger, offer.railways)
                | ledger.rows_naming(words.CARD, ledger.name_columns)
            )
        for row in np.flatnonzero(bought | _fares_with_a_card(ledger)).tolist():
            text = ", ".join(filter(None, (ledger.table.column(k)[row] for k in ledger.text_columns)))
            preset = _preset(text, ledger.booked_amounts[row] if bought[row] else 0, offer)
            if preset is None and not ledger.picked[row]:
                continue
            if preset is None or offer.has_own_card or PRESETS[preset].railway in offer.railways:
                day = date.fromordinal(ledger.days[row])
                seen.append(CardSeen(ledger.stream_of(row), day, bool(bought[row]), preset, text[:80]))
    return sorted(seen, key=lambda each: each.day)


def _fares_with_a_card(ledger: Ledger) -> Flags:
    rows = np.zeros_like(ledger.kept)
    for k in ledger.text_columns:
        if (named := ledger.table.rows_naming(k, words.CARD)).any():
            rows |= named & ~ledger.table.rows_naming(k, words.WITHOUT_CARD)
    return rows & ledger.kept & ~ledger.passes


def _preset(text: str, price: float, offer: Offer) -> str | None:
    """By its name, which holds at any price and in either class; or else by its price."""
    text = words.plain(text)
    priced = [
        name
        for name, card in (*OPEN_OFFER.cards, *offer.cards)
        if name in PRESETS and card.card_cost == price
    ]
    if found := re.search(r"bahn ?card\D{0,12}(25|50|100)(?!\d)", text):
        name = f"bahncard{found[1]}"
        is_trial = re.search("probe|trial", text) or f"{name}-trial" in priced
        return f"{name}-trial" if is_trial else name
    named = [name for pattern, name in _BY_NAME.items() if re.search(pattern, text)]
    return next(iter(named + priced), None)
