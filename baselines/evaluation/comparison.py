"""Two agents, or two forecasts, on the same demand."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bahncard_gym.support.arrays import Floats

from . import tables
from .scores import Score, equally_weighted, interval, margin

_TIE = 1e-9  # Two ratios that are closer differ by rounding.


@dataclass(frozen=True)
class Comparison:
    """The first's mean ratio minus the second's, and its 95% `interval`. Below 0, the first is better.

    `wins` and `losses` count the streams on which the first costs less and more; with several sets, the sets.
    """

    difference: float
    interval: tuple[float, float]
    wins: int
    losses: int
    sees_future: bool  # Whether either's forecast did.

    def __str__(self) -> str:
        text = (
            f"difference {self.difference:+.4f}, 95% interval {tables.span(self.interval, '+')}; "
            f"wins {self.wins}, losses {self.losses}"
        )
        return f"{text}; a forecast sees the future" if self.sees_future else text


def compare(a: Score | Sequence[Score], b: Score | Sequence[Score]) -> Comparison:
    """Two scores on the same streams, paired by stream; with several sets, by set.

    Either may be a list with a score for each training seed. Each stream's ratio is then the mean over the
    seeds, and the interval is widened by their spread. Scores of different demand are refused.
    """
    return _compared(_listed("a", a), _listed("b", b), "ratios")


def compare_errors(a: Sequence[Score], b: Sequence[Score]) -> Comparison:
    """The same for their forecasts' mean absolute errors."""
    return _compared(a, b, "forecast_errors")


def _compared(first: Sequence[Score], second: Sequence[Score], measure: str) -> Comparison:
    for other in (*first[1:], *second):
        _check_same_demand(first[0], other)
    sets = next((score.sets for score in (*first, *second) if score.sets), [])
    # A row for each seed.
    ours = np.array([equally_weighted(getattr(score, measure), sets) for score in first])
    theirs = np.array([equally_weighted(getattr(score, measure), sets) for score in second])
    differences = ours.mean(axis=0) - theirs.mean(axis=0)
    difference = float(differences.mean())
    half = paired_margin(differences, ours.mean(axis=1), theirs.mean(axis=1))
    return Comparison(
        difference,
        (difference - half, difference + half),
        wins=int(np.count_nonzero(differences < -_TIE)),
        losses=int(np.count_nonzero(differences > _TIE)),
        sees_future=any(score.sees_future for score in (*first, *second)),
    )


def paired_margin(differences: Floats, our_seeds: Floats, their_seeds: Floats) -> float:
    """Half the interval of the mean of `differences`, widened by the spread of each side's seeds.

    Lists of one length are paired by seed. A single seed has no spread.
    """
    is_paired = len(our_seeds) == len(their_seeds)
    samples = [our_seeds - their_seeds] if is_paired else [our_seeds, their_seeds]
    over_seeds = (margin(interval(each)) for each in samples if len(each) > 1)
    return math.hypot(margin(interval(differences)), *over_seeds)


def _listed(name: str, scores: Any) -> list[Score]:
    listed = list(scores) if isinstance(scores, list | tuple) else [scores]
    if not listed or not all(isinstance(each, Score) for each in listed):
        raise ValueError(
            f"{name} must be a score from evaluate(), or a list of them; got {type(scores).__name__}"
        )
    return listed


def _check_same_demand(first: Score, second: Score) -> None:
    remedy = "evaluate both with the same demand, cards, streams and seed"
    if len(first.costs) != len(second.costs):
        raise ValueError(f"the scores are of {len(first.costs)} and {len(second.costs)} streams; {remedy}")
    for ours, theirs in ((first.demand, second.demand), (first.sets, second.sets)):
        if ours and theirs and ours != theirs:
            raise ValueError(f"the scores are of different demand; {remedy}")
    if not np.allclose(first.opt_costs, second.opt_costs, rtol=_TIE, atol=0):
        raise ValueError(f"the scores are of different demand or cards, as OPT's costs differ; {remedy}")
