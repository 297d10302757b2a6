"""The benchmark's report: one HTML file that needs nothing else."""

import base64
import io
from collections.abc import Sequence
from html import escape

from tqdm import tqdm

from bahncard_gym.support.release import RELEASE

from .. import tables
from .panels import figures
from .results import Results

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 76rem; margin: 2rem auto; padding: 0 1rem }
p { max-width: 48rem }
img { width: 100% }
div { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .2rem .8rem; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left }
"""


def _table(rows: Sequence[Sequence[str]]) -> str:
    def line(tag: str, row: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

    return f"<div><table>{line('th', rows[0])}{''.join(line('td', row) for row in rows[1:])}</table></div>"


def report(results: Results, seed: int) -> str:
    title = f"Bahncard Gym: the {results.suite.name} suite"
    every_day = " Each day without a trip is a request of price 0." if results.labels[0]["every_day"] else ""
    parts = [
        f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style><h1>{title}</h1>',
        f"<p>All agents played the same streams, from seed {seed}.{every_day} Lower is better, and OPT is 1. "
        "Differences from PFSUM are paired by stream; <em>worst cell</em> is the largest of them in any one "
        "setting. <em>Excess removed</em> is 1 − (agent − 1)/(PFSUM − 1). "
        f"Made with release {RELEASE}.</p>",
    ]
    for heading, rows in results.summaries():
        parts.append(f"<h2>{escape(heading)}</h2>{_table(rows)}")
    parts += [f"<p><strong>Caution:</strong> {escape(each)}.</p>" for each in results.cautions]
    if results.future_note:
        parts.append(f"<p>{results.future_note}</p>")
    if results.advised:
        parts.append(f"<p>{tables.ADVICE_NOTE}.</p>")
    parts.append(
        "<p>In the figures, bands and bars are 95% confidence intervals of the mean, and often thinner than "
        "the line. The vertical scale is logarithmic in the excess over OPT, and linear below 1.002.</p>"
    )
    for heading, figure in tqdm(figures(results), desc="figures", unit=" drawn", mininterval=1):
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=130)
        source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
        parts.append(
            f'<h2>{escape(heading)}</h2><img alt="Mean ratios to OPT: {escape(heading)}" src="{source}">'
        )
    return "\n".join(parts) + "\n</html>\n"
