"""The figure of a `Tradeoff`."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from bahncard_gym.problem import bounds
from bahncard_gym.problem.cards import Card

from .benchmark.panels import excesses, ratio_axis, styles
from .scores import Score


def draw(
    scores: Mapping[str, Sequence[Score]],
    forecaster: str,
    noises: Sequence[float],
    etas: Sequence[float],
    card: Card | None,
) -> Figure:
    figure = Figure(figsize=(11, 4.2), dpi=100, layout="constrained")
    by_noise, by_eta = figure.subplots(1, 2)
    errors = np.array(etas) / (card.gamma if card else 1)
    handles = {}
    extent: list[float] = []
    for agent, style in styles(list(scores)).items():
        excess, low, high = excesses(scores[agent])
        extent += [value for value in (*excess, *low, *high) if np.isfinite(value)]
        for axes, across in ((by_noise, noises), (by_eta, errors)):
            axes.fill_between(across, low, high, color=style["color"], alpha=0.2, lw=0)
            (handles[f" {agent}"],) = axes.plot(across, excess, **style)
    ratio_axis(by_noise, min(extent), max(extent))
    if card:
        across = np.linspace(0, errors.max(), 200)
        proven = np.array([bounds.pfsum_ratio(card, eta * card.gamma) for eta in across]) - 1
        (handles[" PFSUM's proven bound"],) = by_eta.plot(across, proven, "k--", lw=1)
        extent.append(proven.max())
    ratio_axis(by_eta, min(extent), max(extent))
    by_noise.set(xlabel=f"noise of the forecaster {forecaster}", ylabel="mean ratio to OPT")
    by_eta.set_xlabel(f"η, the greatest forecast error, in {'units of γ' if card else 'money'}")
    figure.suptitle("The forecast is simulated from the true future. Bands are 95% intervals.", fontsize=10)
    legend = figure.legend(handles.values(), handles.keys(), loc="outside right center")
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
