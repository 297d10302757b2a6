"""The options of each table, which must stay with it whatever other files come and go."""

from collections.abc import Sequence
from dataclasses import replace

from bahncard_advisor.files.files import File
from bahncard_advisor.files.options import ReadOptions, for_file, handles_of
from bahncard_advisor.files.refusals import Choice
from bahncard_advisor.files.table import Table

_OF_A_TABLE = ("date_column", "amount_column", "date_format", "decimal", "sign", "where")
_OF_A_FILE = ("encoding", "sheet", "skip_row")


def with_setting(options: ReadOptions, table: Table, name: str, value: str | None) -> ReadOptions:
    flag = name.replace("_", "-")
    own = tuple(f"{handle}:{flag}=" for part in table.parts for handle in handles_of(part.name))
    others = [each for each in options.in_file if not each.startswith(own)]
    options = replace(options, in_file=others).with_choice({name: value if table.is_alone else None})
    if value is not None and not table.is_alone:
        for part in table.parts if name in _OF_A_FILE else table.parts[:1]:
            options = options.with_choice(for_file(part.handle, {name: value}))
    return options


def carried_over(
    options: ReadOptions, tables: Sequence[Table], files: Sequence[File], *, is_one_table: bool
) -> ReadOptions:
    """From the old files' `tables` to the new `files`. Whether those are of one account is asked anew."""
    carried = ReadOptions(
        railways=options.railways, search=options.search, payee=options.payee, not_payee=options.not_payee
    )
    names = {file.name for file in files}
    for table in tables:
        staying = [part.name for part in table.parts if part.name.partition("/")[0] in names]
        for name in staying:
            carried = carried.with_choice(for_file(name, _given(options.of_files([name]), _OF_A_FILE)))
        for name in staying[:1]:
            choice = _given(table.own(options), _OF_A_TABLE)
            carried = carried.with_choice(choice if is_one_table else for_file(name, choice))
    return carried


def _given(options: ReadOptions, names: Sequence[str]) -> Choice:
    return {name: getattr(options, name) for name in names if getattr(options, name)}
