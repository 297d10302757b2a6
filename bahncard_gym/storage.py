"""Files that are written whole or not at all, and JSON that carries its format's version."""

import json
import os
from pathlib import Path
from typing import Any


def write_bytes(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_json(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    stamped = {"format": kind, "version": version, **content}
    write_bytes(path, (json.dumps(stamped, indent=1, allow_nan=False) + "\n").encode())


def read_json(path: Path, kind: str, version: int) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise ValueError(f"{path.parent} has no {path.name}") from None
    except ValueError as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    if not isinstance(content, dict) or content.get("format") != kind:
        raise ValueError(f"{path} is not a {kind} file")
    if content.get("version") != version:
        raise ValueError(
            f"{path} has format version {content.get('version')!r}, and this release reads version {version}; "
            "upgrade bahncard-gym"
        )
    return content
