"""The figure of a `Tradeoff`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bahncard_gym.problem import bounds
from bahncard_gym.problem.cards import Card

from ...agents.families import split_setting
from ..benchmark.panels import excesses, ratio_axis, styles
from .measured import Measured

Families = Mapping[str, Sequence[str]]  # Under each one's name, the labels in the order of their settings.
Styles = Mapping[str, Mapping[str, Any]]


def families_of(labels: Iterable[str]) -> Families:
    members = defaultdict(list)
    for label in labels:
        name, setting = split_setting(label)
        members[label if setting is None else f"{name}:λ"].append((setting, label))
    families = {}
    for name, own in members.items():
        ordered = [label for _, label in sorted(own)]
        first, *others = ordered
        families[name if others else first] = ordered
    return families


def draw(result: Measured) -> Figure:
    families = families_of(result.scores)
    style = styles(list(families))
    count = 2 + result.has_worst_cases + (result.card is not None)
    rows, columns = (2, 2) if count == 4 else (1, count)
    figure = Figure(figsize=(4.8 * columns + 2, 4.2 * rows), dpi=100, layout="constrained")
    panels = iter(figure.subplots(rows, columns).ravel())
    _in_the_mean(next(panels), result, families, style)
    if result.has_worst_cases:
        _at_worst(next(panels), result, families, style)
    by_error = next(panels)
    handles = _curves(by_error, result, result.errors, families, style)
    by_error.set_xlabel("the forecast's mean error, in units of γ")
    noise = by_error.secondary_xaxis("top")
    noise.set_xticks(result.errors, [f"{each:g}" for each in result.noises], fontsize=7, rotation=90)
    noise.set_xlabel(f"noise of the forecaster {result.forecaster}", fontsize=8)
    if result.card:
        by_eta = next(panels)
        etas = np.array(result.etas) / result.card.gamma
        handles["PFSUM's proven bound"], most = _pfsum_bound(by_eta, result.card, etas.max())
        _curves(by_eta, result, etas.tolist(), families, style, most)
        by_eta.set_xlabel("η, the greatest forecast error, in units of γ")
    figure.suptitle(
        "Ratios to OPT. The forecast is simulated from the true future. Bands and bars are 95% intervals.",
        fontsize=10,
    )
    legend = figure.legend(handles.values(), [f" {name}" for name in handles], loc="outside right center")
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def _in_the_mean(axes: Axes, result: Measured, families: Families, style: Styles) -> None:
    points: dict[str, tuple[float, float]] = {}
    for name, labels in families.items():
        x, x_low, x_high = excesses([result.ends[label].exact for label in labels])
        y, y_low, y_high = excesses([result.ends[label].hostile for label in labels])
        axes.hlines(y, x_low, x_high, color=style[name]["color"], alpha=0.3, lw=1)
        axes.vlines(x, y_low, y_high, color=style[name]["color"], alpha=0.3, lw=1)
        points |= dict(zip(labels, zip(x, y, strict=True), strict=True))
    _join(axes, points, families, style)
    axes.set(title="In the mean", xlabel="consistency: exact forecast", ylabel="robustness: hostile forecast")


def _at_worst(axes: Axes, result: Measured, families: Families, style: Styles) -> None:
    points = {
        each["agent"]: (each["worst_consistency"] - 1, each["worst_robustness"] - 1) for each in result.points
    }
    _join(axes, points, families, style)
    axes.set(
        title="In the worst case found",
        xlabel="consistency: exact forecast",
        ylabel="robustness: any forecast",
    )


def _join(axes: Axes, points: Mapping[str, tuple[float, float]], families: Families, style: Styles) -> None:
    """`points` are excesses over OPT."""
    for name, labels in families.items():
        axes.plot(*np.array([points[label] for label in labels]).T, **{**style[name], "markersize": 5})
        for label in labels if len(labels) > 1 else ():
            _name_setting(axes, label, points[label], style[name])
    for axis, values in zip("xy", np.array(list(points.values())).T, strict=True):
        ratio_axis(axes, values.min(), values.max(), axis=axis)


def _name_setting(axes: Axes, label: str, point: tuple[float, float], style: Mapping[str, Any]) -> None:
    _, setting = split_setting(label)
    axes.annotate(f"{setting:g}", point, (4, 3), textcoords="offset points", fontsize=8, color=style["color"])


def _curves(
    axes: Axes,
    result: Measured,
    across: Sequence[float],
    families: Families,
    style: Styles,
    most: float = 0.0,
) -> dict[str, Any]:
    """Return a handle for each family. The axis reaches up to the excess `most` at least."""
    order = np.argsort(across)
    x = np.array(across)[order]
    handles = {}
    extent: list[float] = []
    for name, labels in families.items():
        for label in labels:
            excess, low, high = excesses([result.scores[label][level] for level in order])
            extent += excess.tolist()
            axes.fill_between(x, low, high, color=style[name]["color"], alpha=0.12, lw=0)
            (handles[name],) = axes.plot(x, excess, **style[name])
            if len(labels) > 1 and label in (labels[0], labels[-1]):
                _name_setting(axes, label, (x[-1], excess[-1]), style[name])
    ratio_axis(axes, min(extent), max(*extent, most))
    axes.set_ylabel("mean ratio")
    axes.margins(x=0.08)
    return handles


def _pfsum_bound(axes: Axes, card: Card, largest_eta: float) -> tuple[Any, float]:
    """Return its handle, and its greatest excess."""
    etas = np.linspace(0, largest_eta, 200)
    proven = np.array([bounds.pfsum_ratio(card, eta * card.gamma) for eta in etas]) - 1
    (handle,) = axes.plot(etas, proven, "k--", lw=1)
    return handle, proven.max()
