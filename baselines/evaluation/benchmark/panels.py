"""A benchmark's figures: one panel for each setting, with every agent's mean ratio and its interval."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from bahncard_gym.support.arrays import Floats

from ..scores import Score
from .labels import details
from .results import Results

_COLORS = {"pfsum": "black", "sum": "#0072b2", "sum_w": "#56b4e9", "fsum": "#e69f00", "srl": "#009e73"}
_COLORS |= {
    "pdla": "#cc79a7",
    "learned": "#d7191c",
    "limit": "#777777",
    "cap": "#f46d43",
    "follow": "#009e73",
    "dual": "#cc79a7",
    "upgrade": "#56b4e9",
    "pace": "#5e3c99",
}
_SPARE_COLORS = ("#7b3294", "#8c510a", "#a6a600", "#01665e", "#f46d43")
_DASHES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"))
_FINE_TICKS = [step * 10.0**power for power in range(-3, 5) for step in (1, 1.5, 2, 3, 4, 5, 7)]
_TICKS = (0, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4, 9, 99, 999, 9999)


def styles(agents: Sequence[str]) -> dict[str, dict[str, Any]]:
    """One colour for each rule, and dashes for its parameters."""
    colors = dict(_COLORS)
    spare = cycle(_SPARE_COLORS)
    dashes: dict[str, Iterator[tuple[str, str]]] = defaultdict(lambda: cycle(_DASHES))
    chosen = {}
    for agent in agents:
        rule = agent.partition(":")[0]
        if rule not in colors:
            colors[rule] = next(spare)
        line, marker = next(dashes[rule])
        width = 2.0 if rule in ("pfsum", "learned") else 1.2
        chosen[agent] = {"color": colors[rule], "ls": line, "marker": marker, "lw": width, "markersize": 3}
    return chosen


def excesses(scores: Sequence[Score]) -> tuple[Floats, Floats, Floats]:
    """Over OPT, as `ratio_axis` plots them: the means, and both ends of their intervals."""
    low, high = np.maximum(np.array([score.interval for score in scores]).T - 1, 0)
    return np.array([score.mean_ratio for score in scores]) - 1, low, high


def ratio_axis(
    axes: Axes, lowest: float, highest: float, linear_below: float = 0.002, axis: str = "y"
) -> None:
    """Plot excesses, labelled as ratios. On a linear scale the worst agent would flatten the others."""
    own = axes.xaxis if axis == "x" else axes.yaxis
    if highest > 2 * lowest:
        set_scale = axes.set_xscale if axis == "x" else axes.set_yscale
        set_scale("symlog", linthresh=linear_below, linscale=0.4)
        own.set_ticks(_FINE_TICKS if highest < 6 * lowest else _TICKS)
    own.set_minor_locator(NullLocator())
    own.set_major_formatter(FuncFormatter(lambda excess, _: f"{1 + excess:g}"))
    set_limits = axes.set_xlim if axis == "x" else axes.set_ylim
    set_limits(0.85 * lowest - 0.0002, max(1.15 * highest, 0.002))
    own.grid(alpha=0.3)


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _card(label: Mapping[str, Any]) -> str:
    if label["cards"]:
        return f"{label['menu'] or 'Menu'}: {label['cards']}"
    return f"C = {_text(label['card_cost'])}, β = {_text(label['beta'])}, T = {_text(label['validity'])}"


def figures(results: Results) -> Iterator[tuple[str, Figure]]:
    """A titled figure for each card; on traces, one figure for all tasks."""
    grouped: dict[str, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for cell, label in enumerate(results.labels):
        if label["dataset"]:
            grouped["Real demand"][label["dataset"]].append(cell)
        elif label["task"]:
            forecaster = [label["forecaster"]] if results.suite.name == "custom" else []
            name = ", ".join([label["task"], *forecaster, *details(label)])
            grouped["Real demand"][f"{name} ({_card(label)})"].append(cell)
        else:
            names = ("profile", "prices", *(("forecaster",) if results.suite.name == "custom" else ()))
            words = [label[each] for each in names if label[each]]
            grouped[_card(label)][", ".join([*words, *details(label)])].append(cell)
    for title, panels in grouped.items():
        columns = 2 if len(panels) == 4 else min(len(panels), 3)
        rows = math.ceil(len(panels) / columns)
        figure = Figure(figsize=(12.5, 3.7 * rows), layout="constrained")
        for place, (name, cells) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(rows, columns, place)
            axes.set_title(name, fontsize=11, parse_math=False)
            handles = draw_panel(axes, results, cells)
            if place % columns == 1 % columns:
                axes.set_ylabel("mean ratio to OPT")
        legend = figure.legend(
            handles, [" " + results.marked(a) for a in results.agents], loc="outside right upper"
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        yield title, figure


def titled_figures(results: Results) -> Iterator[Figure]:
    """For use outside the report, which has their titles as headings."""
    for title, figure in figures(results):
        figure.suptitle(title, parse_math=False)
        yield figure


def draw_panel(axes: Axes, results: Results, cells: Sequence[int]) -> list[Any]:
    across = results.suite.across
    values = [results.labels[cell][across] for cell in cells]
    is_curve = len(cells) > 1 and all(isinstance(value, int | float) for value in values)
    handles: list[Any] = []
    extent: list[float] = []
    for place, (agent, style) in enumerate(styles(results.agents).items()):
        scores = [results.score(cell, agent) for cell in cells]
        mean, low, high = excesses(scores)
        extent += [value for value in (*mean, *low, *high) if math.isfinite(value)]
        if is_curve:
            axes.fill_between(values, low, high, color=style["color"], alpha=0.2, lw=0)
            handles += axes.plot(values, mean, **style)
        else:
            x = np.arange(len(cells)) + 0.6 * ((place + 0.5) / len(results.agents) - 0.5)
            axes.vlines(x, low, high, color=style["color"])
            handles += axes.plot(x, mean, **{**style, "ls": "", "markersize": 5})
    if is_curve:
        axes.set_xlabel(across)
    else:
        names = [
            "" if (across == "task" and len(cells) == 1) or value is None else _text(value)
            for value in values
        ]
        axes.set_xticks(range(len(cells)), names, fontsize=8, rotation=20, parse_math=False)
    ratio_axis(axes, min(extent), max(extent))
    return handles
