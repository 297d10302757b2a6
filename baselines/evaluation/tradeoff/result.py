"""What `tradeoff` returns: its measurements, with their tables and their figure."""

from typing import Any

from .. import tables
from ..scores import Score
from .measured import Measured


class Tradeoff(Measured):
    """The result of `tradeoff`. `str()` is its tables."""

    @property
    def report(self) -> tables.Report:
        return [
            "Ratio to OPT by the forecast. Means are ± half a 95% interval:",
            self._ends_table(),
            "",
            f"Mean ratio to OPT by the noise of the forecaster {self.forecaster}:",
            self._noise_table(),
            *self.notes,
            tables.FUTURE_NOTE,
        ]

    def _ends_table(self) -> tables.Rows:
        searched = ["worst found, exact", "worst found, any"] if self.has_worst_cases else []
        rows = [["agent", "mean, exact", "mean, hostile", *searched]]
        for agent, ends in self.ends.items():
            worst = [f"{each.ratio:.4f}" for each in (ends.worst_exact, ends.worst_any) if each]
            rows.append([agent, _mean(ends.exact), _mean(ends.hostile), *worst])
        return rows

    def _noise_table(self) -> tables.Rows:
        rows = [
            ["noise", *(f"{noise:g}" for noise in self.noises)],
            ["mean error in γ", *(f"{error:.3f}" for error in self.errors)],
            ["η", *(f"{eta:.2f}" for eta in self.etas)],
            *([agent, *map(_mean, scores)] for agent, scores in self.scores.items()),
        ]
        if self.card:
            rows.append(["PFSUM's bound", *(f"{bound:.4f}" for bound in self.pfsum_bounds)])
        return rows

    def __str__(self) -> str:
        return tables.as_text(self.report)

    def as_latex(self) -> str:
        return tables.as_latex(self.report)

    def figure(self) -> Any:
        """A Matplotlib figure: robustness against consistency, and the means against the forecast's error."""
        from .figure import draw

        return draw(self)


def _mean(score: Score) -> str:
    return tables.with_margin(score.mean_ratio, score.interval)
