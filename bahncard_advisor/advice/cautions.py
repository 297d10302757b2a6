"""Where a person's files may not say what the advice takes them to say."""

from datetime import date

from bahncard_advisor.files.messages import CardName, Day, Message, Remedy, caution
from bahncard_advisor.files.provenance import FileTrace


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
