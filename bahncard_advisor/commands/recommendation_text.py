"""The advice as the command prints it."""

from typing import Any

from bahncard_advisor.advice.question import Question
from bahncard_advisor.advice.reasons import chance_text, rough_amount
from bahncard_advisor.commands.history import paragraph
from baselines.evaluation.tables import table

Answer = dict[str, Any]


def recommendation_text(answer: Answer, question: Question) -> str:
    parts = [f"{_question(answer)}\n{paragraph(_verdict(answer))}"]
    if answer["plan"] and answer["plan"]["purchases"]:
        parts.append(
            "\n".join(f"Buy {each['card']} on {each['day']}." for each in answer["plan"]["purchases"])
        )
    if answer["renewal"]:
        kept = ", if you keep it" if answer["buy"] else ""
        parts.append(
            f"When your card ends on {question.card_until}{kept}:\n{paragraph(_renewal(answer['renewal']))}"
        )
    parts += map(paragraph, answer["notes"])
    if not answer["renewal"]:
        parts.append(_table(answer["cards"]))
    else:
        if any(card["can_buy"] for card in answer["cards"].values()):
            parts.append(f"As an upgrade today:\n{_table(answer['cards'])}")
        parts.append(f"After your card's last day, against no card:\n{_table(answer['renewal']['cards'])}")
    parts.append(paragraph(_legend(answer, question)))
    return "\n\n".join(parts)


def _question(answer: Answer) -> str:
    if answer["plan"]:
        return f"For the trips that you plan, on {answer['date']}:"
    if answer["price"] is not None:
        return f"For a trip of {answer['price']:,.2f} on {answer['date']}:"
    next_trip = f"For your next trip, if it is on {answer['date']}"
    if answer["assumed_price"] is not None:
        return f"{next_trip} at your usual fare of {answer['assumed_price']:,.2f}:"
    return f"{next_trip}:"


def _verdict(answer: Answer) -> str:
    if not answer["buy"]:
        return f"WAIT. {answer['reason']}"
    which = f" {answer['buy']}" if len(answer["cards"]) > 1 else ""
    return f"BUY{which}. {answer['reason']}"


def _renewal(renewal: Answer) -> str:
    which = f" to {renewal['card']}" if renewal["verdict"] == "change" else ""
    notice = f" The last day for notice is {renewal['cancel_by']}." if renewal["cancel_by"] else ""
    return f"{renewal['verdict'].upper()}{which}. {renewal['reason']}{notice}"


def _table(cards: dict[str, Answer]) -> str:
    by_plan = any(card["by_plan"] for card in cards.values())
    headings = ("you expect", "saving", "") if by_plan else ("expected saving", "likely range", "pays off")
    rows = [["card", "price", "off", "days", "break-even", *headings]]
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
            f"{100 * (1 - card['beta']):.3g}%",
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
