"""Each agent's mean ratio as the forecast gets worse."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

from bahncard_gym.forecasts import faults
from bahncard_gym.problem import bounds
from bahncard_gym.problem.cards import Card
from bahncard_gym.support import checks

from ..agents.environments.setup import setup_of
from . import tables
from .evaluate import evaluate
from .scores import Score
from .streams import checked_seed
from .tables import as_latex

NOISES = (0.0, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)


@dataclass(frozen=True)
class Tradeoff:
    """Under each agent's label, a score for each of the `noises`. `str()` is the table.

    `etas` has the paper's η at each noise: the greatest error that PFSUM met without a card, in money,
    averaged over the streams. `card` is None unless all episodes have the same single card.
    """

    forecaster: str
    noises: Sequence[float]
    etas: Sequence[float]
    card: Card | None
    scores: Mapping[str, Sequence[Score]]

    @property
    def pfsum_bounds(self) -> list[float | None]:
        """CR(η) at each noise. It is concave, so at the mean η it bounds PFSUM's mean ratio."""
        return [bounds.pfsum_ratio(self.card, eta) if self.card else None for eta in self.etas]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """One for each agent and noise, as `pandas.DataFrame` takes them."""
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

    @property
    def report(self) -> tables.Report:
        rows = [["noise", "η", *self.scores, "PFSUM's bound"]]
        for level, bound in enumerate(self.pfsum_bounds):
            scores = (each[level] for each in self.scores.values())
            ratios = (tables.with_margin(score.mean_ratio, score.interval) for score in scores)
            rows.append([f"{self.noises[level]:g}", f"{self.etas[level]:.2f}", *ratios, f"{bound or 0:.4f}"])
        return [
            f"Mean ratio to OPT with the forecaster {self.forecaster}, ± half a 95% interval:",
            rows if self.card else [row[:-1] for row in rows],
            tables.FUTURE_NOTE,
        ]

    def __str__(self) -> str:
        return tables.as_text(self.report)

    def as_latex(self) -> str:
        return as_latex(self.report)

    def figure(self) -> Any:
        """A Matplotlib figure of the ratios against the noise, and against η beside PFSUM's proven bound."""
        from .robustness_figure import draw

        return draw(self.scores, self.forecaster, self.noises, self.etas, self.card)


def tradeoff(
    agents: Sequence[Any] | Mapping[str, Any],
    env: Any,
    *,
    noises: Sequence[float] = NOISES,
    streams: int | None = None,
    seed: int | None = None,
) -> Tradeoff:
    """Score agents and PFSUM on the same demand, with a forecast that is simulated at each of the `noises`.

    `agents` is a list of what `evaluate` takes, or maps labels to such. The forecaster is that of `env` if it
    takes a noise, and otherwise "noisy". The streams are those of `evaluate`.
    """
    setup = setup_of(env).as_single("tradeoff")
    labelled = _labelled(agents)
    seed = checked_seed(seed)
    noises = [checks.number("each of noises", noise, 0, 1) for noise in noises]
    if not noises:
        raise ValueError("noises is empty")
    given = setup.sampler.forecaster
    forecaster = given.name if given.name in faults.WITH_NOISE and not given.is_users else "noisy"
    scores: dict[str, list[Score]] = {label: [] for label in labelled}
    for noise in tqdm(noises, unit=" levels", delay=3, leave=False):
        sampler = setup.sampler.configured({"forecaster": forecaster, "noise": noise})
        setup.core.draw_from(sampler)
        try:
            for label, agent in labelled.items():
                scores[label].append(evaluate(agent, setup.env, streams, seed))
        finally:
            setup.core.draw_from(setup.sampler)
    etas = [float(score.pfsum_etas.mean()) for score in scores["pfsum"]]
    has_one_card = len(sampler.cards) == 1 and not sampler.varies_cards
    return Tradeoff(forecaster, noises, etas, sampler.cards[0] if has_one_card else None, scores)


def _labelled(agents: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(agents, Mapping):
        labelled = dict(agents)
    elif isinstance(agents, list | tuple):
        labelled = {}
        for agent in agents:
            is_name = isinstance(agent, str | os.PathLike)
            label = os.fspath(agent) if is_name else getattr(agent, "__name__", type(agent).__name__)
            labelled[tables.unused_label(label, labelled)] = agent
    else:
        raise ValueError(f"agents must be a list, or a mapping from labels to agents; got {agents!r}")
    if labelled.setdefault("pfsum", "pfsum") != "pfsum":
        raise ValueError("the label 'pfsum' belongs to the reference; give the agent another")
    return labelled
