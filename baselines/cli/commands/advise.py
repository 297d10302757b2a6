"""Say which card to buy for a trip, if any, and what it is likely to save."""

import argparse
import math
from datetime import date
from typing import Any

from bahncard_gym.data.reading.cells.typed import typed_date, typed_number
from bahncard_gym.problem.cards import Card
from bahncard_gym.support import checks

from ...evaluation.tables import table
from ..flags import say
from ..history import add_history, cards, named_cards, paragraph, print_json, read_history, saver_share


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_history(parser)
    parser.add_argument("--price", metavar="P", help="the trip's full fare (default: your usual one)")
    parser.add_argument("--date", default="today", metavar="D", help="the trip's date (default today)")
    parser.add_argument(
        "--expect",
        metavar="SUM",
        help="full fares you expect while the longest card lasts, besides that of --price",
    )
    parser.add_argument("--holding", metavar="CARD", help="a card that you hold, to consider an upgrade")
    parser.add_argument("--card-until", metavar="D", help="the last day of the card that you hold")


def _money(flag: str, text: str | None) -> float | None:
    return None if text is None else checks.number(flag, typed_number(flag, text), 0, math.inf, "[)")


def _holding(flags: argparse.Namespace, chosen: dict[str, Card], day: date) -> tuple[Card, int] | None:
    if flags.card_until is None:
        if flags.holding:
            raise ValueError("--holding needs --card-until, the card's last day")
        return None
    if flags.holding in chosen:
        held = [chosen[flags.holding]]
    elif flags.holding:
        held = [card for _, card in named_cards(flags.holding, saver_share(flags))]
    else:
        held = list(chosen.values())
    if len(held) > 1:
        raise ValueError("say which one card you hold, with --holding CARD")
    days = (typed_date("--card-until", flags.card_until) - day).days + 1
    return (held[0], days) if days > 0 else None


def run(flags: argparse.Namespace) -> None:
    chosen = cards(flags)
    price = _money("--price", flags.price)
    day = typed_date("--date", flags.date)
    expect = _money("--expect", flags.expect)
    holding = _holding(flags, chosen, day)
    history = read_history(flags, chosen)
    if len(history.trace) > 1:
        column = history.trace.readings[0].stream_column
        raise ValueError(
            f"the history has {len(history.trace)} streams; choose yours with --where {column}=NAME"
        )
    ((stream_name, (times, prices)),) = history.trace.items()
    first_day = history.trace.first_days[stream_name]
    if day < first_day:
        raise ValueError(f"--date {day} is before the history starts, on {first_day}")

    from ...spending.advice import advise

    answer = advise(times, prices, chosen, (day - first_day).days, price, expect, holding)
    answer = history.added_to(answer) | {"date": str(day)}
    if flags.json:
        print_json(answer)
        return
    parts = [
        f"{_question(answer)}\n{paragraph(_verdict(answer))}",
        *map(paragraph, answer["notes"]),
        _table(answer),
        paragraph(_legend(answer, upgrade=holding is not None)),
        history.reading,
    ]
    say("\n\n".join(parts))


def _question(answer: dict[str, Any]) -> str:
    if answer["price"] is not None:
        return f"For a trip of {answer['price']:,.2f} on {answer['date']}:"
    next_trip = f"For your next trip, if it is on {answer['date']}"
    if answer["assumed_price"] is not None:
        return f"{next_trip} at your usual fare of {answer['assumed_price']:,.2f}:"
    return f"{next_trip}:"


def _verdict(answer: dict[str, Any]) -> str:
    if not answer["buy"]:
        return f"WAIT. {answer['reason']}"
    which = f" {answer['buy']}" if len(answer["cards"]) > 1 else ""
    return f"BUY{which}. {answer['reason']}"


def _table(answer: dict[str, Any]) -> str:
    from ...spending.reasons import chance_text, rough_amount

    by_plan = answer["expect"] is not None
    headings = ("you expect", "saving", "") if by_plan else ("expected saving", "likely range", "pays off")
    rows = [["card", "price", "off", "days", "break-even", *headings]]
    for name, card in answer["cards"].items():
        if not card["can_buy"]:
            figures = ["", "", "no better than yours"]
        elif by_plan:
            figures = [f"{card['spend']:,.2f}", f"{card['saving']:,.2f}", ""]
        elif card["too_short"]:
            figures = ["", "", "too short to tell"]
        else:
            likely = " to ".join(map(rough_amount, card["saving_range"]))
            figures = [rough_amount(card["saving"]), likely, chance_text(card["chance"])]
        terms = [
            f"{card['card_cost']:,.2f}",
            f"{100 * (1 - card['beta']):.3g}%",
            f"{float(card['validity']):g}",
            f"{float(card['break_even']):,.2f}",
        ]
        rows.append([name, *terms, *figures])
    return table(rows)


def _legend(answer: dict[str, Any], *, upgrade: bool) -> str:
    against = "keeping your card until it runs out" if upgrade else "no card"
    listed = list(answer["cards"].values())
    opening = "The break-even spend is"
    if len(listed) == 1:
        opening = f"Break-even spend: {float(listed[0]['break_even']):,.2f}"
    text = f"{opening} in full fares while the card lasts, with this trip. Savings are against {against}. "
    if answer["expect"] is None:
        return (
            f"{text}They are forecast from your history, and 8 in 10 outcomes should fall in the likely "
            "range. If you know your plans, give --expect SUM."
        )
    longest = max(listed, key=lambda card: card["days"])
    if len({card["days"] for card in listed}) > 1:
        text += f"Your figure is spread evenly over {longest['days']:g} days. "
    low, high = longest["by_history"]["spend_range"]
    return f"{text}Your history alone suggests {low:,.0f} to {high:,.0f} in {longest['days']:g} days."
