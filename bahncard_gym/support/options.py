"""Dataclass fields that are also command-line flags."""

import os
from dataclasses import field, fields
from typing import Any

Location = str | os.PathLike[str]


def option(default: Any, kind: type, help: str) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help})


def as_flags(options: Any) -> list[str]:
    """The arguments of a command that set a dataclass's fields, where these are texts or lists of texts."""
    arguments = []
    for each in fields(options):
        value = getattr(options, each.name)
        flag = f"--{each.name.replace('_', '-')}"
        for text in [value] if isinstance(value, str | int) else value or ():
            arguments += [f"{flag}={text}"] if str(text).startswith("-") else [flag, str(text)]
    return arguments
