"""Some rows from all over a table, by which its columns are chosen."""

from bahncard_advisor.files.cells import words
from bahncard_advisor.files.messages import Message, Quoted
from bahncard_advisor.files.options import ReadOptions
from bahncard_advisor.files.refusals import AmbiguousError
from bahncard_advisor.files.table import Table

SIZE = 500
_MOST_NAMED = 12


class ColumnSample:
    """Each column's `names` in plain words, and its `cells`. Notes on the choice gather here too."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        step = len(table.rows) // SIZE | 1  # Odd, so that it does not meet only the blank lines between rows.
        rows = Table(table.headings, table.rows[::step])
        self.table = table
        self.options = options
        self.columns = range(len(table.headings))
        self.names = [words.heading(heading) for heading in table.headings]
        self.cells = [rows.column(k) for k in self.columns]
        self.ties: list[str] = []
        self.doubts: list[str] = []

    def keep_rows_dated_in(self, k: int) -> None:
        rows = [row for row, cell in enumerate(self.cells[k]) if any(map(str.isdigit, cell))]
        if rows:
            self.cells = [[column[row] for row in rows] for column in self.cells]

    def quoted(self, columns: list[int]) -> str:
        return " and ".join(repr(self.table.handle(k)) for k in columns)

    def undecided(self, columns: list[int], claim: str, option: str) -> AmbiguousError:
        headings = [self.table.headings[k] for k in columns[:_MOST_NAMED]]
        more = f" and {len(columns) - _MOST_NAMED:,} more" if len(columns) > _MOST_NAMED else ""
        return AmbiguousError(
            Message(
                Quoted(headings), f"{more} {claim}", remedy=f"choose one with --{option.replace('_', '-')}"
            ),
            ({option: self.table.handle(k)} for k in columns),
        )
