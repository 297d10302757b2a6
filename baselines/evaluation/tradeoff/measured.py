"""What `tradeoff` measures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from bahncard_gym.problem import bounds
from bahncard_gym.problem.cards import Card

from ..scores import Score
from ..stress.worst_case import WorstCase


class Ends(NamedTuple):
    """An agent's scores with the exact and the hostile forecast, and its worst cases if they were sought."""

    exact: Score
    hostile: Score
    worst_exact: WorstCase | None = None
    worst_any: WorstCase | None = None


@dataclass(frozen=True)
class Measured:
    """Under each agent's label: its `ends`, and its `scores` at the `noises`.

    `etas` has the paper's η at each noise: the greatest error that PFSUM met without a card, in money,
    averaged over the streams. `card` is None unless all episodes have the same single card.
    """

    forecaster: str
    noises: Sequence[float]
    etas: Sequence[float]
    card: Card | None
    scores: Mapping[str, Sequence[Score]]
    ends: Mapping[str, Ends]
    notes: Sequence[str] = ()

    @property
    def has_worst_cases(self) -> bool:
        return self.ends["pfsum"].worst_any is not None

    @property
    def errors(self) -> list[float]:
        """The forecast's mean absolute error at each noise, in units of γ."""
        return [score.forecast_error for score in self.scores["pfsum"]]

    @property
    def pfsum_bounds(self) -> list[float | None]:
        """CR(η) at each noise. It is concave, so at the mean η it bounds PFSUM's mean ratio."""
        return [bounds.pfsum_ratio(self.card, eta) if self.card else None for eta in self.etas]

    @property
    def points(self) -> list[dict[str, Any]]:
        """One for each agent, with its ratios to OPT, as `pandas.DataFrame` takes them."""
        return [
            {
                "agent": agent,
                "consistency": ends.exact.mean_ratio,
                "robustness": ends.hostile.mean_ratio,
                "worst_consistency": ends.worst_exact and ends.worst_exact.ratio,
                "worst_robustness": ends.worst_any and ends.worst_any.ratio,
            }
            for agent, ends in self.ends.items()
        ]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One for each agent and noise, likewise."""
        return [
            {
                "agent": agent,
                "noise": noise,
                "eta": eta,
                "forecast_error": score.forecast_error,
                "mean_ratio": score.mean_ratio,
                **dict(zip(("ci_low", "ci_high"), score.interval, strict=True)),
                "pfsum_bound": bound,
                "sees_future": score.sees_future,
            }
            for agent, scores in self.scores.items()
            for noise, eta, bound, score in zip(
                self.noises, self.etas, self.pfsum_bounds, scores, strict=True
            )
        ]
