"""What the figures of an answer take for granted, or leave out."""

from collections.abc import Mapping

from bahncard_advisor.advice.tariff import Tariff, Term
from bahncard_advisor.files.messages import CardName, Message, caution
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import PRESETS
from bahncard_gym.problem.stream import Stream


def about_renewal(bought: Term, notice_day: float, tariff: Tariff) -> list[str]:
    if not (following := tariff.renewed(bought)):
        return []
    what = Message("renews itself for another year")
    if following.name != bought.name:
        what = Message("turns into a year's ", CardName(following.name))
    price = PRESETS[following.name].price_text(following.card)
    unless = Message("Unless you cancel it by ", tariff.units.day(notice_day), ", ", CardName(bought.name))
    return [Message(unless, " ", what, f", at {price}. The figures here are for a card that you cancel.")]


def about_later_days(history: Stream, until: float, today: float) -> list[str]:
    later = int((history.times > until).sum())
    end = "this trip" if until == today else "the record's end"
    return [f"Days with spend after {end} were ignored: {later}."] if later else []


def about_silence(past: Stream, until: float, cards: Mapping[str, Card]) -> list[str]:
    silence = until - past.times[-1] if len(past.times) else 0.0
    if silence <= max(30, min(card.period for card in cards.values()) / 4):
        return []
    return [
        caution(
            f"the last trip is {silence:.0f} days before the record's end, and they count as days "
            "without spend."
        )
    ]
