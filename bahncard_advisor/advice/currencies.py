"""The one currency of a question. Nothing is converted, so two are never compared."""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from bahncard_advisor.files.cells.words import SHARING_A_SIGN
from bahncard_advisor.files.messages import CardName, Message
from bahncard_gym.problem.presets import PRESETS


class Priced(NamedTuple):
    """`what` is worded to go before "in EUR"."""

    what: str
    currency: str | None


def priced_card(name: str, currency: str | None) -> Priced:
    return Priced(Message(CardName(name), " is priced"), currency)


def priced_presets(names: Iterable[str]) -> list[Priced]:
    return [priced_card(name, PRESETS[name].currency) for name in names if name in PRESETS]


def may_be_one(currency: str, other: str) -> bool:
    """A sign such as $ is that of several."""
    return not set(SHARING_A_SIGN.get(currency, [currency])).isdisjoint(SHARING_A_SIGN.get(other, [other]))


def one_currency(things: Iterable[Priced]) -> str | None:
    """None if nothing names one."""
    named: dict[str, str] = {}
    for what, currency in things:
        if currency:
            named.setdefault(currency, what)
    for currency, other in combinations(named, 2):
        if not may_be_one(currency, other):
            raise ValueError(
                Message(
                    named[currency],
                    f" in {currency}, but ",
                    named[other],
                    f" in {other}. Currencies are never converted, so choose cards in the currency of your "
                    "fares, or describe one of your own",
                )
            )
    return min(named, key=SHARING_A_SIGN.__contains__, default=None)
