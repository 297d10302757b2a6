"""Tables as LaTeX, which needs no package."""

import re

from .tables import Report, Rows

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
