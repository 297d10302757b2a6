"""Dataclass fields that are also command-line flags."""

import os
from dataclasses import field, fields
from typing import Any

Location = str | os.PathLike[str]


def option(default: Any, kind: type, help: str) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help})


def as_flags(options: Any) -> list[str]:
    """The arguments of a command that set a dataclass's fields, where these are texts, lists or switches."""
    arguments: list[str] = []
    for each in fields(options):
        value = getattr(options, each.name)
        flag = f"--{each.name.replace('_', '-')}"
        if isinstance(value, bool):
            arguments += [flag] if value else []
            continue
        texts = [str(value)] if isinstance(value, str | int) else value or ()
        for text in texts:
            looks_like_flag = text.startswith("-")
            arguments += [f"{flag}={text}"] if looks_like_flag else [flag, text]
    return arguments
