"""What a user can say about a file. The command line makes its flags from these fields."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bahncard_gym.support import checks
from bahncard_gym.support.options import option


@dataclass(frozen=True)
class ReadOptions:
    date_column: str | None = option(None, str, "heading or number of the column of dates")
    amount_column: str | None = option(None, str, "heading or number of the column of amounts")
    stream_column: str | None = option(
        None, str, "heading or number of a column that splits the rows into streams"
    )
    date_format: str | None = option(None, str, "dmy, mdy, ymd, or a pattern such as %d/%m/%Y")
    where: Sequence[str] = option(
        (), list, "keep rows with COLUMN=VALUE, or COLUMN!=VALUE; * is any text; may be repeated"
    )
    decimal: str | None = option(None, str, "the decimal mark: point or comma")
    sign: str | None = option(None, str, "how spending is written: positive or negative")
    encoding: str | None = option(None, str, "the text encoding, such as cp1252")
    sheet: str | None = option(None, str, "the sheet of a workbook")

    def __post_init__(self) -> None:
        if isinstance(self.where, str):
            object.__setattr__(self, "where", (self.where,))
        if self.decimal is not None:
            checks.choice("--decimal", self.decimal, ("point", "comma"))
        if self.sign is not None:
            checks.choice("--sign", self.sign, ("positive", "negative"))
        if self.date_format is not None and "%" not in self.date_format:
            checks.choice(
                "--date-format", self.date_format, ("dmy", "mdy", "ymd", "a pattern such as %d/%m/%Y")
            )
        for condition in self.where:
            if "=" not in condition:
                raise ValueError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, got {condition!r}")

    @property
    def typed_texts(self) -> list[str]:
        """The headings and values that the user has named, and that should be in the file."""
        columns = (self.date_column, self.amount_column, self.stream_column)
        pieces = [piece for condition in self.where for piece in re.split(r"!?=|\*", condition)]
        return [str(each) for each in (*columns, *pieces) if each]

    def with_choice(self, choice: Mapping[str, Any]) -> "ReadOptions":
        """These options, and more. Conditions add up."""
        return replace(self, **{**choice, "where": (*self.where, *choice.get("where", ()))})
