"""How well a spend forecast's quantiles, and the chances that come of them, hold on real streams."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.datasets.split import SplitTrace
from bahncard_gym.forecasts.spend import FUTURES, LEVELS, MIDDLE, SpendModel, expected_spend, is_too_short
from bahncard_gym.problem import windows
from bahncard_gym.problem.derived_cards import typical_spend
from bahncard_gym.problem.stream import Stream
from bahncard_gym.support.arrays import Floats

from ..evaluation.tables import table
from . import travellers

HORIZONS = (7, 30, 91, 365)
SHOWN_LEVELS = (0.1, 0.5, 0.9)
CHANCES = np.arange(1, 10) / 10  # The middles of bins, each a tenth wide.
_FINE = (np.arange(50) + 0.5) / 50
_CARD_SIZES = (0.5, 1.0, 2.0)  # Break-even spends, in G(T).
_FEWEST = 100  # Requests whose window has closed, for a case to count.
_TRAVELLERS = 200
_QUARTER = 91


class Case(NamedTuple):
    """One set at one horizon."""

    name: str
    days: int
    below: Floats  # At each of LEVELS, the share of outcomes below the quantile.
    error: float  # The median's mean absolute error, over that of persistence.
    paid_off: Floats  # For each bin of CHANCES, the share of cards that paid off; NaN if there were few.
    expected: float  # The spend that `advise` expects, with each request's own, over the true one.

    @property
    def miss(self) -> float:
        shown = np.isin(LEVELS, SHOWN_LEVELS)
        return float(np.abs(self.below - LEVELS)[shown].mean())


def _outcome(stream: Stream, days: int) -> Floats:
    spend: Floats = windows.spend_after(*stream, days)[windows.FULL]
    return spend


def _persistence(stream: Stream, days: int) -> Floats:
    spend: Floats = windows.spend_behind(*stream, float(days), 0.0)[windows.FULL] - stream.prices
    return spend


def _case(model: SpendModel, name: str, open_set: SplitTrace, days: int) -> Case | None:
    ends = open_set.days_watched()
    columns = []
    for key, stream in open_set.part("test").items():
        if (known := stream.times + days <= ends[key]).any():
            levels = np.concatenate((LEVELS, _FINE, FUTURES))
            quantiles, fine, futures = np.split(
                model.quantiles(stream, days, levels), [len(LEVELS), len(LEVELS) + len(_FINE)], axis=1
            )
            facts = (
                _outcome(stream, days),
                _persistence(stream, days),
                stream.prices,
                is_too_short(stream, days),
            )
            columns.append([each[known] for each in (*facts, quantiles, fine, expected_spend(futures))])
    if sum(len(outcome) for outcome, *_ in columns) < _FEWEST:
        return None
    outcome, persistence, price, too_short, quantiles, fine, expected = map(
        np.concatenate, zip(*columns, strict=True)
    )
    # An outcome of 0 at a quantile of 0 is neither below nor above, so it counts as whichever fits.
    below = np.clip(LEVELS, (outcome[:, None] < quantiles).mean(0), (outcome[:, None] <= quantiles).mean(0))
    error = np.abs(outcome - quantiles[:, MIDDLE]).mean() / np.abs(outcome - persistence).mean()
    needed = np.array(_CARD_SIZES) * typical_spend(open_set.buyers.values(), days) - price[:, None]
    judged = ~too_short  # `advise` gives no chance on a short history.
    paid_off = _share_paid_off(outcome[judged], fine[judged], needed[judged])
    return Case(name, days, below, float(error), paid_off, (price + expected).sum() / (price + outcome).sum())


def _share_paid_off(outcome: Floats, futures: Floats, needed: Floats) -> Floats:
    """For each bin of CHANCES. `needed` has a column for each card."""
    bins = np.rint(10 * (futures[:, None, :] >= needed[:, :, None]).mean(2) + 1e-9)
    won = [(outcome[:, None] >= needed)[bins == round(10 * chance)] for chance in CHANCES]
    return np.array([each.mean() if len(each) >= _FEWEST else np.nan for each in won])


def traveller_error(model: SpendModel, kind: str, count: int = _TRAVELLERS) -> float:
    """The median's absolute error at 91 days over persistence's, from the third year on."""
    own = 0.0
    by_persistence = 0.0
    for stream in travellers.made_up(kind, count):
        scored = (stream.times >= stream.times[0] + 730) & (stream.times + _QUARTER <= travellers.DAYS)
        outcome = _outcome(stream, _QUARTER)
        median = model.quantiles(stream, _QUARTER, np.array([0.5]))[:, 0]
        own += np.abs(outcome - median)[scored].sum()
        by_persistence += np.abs(outcome - _persistence(stream, _QUARTER))[scored].sum()
    return own / by_persistence


def travellers_summary(models: Sequence[SpendModel]) -> str:
    errors = {kind: np.mean([traveller_error(model, kind) for model in models]) for kind in travellers.KINDS}
    listed = ", ".join(f"{kind} {error:.3f}" for kind, error in errors.items())
    return f"The error at {_QUARTER} days on made-up travellers, from their third year: {listed}"


def measure(
    model: SpendModel, sets: Mapping[str, SplitTrace], horizons: Iterable[int] = HORIZONS
) -> list[Case]:
    """On each set's test streams. Persistence is the spend over (t − days, t)."""
    cases = (_case(model, name, each, days) for name, each in sets.items() for days in horizons)
    return [case for case in cases if case]


