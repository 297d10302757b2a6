"""Each agent's mean ratio beside the worst that a search finds for it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import gymnasium as gym

from bahncard_gym.problem.bounds import dual_ratio

from ..agents.environments.setup import setup_of
from ..agents.registry import make_agent
from ..agents.safety.shield import Cap
from ..evaluation.evaluate import evaluate
from ..evaluation.stress.worst_case import stress
from ..evaluation.tables import marked

_RED = "#d7191c"
_STYLES = {  # A marker and a colour for each agent.
    "sum": ("o", "C0"),
    "osum": ("s", "C1"),
    "sum_w": ("D", "C2"),
    "fsum": ("^", "C4"),
    "pfsum": ("v", "C5"),
    "srl:0.5": ("P", "C6"),
    "pdla:0.5": ("X", "C7"),
    "drygala:0.5": ("p", "C8"),
    "follow": ("h", "C9"),
    "dual": ("d", "black"),
    "learned": ("*", _RED),
}
_ADVISED = ("pdla:0.5", "drygala:0.5")
_CAPPED = "cap:learned, at each ρ"
ETA = 4.0  # The largest forecast error, in γ of the middle card.
_LARGEST_SHOWN = 30.0


class Panel(NamedTuple):
    arguments: dict[str, Any]  # The environment's.
    agents: tuple[str, ...]
    ratios: tuple[float | None, ...]  # For the cap on `learned`. None is the least.


_ONE_CARD = Panel({"advice": True}, tuple(name for name in _STYLES if name != "dual"), (None, 2.5, 3.0, 4.0))
PANELS = {
    "Bahncard-v0": _ONE_CARD,
    "SkiRental-v0": _ONE_CARD,
    "BahncardMenu-v0": Panel({}, ("sum", "fsum", "pfsum", "follow", "dual", "learned"), (None, 4.0, 6.0)),
}
POINTS = sum(len(panel.agents) + len(panel.ratios) for panel in PANELS.values())


class Point(NamedTuple):
    env_id: str
    name: str
    mean: float
    interval: tuple[float, float]
    worst: float


def measure(env_id: str, rounds: int, seed: int) -> Iterator[Point]:
    panel = PANELS[env_id]
    env = gym.make(env_id, **panel.arguments)
    sampler = setup_of(env).sampler
    agents = {name: make_agent(name, env) for name in panel.agents}
    for ratio in panel.ratios:
        agents[f"cap, ρ = {ratio or dual_ratio(sampler.cards):g}"] = Cap(agents["learned"], env, ratio)
    for name, agent in agents.items():
        worst = stress(agent, env, ETA * sampler.middle_card.gamma, seed, rounds=rounds)
        score = evaluate(agent, env)
        yield Point(env_id, name, score.mean_ratio, score.interval, worst.ratio)


def figure(points: list[Point]) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, NullLocator

    drawing = Figure(figsize=(13.5, 4.8), dpi=100, layout="constrained")
    handles = {}
    for axes, env_id in zip(drawing.subplots(1, len(PANELS)), PANELS, strict=True):
        own = [point for point in points if point.env_id == env_id]
        capped = [point for point in own if point.name.startswith("cap")]
        for point in (each for each in own if each not in capped):
            marker, color = _STYLES[point.name]
            size = 12 if point.name == "learned" else 6
            x = min(point.worst, _LARGEST_SHOWN)
            label = marked(point.name, _ADVISED)
            axes.vlines(x, *point.interval, color=color, lw=1)
            (handles[label],) = axes.plot(x, point.mean, ls="", marker=marker, color=color, ms=size)
        line = [point.worst for point in capped], [point.mean for point in capped]
        (handles[_CAPPED],) = axes.plot(*line, "o-", color=_RED, mfc="white", lw=1)
        for point in capped:
            axes.annotate(
                point.name.split()[-1],
                (point.worst, point.mean),
                (0, -13),
                textcoords="offset points",
                ha="center",
                fontsize=8,
                color=_RED,
            )
        axes.set(title=env_id, xscale="log", yscale="log")
        axes.set_xticks((2, 3, 4, 6, 10, _LARGEST_SHOWN), ("2", "3", "4", "6", "10", f"≥ {_LARGEST_SHOWN:g}"))
        low, high = axes.get_ylim()
        axes.set_yscale("function", functions=(lambda y: abs(y - 1) ** 0.5, lambda y: 1 + y**2))
        axes.set_ylim(1, high + 0.1 * (high - low))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.grid(alpha=0.25)
    drawing.supxlabel(f"worst ratio found, with forecast errors up to {ETA:g}γ", fontsize=10)
    drawing.supylabel("mean ratio to OPT, with 95% intervals", fontsize=10)
    labels = [*(marked(name, _ADVISED) for name in _STYLES), _CAPPED]
    drawing.legend(
        [handles[label] for label in labels], labels, loc="outside right center", title="* uses the advice"
    )
    return drawing
