"""A benchmark's numbers: rows for results.csv, and summaries over cells."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import score_tables, tables
from ..scores import Score
from ..tables import as_latex
from .cells import Costs
from .labels import WHERE_THEY_DIFFER, details
from .suites import Suite

Table = tuple[str, list[Sequence[str]]]  # A title, and rows of which the first holds the headings.


@dataclass(frozen=True)
class Results:
    """`rows` are those of results.csv, and `str()` is the summary that the command prints."""

    suite: Suite
    labels: Sequence[Mapping[str, Any]]  # For each cell, the columns that say what was played.
    costs: Sequence[Costs]
    agents: Sequence[str]
    advised: frozenset[str]
    cautions: Sequence[str] = ()

    def score(self, cell: int, agent: str) -> Score:
        """An agent's score in the cell of that number, from 0."""
        costs = self.costs[cell]
        sees_future = self.labels[cell]["sees_future"]
        return Score(costs.agents[agent], costs.opt, costs.agents["pfsum"], sees_future=sees_future)

    def marked(self, agent: str) -> str:
        return tables.marked(agent, self.advised)

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [self._row(cell, agent) for cell in range(len(self.costs)) for agent in self.agents]

    def _row(self, cell: int, agent: str) -> dict[str, Any]:
        score = self.score(cell, agent)
        label = self.labels[cell]
        ratios = score.ratios
        return {
            **{name: label[name] for name in ("card_cost", "beta", "validity", "profile", "prices", "noise")},
            "agent": agent,
            "runs": len(ratios),
            "mean_ratio": score.mean_ratio,
            "std_ratio": float(ratios.std(ddof=1))
            if len(ratios) > 1 and np.isfinite(ratios).all()
            else math.nan,
            **dict(zip(("ci_low", "ci_high"), score.interval, strict=True)),
            "diff_pfsum": score.difference,
            **dict(zip(("diff_low", "diff_high"), score.difference_interval, strict=True)),
            "eta": float(self.costs[cell].eta.mean()),
            "uses_advice": agent in self.advised,
            **{name: label[name] for name in ("forecaster", "every_day", "task")},
            **{name: label[name] for name in self._extra_columns},
            **({"total_ratio": score.total_ratio} if self.suite.training else {}),
            "sees_future": label["sees_future"],
        }

    @cached_property
    def _extra_columns(self) -> list[str]:
        optional = ("dataset", "menu", "cards", *WHERE_THEY_DIFFER)
        return [name for name in optional if any(label[name] is not None for label in self.labels)]

    def as_csv(self) -> str:
        rows = self.rows
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(rows[0])
        writer.writerows([_csv_cell(value) for value in row.values()] for row in rows)
        return text.getvalue()

    def summaries(self) -> list[Table]:
        cells = range(len(self.costs))
        if all(label["dataset"] for label in self.labels):
            return [self._by_dataset(menu) for menu in dict.fromkeys(label["menu"] for label in self.labels)]
        if any(label["task"] for label in self.labels):  # Traces share their streams, so they are not pooled.
            return [self._of_trace(cell) for cell in cells]
        summaries: list[Table] = [
            (
                self._marked_cell(f"{len(cells)} cells of {len(self.costs[0].opt)} runs", cells),
                self._pooled(cells),
            )
        ]
        for group in self.suite.groups:
            rows: list[Sequence[str]] = [[group, *map(self.marked, self.agents)]]
            for value in dict.fromkeys(label[group] for label in self.labels):
                chosen = [cell for cell in cells if self.labels[cell][group] == value]
                ratios = (f"{self._mean(chosen, agent).mean_ratio:.4f}" for agent in self.agents)
                rows.append([self._marked_cell(str(value), chosen), *ratios])
            summaries.append((f"Mean ratio to OPT by {group}", rows))
        return summaries

    def _of_trace(self, cell: int) -> Table:
        rows: list[Sequence[str]] = [[*score_tables.SCORE_HEADINGS, score_tables.TOTAL_HEADING]]
        for agent in self.agents:
            score = self.score(cell, agent)
            rows.append([*score_tables.score_row(self.marked(agent), score), f"{score.total_ratio:.4f}"])
        label = self.labels[cell]
        names = [label["task"] or label["profile"], *details(label)]
        if self.suite.name == "custom":
            names += [f"{name} = {label[name]}" for name in self._varying if label[name] is not None]
        return f"{self._marked_cell(', '.join(names), [cell])}: {len(self.costs[cell].opt)} streams", rows

    @cached_property
    def _varying(self) -> list[str]:
        names = ("card_cost", "beta", "validity", "cards", "prices", "forecaster", "noise", "every_day")
        return [name for name in names if len({str(label[name]) for label in self.labels}) > 1]

    def _marked_cell(self, name: str, cells: Sequence[int]) -> str:
        """Only if some forecasts see the future, and others do not."""
        all_see = all(label["sees_future"] for label in self.labels)
        return tables.marked_if_future(
            name, not all_see and any(self.labels[c]["sees_future"] for c in cells)
        )

    @property
    def future_note(self) -> str | None:
        seeing = sum(label["sees_future"] for label in self.labels)
        if seeing == len(self.labels):
            return tables.FUTURE_NOTE
        return f"{tables.SOME_FUTURE_NOTE}, in {seeing} of the {len(self.labels)} cells" if seeing else None

    def _total_ratio(self, cells: Sequence[int], agent: str) -> str:
        return f"{np.mean([self.score(cell, agent).total_ratio for cell in cells]):.4f}"

    def _by_dataset(self, menu: str | None) -> Table:
        """Each set's ratios, averaged over its tasks, and the share of PFSUM's excess removed."""
        others = [agent for agent in self.agents if agent != "pfsum"]
        by_set = defaultdict(list)
        for cell, label in enumerate(self.labels):
            if label["menu"] == menu:
                by_set[label["dataset"]].append(cell)
        scores = {
            name: [self._mean(cells, agent) for agent in ("pfsum", *others)] for name, cells in by_set.items()
        }
        rows: list[Sequence[str]] = [
            [
                "set",
                "streams",
                "pfsum",
                *(each for agent in others for each in (self.marked(agent), "removed")),
            ]
        ]
        for name, (pfsum, *rest) in scores.items():
            figures = (
                each for score in rest for each in (f"{score.mean_ratio:.4f}", score_tables.removed(score))
            )
            rows.append([name, str(len(pfsum.costs)), f"{pfsum.mean_ratio:.4f}", *figures])
        ratios = np.array([[score.mean_ratio for score in each] for each in scores.values()])
        pooled = [Score(own, np.ones(len(own)), ratios[:, 0]) for own in ratios.T[1:]]
        figures = (
            each for score in pooled for each in (f"{score.mean_ratio:.4f}", score_tables.removed(score))
        )
        rows.append(["ratios averaged", "", f"{ratios[:, 0].mean():.4f}", *figures])
        shares = np.array([[score.excess_removed for score in each[1:]] for each in scores.values()]).mean(
            axis=0
        )
        rows.append(
            ["shares averaged", "", "", *(each for share in shares for each in ("", tables.percent(share)))]
        )
        every_cell = [cell for cells in by_set.values() for cell in cells]
        totals = (each for agent in others for each in (self._total_ratio(every_cell, agent), ""))
        rows.append(["total ratios averaged", "", self._total_ratio(every_cell, "pfsum"), *totals])
        return (
            f"{menu or 'One card'}: mean ratio to OPT, and the share of PFSUM's excess removed (± half a "
            "95% interval)",
            rows,
        )

    def _mean(self, cells: Sequence[int], agent: str) -> Score:
        """Run i of every cell averaged into one ratio. Runs are independent, so intervals stay valid."""
        own, pfsum = (
            np.mean([self.score(c, name).ratios for c in cells], axis=0) for name in (agent, "pfsum")
        )
        return Score(own, np.ones(len(own)), pfsum)

    def _pooled(self, cells: Sequence[int]) -> list[Sequence[str]]:
        rows: list[Sequence[str]] = [[*score_tables.SCORE_HEADINGS, "worst cell"]]
        for agent in self.agents:
            worst = max(self.score(cell, agent).difference for cell in cells)
            rows.append(
                [*score_tables.score_row(self.marked(agent), self._mean(cells, agent)), f"{worst:+.4f}"]
            )
        return rows if len(cells) > 1 else [row[:-1] for row in rows]

    @property
    def report(self) -> tables.Report:
        report: tables.Report = []
        for title, rows in self.summaries():
            report += ["", title, rows]
        for caution in self.cautions:
            report += ["", f"Caution: {caution}"]
        notes = [self.future_note, tables.ADVICE_NOTE if self.advised else None]
        return [*report[1:], *filter(None, notes)]

    def __str__(self) -> str:
        return tables.as_text(self.report)

    def as_latex(self) -> str:
        return as_latex(self.report)


def _csv_cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    text = "" if value is None else str(value)
    # A spreadsheet would run a name that starts like a formula.
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text
