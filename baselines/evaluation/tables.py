"""Plain-text tables for the terminal."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .scores import Score

SCORE_HEADINGS = ("agent", "ratio to OPT", "95% interval", "minus PFSUM", "95% interval", "excess removed")
TOTAL_HEADING = "total ratio"
ADVICE_NOTE = "* uses the advice: whether OPT on the predicted stream holds a card"


def printable(text: str) -> str:
    """Escape whatever a terminal would obey instead of show."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]]) -> str:
    """The first column is set left, and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    )


def span(interval: tuple[float, float], sign: str = "") -> str:
    low, high = interval
    return "n/a" if math.isnan(low) else f"{low:{sign}.4f} to {high:{sign}.4f}"


def percent(share: float) -> str:
    return "n/a" if math.isnan(share) else f"{share:.1%}"


def removed(score: Score) -> str:
    """The share of PFSUM's excess removed, with half the paired difference's interval in that unit."""
    if math.isnan(score.excess_removed):
        return "n/a"
    low, high = score.difference_interval
    excess = score.mean_ratio - score.difference - 1
    return f"{score.excess_removed:.0%}" + (
        "" if math.isnan(low) else f" ± {(high - low) / 2 / excess * 100:.0f}"
    )


def marked(name: str, advised: Collection[str]) -> str:
    return f"{name}*" if name in advised else name


def score_row(name: str, score: Score) -> list[str]:
    return [
        name,
        f"{score.mean_ratio:.4f}",
        span(score.interval),
        f"{score.difference:+.4f}",
        span(score.difference_interval, "+"),
        percent(score.excess_removed),
    ]


def score_table(scores: Mapping[str, Score], advised: Collection[str] = (), *, is_real: bool = False) -> str:
    """The agents, and then OPT on the same streams. Where those are of several sets, first set by set.

    Real streams differ in size, so they get the total ratio too.
    """
    any_score = next(iter(scores.values()))
    shown = {marked(name, advised): score for name, score in scores.items()}
    rows = [[*SCORE_HEADINGS, TOTAL_HEADING]]
    for name, score in (*shown.items(), ("OPT", any_score.of_opt())):
        rows.append([*score_row(name, score), f"{score.total_ratio:.4f}"])
    text = table(rows if is_real else [row[:-1] for row in rows])
    if len(set(any_score.sets)) > 1:
        text = f"{_set_table(scores)}\n\nWith the sets weighed equally, and intervals over sets:\n{text}"
    return f"{text}\n{ADVICE_NOTE}" if advised else text


def _set_table(scores: Mapping[str, Score]) -> str:
    """Each agent's mean ratio on each set, and the share of PFSUM's excess that the first agent removes."""
    by_agent = {agent: score.by_set() for agent, score in scores.items()}
    first = next(iter(by_agent))
    rows = [["set", "streams", *scores, f"removed by {first}"]]
    for name, score in by_agent[first].items():
        ratios = [f"{each[name].mean_ratio:.4f}" for each in by_agent.values()]
        rows.append([name, str(len(score.costs)), *ratios, removed(score)])
    return table(rows)


def verdict(name: str, score: Score, rival: str = "PFSUM") -> str:
    if not score.difference < 0:
        return f"{name} does not beat {rival} on these streams."
    _, at_worst = score.difference_interval
    if at_worst < 0:
        return f"{name} beats {rival} on these streams, and removes {score.excess_removed:.1%} of its excess."
    return f"{name} does not clearly beat {rival}: it is ahead on these streams, but that may be chance."
