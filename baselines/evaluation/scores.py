"""Scores against OPT and PFSUM, with their intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.problem.optimum import cost_ratio
from bahncard_gym.support.arrays import Floats, Indices

from .tables import FUTURE_NOTE, as_text, percent, with_margin

QUICK = "quick"
LOOP = "loop"


def _t_quantile(freedom: int) -> float:
    """Student's t at 97.5%, to three decimals: a table for the few, then Fisher's expansion."""
    if freedom <= 4:
        return (12.706, 4.303, 3.182, 2.776)[freedom - 1]
    return 1.959964 + 2.372271 / freedom + 2.822499 / freedom**2 + 2.55585 / freedom**3 + 1.5895 / freedom**4


def interval(values: Floats) -> tuple[float, float]:
    """The 95% interval of the mean. One value has none."""
    if len(values) < 2 or not np.isfinite(values).all():
        return math.nan, math.nan
    half = _t_quantile(len(values) - 1) * float(values.std(ddof=1)) / math.sqrt(len(values))
    return float(values.mean()) - half, float(values.mean()) + half


def margin(span: tuple[float, float]) -> float:
    """Half an interval."""
    low, high = span
    return (high - low) / 2


def _places(sets: Sequence[str]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, name in enumerate(sets):
        places.setdefault(name, []).append(place)
    return places


def equally_weighted(ratios: Floats, sets: Sequence[str]) -> Floats:
    """What counts alike: each set's mean if the streams are of several, and otherwise each stream's ratio."""
    places = _places(sets)
    return np.array([ratios[each].mean() for each in places.values()]) if len(places) > 1 else ratios


class Purchases(NamedTuple):
    """The `days` on which cards were bought, in the stream's own time, and their numbers, from 1."""

    days: Floats
    cards: Indices


