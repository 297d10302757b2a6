"""Agents' names that end in a number, such as "srl:0.5"."""

import re

_NUMBER = r"-?(\d+\.?\d*|\.\d+)(e-?\d+)?"


def split_setting(name: str) -> tuple[str, float | None]:
    """As in "srl:0.5": the family's name and the number; or else the whole name and None."""
    family, _, setting = name.rpartition(":")
    return (family, float(setting)) if family and re.fullmatch(_NUMBER, setting) else (name, None)


def each_setting(name: str) -> list[str]:
    """The names that "srl:0.2,1" is short for; or else the name itself."""
    family, _, settings = name.rpartition(":")
    if family and re.fullmatch(f"{_NUMBER}(,{_NUMBER})+", settings):
        return [f"{family}:{setting}" for setting in settings.split(",")]
    return [name]
