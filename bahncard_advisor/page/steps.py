"""The four steps. Each form makes a new draft, and leads on to an address, so that none is sent twice."""

import io
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any
from weakref import WeakKeyDictionary

from flask import Flask, abort, make_response, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import RequestEntityTooLarge

from bahncard_advisor.advice.calendar_file import calendar_file
from bahncard_advisor.advice.question import Question
from bahncard_advisor.files import limits
from bahncard_advisor.files.files import File
from bahncard_advisor.files.messages import joined, message_of
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.preview import Preview
from bahncard_advisor.page import charts
from bahncard_advisor.page.answers import STAGES, PendingAnswer, Worker, command
from bahncard_advisor.page.drafts import EXAMPLE, Draft, Drafts, Typed, Upload
from bahncard_advisor.page.fields import MistakeError
from bahncard_advisor.page.question_form import QuestionForm
from bahncard_advisor.page.reading_form import ReadingForm, carried_over
from bahncard_advisor.page.ticks import as_confirmed, as_named
from bahncard_advisor.page.wording import worded

STEPS = {"file": "Your file", "reading": "What was read", "cards": "Your cards", "answer": "The answer"}
ROWS_ON_A_PAGE = 50
_PATIENCE = 2.5  # Seconds to wait for an answer, before its progress is shown.
_START = "start"  # The address of a draft with nothing in it.
_ROWS = {"all": None, "counted": True, "left-out": False}
_SENT = "sent"  # Marks a form that was sent, and not only typed in.
_OTHER_FARES = "the cards that you chose cut other payments than those that were ticked, so look again"
_ROWS_ADDED = {"own": "own_price", "plans": "plan_fare"}  # A field of each kind of row.
_SEARCH = ("search", "find", _SENT)


