"""What backtest and advise share: their flags, and how they print."""

import argparse
import json
import sys
import textwrap
from dataclasses import fields
from typing import Any, TypeVar

from bahncard_advisor.advice.typed import TypedCards, TypedTrip
from bahncard_advisor.advice.units import off
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.presets import FAMILIES, PRESETS
from bahncard_gym.support import storage
from baselines.evaluation.tables import printable
from baselines.terminal import add_reading

Typed = TypeVar("Typed", TypedCards, TypedTrip)


def add_history(parser: argparse.ArgumentParser, *, needs_file: bool = True) -> None:
    parser.add_argument(
        "files",
        nargs="+" if needs_file else "*",
        metavar="FILE",
        help="CSV, xlsx, xls, ods, OFX, CAMT or MT940, perhaps in gzip or zip; several make one history",
    )
    parser.add_argument(
        "--card",
        action="append",
        metavar="CARD",
        help=f"may be repeated: {', '.join([*FAMILIES, *PRESETS])}; "
        "one at today's price, as PRESET=PRICE; or your own, as [NAME=]PRICE:BETA:DAYS",
    )
    own = {"action": "append", "default": []}
    parser.add_argument("--card-cost", metavar="C", help="for a card of your own: its price", **own)  # type: ignore[arg-type]
    parser.add_argument("--beta", metavar="B", help="the share of a fare that you pay with it", **own)  # type: ignore[arg-type]
    parser.add_argument("--validity", metavar="T", help="the days that it lasts", **own)  # type: ignore[arg-type]
    parser.add_argument(
        "--saver-share",
        metavar="S",
        help="the share of your spend on saver fares, where a BahnCard 50 takes only 25%% off "
        "(default: by the rows that name one)",
    )
    parser.add_argument(
        "--discounted",
        action="append",
        metavar="FIRST:LAST[:BETA]",
        help="dates between which the amounts were BETA times the full fare (default: the β of the card "
        "held, or else of the one on offer); or none, if all are full fares though you had a card",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    add_reading(parser)


def describe_card(name: str, card: Card) -> str:
    price = PRESETS[name].price_text(card) if name in PRESETS else f"{card.card_cost:,.2f}"
    return f"{name}: {price}, {off(card.beta)} off for {card.validity:g} days"


def paragraph(text: str, bullet: str = "") -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent=bullet,
        subsequent_indent=" " * len(bullet),
        break_on_hyphens=False,
        break_long_words=False,
    )


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(storage.for_json(answer), indent=1))
    for note in answer["notes"]:  # Whoever pipes the JSON should still see them.
        print(printable(note), file=sys.stderr)


def typed(flags: argparse.Namespace, kind: type[Typed]) -> Typed:
    given_flags = {field.name: getattr(flags, field.name) for field in fields(kind)}
    return kind(**{name: value for name, value in given_flags.items() if value is not None})
