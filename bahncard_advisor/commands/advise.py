"""Say which card to buy, if any, what it is likely to save, and whether to renew the one you hold."""

import argparse
from typing import Any

from bahncard_advisor.advice.question import NO_FILES, Question, TypedTrip
from bahncard_advisor.advice.typed import HOW_OFTEN, TypedCards
from bahncard_advisor.commands.history import add_history, print_json, typed
from bahncard_advisor.files.messages import message_of
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.provenance import FileTrace
from baselines.terminal import given, say

Answer = dict[str, Any]


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_history(parser, needs_file=False)
    parser.add_argument("--price", metavar="P", help="the trip's full fare (default: your usual one)")
    parser.add_argument("--date", default="today", metavar="D", help="the trip's date (default today)")
    parser.add_argument(
        "--until", metavar="D", help="the last day that the files cover (default: their last row of any kind)"
    )
    parser.add_argument("--holding", metavar="CARD", help="a card that you hold, to upgrade, renew or cancel")
    parser.add_argument("--card-until", metavar="D", help="the last day of the card that you hold")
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
    if flags.files:
        answer, traces = _by_history(flags, question, ReadOptions(**options))
    elif flags.planned:
        answer, traces = _by_planned_file(flags.planned, question, ReadOptions(**options))
    elif options:
        raise ValueError(f"--{next(iter(options)).replace('_', '-')} has no effect without a file")
    else:
        answer, traces = question.advice(NO_FILES), []
    if flags.json:
        print_json(answer)
        return

    from bahncard_advisor.commands.recommendation_text import recommendation_text

    readings = "\n".join(str(reading) for trace in traces for reading in trace.readings)
    say("\n\n".join(filter(None, [recommendation_text(answer, question), readings])))


def _by_history(
    flags: argparse.Namespace, question: Question, options: ReadOptions
) -> tuple[Answer, list[FileTrace]]:
    from bahncard_advisor.advice.guesses import sure_answer
    from bahncard_advisor.files.trace import read_fares, reader_of

    reader = reader_of(flags.files, question.offer)
    trace = read_fares(reader, options)
    if flags.planned is None:
        return sure_answer(reader, options, trace, question.advice), [trace]
    try:
        answer, planned = _by_planned_file(flags.planned, question, ReadOptions(accept=options.accept), trace)
        return answer, [trace, *planned]
    except ValueError as error:
        if not str(error).startswith(flags.planned) or not (
            message_of(error).has_remedy or getattr(error, "readings", None)
        ):
            raise
        raise ValueError(
            f"{error}\nBeside a history, those flags are the history's. So leave that out, as the plan does "
            "not need it, or write the plan as date,price with rows such as 2027-03-31,79.90"
        ) from None


def _by_planned_file(
    path: str, question: Question, options: ReadOptions, paid: FileTrace = NO_FILES
) -> tuple[Answer, list[FileTrace]]:
    from bahncard_advisor.advice.guesses import sure_answer
    from bahncard_advisor.files.trace import read_fares, reader_of

    reader = reader_of(path)
    planned = read_fares(reader, options)
    return sure_answer(reader, options, planned, lambda each: question.advice(paid, each)), [planned]
