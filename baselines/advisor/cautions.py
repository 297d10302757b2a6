"""Where a person's files may not say what the advice takes them to say."""

from collections.abc import Sequence
from datetime import date

from bahncard_gym.demand.trace import Trace
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import PRESETS

from .discounts import Discount
from .holding import Holding


def about_record_end(until: date, today: date) -> str:
    unknown = (today - until).days - 1
    text = f"Your record is taken to end on {until}."
    if unknown > 0:
        days = "The day" if unknown == 1 else f"The {unknown:,} days"
        text += f" {days} between that and this trip will count as unknown, and not as free of trips."
    return f"{text} If it covers more or less, give --until DATE."


def about_ended_card(today: date) -> str:
    return (
        f"Caution: your card's last day is before {today}, so you are taken to hold none. If it renews, give "
        "--card-until its next last day."
    )


def about_fares_held(holding: Holding, today: date, discounts: Sequence[Discount]) -> list[str]:
    if not holding.card.beta:
        return [
            "Caution: trips with your pass leave no fares in your file, so the forecast misses them. To say "
            "what they would cost without it, give --expect SUM."
        ]
    if any(each.last >= holding.since(today) for each in discounts):
        return []
    return [
        "Caution: you hold a card, but the amounts in your file are read as full fares. If it has cut them, "
        "every card looks worse than it is, so give --discounted FIRST:LAST."
    ]


def about_currencies(trace: Trace, chosen: dict[str, Card]) -> list[str]:
    notes = []
    priced: dict[str, list[str]] = {}
    for name in filter(PRESETS.__contains__, chosen):
        priced.setdefault(PRESETS[name].currency, []).append(name)
    for currency in {reading.currency for reading in trace.readings} - {None}:
        notes += [
            f"Caution: the amounts are in {currency}, but {', '.join(names)} "
            f"{'is' if len(names) == 1 else 'are'} priced in {other}."
            for other, names in priced.items()
            if other != currency
        ]
    if len(priced) > 1:
        notes.append(
            f"Caution: the cards are priced in {' and '.join(priced)}, which are compared as if they were "
            "one."
        )
    return notes
