"""Errors and notes that keep their parts, so that each front end can word them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any


@dataclass(frozen=True)
class Part:
    """`text` is how the commands put it. A front end may leave any kind that it does not know as it is."""

    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Remedy(Part):
    """What to do about the cause, in flags. It names its `option` if the sentence would break without it."""

    option: str = ""


@dataclass(frozen=True)
class Otherwise(Remedy):
    """What holds if a guess is wrong: the reading with this `choice`, or a total that `changes` so much."""

    choice: Mapping[str, Any] = field(default_factory=dict)
    changes: float = 0.0


class Flag(Part):
    """One that is part of the cause."""


class CardName(Part):
    """A preset's, or a user's own."""


class TheCard(CardName):
    """One that takes an article, where cards have titles."""


class Day(Part):
    """A date, in ISO form."""

    def __init__(self, day: date) -> None:
        super().__init__(str(day))


class FileName(Part):
    """It keeps its case at the start of a sentence."""


class Heading(Part):
    """What kind of message follows."""


class Quoted(Part):
    """A list of headings or cells."""

    def __init__(self, values: Iterable[str]) -> None:
        self.values = list(values)
        super().__init__(repr(self.values))


class Message(str):
    """As a string, it is in the commands' words. A `remedy` follows the cause after a semicolon."""

    parts: tuple[str | Part, ...]

    def __new__(cls, *cause: str | Part, remedy: str = "") -> "Message":
        parts: list[str | Part] = []
        for part in cause:
            parts += part.parts if isinstance(part, Message) else [part]
        if remedy:
            parts.append(Remedy(f"; {remedy}"))
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(part for part in parts if part != "")
        return message

    @property
    def has_remedy(self) -> bool:
        return any(isinstance(part, Remedy) for part in self.parts)


def message_of(error: Exception) -> Message:
    carried = error.args[0] if error.args else None
    return carried if isinstance(carried, Message) else Message(str(error))


def caution(*parts: str | Part) -> Message:
    return Message(Heading("Caution: "), *parts)


def joined(separator: str, pieces: Iterable[str | Part]) -> Message:
    """Empty ones are passed over."""
    parts = [part for piece in pieces if piece for part in (separator, piece)]
    return Message(*parts[1:])


def with_plain_strings(value: Any) -> Any:
    """For a result that a caller may store."""
    if isinstance(value, Mapping):
        return {key: with_plain_strings(each) for key, each in value.items()}
    if isinstance(value, list):
        return [with_plain_strings(each) for each in value]
    return str(value) if isinstance(value, Message) else value
