"""Tables, as plain text for the terminal, as Markdown, or as LaTeX that needs no package."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count, starmap
from typing import TypeAlias

Rows: TypeAlias = Sequence[Sequence[str]]  # The first holds the headings.


@dataclass(frozen=True)
class Table:
    """The columns that hold `words` are set left, and those of figures right. Bare rows have the default."""

    rows: Rows
    words: Collection[int] = (0,)


class Heading(str):
    """A line of a report that starts a section."""


Report: TypeAlias = list[str | Rows | Table]  # Tables, and the lines around them.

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
    "–": "--",
    "×": r"$\times$",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "λ": r"$\lambda$",
    "β": r"$\beta$",
    "γ": r"$\gamma$",
    "η": r"$\eta$",
    "ρ": r"$\rho$",
}
# What Markdown would obey, or make a link of. It leaves alone an underscore within a word.
_MARKUP = re.compile(r"[\\`*{}\[\]<>&|~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=/)|(?<=www)\.", re.IGNORECASE)


def printable(text: str) -> str:
    """Escape whatever a terminal would obey instead of show."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def _as_table(part: Rows | Table) -> Table:
    return part if isinstance(part, Table) else Table(part)


def table(part: Rows | Table) -> str:
    whole = _as_table(part)
    widths = [max(map(len, column)) for column in zip(*whole.rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        return cell.ljust(widths[column]) if column in whole.words else cell.rjust(widths[column])

    return "\n".join("  ".join(starmap(padded, enumerate(row))).rstrip() for row in whole.rows)


def as_text(report: Report) -> str:
    parts = (f"\n{part}" if isinstance(part, Heading) else part for part in report)
    return "\n".join(part if isinstance(part, str) else table(part) for part in parts)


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


def _tabular(whole: Table) -> str:
    headings, *body = (" & ".join(map(escaped, row)) + r" \\" for row in whole.rows)
    columns = "".join("l" if column in whole.words else "r" for column in range(len(whole.rows[0])))
    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\hline", headings, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}"])


def as_latex(report: Report) -> str:
    parts = (escaped(part.strip()) if isinstance(part, str) else _tabular(_as_table(part)) for part in report)
    return "\n\n".join(part for part in parts if part)


def _without_markup(text: str) -> str:
    line = " ".join(text.split()).replace(" ± ", "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}")
    return _MARKUP.sub(lambda sign: f"&#{ord(sign[0])};", line)


def _in_markdown(part: str | Rows | Table) -> str:
    if isinstance(part, str):
        return f"## {_without_markup(part)}" if isinstance(part, Heading) else _without_markup(part)
    whole = _as_table(part)
    headings, *body = (f"| {' | '.join(map(_without_markup, row))} |" for row in whole.rows)
    sides = ("---" if column in whole.words else "--:" for column in range(len(whole.rows[0])))
    return "\n".join([headings, f"|{'|'.join(sides)}|", *body])


def as_markdown(report: Report) -> str:
    return "\n\n".join(_in_markdown(part) for part in report if part)
