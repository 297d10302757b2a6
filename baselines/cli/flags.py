"""Flags that several commands share."""

import argparse
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from bahncard_gym.reading import ReadOptions, Trace, read_trace
from bahncard_gym.settings import Settings, settings_for
from baselines.tables import printable

CARD_FLAGS = ("card_cost", "beta", "validity")


def say(text: str) -> None:
    print(printable(text), flush=True)


def comma_separated(text: str | None) -> list[str]:
    return [] if text is None else [name.strip() for name in text.split(",")]


def add_fields(parser: Any, options: type, only: Collection[str] | None = None) -> None:
    """One flag for each field of a dataclass that has a line of help."""
    for field in fields(options):
        if field.metadata and (only is None or field.name in only):
            kind = field.metadata["kind"]
            how = {bool: {"action": "store_true"}, list: {"action": "append"}}.get(kind, {"type": kind})
            flag, text = f"--{field.name.replace('_', '-')}", field.metadata["help"].replace("%", "%%")
            parser.add_argument(flag, default=None, help=text, **how)


def given(flags: argparse.Namespace, options: type) -> dict[str, Any]:
    """The fields of a dataclass that were set on the command line."""
    values = {field.name: getattr(flags, field.name, None) for field in fields(options) if field.metadata}
    return {name: value for name, value in values.items() if value is not None}


def add_reading(parser: argparse.ArgumentParser) -> None:
    add_fields(
        parser.add_argument_group("reading files (needed only where a file is ambiguous)"), ReadOptions
    )


def add_environment(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("environment")
    group.add_argument(
        "--env", default="Bahncard-v0", help="the id whose defaults apply (default Bahncard-v0)"
    )
    add_fields(group, Settings)
    group.add_argument(
        "--trace", nargs="+", action="extend", metavar="FILE", help="play these files' streams"
    )
    add_reading(parser)


def environment(flags: argparse.Namespace) -> tuple[Settings, Trace | None]:
    """The settings that the flags ask for. If they name a trace, read it and say how."""
    arguments, reading = given(flags, Settings), given(flags, ReadOptions)
    if not flags.trace:
        if reading:
            raise ValueError(f"--{next(iter(reading)).replace('_', '-')} has no effect without --trace")
        return settings_for(flags.env, arguments), None
    trace = read_trace(flags.trace, **reading)
    settings = settings_for(flags.env, {**arguments, "trace": trace})
    say(trace.report + "\n")
    return settings, trace
