"""Say whether to buy a card for today's trip."""

from __future__ import annotations

import argparse
import math
import textwrap
from datetime import date
from typing import TYPE_CHECKING

from bahncard_gym import checks
from bahncard_gym.card import Card
from bahncard_gym.stream import Stream
from baselines.cli.flags import say
from baselines.cli.history import add_history, cards, describe_card, iso_date, read_history

if TYPE_CHECKING:
    from baselines.advice import Advice


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_history(parser)
    parser.add_argument("--price", type=float, required=True, metavar="P", help="the trip's full fare")
    parser.add_argument("--date", type=iso_date, metavar="D", help="the trip's date (default today)")
    parser.add_argument(
        "--expect",
        type=float,
        metavar="SUM",
        help="full fares you expect after this trip, while a new card lasts",
    )
    parser.add_argument(
        "--card-until", type=iso_date, metavar="D", help="the last day of a card that you hold"
    )


def run(flags: argparse.Namespace) -> None:
    chosen = cards(flags)
    if len(chosen) > 1:
        raise ValueError("advise takes one card; compare several with backtest")
    ((name, card),) = chosen.items()
    price = checks.number("--price", flags.price, 0, math.inf, "[)")
    if flags.expect is not None:
        checks.number("--expect", flags.expect, 0, math.inf, "[)")
    history = read_history(flags, chosen)
    if len(history.trace) > 1:
        column = history.trace.readings[0].stream_column
        raise ValueError(
            f"the history has {len(history.trace)} streams; choose yours with --where {column}=NAME"
        )
    ((stream_name, (times, prices)),) = history.trace.items()
    day = flags.date or date.today()
    today = (day - history.trace.first_days[stream_name]).days
    if today < 0:
        raise ValueError(
            f"--date {day} is before the history starts, on {history.trace.first_days[stream_name]}"
        )

    from baselines.advice import advise

    past = times <= today
    advice = advise(Stream(times[past], prices[past]), today, price, card, flags.expect)
    say(f"{history}\n\n{describe_card(name, card)}\nA trip on {day} for {price:,.2f}.\n")
    if flags.card_until and day <= flags.card_until:
        say(f"WAIT. Your card covers this trip, and lasts until {flags.card_until}. Ask again after that.")
        say(
            f"\nBreak-even spend: {card.gamma:,.2f}. Neither PFSUM nor the learned policy buys "
            "while a card is valid."
        )
        return
    say(_explained(advice, card, price, guessed=flags.expect is None))
    if not past.all():
        say(f"Days with spend after {day} were ignored: {int((~past).sum())}.")
    elif today - times[-1] > max(30, card.period / 4):
        say(
            f"Caution: the history ends {today - times[-1]:.0f} days before this trip; "
            "they count as days without spend."
        )


def _explained(advice: Advice, card: Card, price: float, *, guessed: bool) -> str:
    def word(buys: bool) -> str:
        return "buy" if buys else "wait"

    def against(amount: float) -> str:
        short = round(card.gamma - amount, 2)
        return f"{short:,.2f} short of the break-even spend" if short > 0 else "enough to break even"

    days = f"{card.validity:g} days"
    past = f"With this trip you have spent {advice.recent:,.2f} in the last {days}: {against(advice.recent)}."
    future = f"With it you expect {advice.forecast:,.2f} in the next {days}: {against(advice.forecast)}."
    buys = advice.learned_buys
    if price >= card.gamma:
        buys, reason = True, "This trip alone pays for the card."
    elif not guessed and round(card.gamma - advice.forecast, 2) > 0:
        buys, reason = False, "By your own plans, a card would lose money."
    elif advice.learned_buys == advice.pfsum_buys:
        reason = "Both policies agree."
    elif advice.learned_buys:
        reason = (
            "The learned policy judges from your pace and this fare that a card is likely to pay off. "
            "PFSUM is more careful, so treat it as a close call."
        )
    else:
        reason = (
            "The learned policy judges from your pace and this fare that a card may not pay "
            "off, or is better "
            "started on a dearer trip. PFSUM would buy, so treat it as a close call."
        )
    lines = [
        textwrap.fill(f"{word(buys).upper()}. {past} {'' if guessed else future + ' '}{reason}", 100),
        "",
        f"Break-even spend: {card.gamma:,.2f} in full fares within {days}",
        f"Learned policy:   {word(advice.learned_buys)}",
        f"PFSUM:            {word(advice.pfsum_buys)} (it buys when past and expected spend both break even)",
    ]
    if guessed:
        lines.append("The past stands in for the future. If you know your plans, give --expect SUM.")
    return "\n".join(lines)
