"""From files to tables: one for each set of headings."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from bahncard_advisor.files import limits
from bahncard_advisor.files.cells import words
from bahncard_advisor.files.files import File, unpacked
from bahncard_advisor.files.formats.rows import Statement
from bahncard_advisor.files.messages import Message, message_of
from bahncard_advisor.files.options import ReadOptions, handles_of
from bahncard_advisor.files.refusals import NoTableError
from bahncard_advisor.files.statements import entries
from bahncard_advisor.files.table import Table, naming_file, read_table


class Tables:
    """They are kept for as long as the options that split the files' text stay the same."""

    def __init__(self, files: Iterable[File]) -> None:
        self._files: list[File] = []
        for file in files:
            self._files += unpacked(file)
            limits.check_files(len(self._files))
        self._uses = Counter(handle for file in self._files for handle in handles_of(file.name))
        self._read: dict[tuple[object, ...], list[Table]] = {}

    def read(self, options: ReadOptions) -> list[Table]:
        if unknown := [name for name in options.by_file if name not in self._uses]:
            raise ValueError(f"--in-file names {unknown[0]!r}, which is none of the files")
        if options.skip_row and len(self._files) > 1:
            raise ValueError("with several files, give --skip-row N as --in-file FILE:skip-row=N")
        own = [options.of_files([file.name]) for file in self._files]
        key = tuple((each.encoding, each.sheet, each.decimal) for each in own)
        if key not in self._read:
            self._read[key] = _joined(self._of_each_file(own))
        return self._read[key]

    def _handle(self, file: File) -> str:
        """What --in-file calls it. A lone file needs no name."""
        if len(self._files) == 1:
            return ""
        return next((each for each in handles_of(file.name) if self._uses[each] == 1), file.name)

    def _of_each_file(self, options: list[ReadOptions]) -> list[Table]:
        """An archive may also hold other files, such as a manifest."""
        tables = []
        archives: dict[str, list[Table]] = {}
        passed_over: dict[str, list[NoTableError]] = {}
        for file, own in zip(self._files, options, strict=True):
            try:
                with naming_file([file.name], self._handle(file)):
                    tables.append(read_table(file, self._handle(file), own))
            except NoTableError as error:
                if file.archive is None:
                    raise
                passed_over.setdefault(file.archive, []).append(error)
            else:
                if file.archive:
                    archives.setdefault(file.archive, []).append(tables[-1])
        for archive, errors in passed_over.items():
            if archive not in archives:
                raise errors[0]
            doubt = Message(
                f"other files in the archive were not read ({len(errors):,}); ", message_of(errors[0])
            )
            _doubt(archives[archive][0], doubt)
        for members in archives.values():
            if len(set(map(_kind, members))) > 1:
                _doubt(members[0], "the archive holds tables of different kinds, and all count as spending")
        _note_missing_pages(tables)
        _mark_withdrawn(tables)
        return tables


def _doubt(table: Table, text: str) -> None:
    first = table.parts[0]
    table.parts[0] = replace(first, doubts=(*first.doubts, text))


def _statements(tables: list[Table]) -> list[tuple[Table, Statement]]:
    return [(table, statement) for table in tables if (statement := table.parts[0].statement)]


def _note_missing_pages(tables: list[Table]) -> None:
    pages = {page for _, statement in _statements(tables) for page in statement.pages}
    for table, statement in _statements(tables):
        if missing := statement.next_pages - pages:
            fault = f"the statement is incomplete: this is not its last page, and {min(missing)} is missing"
            table.parts[0] = replace(
                table.parts[0], statement=statement._replace(faults=(*statement.faults, fault))
            )


def _mark_withdrawn(tables: list[Table]) -> None:
    """The entries that another file corrects."""
    withdrawn = {entry for _, statement in _statements(tables) for entry in statement.withdrawn}
    for table, statement in _statements(tables):
        elsewhere = withdrawn - statement.withdrawn
        for row in table.rows if elsewhere else ():
            if (row[entries.ACCOUNT], row[entries.ID]) in elsewhere:
                row[entries.STATUS] = entries.WITHDRAWN


def _kind(table: Table) -> tuple[bool, tuple[str, ...]]:
    return table.is_statement, tuple(map(words.plain, table.headings))


def _joined(tables: list[Table]) -> list[Table]:
    joined: dict[tuple[bool, tuple[str, ...]], Table] = {}
    for new in tables:
        table = joined.setdefault(_kind(new), Table(new.headings, is_statement=new.is_statement))
        table.parts += [replace(part, start=len(table.rows)) for part in new.parts]
        table.rows += new.rows
    filled = _without_empty(list(joined.values()))
    for table in filled:
        table.is_alone = len(filled) == 1
    return filled


def _without_empty(tables: list[Table]) -> list[Table]:
    """Beside other files, that of a quiet month does no harm."""
    filled: list[Table] = []
    empty: list[Table] = []
    for table in tables:
        (filled if any("".join(row).strip() for row in table.rows) else empty).append(table)
    for table in empty:
        cause = (
            "the statement lists no payments" if table.is_statement else "there are no rows under the header"
        )
        if not filled:
            with table.naming():
                raise ValueError(f"the history is empty: {cause}")
        _doubt(filled[0], f"nothing counts from {table.parts[0].name}: {cause}")
    return filled
