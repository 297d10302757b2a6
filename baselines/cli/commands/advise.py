"""Say which card to buy for a trip, if any, and what it is likely to save."""

import argparse
from typing import Any

from ...evaluation.tables import table
from ...spending.question import Question, TypedTrip
from ...spending.typed_cards import TypedCards
from ..flags import say
from ..history import add_history, paragraph, print_json, read_history, typed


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


def run(flags: argparse.Namespace) -> None:
    question = Question(typed(flags, TypedCards), typed(flags, TypedTrip))
    history = read_history(flags, question)
    answer = question.advice(history)
    if flags.json:
        print_json(answer)
        return
    parts = [
        f"{_question(answer)}\n{paragraph(_verdict(answer))}",
        *map(paragraph, answer["notes"]),
        _table(answer),
        paragraph(_legend(answer, upgrade=question.holding is not None)),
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
