"""What backtest and advise share: the user's files, their cards, and periods already discounted."""

import argparse
import json
import re
import sys
import textwrap
from dataclasses import asdict, dataclass
from typing import Any

from bahncard_gym.data.presets import FAMILIES, PRESETS
from bahncard_gym.data.reading import ReadOptions, Trace, read_trace
from bahncard_gym.data.reading.cells.typed import typed_date, typed_number, typed_share
from bahncard_gym.problem.cards import Card
from bahncard_gym.support import checks, storage

from ..evaluation.tables import printable
from .flags import CARD_FLAGS, add_reading, given


def add_history(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="CSV, TSV or workbook; several make one history"
    )
    parser.add_argument(
        "--card",
        action="append",
        metavar="CARD",
        help=f"may be repeated: {', '.join([*FAMILIES, *PRESETS])}; or your own, as [NAME=]PRICE:BETA:DAYS",
    )
    own = {"action": "append", "default": []}
    parser.add_argument("--card-cost", metavar="C", help="for a card of your own: its price", **own)  # type: ignore[arg-type]
    parser.add_argument("--beta", metavar="B", help="the share of a fare that you pay with it", **own)  # type: ignore[arg-type]
    parser.add_argument("--validity", metavar="T", help="the days that it lasts", **own)  # type: ignore[arg-type]
    parser.add_argument(
        "--saver-share",
        metavar="S",
        help="the share of your spend on saver fares, where a BahnCard 50 takes only 25%% off",
    )
    parser.add_argument(
        "--discounted",
        action="append",
        metavar="FIRST:LAST[:BETA]",
        help="dates between which the amounts were BETA times the full fare (default: the card's β)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    add_reading(parser)


def _own_card(cost: str, beta: str, validity: str) -> Card:
    return Card(
        typed_number("--card-cost", cost), typed_share("--beta", beta), typed_number("--validity", validity)
    )


def saver_share(flags: argparse.Namespace) -> float:
    if flags.saver_share is None:
        return 0.0
    share = typed_share("--saver-share", flags.saver_share)
    return checks.number(
        "--saver-share", share / 100 if share > 1 and "%" not in flags.saver_share else share, 0, 1
    )


def named_cards(text: str, share: float) -> list[tuple[str | None, Card]]:
    """From a preset, a family of them, or [NAME=]PRICE:BETA:DAYS."""
    name, _, terms = text.rpartition("=")
    parts = terms.split(":") if ":" in terms else terms.split(",")
    if len(parts) == 3:
        if name in PRESETS:
            raise ValueError(f"{name!r} is a preset; give your own card another name")
        return [(name or None, _own_card(*parts))]
    key = re.sub(r"[\s_]+", "", text.lower().replace(" trial", "-trial"))
    if key not in (*FAMILIES, *PRESETS):
        raise ValueError(
            f"unknown card {text!r}; choose from {', '.join([*FAMILIES, *PRESETS])}, or give PRICE:BETA:DAYS"
        )
    return [(each, PRESETS[each].for_saver_share(share)) for each in FAMILIES.get(key, (key,))]


def cards(flags: argparse.Namespace) -> dict[str, Card]:
    listed = [each for text in flags.card or () for each in named_cards(text, saver_share(flags))]
    terms = [getattr(flags, name) for name in CARD_FLAGS]
    if len(set(map(len, terms))) > 1 or not (listed or terms[0]):
        raise ValueError("give --card NAME, or all of --card-cost, --beta and --validity, once for each card")
    listed += [(None, _own_card(*each)) for each in zip(*terms, strict=True)]
    if flags.saver_share is not None and not any(name in PRESETS for name, _ in listed):
        raise ValueError(
            "--saver-share has no effect without a preset; for your own card, give its effective β"
        )
    unnamed = [card for name, card in listed if name is None]
    numbers = iter(range(1, len(unnamed) + 1))
    chosen: dict[str, Card] = {}
    for name, card in listed:
        name = name or ("your card" if len(unnamed) == 1 else f"your card {next(numbers)}")
        if chosen.setdefault(name, card) != card:
            raise ValueError(f"two different cards are called {name!r}")
    return chosen


def describe_card(name: str, card: Card) -> str:
    preset = PRESETS.get(name)
    price = (
        f"{preset.currency} {card.card_cost:,.2f} as of {preset.as_of}"
        if preset
        else f"{card.card_cost:,.2f}"
    )
    return f"{name}: {price}, {100 * (1 - card.beta):.3g}% off for {card.validity:g} days"


def paragraph(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False, break_long_words=False)


@dataclass(frozen=True)
class History:
    """`notes` are cautions about this history and these cards."""

    trace: Trace
    notes: list[str]

    @property
    def reading(self) -> str:
        return "\n".join(map(str, self.trace.readings))

    def added_to(self, answer: dict[str, Any]) -> dict[str, Any]:
        """The answer, with how the files were read, and these notes before its own."""
        readings = [
            {name: value for name, value in asdict(each).items() if name != "doubts"}
            for each in self.trace.readings
        ]
        return answer | {"reading": readings, "notes": self.notes + answer["notes"]}


def print_json(answer: dict[str, Any]) -> None:
    print(json.dumps(storage.for_json(answer), indent=1))
    for note in answer["notes"]:  # Whoever pipes the JSON should still see them.
        print(printable(note), file=sys.stderr)


def read_history(flags: argparse.Namespace, chosen: dict[str, Card]) -> History:
    from ..spending.backtest import Discount, at_full_fare

    betas = {card.beta for card in chosen.values()}
    periods = []
    for text in flags.discounted or ():
        parts = text.split(":")
        if len(parts) not in (2, 3):
            raise ValueError(f"--discounted takes FIRST:LAST or FIRST:LAST:BETA, got {text!r}")
        if len(betas) > 1 and len(parts) == 2:
            raise ValueError("with several cards, say what you paid then: --discounted FIRST:LAST:BETA")
        first, last, *paid = parts
        beta = typed_share("--discounted", paid[0]) if paid else min(betas)
        periods.append(Discount(typed_date("--discounted", first), typed_date("--discounted", last), beta))
    trace, touched = at_full_fare(read_trace(flags.files, **given(flags, ReadOptions)), periods)
    notes = [f"Caution: {each}" for each in trace.doubts]
    if periods:
        notes.append(
            f"Amounts must be full fares: those of {touched} days marked --discounted were raised to full "
            "fare."
        )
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
    return History(trace, notes)
