"""Step 3's cards: from their fields to the flags of a question."""

from collections.abc import Sequence
from typing import NamedTuple

from bahncard_advisor.advice.currencies import may_be_one
from bahncard_advisor.advice.typed import TypedCards
from bahncard_advisor.page.fields import Field, Fields, MistakeError
from bahncard_advisor.page.wording import TITLES, title
from bahncard_gym.problem.presets import FAMILIES, PRESETS

PASS = "pass"
KINDS = {
    "": "A discount card",
    PASS: "A flat-rate pass",
    **{name: f"{title(name)}, at today's price" for name in PRESETS},
}


class OwnCard(NamedTuple):
    """It keeps its row's `number` when another row is cleared."""

    number: int
    kind: str = ""
    name: str = ""
    price: str = ""
    off: str = ""
    days: str = ""

    @property
    def is_blank(self) -> bool:
        """In the fields that its kind shows."""
        if self.kind in PRESETS:
            return not self.price
        return not (self.name or self.price or self.days or (self.off and self.kind != PASS))

    @property
    def currency(self) -> str | None:
        return self.field("price", "price").currency

    @property
    def called(self) -> str:
        if self.kind in PRESETS:
            return self.kind
        return "".join(filter(str.isprintable, self.name)) or f"your card {self.number}"

    def field(self, name: str, label: str) -> Field:
        return Field(
            f"own_{name}-{self.number}", f"the {label} of “{title(self.called)}”", getattr(self, name)
        )

    def flag(self) -> str:
        self.field("price", "price").money()
        if self.kind in PRESETS:
            return f"{self.kind}={self.price}"
        if self.called in PRESETS:
            raise self.field("name", "name").mistake("is taken; choose that card under “Kind”")
        paid = "0%" if self.kind == PASS else _share_paid(self.field("off", "discount"))
        self.field("days", "number of days").days("30 or 365", may_be_endless=True)
        return f"{self.called}={self.price}:{paid}:{self.days}"


def presets_in(currency: str | None, ticked: Sequence[str] = ()) -> list[str]:
    """Of those ticked before, the ones in a file's currency, or else all in it. By default, BahnCards."""
    if currency is None:
        return list(ticked or FAMILIES["bahncard"])
    fitting = [name for name, preset in PRESETS.items() if preset.currency == currency]
    return [name for name in fitting if name in ticked] or fitting


class CardsForm:
    """`currency` is the file's, if it names one."""

    def __init__(self, fields: Fields, currency: str | None) -> None:
        self._fields = fields
        self._currency = currency
        self._ticked = [name for name in PRESETS if name in fields.texts("card")]

    @property
    def presets(self) -> list[str]:
        """Those ticked, unless a card of one's own is priced in another currency."""
        own = [card.currency for card in self.own_cards if card.currency and card.kind not in PRESETS]
        return [
            name for name in self._ticked if all(may_be_one(PRESETS[name].currency, each) for each in own)
        ]

    @property
    def about_left_out(self) -> list[str]:
        others = dict.fromkeys(PRESETS[name].currency for name in self._ticked if name not in self.presets)
        return [f"The cards that are priced in {each} were left out, as your own are not." for each in others]

    @property
    def own_rows(self) -> list[OwnCard]:
        """As they were typed, and ending with a blank one."""
        typed = self._fields.rows([f"own_{name}" for name in OwnCard._fields[1:]])
        rows = [OwnCard(number, *row) for number, row in enumerate(typed, 1)]
        return rows if rows and rows[-1].is_blank else [*rows, OwnCard(len(rows) + 1)]

    @property
    def own_cards(self) -> list[OwnCard]:
        return [card for card in self.own_rows if not card.is_blank]

    @property
    def to_hold(self) -> dict[str, str]:
        """The choices for the card held."""
        own = {f"own-{card.number}": card.name or f"Your own card {card.number}" for card in self.own_rows}
        return {"": "None", **TITLES, **own}

    def cards(self, *, has_file: bool) -> TypedCards:
        presets = self.presets
        if set(FAMILIES["bahncard"]) <= set(presets):
            presets = ["bahncard", *(name for name in presets if name not in FAMILIES["bahncard"])]
        own: dict[str, str] = {}
        for card in self.own_cards:
            if card.called in own:
                field = card.field("kind" if card.kind in PRESETS else "name", "name")
                raise MistakeError(field.id, f"two of your cards are called “{title(card.called)}”")
            own[card.called] = card.flag()
        if not presets and not own:
            raise MistakeError("card", "tick a card, or describe one of your own")
        self._ask_for_currency()
        return TypedCards(
            card=[*presets, *own.values()],
            saver_share=self._saver_share(
                has_preset=not PRESETS.keys().isdisjoint([*self.presets, *own, self._fields.text("holding")])
            ),
            discounted=self._discounted() if has_file else [],
        )

    def _ask_for_currency(self) -> None:
        """The BahnCards come ticked, so that does not show that one's own card is priced in euros."""
        own = [card for card in self.own_cards if card.kind not in PRESETS]
        is_told = self._currency or any(card.currency for card in own)
        if own and not is_told and self.presets == presets_in(None):
            price = own[0].field("price", "price")
            raise price.mistake(
                f"names no currency, and the BahnCards are in euros. Type it as “{price.text} €” or with "
                "another sign, or untick them"
            )

    def _saver_share(self, *, has_preset: bool) -> str | None:
        share = self._fields.field("saver_share", "the share of saver fares")
        if share.text and not has_preset:
            raise share.mistake("is for a BahnCard 50, so tick one, or leave it empty")
        return f"{share.percent():.10g}%" if share.text else None

    def _discounted(self) -> list[str]:
        first = self._fields.field("discounted_first", "the first day on which you had a card")
        last = self._fields.field("discounted_last", "the last day on which you had a card")
        off = self._fields.field("discounted_off", "the discount of the card that you had")
        are_full = self._fields.field("full_fares", "that all amounts are full fares")
        if not (first.text or last.text or off.text):
            return ["none"] if are_full.text else []
        if are_full.text:
            raise first.mistake("does not go with full fares throughout, so clear one or the other")
        if first.day() > last.day():
            raise last.mistake("is before the first")
        if off.percent() == 100:
            raise off.mistake("must be under 100%: trips that were free cannot be raised to their full fare")
        return [f"{first.day()}:{last.day()}:{_share_paid(off)}"]


def _share_paid(off: Field) -> str:
    if not off.percent():
        raise off.mistake("must be more than 0%")
    return f"{100 - off.percent():.10g}%"
