"""From rows to a table: where the header is, and which rows belong under it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, count, repeat, zip_longest
from pathlib import PurePath

import numpy as np

from bahncard_advisor.files import limits
from bahncard_advisor.files.cells import words
from bahncard_advisor.files.cells.amounts import NUMERIC, looks_like_amount
from bahncard_advisor.files.cells.dates import lacks_year, looks_like_date, no_year_error
from bahncard_advisor.files.files import File, read_grid
from bahncard_advisor.files.formats.rows import HEAD, Rows, Statement, is_dated
from bahncard_advisor.files.formats.text import WESTERN
from bahncard_advisor.files.messages import Flag, Message, Otherwise, Quoted, Remedy, message_of
from bahncard_advisor.files.options import ReadOptions, for_file, suggestion
from bahncard_advisor.files.refusals import AmbiguousError, NoTableError, naming
from bahncard_gym.support.arrays import Flags, Indices

_BLOCK = 256  # Rows are turned into columns this many at a time, which stay in the processor's cache.


@dataclass(frozen=True)
class FilePart:
    """One file's rows: they start at `start` in the table, after `skipped` rows of the file."""

    name: str
    handle: str  # What --in-file calls it, if there are several.
    kind: str
    start: int
    skipped: int
    titles: Rows  # The lines above the header.
    title: str  # The last of them, if it is a single cell.
    doubts: tuple[str, ...] = ()
    statement: Statement | None = None


