"""The test that ends a run: what results.json says of it, and the table that is printed."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bahncard_gym.envs.episodes.base import Episode
from bahncard_gym.envs.settings import Settings, with_forecaster
from bahncard_gym.forecasts.spend import SpendModel
from bahncard_gym.forecasts.trained import TrainedForecaster

from ...agents.base import Agent
from ...agents.learned.loading import load_policy
from ...agents.registry import make_agent
from ...agents.safety.shield import Guard
from ...evaluation import score_tables, tables
from ...evaluation.scorer import score_all
from ...evaluation.scores import equally_weighted, interval
from ..options import FORECAST_RULES, TrainOptions
from ..task import Task

_ONE_CARD_BOUNDS = (
    "Whatever it is told, PFSUM keeps its bound CR(η), which is below 1/β. FSUM has no bound with a wrong "
    "forecast.\nUnder the cap, as cap:pfsum or cap:fsum, both stay within 2 − β."
)
_MENU_BOUNDS = (
    "On a menu neither rule has a proven bound, with any forecast.\nUnder the cap, as cap:pfsum or "
    "cap:fsum, both stay within the menu's dual_ratio."
)


class Tested(NamedTuple):
    stored: dict[str, Any]
    report: tables.Report
    verdict: str


def of_policy(options: TrainOptions, task: Task, folder: Path, description: str) -> Tested:
    name = options.algo
    sampler = task.sampler
    agents: dict[str, Agent] = {name: load_policy(folder)}
    if options.algorithm.also_guarded:
        agents[f"guard:{name}"] = Guard(agents[name], sampler)
    rules = ("pfsum", "sum", "fsum", *(("follow", "upgrade", "pace") if sampler.is_menu else ()))
    agents |= {rule: make_agent(rule, sampler) for rule in rules}
    scores = score_all(agents, sampler, task.test(sampler.settings))
    stored = {
        "test_streams": description,
        "sees_future": scores[name].sees_future,
        "opt_costs": scores[name].opt_costs.tolist(),
        "agents": {
            each: {**score.summary(), "costs": score.costs.tolist()} for each, score in scores.items()
        },
    }
    if scores[name].sets:
        stored["sets"] = scores[name].sets
    advised = [each for each, agent in agents.items() if agent.uses_advice]
    report = score_tables.score_report(f"On {description}", scores, advised, is_real=bool(sampler.streams))
    return Tested(stored, report, score_tables.verdict("The trained policy", scores[name]))


def of_spend_forecast(folder: Path) -> Tested:
    advice = f"To see how well it holds on real streams: bahncard calibration {folder}"
    return Tested({"held_out": SpendModel.load(folder).held_out}, [], advice)


def of_forecaster(
    options: TrainOptions, task: Task, given: Settings, folder: Path, description: str
) -> Tested:
    """Beside the forecast that the run was `given`, and persistence."""
    with tempfile.TemporaryDirectory() as copy:  # An environment refuses the run until this test has ended.
        TrainedForecaster.load(folder).save(Path(copy))
        return _of_forecaster(options, task, given, Path(copy), description)


def _of_forecaster(
    options: TrainOptions, task: Task, given: Settings, folder: Path, description: str
) -> Tested:
    sampler = task.sampler
    rival = str(given.forecaster or sampler.forecaster.name)
    sources = {
        "learned": replace(sampler.settings, forecaster=folder),
        "spend forecast" if rival == "learned" else rival: given,
        "persistence": with_forecaster(given, "persistence"),
    }
    judged = options.trained_rule or "pfsum"
    rules = {rule: make_agent(rule, sampler) for rule in dict.fromkeys((judged, *FORECAST_RULES))}
    rows = [["forecast", "mean absolute error", "95% interval", "root mean square error"]]
    stored: dict[str, Any] = {}
    scores = {}
    for name, settings in sources.items():
        squares: list[float] = []
        scores[name] = score_all(rules, sampler, _noting_errors(task.test(settings), squares))
        score = scores[name]["pfsum"]
        squared = equally_weighted(np.array(squares), score.sets).mean()
        span = tables.span(interval(equally_weighted(score.forecast_errors, score.sets)))
        label = tables.marked_if_future(name, score.sees_future)
        rows.append([label, f"{score.forecast_error:.4f}", span, f"{squared:.4f}"])
        stored[name] = {
            "sees_future": score.sees_future,
            "mean_absolute_error": score.forecast_error,
            "root_mean_square_error": squared,
        }
    costs = {}
    for name, own in scores.items():
        for rule, score in own.items():
            costs[f"{rule}, {name}"] = replace(score, pfsum_costs=scores["persistence"]["pfsum"].costs)
            stored[name][rule] = costs[f"{rule}, {name}"].summary()
    report: tables.Report = [
        f"On {description}, errors in units of γ:",
        rows,
        "",
        *score_tables.score_report(
            "The rules on each forecast, against PFSUM on persistence", costs, is_real=bool(sampler.streams)
        ),
        _MENU_BOUNDS if len(sampler.cards) > 1 else _ONE_CARD_BOUNDS,
    ]
    verdict = score_tables.verdict(
        f"{judged.upper()} on the learned forecast", costs[f"{judged}, learned"], "PFSUM on persistence"
    )
    return Tested({"test_streams": description, "forecasts": stored}, report, verdict)


def _noting_errors(episodes: Iterable[Episode], noted: list[float]) -> Iterator[Episode]:
    """Note each one's root mean square error as it passes. They may be too long to keep."""
    for episode in episodes:
        errors = episode.forecast_errors() / [[card.gamma] for card in episode.cards]
        noted.append(float(np.sqrt(np.square(errors).mean())))
        yield episode
