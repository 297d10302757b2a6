"""What backtest and advise share: the user's files, their cards, and periods already discounted."""

import argparse
from dataclasses import dataclass
from datetime import date

from bahncard_gym import checks
from bahncard_gym.card import Card
from bahncard_gym.presets import PRESETS
from bahncard_gym.reading import ReadOptions, Trace, read_trace
from baselines.cli.flags import CARD_FLAGS, add_reading, given


def iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2025-03-31") from None


def _period(text: str) -> tuple[date, date, float | None]:
    parts = text.split(":")
    try:
        if len(parts) in (2, 3):
            return iso_date(parts[0]), iso_date(parts[1]), float(parts[2]) if parts[2:] else None
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not FIRST:LAST or FIRST:LAST:BETA")


def add_history(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="CSV, TSV or workbook; several make one history"
    )
    parser.add_argument("--card", action="append", metavar="NAME", help=", ".join(PRESETS))
    parser.add_argument("--card-cost", type=float, metavar="C", help="for a card of your own: its price")
    parser.add_argument("--beta", type=float, metavar="B", help="the share of a fare that you pay with it")
    parser.add_argument("--validity", type=float, metavar="T", help="the days that it lasts")
    parser.add_argument(
        "--discounted",
        type=_period,
        action="append",
        metavar="FIRST:LAST[:BETA]",
        help="dates between which the amounts were BETA times the full fare (default: the card's β)",
    )
    add_reading(parser)


def cards(flags: argparse.Namespace) -> dict[str, Card]:
    chosen = {name: PRESETS[checks.choice("card", name, PRESETS)].card for name in flags.card or ()}
    terms = [getattr(flags, name) for name in CARD_FLAGS]
    if terms.count(None) in (1, 2) or (terms.count(None) == 3 and not chosen):
        raise ValueError("give --card NAME, or all of --card-cost, --beta and --validity")
    return chosen if None in terms else {**chosen, "your card": Card(*terms)}


def describe_card(name: str, card: Card) -> str:
    preset = PRESETS.get(name)
    price = (
        f"{preset.currency} {card.card_cost:,.2f} as of {preset.as_of}"
        if preset
        else f"{card.card_cost:,.2f}"
    )
    return f"{name}: {price}, {100 * (1 - card.beta):.3g}% off for {card.validity:g} days"


@dataclass(frozen=True)
class History:
    trace: Trace
    notes: list[str]

    def __str__(self) -> str:
        return "\n".join([self.trace.report, *self.notes])


def read_history(flags: argparse.Namespace, chosen: dict[str, Card]) -> History:
    trace = read_trace(flags.files, **given(flags, ReadOptions))

    from baselines.backtest import Discount, at_full_fare

    betas = {card.beta for card in chosen.values()}
    if len(betas) > 1 and any(beta is None for _, _, beta in flags.discounted or ()):
        raise ValueError("with several cards, say what you paid then: --discounted FIRST:LAST:BETA")
    periods = [Discount(a, b, min(betas) if beta is None else beta) for a, b, beta in flags.discounted or ()]
    trace, touched = at_full_fare(trace, periods)
    notes = [
        "Amounts must be full fares. Mark a period that was already discounted with --discounted FIRST:LAST."
    ]
    if periods:
        notes = [
            f"Amounts must be full fares: those of {touched} days marked --discounted were "
            "raised to full fare."
        ]
    for currency in {reading.currency for reading in trace.readings} - {None}:
        notes += [
            f"Caution: the amounts are in {currency}, but {name} is priced in {PRESETS[name].currency}."
            for name in chosen
            if name in PRESETS and PRESETS[name].currency != currency
        ]
    return History(trace, notes)
