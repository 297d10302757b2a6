"""An episode so far, as a line of text or as a timeline."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bahncard_gym.arrays import Flags, Floats
from bahncard_gym.episode import Episode

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_PERIODS = 12


def render(mode: str, episode: Episode, bought: Flags, paid: int) -> Any:
    """Show the first `paid` requests and the one that waits for an action; nothing later."""
    times, card = episode.stream.times, episode.card
    now = min(paid, len(episode) - 1)
    buys = times[:paid][bought[:paid]]
    if mode == "ansi":
        left = buys[-1] + card.validity - times[now] if len(buys) else 0
        return (
            f"day {times[now]:g} | price {episode.stream.prices[now]:.2f} | "
            f"forecast {episode.forecast.full[now]:.2f} against break-even {card.gamma:.2f} | "
            f"{f'card valid for {left:g} more days' if left > 0 else 'no card'} | cards bought: {len(buys)}"
            f"{' | finished' if paid == len(episode) else ''}\n"
        )
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    first = int(np.searchsorted(times, times[now] - _SHOWN_PERIODS * card.period))
    canvas = FigureCanvasAgg(timeline(episode, {"agent": buys}, slice(first, now + 1)))
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]


def timeline(
    episode: Episode,
    buys: Mapping[str, Floats],
    shown: slice = slice(None),
    *,
    title: str = "",
    first_day: np.datetime64 | None = None,
    figure: Any = None,
) -> Figure:
    """Prices, the forecast against γ, and the cards that each player of `buys` held."""
    from matplotlib import dates
    from matplotlib.figure import Figure

    card = episode.card
    origin = 0.0 if first_day is None else float(dates.date2num(first_day))  # type: ignore[no-untyped-call]
    times = episode.stream.times[shown] + origin
    figure = figure or Figure(figsize=(8, 4.4 + 0.2 * len(buys)), dpi=100, layout="constrained")
    prices, forecast, cards = figure.subplots(3, sharex=True, height_ratios=(2, 2, 0.4 + 0.3 * len(buys)))
    prices.set_title(title, parse_math=False)
    prices.vlines(times, 0, episode.stream.prices[shown], color="tab:blue")
    prices.plot(times, episode.stream.prices[shown], ".", color="tab:blue", markersize=3)
    prices.set(ylabel="price", ylim=(0, None))
    forecast.plot(times, episode.forecast.full[shown], ".-", color="tab:orange", lw=1, label="forecast")
    forecast.axhline(card.gamma, color="black", ls="--", lw=1, label=f"break-even γ = {card.gamma:.6g}")
    forecast.set(ylabel="spend over T", ylim=(0, 1.35 * max(card.gamma, episode.forecast.full[shown].max())))
    forecast.legend(loc="upper left", ncols=2, frameon=False, fontsize="small")
    end = times[-1] + min(card.validity, max(0.15 * (times[-1] - times[0]), card.period / 10))
    for row, starts in enumerate(buys.values()):
        spans = [(start, min(card.validity, end - start)) for start in starts + origin]
        cards.broken_barh(spans, (row - 0.35, 0.7), facecolor="tab:green", edgecolor="white")
    cards.set_yticks(range(len(buys)), list(buys), parse_math=False)
    margin = 0.02 * (end - times[0])
    cards.set(ylabel="cards", ylim=(len(buys) - 0.4, -0.6), xlim=(times[0] - margin, end + margin))
    if first_day is None:
        cards.set_xlabel("day")
    else:
        cards.xaxis_date()
        cards.xaxis.set_major_formatter(dates.ConciseDateFormatter(cards.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    return figure  # type: ignore[no-any-return]
