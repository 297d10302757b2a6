"""The real challenge's table of baselines: the rules, four stock algorithms, and the shipped policy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from bahncard_gym.envs.settings import REAL_ID, REAL_MENUS, RealSettings
from bahncard_gym.envs.single import env_for
from bahncard_gym.support.arrays import Floats

from ..evaluation import tables
from ..evaluation.evaluate import evaluate
from ..evaluation.runner import completed
from ..evaluation.scores import Score, interval, joined, margin
from ..training.experiments.run_spec import RunSpec, Sources
from ..training.experiments.seeds import Seeds
from ..training.options import FORECAST_RULES, TrainOptions

RULES = ("never", "sum", "fsum", "pfsum", "follow", "dual", "upgrade", "pace")
SHIPPED = ("learned", "cap:learned")
TRAINED = ("ppo", "maskable-ppo", "dqn", "recurrent-ppo")
HELD_OUT = ("online_retail", "ev_norway_homes", "hpc_kth", "stations_chicago")
_HEADINGS = (
    *("agent", "steps", "minutes", "ratio", "± over seeds", "minus PFSUM", "±", "removed"),
    *("total ratio", "held out", "± over seeds"),
)


class _Row(NamedTuple):
    """A trained agent's `score` has each stream's mean cost over seeds."""

    score: Score
    steps: float = math.nan
    minutes: float = math.nan
    over_seeds: float = math.nan  # Half the 95% interval.
    held_out: float = math.nan  # The mean ratio on sets of which it has seen nothing.
    held_out_over_seeds: float = math.nan

    @property
    def over_sets(self) -> float:
        return margin(self.score.difference_interval)

    @property
    def is_clearly_ahead(self) -> bool:
        """By more than either interval."""
        lead = -self.score.difference
        return lead > self.over_sets and not lead <= self.over_seeds


def _held_out_of(sets: Sequence[str]) -> list[str]:
    """Those of HELD_OUT, or else the last; but never all."""
    usual = [name for name in sets if name in HELD_OUT]
    if 0 < len(usual) < len(sets):
        return usual
    return [sets[-1]] if len(sets) > 1 else []


def baselines_report(
    settings: RealSettings, seeds: Sequence[int], steps: int | None, traces: Path | None, out: Path
) -> tables.Report:
    """Train what `out` still lacks, and score every agent on the test split."""
    # A folder of runs on the regulars is whole without these.
    held_out = _held_out_of(list(settings.sets)) if settings.everyone else []
    sources = Sources(traces=traces)
    runs = {}
    held_out_runs = {}
    # The slowest first, so that no core is left idle for long at the end.
    for algo, menu in tqdm(list(product(reversed(TRAINED), REAL_MENUS)), "Checking the runs", leave=False):
        spec = RunSpec(TrainOptions(algo=algo, steps=steps), replace(settings, menu=menu), sources)
        runs[menu, algo] = Seeds(spec.ready(), seeds, out / menu / algo, paired_with_others=True)
        if held_out:
            spec = replace(spec, options=replace(spec.options, hold_out=",".join(held_out)))
            held_out_runs[menu, algo] = Seeds(
                spec.ready(), seeds, out / menu / f"{algo}-held-out", paired_with_others=True
            )
    with completed([*runs.values(), *held_out_runs.values()]):
        trained_rows = {
            (menu, algo): _trained_row(algo, own, held_out_runs.get((menu, algo)))
            for (menu, algo), own in runs.items()
        }
    parts: tables.Report = []
    for menu in tqdm(REAL_MENUS, "Scoring", unit=" menus", leave=False):
        tested = replace(settings, menu=menu, split="test")
        rules = _rule_rows(tested, held_out)
        learners = {algo: trained_rows[menu, algo] for algo in TRAINED}
        learners |= {name: _Row(evaluate(name, env_for(tested))) for name in SHIPPED}
        rows = rules | learners
        parts += [f'The menu "{menu}":', _table(rows), _verdicts(rows), ""]
        parts += [*_against_the_strongest(rules, learners), ""]
    whose = "" if settings.everyone else ", for the regulars alone"
    over = "sets" if len(settings.sets) > 1 else "streams"
    parts.append(
        f"On the test split of {REAL_ID}{whose}. Seeds: {', '.join(map(str, seeds))}. Steps, and minutes of "
        f"one core, are for each seed.\n± is half a 95% interval: over seeds, or else paired and over {over}."
    )
    if held_out:
        parts.append(
            f"\nHeld out: the ratio on {', '.join(held_out)}, after training without them.\n"
            "The shipped policy and forecast have seen the training streams of all public sets."
        )
    return parts


def _rule_rows(settings: RealSettings, held_out: Sequence[str]) -> dict[str, _Row]:
    """All are set against PFSUM on persistence."""
    env = env_for(settings)
    rows = {}
    for rule in RULES:
        score = evaluate(rule, env)
        by_set = score.by_set()
        on_held_out = joined([by_set[name] for name in held_out]).mean_ratio if held_out else math.nan
        rows[rule] = _Row(score, held_out=on_held_out)
    env = env_for(replace(settings, forecaster="learned"))
    for rule in FORECAST_RULES:
        score = replace(evaluate(rule, env), pfsum_costs=rows["pfsum"].score.costs)
        rows[f"{rule}, learned forecast"] = _Row(score)
    return rows


def _trained_row(algo: str, seeds: Seeds, held_out_seeds: Seeds | None) -> _Row:
    seeds.finish()
    effort = [each["trained"] for each in seeds.results]
    _, ratios = seeds.figures()
    row = _Row(
        seeds.mean_score(algo),
        float(np.mean([each["steps"] for each in effort])),
        float(np.mean([each["minutes"] for each in effort])),
        margin(interval(ratios)),
    )
    if held_out_seeds is None:
        return row
    held_out_seeds.finish()
    _, ratios = held_out_seeds.figures()
    return row._replace(held_out=float(ratios.mean()), held_out_over_seeds=margin(interval(ratios)))


def _table(rows: Mapping[str, _Row]) -> tables.Rows:
    lines: list[Sequence[str]] = [_HEADINGS]
    for name, row in rows.items():
        figures = (
            (row.steps, ",.0f"),
            (row.minutes, ".1f"),
            (row.score.mean_ratio, ".4f"),
            (row.over_seeds, ".4f"),
            (row.score.difference, "+.4f"),
            (row.over_sets, ".4f"),
            (row.score.excess_removed, ".0%"),
            (row.score.total_ratio, ".4f"),
            (row.held_out, ".4f"),
            (row.held_out_over_seeds, ".4f"),
        )
        lines.append([name, *("" if math.isnan(value) else format(value, form) for value, form in figures)])
    return lines


def _verdicts(rows: Mapping[str, _Row]) -> str:
    others = {name: row for name, row in rows.items() if name != "pfsum"}
    behind = [name for name, row in others.items() if not row.score.difference < 0]
    ahead = [name for name, row in others.items() if row.is_clearly_ahead]
    unclear = [name for name in others if name not in (*behind, *ahead)]
    groups = {"Beat PFSUM": ahead, "Ahead, but that may be chance": unclear, "Do not beat PFSUM": behind}
    return "\n".join(f"{words}: {'; '.join(names)}." for words, names in groups.items() if names)


def _against_the_strongest(rules: Mapping[str, _Row], learners: Mapping[str, _Row]) -> tables.Report:
    """Each learner against the rule with the lowest mean ratio, and that with the lowest total ratio."""
    by_mean = min(rules, key=lambda name: rules[name].score.mean_ratio)
    by_total = min(rules, key=lambda name: rules[name].score.total_ratio)
    rows = [["agent", f"ratio minus {by_mean}", f"total ratio minus {by_total}"]]
    losses = []
    for name, row in learners.items():
        paired = replace(row.score, pfsum_costs=rules[by_mean].score.costs)
        totals = _totals(row.score) - _totals(rules[by_total].score)
        rows.append(
            [
                name,
                tables.with_margin(paired.difference, paired.difference_interval, "+.4f"),
                tables.with_margin(float(totals.mean()), interval(totals), "+.4f"),
            ]
        )
        for rule in dict.fromkeys((by_mean, "pfsum")):
            by_set = replace(row.score, pfsum_costs=rules[rule].score.costs).by_set()
            if lost := [
                f"{key} ({each.difference:+.3f})" for key, each in by_set.items() if each.difference > 0
            ]:
                losses.append(f"{name} loses to {rule} on {', '.join(lost)}.")
    return ["Against the strongest rule:", rows, *losses]


def _totals(score: Score) -> Floats:
    return np.array([each.total_ratio for each in score.by_set().values()])
