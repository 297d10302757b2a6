"""Refusals that carry more than their message."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from bahncard_advisor.files.messages import FileName, Message, message_of

Choice = dict[str, Any]  # Options of `read_trace`.


class NoTableError(ValueError):
    """The file holds no dated amounts. In an archive, such a file is passed over."""


class AmbiguousError(ValueError):
    """The file can be read in several ways. Each of `choices` settles this one question."""

    def __init__(self, message: str, choices: Iterable[Choice] = ()) -> None:
        super().__init__(message)
        self.choices = list(choices)


@contextmanager
def naming(*files: str) -> Iterator[None]:
    """Put the files' names before a refusal's message."""
    try:
        yield
    except ValueError as error:
        more = f" and {len(files) - 1} more" if len(files) > 1 else ""
        message = Message(FileName(files[0]), f"{more}: ", message_of(error))
        if isinstance(error, AmbiguousError | NoTableError):
            error.args = (message,)
            raise
        raise ValueError(message) from None
