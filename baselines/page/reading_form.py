"""Step 2's form: from its selections and ticks to the reader's options."""

from dataclasses import replace
from typing import NamedTuple

from werkzeug.datastructures import MultiDict

from bahncard_gym.data.reading import ReadOptions
from bahncard_gym.data.reading.cells import words
from bahncard_gym.data.reading.ledger import FEW
from bahncard_gym.data.reading.preview import Payee, Preview
from bahncard_gym.data.reading.table import condition

from .drafts import Draft

SELECTIONS = ("date_column", "amount_column", "sign", "date_format", "decimal", "encoding")
_MOST_PAYEES = 1000


class Ticks(NamedTuple):
    """The payees that are listed for ticking, and those for which the list has no room."""

    column: str
    listed: list[Payee]
    unlisted: list[Payee]


def ticks_of(draft: Draft, preview: Preview) -> Ticks | None:
    columns = preview.payee_columns
    if not columns:
        return None
    column = draft.payee_column if draft.payee_column in columns else columns[0]
    payees = preview.payees(column)
    return Ticks(column, payees[:_MOST_PAYEES], payees[_MOST_PAYEES:])


def applied(form: MultiDict[str, str], draft: Draft, preview: Preview) -> Draft:
    """The draft after this form, which showed that preview."""
    if "undo" in form:
        return replace(draft, options=ReadOptions(), payee_column=None)
    if "reading" in form:
        offered = {str(number): reading for number, reading in enumerate(preview.readings)}
        if form["reading"] not in offered:
            raise ValueError("that reading is not on offer")
        return replace(draft, options=draft.options.with_choice(offered[form["reading"]].options))
    options = replace(draft.options, **{name: form[name] or None for name in SELECTIONS if name in form})  # type: ignore[arg-type]
    ticks = ticks_of(draft, preview)
    if ticks and "payee_column" in form:
        conditions = _searched(form["search"], ticks) if "find" in form else _ticked(form, ticks, preview)
        if conditions is not None:
            others = preview.without_conditions_on(ticks.column).where
            options = replace(options, where=(*others, *conditions), sign=options.sign or _sign(preview))
    return replace(draft, options=options, payee_column=form.get("payee_column", draft.payee_column))


def _sign(preview: Preview) -> str | None:
    """A few payees' rows may no longer show that spending is negative, so it is said."""
    tables = [ledger for ledger in preview.ledgers if not ledger.table.is_statement]
    is_negative = all(ledger.reading.sign == "negative" for ledger in preview.ledgers)
    return "negative" if tables and is_negative else None


def _searched(text: str, ticks: Ticks) -> list[str]:
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if not parts:
        raise ValueError("type a part of a name first, such as “rail”")
    names = [words.plain(payee.name) for payee in (*ticks.listed, *ticks.unlisted)]
    for part in parts:
        if not any(words.plain(part) in name for name in names):
            raise ValueError(f"nothing in the list contains “{part}”")
    return [condition(ticks.column, f"*{part}*") for part in parts]


def _ticked(form: MultiDict[str, str], ticks: Ticks, preview: Preview) -> list[str] | None:
    """The fewest conditions that keep just the ticked payees. None if no tick was changed."""
    numbers = set(form.getlist("payee"))
    ticked = [payee for number, payee in enumerate(ticks.listed) if str(number) in numbers]
    unticked = [payee for number, payee in enumerate(ticks.listed) if str(number) not in numbers]
    if ticked == [payee for payee in ticks.listed if payee.is_counted]:
        return None
    if not ticked:
        raise ValueError("tick one at least")
    keeping = [condition(ticks.column, payee.name) for payee in ticked]
    dropping = [condition(ticks.column, payee.name, negated=True) for payee in unticked]
    if any(payee.is_counted for payee in ticks.unlisted):  # They stay as they are.
        others = preview.without_conditions_on(ticks.column).where
        return [each for each in preview.options.where if each not in others] + dropping
    if ticks.unlisted or len(keeping) <= len(dropping):
        return keeping
    # A condition on a status or a kind also lets in the values that the reader had left out by itself.
    return keeping if dropping and len(ticks.listed) <= FEW else dropping
