"""Dataclass fields that are also command-line flags."""

import os
from dataclasses import field
from typing import Any

Location = str | os.PathLike[str]


def option(default: Any, kind: type, help: str) -> Any:
    return field(default=default, metadata={"kind": kind, "help": help})