class Steps:
    def __init__(self, app: Flask) -> None:
        self._drafts = Drafts()
        self._worker = Worker()
        self._pending: WeakKeyDictionary[Draft, PendingAnswer] = WeakKeyDictionary()
        app.add_url_rule("/", "start", lambda: self.show_file(_START))
        app.add_url_rule(f"/{EXAMPLE.name}", "example", lambda: send_file(EXAMPLE, as_attachment=True))
        app.add_url_rule("/calendar/<token>", "calendar", self.send_calendar)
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
        if draft is None and request.method == "POST":
            abort(redirect(request.path, 303))
        if draft is None:
            problem = "that file is no longer in memory, and no copy of it was kept. Please drop it again"
            abort(make_response(self._page("file", _START, Draft(), problem=problem), 410))
        return draft

    def _preview(self, draft: Draft) -> Preview:
        if draft.upload is None:
            abort(redirect(url_for("start"), 303))
        return self._drafts.preview(draft.upload, draft.options, draft.offer)

    def _ready_preview(self, token: str, draft: Draft) -> Preview | None:
        """None for someone who plans their trips with no file."""
        if draft.upload is None:
            return None
        preview = self._preview(draft)
        if not _is_ready(preview):
            abort(redirect(url_for("reading", token=token), 303))
        return preview

    def _go(self, draft: Draft, step: str, left: Typed | None = None, **query: Any) -> ResponseReturnValue:
        token = self._drafts.add(draft)
        if left:
            self._drafts.leave(token, left)
        return redirect(url_for(step if step in STEPS else "file", token=token, **query), 303)

    def _page(self, step: str, token: str, draft: Draft, template: str | None = None, **more: object) -> str:
        return render_template(f"{template or step}.html", step=step, token=token, draft=draft, **more)

    def _is_overtaken(self, token: str) -> bool:
        moment = request.form.get("keep", type=float)
        return moment is not None and self._drafts.is_overtaken(token, moment)

    def show_file(self, token: str) -> ResponseReturnValue:
        problem = next(iter(self._drafts.left_at(token).get("problem", ())), None)
        return self._page("file", token, self._draft(token), problem=problem)

    def take_file(self, token: str) -> ResponseReturnValue:
        draft = self._drafts.get(token) or Draft()
        problem: str
        try:
            if "go" in request.form:
                return self._go(draft, request.form["go"])
            if "no_file" in request.form:
                return self._go(draft.with_upload(None), "cards")
            if "example" in request.form:
                return self._go(draft.with_upload(Upload.example()), "reading")
            if "remove" in request.form:
                return self._go(self._without_file(draft, request.form["remove"]), "file")
            changed, refusals = self._with_files(draft, _uploaded())
            if not refusals:
                return self._go(changed, "reading")
            draft, problem = changed, joined(". ", refusals)
        except RequestEntityTooLarge:
            problem = f"that is {limits.too_large()}"
        except ValueError as error:
            problem = message_of(error)
        return self._go(draft, "file", left={"problem": [problem]})

    def _with_files(self, draft: Draft, added: list[File]) -> tuple[Draft, list[str]]:
        """With those that can be read. Also return why the others cannot."""
        if not added:
            raise ValueError("choose a file first")
        limits.check_files(len(added))
        try:
            return self._with_all_files(draft, added), []
        except ValueError:
            alone = [Preview([file], ReadOptions()) for file in added]
            good = [file for file, each in zip(added, alone, strict=True) if _can_be_shown(each)]
            if len(good) in (0, len(added)):
                raise
        refusals = [each.problem or "" for each in alone if not _can_be_shown(each)]
        return self._with_all_files(draft, good), refusals

    def _with_all_files(self, draft: Draft, added: list[File]) -> Draft:
        upload = (draft.upload or Upload(())).with_files(added)
        if upload.size > limits.MAX_BYTES:
            raise ValueError(f"together, the files are {limits.too_large()}")
        return self._readable(self._with_upload(draft, upload))

    def _readable(self, draft: Draft) -> Draft:
        preview = self._preview(draft)
        if not _can_be_shown(preview):
            raise ValueError(preview.problem)
        return draft

    def _without_file(self, draft: Draft, number: str) -> Draft:
        files = draft.upload.files if draft.upload else ()
        staying = tuple(file for k, file in enumerate(files) if str(k) != number)
        return self._with_upload(draft, Upload(staying)) if staying else draft.with_upload(None)

    def _with_upload(self, draft: Draft, upload: Upload) -> Draft:
        """What was chosen for the files that stay holds on."""
        changed = draft.with_upload(upload)
        if draft.upload is None or draft.upload.is_example or not draft.has_choices:
            return changed
        old = self._preview(draft)
        chosen = as_named(old.groups, draft.options, draft.listed_by) if old.groups else draft.options
        unchanged = {file.name for file in set(upload.files) & set(draft.upload.files)}
        options = carried_over(chosen, old.tables, upload.files, unchanged, is_one_table=False)
        if len(self._drafts.preview(upload, options, draft.offer).tables) == 1:
            options = carried_over(chosen, old.tables, upload.files, unchanged, is_one_table=True)
        return replace(changed, options=options, listed_by=draft.listed_by, offer=draft.offer)

    def show_reading(self, token: str) -> ResponseReturnValue:
        """What was left in the form takes effect, at a new address. A search waits until it is sent."""
        draft = self._draft(token)
        preview = self._preview(draft)
        left = self._drafts.left_at(token)
        form = ReadingForm(draft, preview, left)
        rows = request.args.get("rows", "all")
        rows = rows if rows in _ROWS else "all"
        start = min(max(request.args.get("start", 0, type=int), 0), limits.MAX_ROWS)
        problem: str | None = None
        for with_search in (True, False) if _SENT in left and "go" not in left else (False,):
            try:
                changed = self._readable(form.applied(with_search=with_search))
            except ValueError as error:
                problem = problem or message_of(error)
                continue
            if (changed.options, changed.listed_by) != (draft.options, draft.listed_by):
                waiting = {} if with_search else {name: left[name] for name in _SEARCH if name in left}
                return self._go(changed, "reading", left=waiting, rows=rows, start=start)
            break
        return self._page(
            "reading",
            token,
            draft,
            preview=preview,
            is_ready=_is_ready(preview),
            form=form,
            excerpts=preview.excerpts(start, ROWS_ON_A_PAGE, counted=_ROWS[rows]),
            start=start,
            rows=rows,
            problem=problem if _SENT in left else next(iter(left.get("problem", ())), None),
        )

    def take_reading(self, token: str) -> ResponseReturnValue:
        typed = request.form.to_dict(flat=False)
        draft = self._drafts.with_last_typed(self._draft(token))
        if "keep" in typed:
            if not self._is_overtaken(token):
                self._drafts.leave(token, typed)
            return "", 204
        form = ReadingForm(draft, self._preview(draft), typed)
        if "undo" in typed or "reading" in typed:
            return self._go(form.chosen(), "reading")
        self._drafts.leave(token, {**typed, _SENT: []})
        try:
            changed = self._readable(form.applied(with_search="go" not in typed))
        except ValueError:
            if typed.get("go") == ["file"]:  # Nothing need be ticked yet.
                return self._go(draft, "file")
            return redirect(url_for("reading", token=token), 303)
        if "rows" in typed:
            rows, _, start = request.form["rows"].partition(":")
            return self._go(changed, "reading", rows=rows, start=start, _anchor="rows")
        step = request.form.get("go", "reading")
        preview = self._preview(changed)
        if step in ("cards", "answer") and preview.ledgers and preview.groups:
            changed = replace(changed, options=as_confirmed(preview.groups, changed.options))
        return self._go(changed, step)

    def show_cards(self, token: str) -> ResponseReturnValue:
        draft = self._draft(token)
        preview = self._ready_preview(token, draft)
        form = QuestionForm(draft, preview)
        pending = self._pending.get(draft)
        problem = pending.problem if pending and not pending.readings else None
        faulty = None
        if "checked" in request.args:
            try:
                Question(*form.flags())
            except ValueError as error:
                problem = message_of(error)
                faulty = error.field if isinstance(error, MistakeError) else None
        return self._page("cards", token, draft, preview=preview, form=form, problem=problem, faulty=faulty)

    def take_cards(self, token: str) -> ResponseReturnValue:
        typed = request.form.to_dict(flat=False)
        if field := _ROWS_ADDED.get(request.form.get("another", "")):
            typed.setdefault(field, []).append("")
        draft = self._draft(token).with_typed(typed)
        if not self._is_overtaken(token):
            self._drafts.keep_typed(token, typed)
        if "keep" in request.form:
            return "", 204
        if "another" in request.form:
            return self._go(draft, "cards", _anchor="plans" if request.form["another"] == "plans" else "own")
        return self._go(draft, request.form.get("go", "answer"))

    def show_answer(self, token: str) -> ResponseReturnValue:
        draft = self._draft(token)
        preview = self._ready_preview(token, draft)
        back_to_cards = redirect(url_for("cards", token=token, checked="yes"), 303)
        try:
            form = QuestionForm(draft, preview)
            cards, trip = form.flags()
            question = Question(cards, trip)
        except ValueError:
            return back_to_cards
        if draft not in self._pending:
            for_cards = replace(draft, offer=question.offer)
            fares = self._preview(for_cards) if preview else None
            if preview and fares and not fares.picks_as(preview):
                return self._go(for_cards, "reading", left={"problem": [_OTHER_FARES]})
            self._pending[draft] = self._worker.start(question, fares)
        pending = self._pending[draft]
        if not pending.done.wait(_PATIENCE):
            return self._page("answer", token, draft, "waiting", stages=STAGES, stage=pending.stage)
        if pending.readings:
            return self._page("answer", token, draft, "guess", pending=pending)
        answer = pending.answer
        if answer is None:
            return back_to_cards
        trip = replace(trip, date=answer.recommendation["date"])  # The day may have changed since.
        uploaded = draft.upload.files if draft.upload else ()
        return self._page(
            "answer",
            token,
            draft,
            answer=answer,
            left_out=form.cards.about_left_out,
            expect_days=question.expect_days,
            chart=charts.spend_chart(answer) if preview and not answer.recommendation["plan"] else None,
            timeline=charts.timeline(answer) if preview else None,
            advise_command=command("advise", uploaded, draft.options, cards, trip),
            backtest_command=command("backtest", uploaded, draft.options, cards),
        )

    def send_calendar(self, token: str) -> ResponseReturnValue:
        pending = self._pending.get(self._draft(token))
        if not (pending and pending.answer):
            return redirect(url_for("answer", token=token), 303)
        content = io.BytesIO(calendar_file(pending.answer.recommendation, worded))
        return send_file(content, "text/calendar", as_attachment=True, download_name="cards.ics")

    def leave_answer(self, token: str) -> ResponseReturnValue:
        draft = self._draft(token)
        readings = self._pending[draft].readings if draft in self._pending else []
        for number, reading in enumerate(readings):
            if request.form.get("reading") == str(number):
                return self._go(replace(draft, options=draft.options.with_choice(reading.options)), "answer")
        return self._go(draft, request.form.get("go", "cards"))


def _can_be_shown(preview: Preview) -> bool:
    """Whether step 2 has rows to show, or a choice to offer."""
    return bool(preview.readings or preview.tables)


def _is_ready(preview: Preview) -> bool:
    """Advice is for one person's history."""
    return bool(preview.ledgers) and len(preview.trace) == 1


def _uploaded() -> list[File]:
    uploaded = []
    for part in request.files.getlist("files"):
        if part.filename:
            name = "".join(c if c.isprintable() else "_" for c in PureWindowsPath(part.filename).name)
            uploaded.append(File(name, part.read()))
    return uploaded
