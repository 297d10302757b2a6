"""The test that ends a run: results.json, and the table that is printed."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...agents.registry import make_agent
from ...agents.safety.guard import Guard
from ...evaluation import tables
from ...evaluation.evaluate import score_all
from ...evaluation.scores import interval
from ..learners import forecaster
from ..options import TrainOptions
from ..run import Run
from ..task import Task


def test_policy(options: TrainOptions, task: Task, run: Run) -> str:
    name = options.algo
    sampler = task.sampler
    agents = {name: make_agent(run.folder, sampler)}
    if options.algorithm.also_guarded:
        agents[f"guard:{name}"] = Guard(agents[name], sampler)
    rules = ("pfsum", "sum", "fsum", "follow") if sampler.is_menu else ("pfsum", "sum", "fsum")
    agents |= {rule: make_agent(rule, sampler) for rule in rules}
    scores = score_all(agents, sampler, partial(task.test, sampler.settings))
    results = {
        "test_streams": task.test_description,
        "opt_costs": scores[name].opt_costs.tolist(),
        "agents": {
            each: {**score.summary(), "costs": score.costs.tolist()} for each, score in scores.items()
        },
    }
    if scores[name].sets:
        results["sets"] = scores[name].sets
    run.finish(results)
    advised = [each for each, agent in agents.items() if agent.uses_advice]
    verdict = tables.verdict("The trained policy", scores[name])
    table = tables.score_table(scores, advised, is_real=bool(sampler.streams))
    return f"On {task.test_description}:\n{table}\n{verdict}"


def finish_spend(options: TrainOptions, run: Run) -> str:
    run.finish({"held_out": options.held_out})
    return f"To see how well it holds on real streams: bahncard calibration {run.folder}"


def test_forecaster(task: Task, run: Run) -> str:
    sampler = task.sampler
    given = str(task.sampler.forecaster)
    sources = {
        "learned": replace(sampler.settings, forecaster=run.folder),
        given: sampler.settings,
        "persistence": replace(sampler.settings, forecaster="persistence", noise=None, advice=False),  # type: ignore[call-arg]
    }
    rules = {rule: make_agent(rule, sampler) for rule in ("pfsum", "fsum")}
    scores = {
        name: score_all(rules, sampler, partial(task.test, settings)) for name, settings in sources.items()
    }
    baseline = scores["persistence"]["pfsum"].costs
    rows = [["forecast", "mean absolute error", "95% interval", "root mean square error"]]
    results: dict[str, Any] = {}
    costs = {}
    for name, settings in sources.items():
        absolute, squared = forecaster.errors(task.test(settings))
        rows.append(
            [name, f"{absolute.mean():.4f}", tables.span(interval(absolute)), f"{squared.mean():.4f}"]
        )
        results[name] = {"mean_absolute_error": absolute.mean(), "root_mean_square_error": squared.mean()}
        for rule, score in scores[name].items():
            costs[f"{rule}, {name}"] = replace(score, pfsum_costs=baseline)
            results[name][rule] = costs[f"{rule}, {name}"].summary()
    run.finish({"test_streams": task.test_description, "forecasts": results})
    of_rules = tables.score_table(costs, is_real=bool(sampler.streams))
    return (
        f"On {task.test_description}, errors in units of γ:\n{tables.table(rows)}\n\n"
        f"The rules on each forecast, against PFSUM on persistence:\n{of_rules}\n"
        + tables.verdict("PFSUM on the learned forecast", costs["pfsum, learned"], "PFSUM on persistence")
    )
