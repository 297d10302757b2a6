"""One training run, from its task to its table of test results."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import torch

from bahncard_gym import memory
from bahncard_gym.evaluation import Predicts, interval
from bahncard_gym.learned_forecaster import LearnedForecaster
from baselines import tables
from baselines.guard import Guard
from baselines.policies import SHIPPED, MemoryPolicy, load_policy
from baselines.registry import make_agent
from baselines.scoring import score_all
from baselines.training import forecaster, hindsight, mlp
from baselines.training.options import TrainOptions
from baselines.training.run import Run
from baselines.training.task import Task, training_seed


def train(options: TrainOptions, task: Task, run: Run) -> str:
    """Train, fill the run folder, and return the results as text."""
    torch.set_num_threads(1)  # Faster for networks this small, and the same result on any number of cores.
    torch.manual_seed(options.seed)
    if options.algo == "forecaster":
        _fit_forecaster(options, task, run)
        return _test_forecaster(task, run)
    (_fit_hindsight if options.algo == "hindsight" else _fit_sb3)(options, task, run)
    return _test_policy(options.algo, task, run)


def _validation_ratio(agent: Predicts, task: Task) -> float:
    return score_all({"agent": agent}, task.world, task.validation)["agent"].mean_ratio


def _fit_sb3(options: TrainOptions, task: Task, run: Run) -> None:
    from baselines.training import sb3

    model = sb3.new_model(options.algo, task.world, options.reward or "regret", options.seed)
    steps = options.steps or sb3.STEPS[options.algo]

    def check(done: int, *, last: bool = False) -> None:
        if run.is_due(done) or last:
            run.checkpoint(done, _validation_ratio(sb3.export(model), task), partial(sb3.save, model))

    with run.training(steps, "steps"):
        check(0)
        model.learn(steps, callback=sb3.EachStep(check))
        check(model.num_timesteps, last=True)


def _fit_hindsight(options: TrainOptions, task: Task, run: Run) -> None:
    if options.mixture:
        recipe, module = hindsight.FROM_SCRATCH, mlp.new_module((memory.INPUTS, *hindsight.HIDDEN, 1))
    else:
        recipe, module = hindsight.FINE_TUNING, mlp.to_module(load_policy(SHIPPED).network)
    recipe = replace(recipe, rounds=options.rounds or recipe.rounds)
    rng = np.random.default_rng(training_seed(options.seed))
    with run.training(recipe.rounds, "rounds"):
        for done in hindsight.iterate(module, task.draw_round, recipe, rng):
            if run.is_due(done):
                policy = MemoryPolicy(mlp.to_network(module))
                # The mixture never repeats, so later is better; its mean ratio is too noisy to choose by.
                run.checkpoint(done, _validation_ratio(policy, task), policy.save, always=options.mixture)


def _test_policy(name: str, task: Task, run: Run) -> str:
    world = task.world
    agents = {name: make_agent(run.folder, world)}
    if name == "hindsight":
        agents[f"guard:{name}"] = Guard(agents[name], world)
    agents |= {rule: make_agent(rule, world) for rule in ("pfsum", "sum", "fsum")}
    scores = score_all(agents, world, task.test(world.settings))
    results = {
        "test_streams": task.test_description,
        "opt_costs": scores[name].opt_costs.tolist(),
        "agents": {
            each: {**score.summary(), "costs": score.costs.tolist()} for each, score in scores.items()
        },
    }
    run.finish(results, "mean ratio to OPT", {"PFSUM": _validation_ratio(agents["pfsum"], task), "OPT": 1.0})
    advised = [each for each, agent in agents.items() if agent.uses_advice]
    verdict = tables.verdict("The trained policy", scores[name])
    return f"On {task.test_description}:\n{tables.score_table(scores, advised)}\n{verdict}"


def _fit_forecaster(options: TrainOptions, task: Task, run: Run) -> None:
    module, rounds = mlp.new_module(forecaster.SIZES), options.rounds or 200
    rng = np.random.default_rng(training_seed(options.seed))
    with run.training(rounds, "rounds"):
        for done in forecaster.iterate(module, task, rounds, rng):
            if run.is_due(done):
                model = LearnedForecaster(mlp.to_network(module), str(task.world.forecaster))
                forecast = (replace(episode, forecast=model(episode)) for episode in task.validation)
                run.checkpoint(done, float(forecaster.errors(forecast)[1].mean()), model.save)


def _test_forecaster(task: Task, run: Run) -> str:
    world, given = task.world, str(task.world.forecaster)
    sources = {
        "learned": replace(world.settings, forecaster=run.folder),
        given: world.settings,
        "persistence": replace(world.settings, forecaster="persistence", noise=None, advice=False),
    }
    rules = {rule: make_agent(rule, world) for rule in ("pfsum", "fsum")}
    scores = {name: score_all(rules, world, task.test(settings)) for name, settings in sources.items()}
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
    line = float(forecaster.errors(map(forecaster.without_forecast, task.validation))[1].mean())
    run.finish(
        {"test_streams": task.test_description, "forecasts": results},
        "root mean square error in γ",
        {"persistence": line},
    )
    return (
        f"On {task.test_description}, errors in units of γ:\n{tables.table(rows)}\n\n"
        f"The rules on each forecast, against PFSUM on persistence:\n{tables.score_table(costs)}\n"
        + tables.verdict("PFSUM on the learned forecast", costs["pfsum, learned"], "PFSUM on persistence")
    )
