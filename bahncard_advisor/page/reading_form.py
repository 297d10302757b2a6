"""Step 2's form: what it shows, and the draft that follows from it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

from bahncard_advisor.files.files import File
from bahncard_advisor.files.groups import Search
from bahncard_advisor.files.offer import OPEN_OFFER
from bahncard_advisor.files.options import ReadOptions, for_file, handles_of
from bahncard_advisor.files.possible import Tally
from bahncard_advisor.files.preview import Preview
from bahncard_advisor.files.refusals import Choice
from bahncard_advisor.files.table import Table
from bahncard_advisor.page.drafts import Draft, Typed
from bahncard_advisor.page.ticks import Ticks, without_ticks

SELECTIONS = ("date_column", "amount_column", "sign", "date_format", "decimal", "encoding")
_OF_A_TABLE = ("date_column", "amount_column", "date_format", "decimal", "sign", "where")
_OF_ALL_FILES = ("railways", "search", "payee", "not_payee", "accounts", "unnamed")
_OF_A_FILE = ("encoding", "sheet", "skip_row")


class ReadingForm:
    """`typed` is what the person has left in its fields. Without it, they show the draft."""

    def __init__(self, draft: Draft, preview: Preview, typed: Typed) -> None:
        self._draft = draft
        self._preview = preview
        self._typed = typed
        self.search = self._text("search", "")

    def _text(self, field: str, default: str | None) -> str:
        return next(iter(self._typed.get(field, ())), default or "")

    @staticmethod
    def field(name: str, table: int) -> str:
        return f"{name}-{table}" if table else name

    def selected(self, name: str, table: int) -> str:
        return self._text(self.field(name, table), getattr(self._own_options[table], name))

    @cached_property
    def _own_options(self) -> list[ReadOptions]:
        return [table.own(self._draft.options) for table in self._preview.tables]

    @property
    def accounts(self) -> str:
        return self._text("accounts", self._draft.options.accounts)

    @cached_property
    def ticks(self) -> Ticks | None:
        groups = self._preview.groups
        if groups is None or not (groups.has_names or groups.columns):
            return None
        ledger = groups.ledgers[0]
        usual = None if groups.has_names else groups.columns[0]
        if ledger.columns.stream is not None:
            streams = ledger.table.handle(ledger.columns.stream)
            usual = streams if streams in groups.columns else usual
        chosen = self._draft.listed_by
        column = chosen if chosen in groups.columns else None if chosen == "" else usual
        return Ticks(groups, column, self._draft.options)

    @cached_property
    def ticked(self) -> set[int]:
        if self.ticks is None:
            return set()
        if "payee_column" not in self._typed:
            return self.ticks.counted
        numbers = set(self._typed.get("payee", ()))
        return {number for number in range(len(self.ticks.lines)) if str(number) in numbers}

    @property
    def tally(self) -> Tally | None:
        """Of what is ticked."""
        if self.ticks is None or (self.ticked and self.ticked == self.ticks.counted):
            return self._preview.tally
        return Tally.sum([self.ticks.lines[number].tally for number in self.ticked]) if self.ticked else None

    def chosen(self) -> Draft:
        """After a button that undoes all choices, or takes one of the readings on offer."""
        if "undo" in self._typed:
            return replace(self._draft, options=ReadOptions(), listed_by=None, offer=OPEN_OFFER)
        offered = {str(number): reading for number, reading in enumerate(self._preview.readings)}
        reading = offered.get(self._text("reading", None))
        if reading is None:
            return self._draft
        return replace(self._draft, options=self._draft.options.with_choice(reading.options))

    def applied(self, *, with_search: bool) -> Draft:
        options = self._draft.options
        listed_by = self._draft.listed_by
        if self._turns_a_sign:  # Other rows are then the payments.
            options = without_ticks(options, self.ticks.column if self.ticks else None)
        elif self.ticks:
            searches = self._searches() if with_search else []
            options = self.ticks.options(self.ticked, searches)
            shown = self.ticks.column or ""
            wanted = "" if searches else self._text("payee_column", shown)
            listed_by = listed_by if wanted == shown else wanted
        for number, table in enumerate(self._preview.tables):
            for name in SELECTIONS:
                value = self.selected(name, number) or None
                if value != getattr(self._own_options[number], name):
                    options = with_setting(options, table, name, value)
        options = replace(options, accounts=self.accounts or None)
        return replace(self._draft, options=options, listed_by=listed_by)

    @property
    def _turns_a_sign(self) -> bool:
        ledgers = self._preview.groups.ledgers if self._preview.groups else []
        return any(
            self.selected("sign", number) not in (ledger.options.sign or "", ledger.reading.sign)
            for number, ledger in enumerate(ledgers)
        )

    def _searches(self) -> list[Search]:
        searches: list[Search] = [None] if "railways" in self._typed else []
        searches += [part.strip() for part in self.search.split(",") if part.strip()]
        if "find" in self._typed and not searches:
            raise ValueError("type a part of a name or purpose first, such as “rail”")
        return searches


def with_setting(options: ReadOptions, table: Table, name: str, value: str | None) -> ReadOptions:
    """A table's options must stay with it, whatever other files come and go."""
    flag = name.replace("_", "-")
    own = tuple(f"{handle}:{flag}=" for part in table.parts for handle in handles_of(part.name))
    others = [each for each in options.in_file if not each.startswith(own)]
    options = replace(options, in_file=others).with_choice({name: value if table.is_alone else None})
    if value is not None and not table.is_alone:
        for part in table.parts if name in _OF_A_FILE else table.parts[:1]:
            options = options.with_choice(for_file(part.handle, {name: value}))
    return options


def carried_over(
    options: ReadOptions,
    tables: Sequence[Table],
    files: Sequence[File],
    unchanged: Collection[str],
    *,
    is_one_table: bool,
) -> ReadOptions:
    """From the old files' `tables` to the new `files`. What was accepted is asked anew."""
    carried = ReadOptions(**_given(options, _OF_ALL_FILES))
    names = {file.name for file in files}
    for table in tables:
        staying = [part.name for part in table.parts if part.name.partition("/")[0] in names]
        for name in staying:
            # The rows of a mended file may have other numbers.
            is_unchanged = name.partition("/")[0] in unchanged
            own = _given(options.of_files([name]), _OF_A_FILE if is_unchanged else ("sheet",))
            carried = carried.with_choice(for_file(name, own))
        for name in staying[:1]:
            choice = _given(table.own(options), _OF_A_TABLE)
            carried = carried.with_choice(choice if is_one_table else for_file(name, choice))
    return carried


def _given(options: ReadOptions, names: Sequence[str]) -> Choice:
    return {name: getattr(options, name) for name in names if getattr(options, name)}
