"""The four steps. Each form makes a new draft, and leads on to that draft's address."""

from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any
from weakref import WeakKeyDictionary

from flask import Flask, abort, make_response, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import RequestEntityTooLarge

from bahncard_gym.data.reading import limits
from bahncard_gym.data.reading.files import File
from bahncard_gym.data.reading.preview import Preview

from ..spending.question import NO_FILES, Question
from . import charts, reading_form
from .answers import STAGES, Job, Worker, command
from .drafts import EXAMPLE, Draft, Drafts, Upload
from .fields import MistakeError
from .question_form import QuestionForm

STEPS = {"file": "Your file", "reading": "What was read", "cards": "Your cards", "answer": "The answer"}
ROWS_ON_A_PAGE = 50
_PATIENCE = 2.5  # Seconds to wait for an answer, before its progress is shown.
_START = "start"  # The address of a draft with nothing in it.


class Steps:
    def __init__(self, app: Flask) -> None:
        self._drafts = Drafts()
        self._worker = Worker()
        self._jobs: WeakKeyDictionary[Draft, Job] = WeakKeyDictionary()
        app.add_url_rule("/", "start", lambda: self.show_file(_START))
        app.add_url_rule(f"/{EXAMPLE.name}", "example", lambda: send_file(EXAMPLE, as_attachment=True))
        for step, show, take in (
            ("file", self.show_file, self.take_file),
            ("reading", self.show_reading, self.take_reading),
            ("cards", self.show_cards, self.take_cards),
            ("answer", self.show_answer, self.leave_answer),
        ):
            app.add_url_rule(f"/{step}/<token>", step, show)
            app.add_url_rule(f"/{step}/<token>", f"take_{step}", take, methods=["POST"])

    def _draft(self, token: str) -> Draft:
        draft = Draft() if token == _START else self._drafts.get(token)
        if draft is None:
            problem = "that file is no longer in memory, and no copy of it was kept. Please drop it again"
            abort(make_response(self._page("file", _START, Draft(), problem=problem), 410))
        return draft

    def _preview(self, draft: Draft) -> Preview:
        if draft.upload is None:
            abort(redirect(url_for("start"), 303))
        return self._drafts.preview(draft.upload, draft.options)

    def _ready_preview(self, token: str, draft: Draft) -> Preview | None:
        """None for someone who plans their trips with no file."""
        if draft.upload is None:
            return None
        preview = self._preview(draft)
        if not _is_ready(preview):
            abort(redirect(url_for("reading", token=token), 303))
        return preview

    def _go(self, draft: Draft, step: str, **query: Any) -> ResponseReturnValue:
        address = url_for(step if step in STEPS else "file", token=self._drafts.add(draft), **query)
        return redirect(address, 303)

    def _page(self, step: str, token: str, draft: Draft, template: str | None = None, **more: object) -> str:
        return render_template(f"{template or step}.html", step=step, token=token, draft=draft, **more)

    def show_file(self, token: str) -> ResponseReturnValue:
        return self._page("file", token, self._draft(token))

    def take_file(self, token: str) -> ResponseReturnValue:
        draft = self._drafts.get(token) or Draft()
        try:
            if "go" in request.form:
                return self._go(draft, request.form["go"])
            if "no_file" in request.form:
                return self._go(draft.with_upload(None), "cards")
            upload = Upload.example() if "example" in request.form else _uploaded()
        except RequestEntityTooLarge:
            return self._page("file", token, draft, problem=f"that is {limits.too_large()}"), 413
        chosen = draft.with_upload(upload)
        preview = self._preview(chosen) if upload.files else None
        if preview is None or not (preview.readings or any(table.rows for table in preview.tables)):
            problem = preview.problem if preview else "choose a file first"
            return self._page("file", token, draft, problem=problem)
        return self._go(chosen, "reading")

    def show_reading(self, token: str, mistake: str | None = None) -> ResponseReturnValue:
        draft = self._draft(token)
        preview = self._preview(draft)
        start = min(max(request.args.get("start", 0, type=int), 0), limits.MAX_ROWS)
        only_left_out = request.args.get("rows") == "left-out"
        return self._page(
            "reading",
            token,
            draft,
            preview=preview,
            is_ready=_is_ready(preview),
            ticks=reading_form.ticks_of(draft, preview),
            excerpts=preview.excerpts(start, ROWS_ON_A_PAGE, only_left_out=only_left_out),
            start=start,
            only_left_out=only_left_out,
            problem=mistake,
        )

    def take_reading(self, token: str) -> ResponseReturnValue:
        draft = self._drafts.with_last_typed(self._draft(token))
        try:
            draft = reading_form.applied(request.form, draft, self._preview(draft))
        except ValueError as error:
            return self.show_reading(token, str(error))
        if "rows" in request.form:
            rows, _, start = request.form["rows"].partition(":")
            return self._go(draft, "reading", rows=rows, start=start, _anchor="rows")
        return self._go(draft, request.form.get("go", "reading"))

    def show_cards(self, token: str) -> ResponseReturnValue:
        draft = self._draft(token)
        preview = self._ready_preview(token, draft)
        form = QuestionForm(draft, preview)
        problem = self._jobs[draft].problem if draft in self._jobs else None
        faulty = None
        if "checked" in request.args:
            try:
                Question(*form.flags())
            except ValueError as error:
                problem = str(error)
                faulty = error.field if isinstance(error, MistakeError) else None
        return self._page("cards", token, draft, preview=preview, form=form, problem=problem, faulty=faulty)

    def take_cards(self, token: str) -> ResponseReturnValue:
        typed = request.form.to_dict(flat=False)
        draft = self._draft(token).with_typed(typed)
        self._drafts.keep_typed(token, typed)
        if "keep" in request.form:  # The script sends each change.
            return "", 204
        if "another" in request.form:
            return self._go(draft, "cards", _anchor="plans" if request.form["another"] == "plans" else "own")
        return self._go(draft, request.form.get("go", "answer"))

    def show_answer(self, token: str) -> ResponseReturnValue:
        draft = self._draft(token)
        preview = self._ready_preview(token, draft)
        back_to_cards = redirect(url_for("cards", token=token, checked="yes"), 303)
        try:
            cards, trip = QuestionForm(draft, preview).flags()
            question = Question(cards, trip)
        except ValueError:
            return back_to_cards
        if draft not in self._jobs:
            self._jobs[draft] = self._worker.start(question, preview.trace if preview else NO_FILES)
        job = self._jobs[draft]
        if not job.done.wait(_PATIENCE):
            return self._page("answer", token, draft, "waiting", stages=STAGES, stage=job.stage)
        answer = job.answer
        if answer is None:
            return back_to_cards
        trip = replace(trip, date=answer.advice["date"])  # The day may have changed since.
        uploaded = draft.upload.files if draft.upload else ()
        return self._page(
            "answer",
            token,
            draft,
            answer=answer,
            expect_days=question.expect_days,
            chart=charts.spend_chart(answer) if preview and not answer.advice["plan"] else None,
            timeline=charts.timeline(answer) if preview else None,
            advise_command=command("advise", uploaded, draft.options, cards, trip),
            backtest_command=command("backtest", uploaded, draft.options, cards),
        )

    def leave_answer(self, token: str) -> ResponseReturnValue:
        return self._go(self._draft(token), request.form.get("go", "cards"))


def _is_ready(preview: Preview) -> bool:
    """Advice is for one person's history."""
    return bool(preview.ledgers) and len(preview.trace) == 1


def _uploaded() -> Upload:
    uploaded = []
    for part in request.files.getlist("files"):
        if part.filename:
            name = "".join(c if c.isprintable() else "_" for c in PureWindowsPath(part.filename).name)
            uploaded.append(File(name, part.read()))
    return Upload(tuple(uploaded))