@dataclass(frozen=True, repr=False)
class Score:
    """An agent's `costs` on some streams, beside the `opt_costs` and `pfsum_costs` on the same ones.

    It prints as a short table.

    `route` is "quick" or "loop". `streams` has each stream's name, or its seed if it has no name, and
    `purchases` what the agent bought on each. A score that is worked out from saved costs has none of these.

    `sees_future` says whether the forecast was made with the true future. For each stream, `etas` has the
    greatest absolute error of its forecasts, in money, and `forecast_errors` the mean one, in units of γ.
    `pinball_losses` has the mean loss of their five quantiles, likewise.

    On the real challenge, `sets` has each stream's set. Every mean then weighs the sets equally, and with
    several of them every interval is over sets.
    """

    costs: Floats
    opt_costs: Floats
    pfsum_costs: Floats
    route: str | None = None
    streams: list[str | int | None] = field(default_factory=list)
    purchases: list[Purchases] = field(default_factory=list)
    sets: list[str] = field(default_factory=list)
    sees_future: bool | None = None
    etas: Floats = field(default_factory=lambda: np.zeros(0))
    forecast_errors: Floats = field(default_factory=lambda: np.zeros(0))
    pinball_losses: Floats = field(default_factory=lambda: np.zeros(0))
    pfsum_etas: Floats = field(default_factory=lambda: np.zeros(0))  # The paper's η: where PFSUM has no card.
    demand: list[str] = field(default_factory=list)  # Each stream's digest.

    def __repr__(self) -> str:
        return f"<Score of {len(self.costs):,} streams: mean ratio {self.mean_ratio:.4f}>"

    def __str__(self) -> str:
        title = f"On {len(self.costs):,} {'stream' if len(self.costs) == 1 else 'streams'}"
        if (sets := len(set(self.sets))) > 1:
            title += f" of {sets} sets, weighed equally"
        both = (self, Score(self.pfsum_costs, self.opt_costs, self.pfsum_costs, sets=self.sets))
        rows = [
            ["", "agent", "PFSUM"],
            ["mean ratio to OPT", *(with_margin(each.mean_ratio, each.interval) for each in both)],
            ["total ratio", *(f"{each.total_ratio:.4f}" for each in both)],
            ["minus PFSUM", with_margin(self.difference, self.difference_interval, "+.4f"), ""],
            ["excess removed", percent(self.excess_removed), ""],
        ]
        notes = [FUTURE_NOTE] if self.sees_future else []
        return as_text([f"{title}, ± half a 95% interval:", rows, *notes])

    @property
    def ratios(self) -> Floats:
        """Each stream's cost over OPT's."""
        return cost_ratio(self.costs, self.opt_costs)

    @property
    def mean_ratio(self) -> float:
        """The mean of the `ratios`; with several sets, the mean over sets of each one's mean."""
        return float(self._samples.mean())

    @property
    def total_ratio(self) -> float:
        """The total cost over OPT's total; with several sets, the mean of that over sets.

        `mean_ratio` weighs each stream the same, and this each unit of money.
        """
        groups = list(_places(self.sets).values()) or [list(range(len(self.costs)))]
        costs = [self.costs[group].sum() for group in groups]
        opt_costs = [self.opt_costs[group].sum() for group in groups]
        return float(cost_ratio(costs, opt_costs).mean())

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% interval of `mean_ratio`."""
        return interval(self._samples)

    @property
    def difference(self) -> float:
        """The mean ratio minus PFSUM's. Below 0 is better than PFSUM."""
        return float(self._differences.mean())

    @property
    def difference_interval(self) -> tuple[float, float]:
        """The 95% interval of `difference`, paired by stream or by set."""
        return interval(self._differences)

    @property
    def excess_removed(self) -> float:
        """1 − (agent − 1)/(PFSUM − 1) on mean ratios; NaN where PFSUM is optimal."""
        excess = float(self._pfsum_samples.mean()) - 1
        return 0.0 - self.difference / excess if excess > 1e-12 else math.nan

    @property
    def forecast_error(self) -> float:
        """The mean absolute error in units of γ, averaged like the ratios; NaN if it is not known."""
        return self._averaged(self.forecast_errors)

    @property
    def pinball_loss(self) -> float:
        """The mean pinball loss of the five quantiles, likewise. A single number has half its error."""
        return self._averaged(self.pinball_losses)

    def _averaged(self, figures: Floats) -> float:
        return float(equally_weighted(figures, self.sets).mean()) if len(figures) else math.nan

    def of_opt(self) -> "Score":
        """OPT's own score on the same streams."""
        return Score(self.opt_costs, self.opt_costs, self.pfsum_costs, sets=self.sets)

    def by_set(self) -> dict[str, "Score"]:
        """The score on each set alone."""
        return {name: self._only(places) for name, places in _places(self.sets).items()}

    def _only(self, places: list[int]) -> "Score":
        parts: dict[str, Any] = {}
        for name, each in vars(self).items():
            if isinstance(each, np.ndarray) and len(each):
                parts[name] = each[places]
            elif isinstance(each, list) and each:
                parts[name] = [each[place] for place in places]
        return replace(self, **parts)

    def summary(self) -> dict[str, Any]:
        names = (
            "mean_ratio",
            "interval",
            "difference",
            "difference_interval",
            "excess_removed",
            "total_ratio",
            "sees_future",
            "forecast_error",
            "pinball_loss",
        )
        return {name: getattr(self, name) for name in names}

    @property
    def _samples(self) -> Floats:
        return equally_weighted(self.ratios, self.sets)

    @property
    def _pfsum_samples(self) -> Floats:
        return equally_weighted(cost_ratio(self.pfsum_costs, self.opt_costs), self.sets)

    @property
    def _differences(self) -> Floats:
        return self._samples - self._pfsum_samples


def averaged(scores: Sequence[Score]) -> Score:
    """One score from those of several seeds on the same streams, with each stream's costs averaged."""
    # PFSUM's may be the same for each seed, but must be rounded alike to tie with themselves.
    names = ("costs", "pfsum_costs", "etas", "forecast_errors", "pinball_losses")
    means = {name: np.mean([getattr(score, name) for score in scores], axis=0) for name in names}
    return replace(scores[0], purchases=[], **means)


def interval_of_means(scores: Sequence[Score]) -> tuple[float, float]:
    """The 95% interval of the mean ratio over seeds."""
    return interval(np.array([score.mean_ratio for score in scores]))


def joined(scores: Sequence[Score]) -> Score:
    """One score from those on different sets."""
    return Score(
        np.concatenate([score.costs for score in scores]),
        np.concatenate([score.opt_costs for score in scores]),
        np.concatenate([score.pfsum_costs for score in scores]),
        sets=[name for score in scores for name in score.sets],
    )
