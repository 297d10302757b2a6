"""Answers, worked out one at a time in the background. The first compiles the kernels."""

import logging
import queue
import shlex
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from bahncard_advisor.advice.guesses import Read, check_guesses
from bahncard_advisor.advice.question import NO_FILES, Question
from bahncard_advisor.advice.typed import TypedCards, TypedTrip
from bahncard_advisor.files.files import File
from bahncard_advisor.files.messages import message_of
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.possible import PossibleReading, SeveralReadingsError
from bahncard_advisor.files.preview import Preview
from bahncard_advisor.files.provenance import FileTrace
from bahncard_advisor.page.drafts import EXAMPLE_TRIP, Upload
from bahncard_gym.support.options import as_flags

STAGES = (
    "Getting ready. On the very first start, this can take a minute",
    "Weighing the cards for this trip",
    "Replaying your past trips",
)


@dataclass(frozen=True)
class Answer:
    """What `advise` and `backtest` print with --json. Without a file there is no backtest.

    `card_until` is the last day of the card held.
    """

    recommendation: dict[str, Any]
    backtest: dict[str, Any]
    trace: FileTrace
    card_until: date | None


class PendingAnswer:
    """Once it is `done`, it has an `answer` or else a `problem`, perhaps with `readings` to choose from."""

    def __init__(self, question: Question, preview: Preview | None) -> None:
        self._question = question
        self._preview = preview
        self.stage = 0
        self.done = threading.Event()
        self.answer: Answer | None = None
        self.problem = ""
        self.readings: list[PossibleReading] = []

    def run(self) -> None:
        try:
            self.answer = self._answer()
        except ValueError as error:
            self.problem = message_of(error)
            self.readings = error.readings if isinstance(error, SeveralReadingsError) else []
        except Exception as error:  # The one worker must live on for the next question.
            logging.getLogger("bahncard_gym").exception("The answer failed")
            self.problem = f"the answer could not be worked out ({type(error).__name__}: {error})"
        self._preview = None  # It may be large.
        self.done.set()

    def _answer(self) -> Answer:
        from bahncard_advisor.advice.backtest import Report

        question = self._question
        self.stage = 1
        preview = self._preview
        if preview is None:
            return Answer(question.advice(NO_FILES), {}, NO_FILES, question.card_until)
        question = question.with_card_in(preview.trace)
        recommendation = question.advice(preview.trace)
        check_guesses(
            Read(preview.reader, preview.options, preview.trace), recommendation, question.plain_advice
        )
        self.stage = 2
        history = question.history(preview.trace)
        report = Report.of(history.trace, history.cards, history.trace.first_days)
        backtest = history.added_to(report.as_json())
        return Answer(recommendation, backtest, history.trace, question.card_until)


class Worker:
    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._queue.put(_warm_up)
        threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while True:
            self._queue.get()()

    def start(self, question: Question, preview: Preview | None) -> PendingAnswer:
        pending = PendingAnswer(question, preview)
        self._queue.put(pending.run)
        return pending


def _warm_up() -> None:
    """Ask each kind of question once, of the example."""
    preview = Preview(Upload.example().files, ReadOptions())
    (day,) = EXAMPLE_TRIP["date"]
    for cards, trip in (
        (["bahncard"], TypedTrip(date=day)),
        (["bahncard50"], TypedTrip(date=day, expect="500")),
        (["bahncard"], TypedTrip(date=day, trips=[f"500:once:{day}"])),
        (["bahncard50"], TypedTrip(date=day, holding="bahncard25", card_until=day)),
    ):
        PendingAnswer(Question(TypedCards(card=cards), trip), preview).run()


def command(name: str, files: Sequence[File], *typed: object) -> str:
    """For a POSIX shell, in the folder of the files."""
    paths = [f"./{file.name}" if file.name.startswith("-") else file.name for file in files]
    flags = [argument for each in typed for argument in as_flags(each)]
    return shlex.join(["bahncard", name, *paths, *flags])