def _by_horizon(cases: list[Case]) -> dict[str, list[Case]]:
    groups = {f"{days} days": [case for case in cases if case.days == days] for days in HORIZONS}
    groups["7 to 91 days"] = [case for case in cases if case.days <= 91]
    return {name: group for name, group in groups.items() if group}


def _paid_off(cases: list[Case]) -> Floats:
    shares: Floats = np.ma.masked_invalid([case.paid_off for case in cases]).mean(axis=0).filled(np.nan)
    return shares


def summary(cases: list[Case]) -> str:
    rows = [
        [
            "horizon",
            "sets",
            *(f"below {level:.0%}" for level in SHOWN_LEVELS),
            "mean miss",
            "error",
            "worst error",
            *(f"paid off at {chance:.0%}" for chance in CHANCES[1::3]),
            "expected/true",
            "highest",
        ]
    ]
    for name, group in _by_horizon(cases).items():
        below = np.mean([case.below for case in group], axis=0)
        errors = [case.error for case in group]
        expected = [case.expected for case in group]
        figures = (
            *below[np.isin(LEVELS, SHOWN_LEVELS)],
            np.mean([case.miss for case in group]),
            np.median(errors),
            max(errors),
            *_paid_off(group)[1::3],
            np.median(expected),
            max(expected),
        )
        rows.append([name, str(len({case.name for case in group})), *(f"{x:.3f}" for x in figures)])
    return (
        f"{table(rows)}\nThe miss is each case's distance from the three levels. The error is the median's "
        "absolute error over persistence's,\non the median case. Then come the shares that paid off, of "
        "cards that were given about that chance.\nLast is the expected spend over the true one, on the "
        "median case and at its highest."
    )


def figure(cases: list[Case]) -> Any:
    from matplotlib.figure import Figure

    drawing = Figure(figsize=(10, 4.6), dpi=100, layout="constrained")
    quantiles, chances = drawing.subplots(1, 2)
    for (name, group), color in zip(_by_horizon(cases).items(), ("C0", "C1", "C2", "C3"), strict=False):
        for case in group:
            quantiles.plot(LEVELS, case.below, color=color, lw=0.5, alpha=0.25)
            chances.plot(CHANCES, case.paid_off, color=color, lw=0.5, alpha=0.25)
        quantiles.plot(LEVELS, np.mean([case.below for case in group], axis=0), ".-", color=color, label=name)
        chances.plot(CHANCES, _paid_off(group), ".-", color=color)
    quantiles.set(title="Quantiles of the coming spend", xlabel="level", ylabel="share of outcomes below")
    chances.set(title="The chance that a card pays off", xlabel="chance given", ylabel="share that paid off")
    for axes in (quantiles, chances):
        axes.plot((0, 1), (0, 1), "k--", lw=1)
        axes.set(xlim=(0, 1), ylim=(0, 1))
    quantiles.legend(title="mean; thin lines are sets")
    return drawing
