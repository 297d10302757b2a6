"""An episode so far, as a line of text or as a timeline."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.problem.cards import Card, middle_card
from bahncard_gym.support.arrays import Indices

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_PERIODS = 12
_COLORS = (
    "tab:green",
    "tab:orange",
    "tab:purple",
    "tab:red",
    "tab:cyan",
    "tab:brown",
    "tab:pink",
    "tab:olive",
)


def render(mode: str, episode: Episode, bought: Indices, paid: int) -> Any:
    """Show the first `paid` requests and the one that waits for an action; nothing later."""
    times = episode.stream.times
    cards = episode.cards
    now = min(paid, len(episode) - 1)
    if mode == "ansi":
        return _line(episode, bought[:paid], now) + f"{' | finished' if paid == len(episode) else ''}\n"
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    first = int(np.searchsorted(times, times[now] - _SHOWN_PERIODS * middle_card(cards).period))
    canvas = FigureCanvasAgg(timeline(episode, {"agent": bought[:paid]}, slice(first, now + 1)))
    canvas.draw()  # type: ignore[no-untyped-call]
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]


def _line(episode: Episode, bought: Indices, now: int) -> str:
    times = episode.stream.times
    cards = episode.cards
    purchases = np.flatnonzero(bought)
    holding = "no card"
    if len(purchases):
        number = bought[purchases[-1]]
        if (left := times[purchases[-1]] + cards[number - 1].validity - times[now]) > 0:
            holding = f"card{f' {number}' if len(cards) > 1 else ''} valid for {left:g} more days"
    forecasts = ", ".join(f"{each:.2f}" for each in episode.forecasts[:, now])
    return (
        f"day {times[now]:g} | price {episode.stream.prices[now]:.2f} | "
        f"forecast {forecasts} against break-even {', '.join(f'{card.gamma:.2f}' for card in cards)} | "
        f"{holding} | cards bought: {len(purchases)}"
    )


def _terms(card: Card) -> str:
    return f"C = {card.card_cost:.5g}, β = {card.beta:.3g}, T = {card.validity:g}"


def timeline(
    episode: Episode,
    bought: Mapping[str, Indices],
    shown: slice = slice(None),
    *,
    title: str = "",
    first_day: np.datetime64 | None = None,
    figure: Any = None,
) -> Figure:
    """Prices, the forecast against γ, and the cards that each player held."""
    from matplotlib import dates
    from matplotlib.figure import Figure

    menu = episode.cards
    card = middle_card(episode.cards)
    origin = 0.0 if first_day is None else float(dates.date2num(first_day))  # type: ignore[no-untyped-call]
    times = episode.stream.times[shown] + origin
    figure = figure or Figure(figsize=(8, 4.4 + 0.2 * len(bought)), dpi=100, layout="constrained")
    prices, forecast, cards = figure.subplots(3, sharex=True, height_ratios=(2, 2, 0.4 + 0.3 * len(bought)))
    prices.set_title(title, parse_math=False)
    prices.vlines(times, 0, episode.stream.prices[shown], color="tab:blue")
    prices.plot(times, episode.stream.prices[shown], ".", color="tab:blue", markersize=3)
    prices.set(ylabel="price", ylim=(0, None))
    if len(menu) == 1:
        expected = episode.forecasts[:, shown]
        level = card.gamma
        forecast.plot(times, expected[0], ".-", color="tab:orange", lw=1, label="forecast")
        forecast.axhline(level, color="black", ls="--", lw=1, label=f"break-even γ = {level:.6g}")
    else:
        expected = episode.forecasts[:, shown] / [[each.gamma] for each in menu]
        level = 1.0
        for each, line, color in zip(menu, expected, _COLORS, strict=False):
            forecast.plot(times, line, color=color, lw=1, label=_terms(each))
        forecast.axhline(level, color="black", ls="--", lw=1)
    headroom = 1.2 + 0.15 * ((len(menu) + 2) // 3)
    label = "spend over T" if len(menu) == 1 else "forecast over γ"
    forecast.set(ylabel=label, ylim=(0, headroom * max(level, expected.max())))
    forecast.legend(loc="upper left", ncols=3, frameon=False, fontsize="small")
    end = times[-1] + min(card.validity, max(0.15 * (times[-1] - times[0]), card.period / 10))
    for row, actions in enumerate(bought.values()):
        numbers = actions[actions > 0] - 1
        starts = episode.stream.times[np.flatnonzero(actions)] + origin
        lengths = np.minimum([menu[k].validity for k in numbers], np.diff(starts, append=end))
        spans = list(zip(starts, np.maximum(lengths, 0), strict=True))
        colors = [_COLORS[k] for k in numbers]
        cards.broken_barh(spans, (row - 0.35, 0.7), facecolors=colors, edgecolor="white", lw=0.5)
    cards.set_yticks(range(len(bought)), list(bought), parse_math=False)
    margin = 0.02 * (end - times[0])
    cards.set(ylabel="cards", ylim=(len(bought) - 0.4, -0.6), xlim=(times[0] - margin, end + margin))
    if first_day is None:
        cards.set_xlabel("day")
    else:
        cards.xaxis_date()
        cards.xaxis.set_major_formatter(dates.ConciseDateFormatter(cards.xaxis.get_major_locator()))  # type: ignore[no-untyped-call]
    return figure  # type: ignore[no-any-return]
