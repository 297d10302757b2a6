"""Which columns say whom a payment went to, and what for."""

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.table import Table


def name_columns(table: Table, samples: dict[int, list[str]]) -> list[int]:
    """The likeliest to hold the payee comes first. `samples` has some cells of each column of text."""
    if table.is_statement:
        return [entries.PAYEE, entries.DESCRIPTION, entries.OTHER_NAME]
    ranks = {k: _rank(words.heading(table.headings[k]), cells) for k, cells in samples.items()}
    return sorted((k for k in ranks if ranks[k]), key=ranks.__getitem__, reverse=True)


def _rank(heading: str, cells: list[str]) -> tuple[int, ...]:
    """Empty for a column that is about something else, such as the user's own account."""
    variety = len({words.letters_of(cell).strip() for cell in cells})
    is_payee = words.PAYEE.search(words.NAME.without(heading)) or words.NAME.fullmatch(heading)
    is_description = words.DESCRIPTION.search(heading) and not words.KIND.fullmatch(heading)
    if not is_payee and words.NOT_PAYEE.search(heading):
        return ()
    if words.STATUS.search(heading) or words.DATE.search(heading) or words.currencies_of(set(cells)):
        return ()
    if words.NUMBER.search(heading) and not words.NAME.search(heading):
        return (False, False, False, 0)
    is_kind = words.KIND.search(heading)
    is_name = words.NAME.search(heading) and variety > 1
    return (is_payee and not is_kind, is_name and not is_kind, is_description and variety > 1, variety)


def id_column(table: Table) -> int | None:
    """That of the bank's id for each payment."""
    if table.is_statement:
        return entries.ID
    return next((k for k, each in enumerate(table.headings) if words.ID.fullmatch(words.heading(each))), None)
