"""What the figures of an answer take for granted, or leave out."""

from collections.abc import Iterable, Mapping

from bahncard_advisor.advice.holding import Holding
from bahncard_advisor.files.messages import CardName, Message, Remedy, caution
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import FAMILIES, PRESETS
from bahncard_gym.problem.stream import Stream


def about_renewal(bought: Iterable[str], cards: Mapping[str, Card]) -> list[str]:
    notes: list[str] = []
    for name in dict.fromkeys(bought):
        if name in PRESETS and (renewal := PRESETS[name].renewal):
            preset = PRESETS[renewal.into]
            what = (
                Message("renews itself for another year")
                if renewal.into == name
                else Message("turns into a year's ", CardName(renewal.into))
            )
            price = preset.price_text(cards.get(renewal.into, preset.card))
            warning = Message("Unless you cancel it in time, ", CardName(name), " ", what, f", at {price}.")
            notes.append(Message(warning, " The figures here are for a card that you cancel."))
    return notes


def about_saver_fares(cards: Mapping[str, Card]) -> list[str]:
    presets = ((PRESETS[name], card) for name, card in cards.items() if name in PRESETS)
    if not any(preset.saver_beta is not None and card.beta == preset.card.beta for preset, card in presets):
        return []
    return [
        Message(
            "Every fare is taken for a flexible one. A BahnCard 50 takes only 25% off saver fares, so if "
            "you buy those, ",
            Remedy("give --saver-share S", "saver_share"),
            ".",
        )
    ]


def about_refunds(holding: Holding) -> list[str]:
    if holding.name not in FAMILIES["bahncard"]:
        return ["The figures leave out any refund for the unused days of your card."]
    return [
        "On an upgrade, the railway refunds the unused months of a BahnCard, though not of a trial card. The "
        "figures leave that out."
    ]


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
