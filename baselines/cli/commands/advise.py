"""Say which card to buy for today's trip, if any, and what it is likely to save."""

from __future__ import annotations

import argparse
import math
from dataclasses import asdict
from datetime import date
from typing import TYPE_CHECKING, Any

from bahncard_gym.data.reading.cells.typed import typed_date, typed_number
from bahncard_gym.problem.cards import Card
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support import checks

from ...evaluation.tables import table
from ..flags import say
from ..history import add_history, cards, named_cards, paragraph, read_history, saver_share

if TYPE_CHECKING:
    from ...spending.recommendation import Held, Prospect, Recommendation

FORMAT = "bahncard-recommendation"
VERSION = 1


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_history(parser)
    parser.add_argument("--price", required=True, metavar="P", help="the trip's full fare")
    parser.add_argument("--date", default="today", metavar="D", help="the trip's date (default today)")
    parser.add_argument(
        "--expect", metavar="SUM", help="full fares you expect after this trip, while the longest card lasts"
    )
    parser.add_argument("--holding", metavar="CARD", help="a card that you hold, to consider an upgrade")
    parser.add_argument("--card-until", metavar="D", help="the last day of the card that you hold")


def _money(flag: str, text: str) -> float:
    return checks.number(flag, typed_number(flag, text), 0, math.inf, "[)")


def _held(flags: argparse.Namespace, chosen: dict[str, Card], day: date) -> Held | None:
    from ...spending.recommendation import Held

    if flags.card_until is None:
        if flags.holding:
            raise ValueError("--holding needs --card-until, the card's last day")
        return None
    held = (
        [card for _, card in named_cards(flags.holding, saver_share(flags))]
        if flags.holding
        else list(chosen.values())
    )
    if len(held) > 1:
        raise ValueError("say which one card you hold, with --holding CARD")
    days = (typed_date("--card-until", flags.card_until) - day).days + 1
    return Held(held[0].beta, days) if days > 0 else None


def run(flags: argparse.Namespace) -> None:
    chosen = cards(flags)
    price = _money("--price", flags.price)
    day = typed_date("--date", flags.date)
    expected = None if flags.expect is None else _money("--expect", flags.expect)
    held = _held(flags, chosen, day)
    history = read_history(flags, chosen)
    if len(history.trace) > 1:
        column = history.trace.readings[0].stream_column
        raise ValueError(
            f"the history has {len(history.trace)} streams; choose yours with --where {column}=NAME"
        )
    ((stream_name, (times, prices)),) = history.trace.items()
    today = (day - history.trace.first_days[stream_name]).days
    if today < 0:
        raise ValueError(
            f"--date {day} is before the history starts, on {history.trace.first_days[stream_name]}"
        )

    from ...spending.recommendation import advise

    past = times <= today
    answer = advise(Stream(times[past], prices[past]), today, price, chosen, expected, held)
    if not past.all():
        history.notes.append(f"Days with spend after {day} were ignored: {int((~past).sum())}.")
    elif expected is None and today - times[-1] > max(30, min(card.period for card in chosen.values()) / 4):
        history.notes.append(
            f"Caution: the history ends {today - times[-1]:.0f} days before this trip; they count as days "
            "without spend."
        )
    until = typed_date("--card-until", flags.card_until) if held else None
    reason = _reason(answer, expected is not None, until)
    if flags.json:
        history.print_json(
            FORMAT, VERSION, _as_json(answer, reason, {"date": str(day), "price": price, "expect": expected})
        )
        return
    verdict = "WAIT." if not answer.buy else "BUY." if len(chosen) == 1 else f"BUY {answer.buy}."
    parts = [
        f"For a trip of {price:,.2f} on {day}:\n{paragraph(f'{verdict} {reason}')}",
        *map(paragraph, history.notes),
    ]
    parts += [
        _table(answer, expected is not None),
        paragraph(_legend(answer, expected is not None, bool(held))),
    ]
    say("\n\n".join([*parts, *_opinions(answer), history.reading]))


def _chance(chance: float) -> str:
    """The forecast's tails are not known to the last percent."""
    return (
        "over 95%"
        if chance > 0.95
        else "under 5%"
        if chance < 0.05
        else f"{math.floor(100 * chance + 1e-9)}%"
    )


def _reason(answer: Recommendation, by_plan: bool, until: date | None) -> str:
    open_to_buy = {name: each for name, each in answer.prospects.items() if each.can_buy}
    covered = f"Your card covers this trip, and lasts until {until}. " if until else ""
    if not open_to_buy:
        return f"{covered}Ask again after that."
    known = {name: each for name, each in open_to_buy.items() if not each.too_short}
    if answer.buy:
        return _why_buy(answer.prospects[answer.buy], answer, by_plan, upgrade=bool(until))
    if not known:
        return (
            f"{covered}Your history is too short to tell whether a card would pay off. If you know your "
            "plans, give --expect SUM."
        )
    name = max(
        known, key=lambda name: (known[name].pays, known[name].estimate.chance, known[name].estimate.saving)
    )
    best = known[name]
    which = f"{name}, which comes closest," if len(answer.prospects) > 1 else "the card"
    if best.pays:
        return (
            f"{covered}{name} would save about {best.estimate.saving:,.0f}, but it saves more if you buy "
            "it once your card has run out."
        )
    if by_plan:
        return (
            f"{covered}By your own figure, {which} would lose {abs(best.estimate.saving):,.2f}: you expect "
            f"{best.estimate.spend:,.2f} in {best.days:g} days with this trip, and it needs "
            f"{best.break_even:,.2f}."
        )
    return (
        f"{covered}No card is likely to pay off from today: {which} needs {best.break_even:,.2f} in "
        f"{best.days:g} days, and the chance of that is {_chance(best.estimate.chance)}."
    )


