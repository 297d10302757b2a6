"""Several agents' scores as tables, and a verdict on one."""

import math
from collections.abc import Collection, Mapping, Sequence

from .scores import Score, interval_of_means
from .tables import ADVICE_NOTE, SOME_FUTURE_NOTE, Report, Rows, marked, marked_if_future, percent, span

SCORE_HEADINGS = ("agent", "ratio to OPT", "95% interval", "minus PFSUM", "95% interval", "excess removed")
TOTAL_HEADING = "total ratio"


def removed(score: Score) -> str:
    """The share of PFSUM's excess removed, with half the paired difference's interval in that unit."""
    if math.isnan(score.excess_removed):
        return "n/a"
    low, high = score.difference_interval
    excess = score.mean_ratio - score.difference - 1
    return f"{score.excess_removed:.0%}" + (
        "" if math.isnan(low) else f" ± {(high - low) / 2 / excess * 100:.0f}"
    )


def score_row(name: str, score: Score) -> list[str]:
    return [
        name,
        f"{score.mean_ratio:.4f}",
        span(score.interval),
        f"{score.difference:+.4f}",
        span(score.difference_interval, "+"),
        percent(score.excess_removed),
    ]


def score_report(
    title: str, scores: Mapping[str, Score], advised: Collection[str] = (), *, is_real: bool = False
) -> Report:
    """The agents, and then OPT on the same streams. Where those are of several sets, first set by set.

    Real streams differ in size, so they get the total ratio too.
    """
    any_score = next(iter(scores.values()))
    all_see = all(score.sees_future for score in scores.values())
    shown = {
        marked_if_future(marked(name, advised), score.sees_future and not all_see): score
        for name, score in scores.items()
    }
    rows = [[*SCORE_HEADINGS, TOTAL_HEADING]]
    for name, score in (*shown.items(), ("OPT", any_score.of_opt())):
        rows.append([*score_row(name, score), f"{score.total_ratio:.4f}"])
    report: Report = [f"{title}, with a forecast that sees the future:" if all_see else f"{title}:"]
    if len(set(any_score.sets)) > 1:
        report += [_set_table(shown), "", "With the sets weighed equally, and intervals over sets:"]
    report.append(rows if is_real else [row[:-1] for row in rows])
    if advised:
        report.append(ADVICE_NOTE)
    if not all_see and any(score.sees_future for score in scores.values()):
        report.append(SOME_FUTURE_NOTE)
    return report


def seeds_report(by_seed: Mapping[str, Sequence[Score]]) -> Report:
    """For those agents that have a score for each of several seeds."""
    rows = [["agent", "seeds", "ratio to OPT", "95% interval over seeds", "best", "worst"]]
    for name, scores in by_seed.items():
        if len(scores) > 1:
            ratios = [score.mean_ratio for score in scores]
            mean = f"{sum(ratios) / len(ratios):.4f}"
            extremes = (f"{ratio:.4f}" for ratio in (min(ratios), max(ratios)))
            rows.append([name, str(len(scores)), mean, span(interval_of_means(scores)), *extremes])
    if len(rows) == 1:
        return []
    return ["", "Above, each stream's cost is the mean over seeds. The seeds differ by this much:", rows]


def _set_table(scores: Mapping[str, Score]) -> Rows:
    """Each agent's mean ratio on each set, and the share of PFSUM's excess that the first agent removes."""
    by_agent = {agent: score.by_set() for agent, score in scores.items()}
    first = next(iter(by_agent))
    rows = [["set", "streams", *scores, f"removed by {first}"]]
    for name, score in by_agent[first].items():
        ratios = [f"{each[name].mean_ratio:.4f}" for each in by_agent.values()]
        rows.append([name, str(len(score.costs)), *ratios, removed(score)])
    return rows


def verdict(name: str, score: Score, rival: str = "PFSUM") -> str:
    if not score.difference < 0:
        return f"{name} does not beat {rival} on these streams."
    _, at_worst = score.difference_interval
    if at_worst < 0:
        return f"{name} beats {rival} on these streams, and removes {score.excess_removed:.1%} of its excess."
    return f"{name} does not clearly beat {rival}: it is ahead on these streams, but that may be chance."
