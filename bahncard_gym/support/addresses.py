"""A user's own code, named as `module:name`."""

import re
import sys
from importlib import import_module
from pathlib import Path
from typing import Any


def is_address(text: object) -> bool:
    return isinstance(text, str) and re.fullmatch(r"\w[\w.]*:[^\W\d]\w*", text) is not None


def imported(address: str, what: str, kind: str) -> Any:
    module, _, attribute = address.partition(":")
    if str(Path.cwd()) not in sys.path:  # An installed command does not look beside the user by itself.
        sys.path.append(str(Path.cwd()))
    try:
        return getattr(import_module(module), attribute)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"unknown {what} {address!r}: as module:{kind}, {error}") from None