def _why_buy(own: Prospect, answer: Recommendation, by_plan: bool, upgrade: bool) -> str:
    estimate = own.estimate
    more = " more than keeping your card" if upgrade else ""
    text = "This trip alone pays for the card. " if own.pays_at_once else ""
    if by_plan:
        text += (
            f"By your own figure it saves {estimate.saving:,.2f}{more}: you expect {estimate.spend:,.2f} "
            f"in {own.days:g} days with this trip, and it needs {own.break_even:,.2f}."
        )
    elif own.too_short:
        text += "Your history is too short to tell what more it will save."
    else:
        low, high = estimate.saving_range
        text += (
            f"Expect it to save about {estimate.saving:,.0f}{more} in {own.days:g} days, likely between "
            f"{low:,.0f} and {high:,.0f}. The chance that it pays off is {_chance(estimate.chance)}."
        )
    savings = {name: each.estimate.saving if each.can_buy else 0 for name, each in answer.prospects.items()}
    richest = max(savings, key=savings.__getitem__)
    other = answer.prospects[richest]
    if other.can_buy and other.estimate.saving > estimate.saving:
        why = (
            "takes longer to do so"
            if other.pays
            else "your history is too short to rely on that"
            if other.too_short
            else "is more likely to lose money"
        )
        text += f" {richest} may save more, but {why}."
    return text


def _table(answer: Recommendation, by_plan: bool) -> str:
    headings = ["card", "price", "off", "days", "break-even"]
    rows = [
        [
            *headings,
            *(("you expect", "saving", "") if by_plan else ("expected saving", "likely range", "pays off")),
        ]
    ]
    for name, each in answer.prospects.items():
        card = each.card
        estimate = each.estimate
        if not each.can_buy:
            figures = ["", "", "no better than yours"]
        elif by_plan:
            figures = [f"{estimate.spend:,.2f}", f"{estimate.saving:,.2f}", ""]
        elif each.too_short:
            figures = ["", "", "too short to tell"]
        else:
            figures = [
                f"{round(estimate.saving):,}",
                "{:,} to {:,}".format(*map(round, estimate.saving_range)),
                _chance(estimate.chance),
            ]
        terms = [
            f"{card.card_cost:,.2f}",
            f"{100 * (1 - card.beta):.3g}%",
            f"{card.validity:g}",
            f"{each.break_even:,.2f}",
        ]
        rows.append([name, *terms, *figures])
    return table(rows)


def _legend(answer: Recommendation, by_plan: bool, upgrade: bool) -> str:
    against = "keeping your card until it runs out" if upgrade else "no card"
    first, *others = answer.prospects.values()
    opening = "The break-even spend is" if others else f"Break-even spend: {first.break_even:,.2f}"
    text = f"{opening} in full fares while the card lasts, with this trip. Savings are against {against}. "
    if not by_plan:
        return (
            text
            + "They are forecast from your history, and 8 in 10 outcomes should fall in the likely range. "
            "If you know your plans, give --expect SUM."
        )
    longest = max(answer.prospects.values(), key=lambda each: each.days)
    if len({each.days for each in answer.prospects.values()}) > 1:
        text += f"Your figure is spread evenly over {longest.days:g} days. "
    low, high = longest.by_history.spend_range
    return text + f"Your history alone suggests {low:,.0f} to {high:,.0f} in {longest.days:g} days."


def _opinions(answer: Recommendation) -> list[str]:
    if not answer.opinions:
        return []
    pfsum, learned = (
        "wait" if not name else "buy" if len(answer.prospects) == 1 else f"buy {name}"
        for name in answer.opinions.values()
    )
    return [
        "Second opinions:\n"
        f"PFSUM:            {pfsum} (a published rule: buy if past and expected spend both break even)\n"
        f"Learned policy:   {learned} (a trained model, which also weighs starting on a later trip)"
    ]


def _as_json(answer: Recommendation, reason: str, question: dict[str, Any]) -> dict[str, Any]:
    def figures(each: Prospect) -> dict[str, Any]:
        facts = {name: getattr(each, name) for name in ("break_even", "can_buy", "too_short")}
        return {**asdict(each.card), **facts, **asdict(each.estimate), "by_history": asdict(each.by_history)}

    verdict = {"verdict": "buy" if answer.buy else "wait", "buy": answer.buy, "reason": reason}
    return {
        **verdict,
        **question,
        "cards": {name: figures(each) for name, each in answer.prospects.items()},
        "opinions": answer.opinions,
    }
