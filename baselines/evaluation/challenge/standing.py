"""An entry's figures set by set, which is all that a ranking needs."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from bahncard_gym.support import checks
from bahncard_gym.support.arrays import Floats

from .. import tables
from ..comparison import paired_margin
from ..scores import interval
from .tracks import Contest

_LEVEL = 5e-5  # Two ratios that are closer differ by the rounding of an entry's file.
_LONGEST_TEXT = 200
MARGIN_NOTE = "± is half a 95% interval: over seeds for a ratio; over sets and seeds for a paired difference."


def checked_text(name: str, text: object) -> str:
    """One line, which no terminal would obey."""
    if not isinstance(text, str) or not 0 < len(text.strip()) <= _LONGEST_TEXT:
        raise ValueError(f"{name} must be text of 1 to {_LONGEST_TEXT} characters, got {str(text)[:40]!r}")
    return tables.printable(" ".join(text.split()))


@dataclass(frozen=True)
class Declared:
    """What an entry's author says of its training. Nothing checks that it is true."""

    data: str | None = None
    steps: int | None = None
    minutes: float | None = None
    hardware: str | None = None
    link: str | None = None

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if value is None or value == "":
                value = None
            elif each.name == "steps":
                value = checks.whole("steps", value, 0, 10**18)
            elif each.name == "minutes":
                value = checks.number("minutes", value, 0, 1e12)
            else:
                value = checked_text(each.name, value)
            object.__setattr__(self, each.name, value)


class Figures(NamedTuple):
    """One agent's in one contest."""

    means: Mapping[str, float]  # The mean ratio on each set.
    total_ratio: float
    seeds: Floats  # The mean ratio of each training seed.
    forecast_error: float

    @property
    def mean_ratio(self) -> float:
        return float(np.mean(list(self.means.values())))

    def mean_in_words(self) -> str:
        """With half its interval over seeds, if it has several."""
        return tables.with_margin(self.mean_ratio, interval(self.seeds), ".3f")

    def against(self, other: "Figures") -> "Gap":
        differences = np.array([mean - other.means[name] for name, mean in self.means.items()])
        differences[np.abs(differences) < _LEVEL] = 0
        difference = float(differences.mean())
        margin = paired_margin(differences, self.seeds, other.seeds)
        over_seeds = paired_margin(np.zeros_like(differences), self.seeds, other.seeds)
        # One far-off set widens the interval so much that the worst entry would tie with the best.
        is_steady = abs(difference) > over_seeds and _passes_sign_test(differences * np.sign(difference))
        lost = sorted(name for name, each in zip(self.means, differences, strict=True) if each > 0)
        kept = sorted(self.means.keys() - lost)
        return Gap(difference, margin, abs(difference) > margin or is_steady, lost, kept)


def _passes_sign_test(values: Floats) -> bool:
    """Whether so many are positive that chance would give it, or its opposite, under one time in twenty."""
    count = int(np.count_nonzero(values))
    as_extreme = sum(math.comb(count, negatives) for negatives in range(np.count_nonzero(values < 0) + 1))
    return bool(2 * as_extreme / 2**count < 0.05)


class Gap(NamedTuple):
    """The first's mean ratio minus the second's, half its interval, and the sets that it loses or not."""

    difference: float
    margin: float
    is_clear: bool
    lost: list[str]
    kept: list[str]

    def in_words(self) -> str:
        return f"{self.difference:+.3f} ± {self.margin:.3f}"

    def lost_in_words(self) -> str:
        if not self.lost or not self.kept:
            return "all" if self.lost else "none"
        if len(self.lost) > 2 * len(self.kept):
            return f"all but {', '.join(self.kept)}"
        return ", ".join(self.lost)


@dataclass(frozen=True)
class Standing:
    """`agent` is the name of a built-in one. `rules` are our rules' figures on the same streams."""

    name: str
    figures: Mapping[Contest, Figures]
    agent: str | None = None
    has_predictor: bool = False
    rules: Mapping[Contest, Mapping[str, Figures]] = field(default_factory=dict)
    declared: Declared = field(default_factory=Declared)
    cautions: tuple[str, ...] = ()
    release: str = ""

    def best_rule(self, contest: Contest) -> str:
        rules = self.rules[contest]
        return min(rules, key=lambda name: rules[name].mean_ratio)

    @property
    def report(self) -> tables.Report:
        headings = (
            "track",
            "mean ratio",
            "total ratio",
            "minus PFSUM",
            "best rule",
            "minus that",
            "sets lost",
        )
        rows = [headings]
        for contest, own in self.figures.items():
            best = self.best_rule(contest)
            gap = own.against(self.rules[contest][best])
            rows.append(
                (
                    tables.marked_if_future(contest.key, contest.sees_future),
                    own.mean_in_words(),
                    f"{own.total_ratio:.3f}",
                    own.against(self.rules[contest]["pfsum"]).in_words(),
                    best,
                    gap.in_words(),
                    gap.lost_in_words(),
                )
            )
        return [
            f"{self.name} in the challenge, with the sets weighed equally:",
            tables.Table(rows, words=(0, 4, 6)),
            MARGIN_NOTE,
            tables.SOME_FUTURE_NOTE,
            *tables.caution_lines(self.cautions),
        ]
