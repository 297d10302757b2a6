"""The figure of a `Tradeoff`."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from bahncard_gym.problem import bounds

from .benchmark.panels import excesses, ratio_axis, styles

if TYPE_CHECKING:
    from .robustness import Tradeoff


def draw(tradeoff: "Tradeoff") -> Figure:
    figure = Figure(figsize=(11, 4.2), dpi=100, layout="constrained")
    by_noise, by_eta = figure.subplots(1, 2)
    card = tradeoff.card
    etas = np.array(tradeoff.etas) / (card.gamma if card else 1)
    handles = {}
    extent: list[float] = []
    for agent, style in styles(list(tradeoff.scores)).items():
        excess, low, high = excesses(tradeoff.scores[agent])
        extent += [value for value in (*excess, *low, *high) if np.isfinite(value)]
        for axes, across in ((by_noise, tradeoff.noises), (by_eta, etas)):
            axes.fill_between(across, low, high, color=style["color"], alpha=0.2, lw=0)
            (handles[f" {agent}"],) = axes.plot(across, excess, **style)
    ratio_axis(by_noise, min(extent), max(extent))
    if card:
        across = np.linspace(0, etas.max(), 200)
        proven = np.array([bounds.pfsum_ratio(card, eta * card.gamma) for eta in across]) - 1
        (handles[" PFSUM's proven bound"],) = by_eta.plot(across, proven, "k--", lw=1)
        extent.append(proven.max())
    ratio_axis(by_eta, min(extent), max(extent))
    by_noise.set(xlabel=f"noise of the forecaster {tradeoff.forecaster}", ylabel="mean ratio to OPT")
    by_eta.set_xlabel(f"η, the greatest forecast error, in {'units of γ' if card else 'money'}")
    figure.suptitle("The forecast is simulated from the true future. Bands are 95% intervals.", fontsize=10)
    legend = figure.legend(handles.values(), handles.keys(), loc="outside right center")
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure
