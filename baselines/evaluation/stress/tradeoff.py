"""Each agent's mean ratio beside the worst that a search finds for it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import gymnasium as gym

from ...agents.environments.setup import setup_of
from ...agents.registry import make_agent
from ...agents.safety.cap import Cap
from ..evaluate import evaluate
from ..play import Player
from ..tables import marked
from .search import Search

IDS = ("Bahncard-v0", "SkiRental-v0")
_RULES = ("sum", "osum", "sum_w", "fsum", "pfsum", "srl:0.5", "pdla:0.5", "drygala:0.5", "follow")
_ADVISED = ("pdla:0.5", "drygala:0.5")
_COLORS = ("C0", "C1", "C2", "C4", "C5", "C6", "C7", "C8", "C9")  # Red is the learned policy's.
_RATIOS = (None, 2.5, 3.0, 4.0)
AGENTS = len(_RULES) + 1 + len(_RATIOS)
ETA = 4.0  # The largest forecast error, in γ.
_REQUESTS = 8
_LARGEST_SHOWN = 30.0


class Point(NamedTuple):
    env_id: str
    name: str
    mean: float
    interval: tuple[float, float]
    worst: float


def measure(env_id: str, rounds: int, seed: int) -> Iterator[Point]:
    env = gym.make(env_id, advice=True)
    sampler = setup_of(env).sampler
    card = sampler.cards[0]
    agents = {name: make_agent(name, env) for name in (*_RULES, "learned")}
    agents |= {
        f"cap, ρ = {ratio or 2 - card.beta:g}": Cap(agents["learned"], env, ratio) for ratio in _RATIOS
    }
    for name, agent in agents.items():
        search = Search(Player(agent, sampler), sampler, ETA * card.gamma, _REQUESTS, seed)
        score = evaluate(agent, env)
        yield Point(
            env_id, name, score.mean_ratio, score.interval, float(search.ratios([search.run(rounds)])[0])
        )


def figure(points: list[Point]) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, NullLocator

    drawing = Figure(figsize=(11, 4.8), dpi=100, layout="constrained")
    handles = {}
    for axes, env_id in zip(drawing.subplots(1, len(IDS)), IDS, strict=True):
        own = [point for point in points if point.env_id == env_id]
        capped = [point for point in own if point.name.startswith("cap")]
        for k, point in enumerate(each for each in own if each not in capped):
            style = (
                {"marker": "*", "color": "#d7191c", "ms": 12}
                if point.name == "learned"
                else {"marker": "osD^vPXph"[k], "color": _COLORS[k]}
            )
            x = min(point.worst, _LARGEST_SHOWN)
            label = marked(point.name, _ADVISED)
            axes.vlines(x, *point.interval, color=style["color"], lw=1)
            (handles[label],) = axes.plot(x, point.mean, ls="", **style)
        line = [point.worst for point in capped], [point.mean for point in capped]
        (handles["cap:learned, at each ρ"],) = axes.plot(*line, "o-", color="#d7191c", mfc="white", lw=1)
        for point in capped:
            axes.annotate(
                point.name.split()[-1],
                (point.worst, point.mean),
                (0, -13),
                textcoords="offset points",
                ha="center",
                fontsize=8,
                color="#d7191c",
            )
        axes.set(
            title=env_id,
            xscale="log",
            yscale="log",
            xlabel=f"worst ratio found, with forecast errors up to {ETA:g}γ",
        )
        axes.set_xticks((2, 3, 4, 6, 10, _LARGEST_SHOWN), ("2", "3", "4", "6", "10", f"≥ {_LARGEST_SHOWN:g}"))
        low, high = axes.get_ylim()
        axes.set_yscale("function", functions=(lambda y: abs(y - 1) ** 0.5, lambda y: 1 + y**2))
        axes.set_ylim(1, high + 0.1 * (high - low))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.grid(alpha=0.25)
    drawing.supylabel("mean ratio to OPT, with 95% intervals", fontsize=10)
    drawing.legend(handles.values(), handles, loc="outside right center", title="* uses the advice")
    return drawing
