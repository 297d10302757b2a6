"""The real challenge's table of baselines: the rules, four stock algorithms, and the shipped policy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from bahncard_gym.envs.settings import REAL_MENUS, RealSettings
from bahncard_gym.envs.single import env_for

from ...evaluation import tables
from ...evaluation.evaluate import evaluate
from ...evaluation.scores import Score, interval
from ..options import TrainOptions
from .job import Job, Sources
from .seeds import Seeds, train_all

RULES = ("never", "sum", "fsum", "pfsum", "follow", "dual")
SHIPPED = ("learned", "cap:learned")
TRAINED = ("ppo", "maskable-ppo", "dqn", "recurrent-ppo")
_HEADINGS = ("agent", "steps", "minutes", "ratio", "± over seeds", "minus PFSUM", "±", "removed")


class _Row(NamedTuple):
    """A trained agent's `score` has each stream's mean cost over seeds."""

    score: Score
    steps: float = math.nan
    minutes: float = math.nan
    over_seeds: float = math.nan  # Half the 95% interval.

    @property
    def over_sets(self) -> float:
        return _half(self.score.difference_interval)

    @property
    def is_clearly_ahead(self) -> bool:
        """By more than either interval."""
        lead = -self.score.difference
        return lead > self.over_sets and not lead <= self.over_seeds


def baselines_table(
    settings: RealSettings, seeds: Sequence[int], steps: int | None, traces: Path | None, out: Path
) -> str:
    """Train what `out` still lacks, and score every agent on the test split."""
    sources = Sources(traces=traces)
    runs = {}
    # The slowest first, so that no core is left idle for long at the end.
    for algo, menu in tqdm(list(product(reversed(TRAINED), REAL_MENUS)), "Checking the runs", leave=False):
        job = Job(TrainOptions(algo=algo, steps=steps), replace(settings, menu=menu), sources)
        runs[menu, algo] = Seeds(job.ready(), seeds, out / menu / algo)
    train_all(list(runs.values()))
    parts = []
    for menu in REAL_MENUS:
        env = env_for(replace(settings, menu=menu, split="test"))
        rows = {rule: _Row(evaluate(rule, env)) for rule in RULES}
        rows |= {algo: _trained_row(runs[menu, algo], algo) for algo in TRAINED}
        rows |= {name: _Row(evaluate(name, env)) for name in SHIPPED}
        parts.append(f'The menu "{menu}":\n{_table(rows)}\n{_verdicts(rows)}')
    over = "sets" if len(settings.sets) > 1 else "streams"
    parts.append(
        f"Seeds: {', '.join(map(str, seeds))}. Steps, and minutes of one core, are for each seed. ± is half "
        f"a 95% interval; the second is paired, and over {over}."
    )
    return "\n\n".join(parts)


def _trained_row(seeds: Seeds, algo: str) -> _Row:
    seeds.finish()
    trained = [each["trained"] for each in seeds.results()]
    _, ratios = seeds.figures()
    return _Row(
        seeds.mean_score(algo),
        float(np.mean([each["steps"] for each in trained])),
        float(np.mean([each["minutes"] for each in trained])),
        _half(interval(ratios)),
    )


def _half(span: tuple[float, float]) -> float:
    low, high = span
    return (high - low) / 2


def _table(rows: Mapping[str, _Row]) -> str:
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
        )
        lines.append([name, *("" if math.isnan(value) else format(value, form) for value, form in figures)])
    return tables.table(lines)


def _verdicts(rows: Mapping[str, _Row]) -> str:
    others = {name: row for name, row in rows.items() if name != "pfsum"}
    behind = [name for name, row in others.items() if not row.score.difference < 0]
    ahead = [name for name, row in others.items() if row.is_clearly_ahead]
    unclear = [name for name in others if name not in (*behind, *ahead)]
    groups = {"Beat PFSUM": ahead, "Ahead, but that may be chance": unclear, "Do not beat PFSUM": behind}
    return "\n".join(f"{words}: {', '.join(names)}." for words, names in groups.items() if names)
