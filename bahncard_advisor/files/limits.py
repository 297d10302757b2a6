"""How much is read. Past a limit, the refusal comes before the work; below it, the work grows linearly."""

import re

from bahncard_advisor.files.messages import FileName, Message

MAX_BYTES = 200_000_000
MAX_WORKBOOK_BYTES = 1_000_000_000  # Unpacked, as its XML is wordy.
MAX_FILES = 10_000
MAX_ROWS = 3_000_000
MAX_COLUMNS = 1_000
MAX_SPARSE_CELLS = 2_000_000
MAX_LOOKALIKE_ACCOUNTS = 100
_SPARSE = 10  # A table is sparse if it spans so many cells for each that it holds.


def too_large() -> str:
    return f"larger than the limit of {MAX_BYTES // 1_000_000} MB"


def check_files(count: int) -> None:
    if count > MAX_FILES:
        raise ValueError(f"these are {count:,} files, and the limit is {MAX_FILES:,} files")


def check_lookalikes(count: int, file: str) -> None:
    """Each such account is compared with the file."""
    if count > MAX_LOOKALIKE_ACCOUNTS:
        raise ValueError(
            Message(
                FileName(file),
                f" has payments in common with {count:,} other accounts, and the limit is "
                f"{MAX_LOOKALIKE_ACCOUNTS:,} such accounts; give the files a column of streams, or join them",
            )
        )


def check_rows(count: int, noun: str = "rows") -> None:
    if count > MAX_ROWS:
        raise ValueError(f"it has {count:,} {noun}, and the limit is {MAX_ROWS:,} rows")


def check_entries(text: str, entry: re.Pattern[str]) -> None:
    check_rows(sum(1 for _ in entry.finditer(text)), "entries")


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise ValueError(f"it has {count:,} columns, and the limit is {MAX_COLUMNS:,} columns")


def check_cells(spanned: int, held: int) -> None:
    """A table takes memory for all cells that it spans, and a few far apart can span billions."""
    if spanned > max(MAX_SPARSE_CELLS, _SPARSE * held):
        raise ValueError(
            f"it spans {spanned:,} cells but holds only {held:,}, and the limit for so empty a table is "
            f"{MAX_SPARSE_CELLS:,} cells; delete what stands far below or beside the payments"
        )
