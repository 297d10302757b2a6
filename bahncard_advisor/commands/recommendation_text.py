"""The advice as the command prints it."""

from typing import Any

from bahncard_advisor.advice.question import Question
from bahncard_advisor.advice.units import chance_text, money, off, rough_amount
from bahncard_advisor.commands.history import paragraph
from baselines.evaluation.tables import table

Answer = dict[str, Any]


def recommendation_text(answer: Answer, question: Question) -> str:
    first, *later = answer["in_words"]
    verb, _, rest = answer["headline"].partition(" ")
    parts = ["\n".join([_question(answer), paragraph(f"{verb.upper()} {rest}"), paragraph(first["why"])])]
    if later:
        parts.append(
            "\n".join(["Then:", *(paragraph(f"{each['what']} {each['why']}", "- ") for each in later)])
        )
    parts += map(paragraph, answer["notes"])
    tables = []
    if any(card["can_buy"] for card in answer["cards"].values()):
        heading = "As an upgrade today:\n" if question.holding else ""
        tables.append(heading + _table(answer["cards"], answer["currency"]))
    if answer["renewal"] and not (answer["buy"] or answer["plan"]):
        heading = f"After your card's last day, {question.card_until}, against no card:\n"
        tables.append(heading + _table(answer["renewal"]["cards"], answer["currency"]))
    if tables:
        parts += [*tables, paragraph(_legend(answer, question))]
    return "\n\n".join(parts)


def _question(answer: Answer) -> str:
    currency = answer["currency"]
    if answer["plan"]:
        return f"For the trips that you plan, on {answer['date']}:"
    if answer["price"] is not None:
        return f"For a trip of {money(answer['price'], currency)} on {answer['date']}:"
    next_trip = f"For your next trip, if it is on {answer['date']}"
    if answer["assumed_price"] is not None:
        return f"{next_trip} at your usual fare of {money(answer['assumed_price'], currency)}:"
    return f"{next_trip}:"


def _table(cards: dict[str, Answer], currency: str | None) -> str:
    by_plan = any(card["by_plan"] for card in cards.values())
    headings = ("you expect", "saving", "") if by_plan else ("expected saving", "likely range", "pays off")
    rows = [
        [f"card (in {currency})" if currency else "card", "price", "off", "days", "break-even", *headings]
    ]
    for name, card in cards.items():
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
            off(card["beta"]),
            f"{float(card['validity']):g}",
            f"{float(card['break_even']):,.2f}",
        ]
        rows.append([name, *terms, *figures])
    return table(rows)


def _legend(answer: Answer, question: Question) -> str:
    listed = list(answer["cards"].values())
    opening = "The break-even spend is"
    if len(listed) == 1:
        opening = f"Break-even spend: {float(listed[0]['break_even']):,.2f}"
    against = "Savings are against no card."
    if question.holding:
        against = "An upgrade's savings are against keeping your card until it runs out."
    if refund := max(card["refund"] for card in listed):
        against += f" They count the {money(refund, answer['currency'])} that the railway gives back."
    text = f"{opening} in full fares while the card lasts, with this trip. {against}"
    if answer["plan"]:
        return f"{text} Each row is for that one card alone, and the plan is the cheapest mix of them."
    if answer["expect"] is None:
        return (
            f"{text} They are forecast from your history, and 8 in 10 outcomes should fall in the likely "
            "range. If you know your plans, give --expect SUM."
        )
    longest = max(listed, key=lambda card: card["days"])
    if question.expect_days:
        text += f" Your figure is spread evenly over {question.expect_days:g} days, with nothing after them."
    elif len({card["days"] for card in listed}) > 1:
        text += f" Your figure is spread evenly over {longest['days']:g} days."
    if answer["until"] is None:
        return text
    low, high = longest["by_history"]["spend_range"]
    return f"{text} Your history alone suggests {low:,.0f} to {high:,.0f} in {longest['days']:g} days."
