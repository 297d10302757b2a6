"""The leaderboard's picture: each entry against the best rule, where the forecast sees only the past."""

from collections.abc import Mapping, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .leaderboard import Ranking
from .tracks import Contest

_WIDEST = 0.2  # A difference beyond it would flatten the others, and is drawn at the edge.
_LONGEST_NAME = 40


def draw(rankings: Mapping[Contest, Ranking]) -> Figure:
    panels = {contest: ranked for contest, ranked in rankings.items() if not contest.sees_future}
    names = list(dict.fromkeys(row.name for ranked in panels.values() for row in ranked.rows))
    figure = Figure(figsize=(11, 1.6 + 0.24 * len(names)), dpi=110, layout="constrained")
    every = figure.subplots(1, len(panels), sharex=True, sharey=True)
    for axes, (contest, ranked) in zip(every, panels.items(), strict=True):
        axes.set_title(f'{contest.track}, "{contest.menu}"')
        axes.set_xlabel(f"minus {ranked.best_rule[:_LONGEST_NAME]}", parse_math=False)
        _draw_panel(axes, ranked, names)
    every[0].set_yticks(range(len(names)), [name[:_LONGEST_NAME] for name in names], parse_math=False)
    every[0].set_ylim(len(names) - 0.5, -0.5)
    figure.suptitle(
        "Mean ratio minus the best rule's, with 95% intervals. Blue is clearly ahead, red is clearly behind, "
        "and a triangle lies beyond the edge.",
        fontsize=10,
    )
    return figure


def _draw_panel(axes: Axes, ranked: Ranking, names: Sequence[str]) -> None:
    axes.axvline(0, color="black", lw=0.8)
    for row in ranked.rows:
        difference = row.gap.difference
        color = "#777777"
        if row.gap.is_clear:
            color = "#0072b2" if difference < 0 else "#d7191c"
        place = names.index(row.name)
        if abs(difference) > _WIDEST:
            marker, edge = (">", _WIDEST) if difference > 0 else ("<", -_WIDEST)
            axes.plot(edge, place, marker, color=color)
        else:
            axes.errorbar(difference, place, xerr=row.gap.margin, fmt="o", color=color, markersize=4)
    axes.set_xlim(-1.05 * _WIDEST, 1.05 * _WIDEST)
    axes.grid(axis="y", alpha=0.3)
