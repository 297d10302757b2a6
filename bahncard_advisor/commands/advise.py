"""Say which cards to buy, renew or cancel, on which days, and what that is likely to save."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bahncard_advisor.advice.question import NO_FILES, Question
from bahncard_advisor.advice.typed import HOW_OFTEN, TypedCards, TypedTrip
from bahncard_advisor.commands.history import add_history, print_json, typed
from bahncard_advisor.files.messages import message_of
from bahncard_advisor.files.offer import Offer
from bahncard_advisor.files.options import ReadOptions
from bahncard_gym.support import storage
from baselines.evaluation.tables import printable
from baselines.terminal import check_output, given, say

if TYPE_CHECKING:
    from bahncard_advisor.advice.guesses import Read


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_history(parser, needs_file=False)
    parser.add_argument("--price", metavar="P", help="the trip's full fare (default: your usual one)")
    parser.add_argument("--date", default="today", metavar="D", help="the trip's date (default today)")
    parser.add_argument(
        "--until", metavar="D", help="the last day that the files cover (default: their last row of any kind)"
    )
    parser.add_argument("--holding", metavar="CARD", help="a card that you hold, to upgrade, renew or cancel")
    parser.add_argument("--card-until", metavar="D", help="the last day of the card that you hold")
    parser.add_argument("--notice-given", action="store_true", help="you have cancelled that card already")
    parser.add_argument("--calendar", type=Path, metavar="FILE", help="write the steps into this .ics file")
    parser.add_argument("--overwrite", action="store_true", help="let --calendar replace a file")
    plans = parser.add_argument_group("your plans, in place of the forecast (they need no FILE)")
    plans.add_argument("--expect", metavar="SUM", help="full fares that you expect, besides that of --price")
    plans.add_argument(
        "--expect-days", metavar="N", help="the days in which you expect them (default: the longest card's)"
    )
    plans.add_argument(
        "--planned", metavar="FILE", help="all trips to come, with a date and a full fare each"
    )
    plans.add_argument(
        "--trips",
        action="append",
        metavar="FARE:OFTEN:FIRST[:LAST]",
        help=f"the same without a file; may be repeated. OFTEN is {', '.join(HOW_OFTEN)}",
    )


def run(flags: argparse.Namespace) -> None:
    question = Question(typed(flags, TypedCards), typed(flags, TypedTrip))
    options = given(flags, ReadOptions)
    if options and not (flags.files or flags.planned):
        raise ValueError(f"--{next(iter(options)).replace('_', '-')} has no effect without a file")
    if flags.calendar:
        check_output(flags.calendar, (".ics",), "--calendar", flags.overwrite)
    elif flags.overwrite:
        raise ValueError("--overwrite has no effect without --calendar")

    from bahncard_advisor.advice.guesses import check_guesses

    paid = _read(flags.files, ReadOptions(**options), question.offer) if flags.files else None
    planned = _read_planned(flags, ReadOptions(**options)) if flags.planned else None
    past = paid.trace if paid else NO_FILES
    question = question.with_card_in(past)
    answer = question.advice(past, planned.trace if planned else NO_FILES)
    if planned:
        check_guesses(planned, answer, lambda trips: question.plain_advice(past, trips))
    elif paid:
        check_guesses(paid, answer, question.plain_advice)
    if flags.calendar:
        _write_calendar(flags.calendar, answer)
    if flags.json:
        print_json(answer)
        return

    from bahncard_advisor.commands.recommendation_text import recommendation_text

    readings = "\n".join(str(reading) for read in (paid, planned) if read for reading in read.trace.readings)
    say("\n\n".join(filter(None, [recommendation_text(answer, question), readings])))


def _write_calendar(path: Path, answer: dict[str, Any]) -> None:
    from bahncard_advisor.advice.calendar_file import calendar_file

    storage.write_bytes(path, calendar_file(answer, str))
    what = "the steps" if answer["steps"] else "an empty calendar, as there is no step,"
    print(printable(f"Wrote {what} to {path}."), file=sys.stderr)


def _read(files: str | list[str], options: ReadOptions, offer: Offer | None = None) -> Read:
    from bahncard_advisor.advice.guesses import Read
    from bahncard_advisor.files.trace import read_fares, reader_of

    reader = reader_of(files, offer)
    return Read(reader, options, read_fares(reader, options))


def _read_planned(flags: argparse.Namespace, options: ReadOptions) -> Read:
    """The flags for reading are the history's, if there is one."""
    if not flags.files:
        return _read(flags.planned, options)
    try:
        return _read(flags.planned, ReadOptions(accept=options.accept))
    except ValueError as error:
        if not message_of(error).has_remedy and not getattr(error, "readings", None):
            raise
        raise ValueError(
            f"{error}\nBeside a history, those flags are the history's. So leave that out, as the plan does "
            "not need it, or write the plan as date,price with rows such as 2027-03-31,79.90"
        ) from None
