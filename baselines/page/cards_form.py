"""Step 3's form: from its fields to the flags of a question."""

from datetime import date
from itertools import zip_longest
from typing import NamedTuple

from bahncard_gym.data.presets import FAMILIES, PRESETS
from bahncard_gym.data.reading.cells.typed import typed_number
from bahncard_gym.data.reading.preview import Preview

from ..spending.question import TypedTrip
from ..spending.typed_cards import TypedCards
from .drafts import EXAMPLE_TRIP, Draft, Typed

_OWN_FIELDS = ("own_name", "own_price", "own_off", "own_days")


class OwnCard(NamedTuple):
    name: str = ""
    price: str = ""
    off: str = ""
    days: str = ""


class CardsForm:
    def __init__(self, typed: Typed) -> None:
        self._typed = typed

    @classmethod
    def of(cls, draft: Draft, preview: Preview) -> "CardsForm":
        """As it was typed; or at first, with the presets that are priced in the file's currency."""
        trip = EXAMPLE_TRIP if draft.upload and draft.upload.is_example else {"date": [str(date.today())]}
        if draft.typed is not None:
            return cls({**trip, **draft.typed})
        currency = preview.ledgers[0].reading.currency
        presets = [name for name, preset in PRESETS.items() if preset.currency == currency]
        return cls({**trip, "card": presets or list(FAMILIES["bahncard"])})

    def text(self, name: str) -> str:
        return next(iter(self._typed.get(name, [])), "").strip()

    @property
    def presets(self) -> list[str]:
        return [name for name in PRESETS if name in self._typed.get("card", [])]

    @property
    def own_cards(self) -> list[OwnCard]:
        """Those rows that are not blank."""
        rows = zip_longest(*(self._typed.get(name, []) for name in _OWN_FIELDS), fillvalue="")
        cards = [OwnCard(*(" ".join(cell.split()) for cell in row)) for row in rows]
        return list(filter(any, cards))

    def cards(self) -> TypedCards:
        presets = self.presets
        if set(FAMILIES["bahncard"]) <= set(presets):
            presets = ["bahncard", *(name for name in presets if name not in FAMILIES["bahncard"])]
        own = [_own_flag(number, card) for number, card in enumerate(self.own_cards, 1)]
        if not presets and not own:
            raise ValueError("tick a card, or describe one of your own")
        share = self.text("saver_share")
        return TypedCards(
            card=[*presets, *own],
            saver_share=f"{_percent('--saver-share', share):.10g}%" if share else None,
            discounted=self._discounted(),
        )

    def _discounted(self) -> list[str]:
        first, last, off = map(self.text, ("discounted_first", "discounted_last", "discounted_off"))
        if not (first or last or off):
            return []
        if not (first and last and off):
            raise ValueError("for the time when you had a card, give its first day, last day and discount")
        return [f"{first}:{last}:{_share_paid('the discount of the card that you had', off)}"]

    def trip(self) -> TypedTrip:
        holding = self.text("holding")
        until = self.text("card_until")
        if bool(holding) != bool(until):
            raise ValueError("for the card that you hold, give both the card and its last day")
        own = {f"own-{number}": _name(number, card) for number, card in enumerate(self.own_cards, 1)}
        if holding and holding not in (*PRESETS, *own):
            raise ValueError(
                "the card that you hold is one of your own, so describe it under “Your own card”"
            )
        return TypedTrip(
            price=self.text("price") or None,
            date=self.text("date") or str(date.today()),
            expect=self.text("expect") or None,
            holding=own.get(holding, holding) or None,
            card_until=until or None,
        )


def _name(number: int, card: OwnCard) -> str:
    return "".join(filter(str.isprintable, card.name)) or f"your card {number}"


def _percent(label: str, text: str) -> float:
    percent = typed_number(label, text.removesuffix("%"))
    if not 0 <= percent <= 100:
        raise ValueError(f"{label} must be from 0 to 100%, got {text}")
    return percent


def _share_paid(label: str, percent_off: str) -> str:
    off = _percent(label, percent_off)
    if not off:
        raise ValueError(f"{label} must be more than 0%")
    return f"{100 - off:.10g}%"


def _own_flag(number: int, card: OwnCard) -> str:
    name = _name(number, card)
    if not (card.price and card.off and card.days):
        raise ValueError(f"give the price, the discount and the days of “{name}”")
    for label, text in ((f"the price of “{name}”", card.price), (f"the days of “{name}”", card.days)):
        if not typed_number(label, text) > 0:
            raise ValueError(f"{label} must be more than 0")
    return f"{name}={card.price}:{_share_paid(f'the discount of “{name}”', card.off)}:{card.days}"
