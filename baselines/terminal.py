"""What the researcher's commands and the traveller's share: printing, and some flags."""

import argparse
from collections.abc import Collection
from dataclasses import fields
from pathlib import Path
from typing import Any

from bahncard_gym import names

from .evaluation.tables import printable


def say(text: str) -> None:
    print(printable(text), flush=True)


def add_fields(parser: Any, options: type, only: Collection[str] | None = None) -> None:
    """One flag for each field of a dataclass that has a line of help."""
    for field in fields(options):
        if field.metadata and (only is None or field.name in only):
            kind = field.metadata["kind"]
            how = {bool: {"action": "store_true"}, list: {"action": "append"}}.get(kind, {"type": kind})
            flag = f"--{field.name.replace('_', '-')}"
            text = field.metadata["help"].replace("%", "%%")
            parser.add_argument(flag, default=None, help=text, **how)


def given(flags: argparse.Namespace, options: type) -> dict[str, Any]:
    """The fields of a dataclass that were set on the command line."""
    values = {field.name: getattr(flags, field.name, None) for field in fields(options) if field.metadata}
    return {name: value for name, value in values.items() if value is not None}


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading files (needed only where a file is ambiguous)")
    add_fields(group, names.load("ReadOptions"))


def reading_from(flags: argparse.Namespace) -> dict[str, Any]:
    return given(flags, names.load("ReadOptions"))


def add_traces(parser: Any) -> None:
    parser.add_argument("--traces", type=Path, metavar="FOLDER", help="CSV files in place of the public sets")


def add_picture(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", type=Path, metavar="FILE", help=f"draw {what} into this .png or .pdf")
    parser.add_argument("--overwrite", action="store_true", help="let --plot replace a file")


def check_picture(path: Path, flag: str, overwrite: bool) -> None:
    check_output(path, (".png", ".pdf"), flag, overwrite)


def check_output(path: Path, suffixes: Collection[str], flag: str, overwrite: bool) -> None:
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} takes a file that ends in {' or '.join(suffixes)}, got {path}")
    if not path.parent.is_dir():
        raise ValueError(f"{flag} cannot write {path}: there is no folder {path.parent}")
    if path.exists() and not overwrite:
        raise ValueError(f"{path} already exists; choose another {flag}, or add --overwrite")
