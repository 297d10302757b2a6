"""Tables, as plain text for the terminal, or as LaTeX that needs no package."""

import math
import re
from collections.abc import Collection, Sequence
from itertools import count
from typing import TypeAlias

Rows: TypeAlias = Sequence[Sequence[str]]  # The first holds the headings.
Report: TypeAlias = list[str | Rows]  # Tables, and the lines around them.

ADVICE_NOTE = "* uses the advice: whether OPT on the predicted stream holds a card"
FUTURE_NOTE = "The forecast sees the future: it is made from the true stream."
SOME_FUTURE_NOTE = "† sees the future: the forecast is made from the true stream"
_SIGNS = {
    **{each: f"\\{each}" for each in "&%$#_{}"},
    **{each: f"{{{each}}}" for each in "[*"},  # After a row's end, these would belong to its \\.
    **{each: f"${each}$" for each in "<>|"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "±": r"$\pm$",
    "−": "$-$",
    "†": r"$\dagger$",
    "β": r"$\beta$",
    "γ": r"$\gamma$",
    "η": r"$\eta$",
    "ρ": r"$\rho$",
}


def printable(text: str) -> str:
    """Escape whatever a terminal would obey instead of show."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def table(rows: Rows) -> str:
    """The first column is set left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )


def as_text(report: Report) -> str:
    return "\n".join(part if isinstance(part, str) else table(part) for part in report)


def caution_lines(cautions: Sequence[str]) -> list[str]:
    return [f"Caution: {each}." for each in cautions]


def with_margin(value: float, interval: tuple[float, float], form: str = ".4f") -> str:
    """The value, and half its interval if it has one."""
    low, high = interval
    return f"{value:{form}}" + ("" if math.isnan(low) else f" ± {(high - low) / 2:{form.lstrip('+')}}")


def span(interval: tuple[float, float], sign: str = "") -> str:
    low, high = interval
    return "n/a" if math.isnan(low) else f"{low:{sign}.4f} to {high:{sign}.4f}"


def percent(share: float) -> str:
    return "n/a" if math.isnan(share) else f"{share:.1%}"


def marked(name: str, advised: Collection[str]) -> str:
    return f"{name}*" if name in advised else name


def unused_label(label: str, taken: Collection[str]) -> str:
    """The label, or else the first of "label #2", "label #3", ... that is not taken."""
    candidates = (f"{label} #{number}" if number > 1 else label for number in count(1))
    return next(each for each in candidates if each not in taken)


def marked_if_future(name: str, sees_future: bool | None) -> str:
    return f"{name}†" if sees_future else name


def escaped(text: str) -> str:
    text = text.translate(str.maketrans(_SIGNS))
    text = re.sub(r'"([^"]*)"', r"``\1''", text)
    return re.sub(r"(?<!\S)-(?=\d)", "$-$", text)


def _tabular(rows: Rows) -> str:
    headings, *body = (" & ".join(map(escaped, row)) + r" \\" for row in rows)
    columns = "l" + "r" * (len(rows[0]) - 1)
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", headings, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"])


def as_latex(report: Report) -> str:
    parts = (escaped(part.strip()) if isinstance(part, str) else _tabular(part) for part in report)
    return "\n\n".join(part for part in parts if part)
