"""Rows that cannot be read. A few can be left out by their numbers."""

from collections.abc import Sequence

from bahncard_advisor.files.options import both, for_file
from bahncard_advisor.files.refusals import AmbiguousError, Choice
from bahncard_advisor.files.table import Table

_MOST = 50


class BadRowsError(AmbiguousError):
    """If the `rows` are few among the `others`, the one choice is to leave them out."""

    def __init__(self, message: str, table: Table, rows: Sequence[int], others: int) -> None:
        self.table = table
        self.rows = list(rows[:_MOST])
        choice: Choice = {}
        for row in self.rows:
            part, number = table.origin(row)
            choice = both(choice, for_file(part.handle, {"skip_row": [str(number)]}))
        super().__init__(message, [choice] if len(rows) <= min(_MOST, others) else [])