@dataclass
class Table:
    """The rows of all files with the same headings, so that one decision covers them all."""

    headings: list[str]
    rows: Rows = field(default_factory=list)
    parts: list[FilePart] = field(default_factory=list)
    is_statement: bool = False
    is_alone: bool = True  # Otherwise a flag that is meant for it must name its file.
    _vocabularies: dict[int, tuple[set[str], str]] = field(default_factory=dict)
    _labels: dict[int, tuple[list[str], Indices]] = field(default_factory=dict)
    _distinct: dict[int, Collection[str]] = field(default_factory=dict)
    _plain: dict[int, dict[str, list[str]]] = field(default_factory=dict)

    def column(self, k: int) -> list[str]:
        """A column's cells. Call it only once all rows are in."""
        return self._columns[k]

    @cached_property
    def _columns(self) -> list[list[str]]:
        columns: list[list[str]] = [[] for _ in self.headings]
        for start in range(0, len(self.rows), _BLOCK):
            block = self.rows[start : start + _BLOCK]
            turned = chain(zip_longest(*block, fillvalue=""), repeat(("",) * len(block)))
            for column, cells in zip(columns, turned, strict=False):
                column += map(str.strip, cells)
        return columns

    def distinct(self, k: int) -> Collection[str]:
        """In the order of the rows, which is also their order in memory: far faster to visit than a set."""
        if k not in self._distinct:
            self._distinct[k] = dict.fromkeys(self.column(k))
        return self._distinct[k]

    def by_plain_text(self, k: int) -> dict[str, list[str]]:
        """A column's distinct cells, by what --where takes them for."""
        if k not in self._plain:
            self._plain[k] = {}
            for cell in self.distinct(k):
                self._plain[k].setdefault(words.plain(shown(cell)), []).append(cell)
        return self._plain[k]

    def _vocabulary(self, k: int) -> tuple[set[str], str]:
        """A column's plain words; and those as one text."""
        if k not in self._vocabularies:
            labels, _ = self.labels(k)
            vocabulary = set(" ".join(labels).split())
            self._vocabularies[k] = vocabulary, " ".join(vocabulary)
        return self._vocabularies[k]

    def labels(self, k: int) -> tuple[list[str], Indices]:
        """A column's distinct texts, as plain words without digits, and the number of each row's."""
        if k not in self._labels:
            lines = "\n".join(self.column(k))
            if lines.count("\n") >= len(self.rows):
                lines = "\n".join(cell.replace("\n", " ") for cell in self.column(k))
            # Most texts differ only in their digits, so accents and case are dropped from far fewer.
            spellings, rows = _numbered(words.without_signs(lines).split("\n"))
            labels, numbers = _numbered(words.letters_of("\n".join(spellings)).split("\n"))
            self._labels[k] = labels, numbers[rows]
        return self._labels[k]

    def rows_naming(self, k: int, sought: words.Words) -> Flags:
        """Which rows have one of these words in a column. A look at its vocabulary spares most the search."""
        clues = sought.clues(*self._vocabulary(k))
        if not clues:
            return np.zeros(len(self.rows), np.bool_)
        labels, rows = self.labels(k)
        found: Flags = np.array(
            [not clues.isdisjoint(each.split()) and sought.search(each) for each in labels]
        )[rows]
        return found

    def rows_where(self, k: int, test: Callable[[str], object]) -> Flags:
        """Which rows' cells in a column pass a test, which is run once for each distinct text."""
        passing = set(filter(test, self.distinct(k)))
        if not passing:
            return np.zeros(len(self.rows), np.bool_)
        return np.fromiter(map(passing.__contains__, self.column(k)), np.bool_, len(self.rows))

    def rows_by_part(self) -> list[Indices]:
        return np.split(np.arange(len(self.rows)), [part.start for part in self.parts[1:]])

    def origin(self, index: int) -> tuple[FilePart, int]:
        """A row's file, and its number as a spreadsheet would show it."""
        part = self.parts[bisect_right(self.parts, index, key=lambda part: part.start) - 1]
        return part, index - part.start + part.skipped + 1

    def rows_numbered(self, options: ReadOptions) -> Flags:
        """Those that --skip-row names."""
        named = np.zeros(len(self.rows), np.bool_)
        for part, rows in zip(self.parts, self.rows_by_part(), strict=True):
            if numbers := options.of_files([part.name]).skip_row:
                named[rows] = np.isin(rows - part.start + part.skipped + 1, list(map(int, numbers)))
        return named

    def place(self, index: int) -> str:
        part, number = self.origin(index)
        row = f"{'entry' if self.is_statement else 'row'} {number}"
        return row if len(self.parts) == 1 else f"{row} of {PurePath(part.name).name}"

    @cached_property
    def _by_heading(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for k, heading in enumerate(self.headings):
            columns.setdefault(words.plain(heading), []).append(k)
        return columns

    def handle(self, k: int) -> str:
        """What a flag can call a column: its heading, or its number if that would not do."""
        heading = self.headings[k]
        is_unique = len(self._by_heading[words.plain(heading)]) == 1
        is_plain = heading.isprintable() and "=" not in heading and not heading.endswith("!")
        return heading if heading and is_unique and is_plain else str(k + 1)

    def condition(self, k: int, cell: str, *, negated: bool = False) -> str:
        return condition(self.handle(k), cell, negated=negated)

    @property
    def _scope(self) -> str:
        return "" if self.is_alone else self.parts[0].handle

    def own(self, options: ReadOptions) -> ReadOptions:
        """The options as they hold for this table."""
        return options.of_files(part.name for part in self.parts)

    def flags(self, **choice: object) -> str:
        """Those that say this of this table alone, quoted for a shell."""
        return suggestion(for_file(self._scope, choice))

    def otherwise(self, lead: str, **choice: object) -> Otherwise:
        """The remedy for a guess about this table."""
        return Otherwise(f"; {lead}, give {self.flags(**choice)}", choice=for_file(self._scope, choice))

    def naming(self) -> AbstractContextManager[None]:
        return naming_file([part.name for part in self.parts], self._scope)

    def first_rows(self, count: int) -> "Table":
        parts = [part for part in self.parts if part.start < count]
        return Table(self.headings, self.rows[:count], parts, self.is_statement, self.is_alone)

    def find(self, name: str, flag: str) -> int:
        """The column that a flag names, by heading or by number."""
        matches = self._by_heading.get(words.plain(str(name)), [])
        if len(matches) == 1:
            return matches[0]
        if matches:
            raise ValueError(
                Message(f"{len(matches)} columns are called {name!r}", remedy=f"give {flag} a number, from 1")
            )
        if str(name).isdecimal() and 1 <= int(name) <= len(self.headings):
            return int(name) - 1
        is_ascii = "".join([str(name), *self.headings]).isascii()
        raise ValueError(
            Message(
                Flag(flag),
                f" names {name!r}, but the columns are ",
                Quoted(self.headings),
                remedy="" if is_ascii else "if they look garbled, give --encoding",
            )
        )


@contextmanager
def naming_file(files: list[str], handle: str) -> Iterator[None]:
    """A refusal names the files. With a `handle`, its choices are for that file alone."""
    try:
        with naming(*files):
            yield
    except AmbiguousError as error:
        error.choices = [for_file(handle, choice) for choice in error.choices]
        message = message_of(error)
        if handle and error.choices and message.has_remedy:
            error.args = (Message(message, Remedy(", but for this file alone")),)
        raise


def _numbered(lines: list[str]) -> tuple[list[str], Indices]:
    """The distinct lines, and the number of each line among them."""
    numbers: dict[str, int] = defaultdict(count().__next__)
    found = np.fromiter(map(numbers.__getitem__, map(str.strip, lines)), np.int64, len(lines))
    return list(numbers), found


def shown(cell: str) -> str:
    return cell.lstrip(NUMERIC)


def condition(column: str, cell: str, *, negated: bool = False) -> str:
    """The --where for a cell's text. A wildcard stands for what a command line cannot hold."""
    text = "".join(c if c.isprintable() else "*" for c in " ".join(shown(cell).split()))
    return f"{column}{'!=' if negated else '='}{text}"


def read_table(file: File, handle: str, options: ReadOptions) -> Table:
    rows, kind, doubts, statement, is_encoding_assumed = read_grid(file, options)
    if statement:
        part = FilePart(file.name, handle, kind, 0, 0, [], "", doubts, statement)
        return Table(rows[0], rows[1:], [part], is_statement=True)
    limits.check_columns(max(map(len, rows[:HEAD])))
    header = _header_row(rows[:HEAD], options)
    if header is None:
        headings = [f"column {k + 1}" for k in range(len(_first_dated_row(rows[:HEAD], options)))]
        skipped = 0
    else:
        headings = [" ".join(shown(cell).split()) for cell in rows[header]]
        skipped = header + 1
    if is_encoding_assumed:
        _check_not_garbled(headings)
    limits.check_cells(len(rows) * len(headings), sum(map(len, rows)))
    filled = ([cell.strip() for cell in row if cell.strip()] for row in rows[: header or 0])
    titles = list(filter(None, filled))
    title = titles[-1][0] if titles and len(titles[-1]) == 1 else ""
    return Table(
        headings, rows[skipped:], [FilePart(file.name, handle, kind, 0, skipped, titles, title, doubts)]
    )


def _check_not_garbled(headings: list[str]) -> None:
    """Central Europe's code page has letters where the Western one has others."""
    if not "".join(headings).isascii() and not any(
        words.AMOUNT.search(words.heading(each)) for each in headings
    ):
        raise AmbiguousError(
            Message("its headings ", Quoted(headings), " may be garbled", remedy="give --encoding"),
            ({"encoding": each} for each in (WESTERN, "cp1250")),
        )


def _first_dated_row(rows: Rows, options: ReadOptions) -> list[str]:
    for row in rows:
        if is_dated(row, options):
            return row
    for row in rows:
        if len(row) > 1 and lacks_year(row[0]):
            raise no_year_error(row[0])
    if not any(char.isdigit() for row in rows[1:] for cell in row for char in cell):
        has_one_line = sum(any(map(str.strip, row)) for row in rows) == 1
        raise NoTableError(
            "the file has just one line, and no payments under it"
            if has_one_line
            else "the file has no payments"
        )
    raise NoTableError(
        Message(
            f"none of its first {HEAD} rows has both a date and an amount",
            remedy="if its dates are spelled unusually, give --date-format",
        )
    )


def _header_row(rows: Rows, options: ReadOptions) -> int | None:
    named = [words.plain(str(name)) for name in (options.date_column, options.amount_column) if name]
    best = None
    best_rank = (0, 0)  # The headings that are known, and the cells that are filled.
    run = 0
    for k, row in enumerate(rows):
        cells = [cell for cell in row if cell.strip()]
        run = run + 1 if is_dated(row, options, counted=True) else 0
        if run == 3:  # The data has begun, and any later text is not its header.
            break
        if len(cells) < 2 or any(looks_like_date(cell) or looks_like_amount(cell) for cell in cells):
            continue
        known = sum(
            any(kind.search(words.heading(cell)) for cell in cells) for kind in (words.DATE, words.AMOUNT)
        )
        known += sum(words.plain(cell) in named for cell in cells)
        rank = known, len(cells)
        if known and rank <= best_rank:
            continue
        if rank >= best_rank and (
            known == 2 or any(is_dated(later, options, counted=True) for later in rows[k + 1 :])
        ):
            best = k
            best_rank = rank
    return best


def splits_number(a: str, b: str) -> bool:
    """Whether two cells could be one amount that a comma has split."""
    return a[-1:].isdigit() and b[:1].isdigit() and looks_like_amount(f"{a},{b}")
