"""No verdict rests on a guess of the reader's. Each is tried the other way, and asked about if it matters."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from bahncard_advisor.advice.history import total_of
from bahncard_advisor.files.messages import FileName, Message, Otherwise, Remedy
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.possible import SeveralReadingsError, possible_readings
from bahncard_advisor.files.provenance import FileTrace
from bahncard_advisor.files.reader import Reader
from bahncard_advisor.files.trace import trace_of
from bahncard_gym.problem.stream import Stream

Answer = dict[str, Any]
_NEXT_TO_NOTHING = 1e-6
_ACCEPT = {"accept": ["guesses"]}


class Read(NamedTuple):
    """The `trace` that a reader gave with these options."""

    reader: Reader
    options: ReadOptions
    trace: FileTrace


def check_guesses(read: Read, answer: Answer, advise: Callable[[FileTrace], Answer]) -> None:
    """`advise` gives the steps for another reading."""
    for doubt, otherwise in () if "guesses" in read.options.accept else _guesses(read.trace):
        if not _may_change(answer, otherwise, read, advise):
            continue
        choices = [_ACCEPT, dict(otherwise.choice)] if otherwise.choice else [_ACCEPT]
        message = Message(
            "the advice depends on a guess about ",
            doubt,
            Remedy(". If the guess is right, give --accept guesses"),
        )
        raise SeveralReadingsError(message, possible_readings(read.reader, read.options, choices))


def _may_change(
    answer: Answer, otherwise: Otherwise, read: Read, advise: Callable[[FileTrace], Answer]
) -> bool:
    reader, options, trace = read
    if not math.isfinite(otherwise.changes):
        return True
    try:
        if otherwise.choice:
            other = trace_of(reader.fares(options.with_choice(otherwise.choice)), reader.offer)
        else:
            other = _scaled(trace, otherwise.changes)
        return _verdict(advise(other)) != _verdict(answer)
    except ValueError:  # The other way gives no verdict to compare with, so the guess stands.
        return False


def _guesses(trace: FileTrace) -> Iterator[tuple[Message, Otherwise]]:
    for reading in trace.readings:
        for doubt in reading.doubts:
            for part in Message(doubt).parts:
                if isinstance(part, Otherwise):
                    yield Message(FileName(reading.named), ": ", doubt), part


def _scaled(trace: FileTrace, change: float) -> FileTrace:
    factor = max(1 + change / total_of(trace), _NEXT_TO_NOTHING)
    return replace(
        trace,
        streams={name: Stream(times, factor * prices) for name, (times, prices) in trace.items()},
        saver_fares={name: factor * each for name, each in trace.saver_fares.items()},
        passes={name: factor * each for name, each in trace.passes.items()},
    )


def _verdict(answer: Answer) -> object:
    return [(step["do"], step["card"]) for step in answer["steps"]]
