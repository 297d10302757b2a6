"""Where a person's files may not say what the advice takes them to say."""

from collections.abc import Iterator
from datetime import date

from bahncard_advisor.files.messages import CardName, Day, Message, Remedy, caution, joined
from bahncard_advisor.files.provenance import FileTrace
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import PRESETS


def about_guesses(trace: FileTrace) -> list[str]:
    return [caution(each) for reading in trace.readings for each in reading.named_doubts]


def about_record_end(until: date, today: date) -> str:
    unknown = (today - until).days - 1
    text = ""
    if unknown > 0:
        days = "The day" if unknown == 1 else f"The {unknown:,} days"
        text = f" {days} between that and this trip will count as unknown, and not as free of trips."
    return Message(
        "Your record is taken to end on ",
        Day(until),
        f".{text} If it covers more or less, ",
        Remedy("give --until DATE", "until"),
        ".",
    )


def about_ended_card(today: date) -> str:
    return caution(
        "your card's last day is before ",
        Day(today),
        ", so you are taken to hold none. If it renews, ",
        Remedy("give --card-until its next last day", "card_until"),
        ".",
    )


def about_card_seen(name: str, bought: date, last_day: date) -> str:
    return Message(
        "Your file shows ",
        CardName(name),
        " being bought on ",
        Day(bought),
        ", so you hold it until ",
        Day(last_day),
        ". If it ends on another day, ",
        Remedy("give --holding CARD --card-until DATE", "discounted"),
        ".",
    )


def _by_currency(chosen: dict[str, Card]) -> dict[str, list[str]]:
    priced: dict[str, list[str]] = {}
    for name in filter(PRESETS.__contains__, chosen):
        priced.setdefault(PRESETS[name].currency, []).append(name)
    return priced


def _in_other_currencies(trace: FileTrace, chosen: dict[str, Card]) -> Iterator[Message]:
    for currency in {reading.currency for reading in trace.readings} - {None}:
        for other, names in _by_currency(chosen).items():
            if other != currency:
                yield Message(
                    f"the amounts are in {currency}, but ",
                    joined(", ", map(CardName, names)),
                    f" {'is' if len(names) == 1 else 'are'} priced in {other}",
                )


def refuse_other_currencies(trace: FileTrace, chosen: dict[str, Card]) -> None:
    for finding in _in_other_currencies(trace, chosen):
        raise ValueError(Message(finding, "; describe a card of your own, with its price in your currency"))


def about_currencies(trace: FileTrace, chosen: dict[str, Card]) -> list[str]:
    notes: list[str] = [caution(finding, ".") for finding in _in_other_currencies(trace, chosen)]
    priced = _by_currency(chosen)
    if len(priced) > 1:
        notes.append(
            caution(
                f"the cards are priced in {' and '.join(priced)}, which are compared as if they were one."
            )
        )
    return notes
