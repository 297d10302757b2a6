"""One training run, from its task to its table of test results."""

import pkgutil
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from bahncard_gym.forecasts.spend import SpendModel
from bahncard_gym.forecasts.trained import TrainedForecaster
from bahncard_gym.observations.summaries import inputs
from bahncard_gym.problem.optimum import cost_ratio
from bahncard_gym.support import training_streams

from ..agents.learned.loading import load_policy
from ..agents.learned.menu_policy import MenuPolicy
from ..agents.learned.policies import SHIPPED, SHIPPED_FOR_MENUS, HistoryPolicy
from ..agents.registry import make_agent
from ..agents.safety.guard import Guard
from ..evaluation import tables
from ..evaluation.evaluate import score_all
from ..evaluation.play import Player
from ..evaluation.scores import interval
from .algorithms import POLICY, Sb3Recipe
from .learners import forecaster, hindsight, menu_hindsight, mlp, spend
from .mixtures.real import SetMixture
from .options import TrainOptions
from .run import Run
from .task import Task, training_seed


def train(options: TrainOptions, task: Task | SetMixture, run: Run) -> str:
    """Train, fill the run folder, and return the results as text."""
    torch.set_num_threads(1)  # Faster for networks this small, and the same result on any number of cores.
    torch.manual_seed(options.seed)
    algorithm = options.algorithm
    training_streams.write(run.folder, task.met)
    fit = pkgutil.resolve_name(f"{__name__}:{algorithm.fit}")
    fit(options, task, run)
    if not isinstance(task, Task):
        return _finish_spend(options, run)
    return _test_policy(options, task, run) if algorithm.makes == POLICY else _test_forecaster(task, run)


def fit_spend(options: TrainOptions, demand: SetMixture, run: Run) -> None:
    module = mlp.new_module(spend.SIZES)
    rounds = options.rounds or spend.ROUNDS
    rng = np.random.default_rng(training_seed(options.seed))
    loss = spend.validation_loss(module, demand, np.random.default_rng(0))
    with run.training(rounds, "rounds"), threadpool_limits(1):
        for done in spend.iterate(module, demand, rounds, rng):
            if run.is_due(done):
                model = SpendModel(mlp.to_network(module), spend.VERSION, tuple(options.held_out))
                run.checkpoint(done, loss(), model.save, always=True)


def _finish_spend(options: TrainOptions, run: Run) -> str:
    run.finish({"held_out": options.held_out}, "quantile loss", {})
    return f"To see how well it holds on real streams: bahncard calibration {run.folder}"


def _validation_ratio(agent: Any, task: Task) -> float:
    outcomes = Player(agent, task.sampler).play(task.validation)
    costs = [outcome.cost for outcome in outcomes]
    return float(cost_ratio(costs, [episode.opt_cost for episode in task.validation]).mean())


def fit_sb3(options: TrainOptions, task: Task, run: Run) -> None:
    from . import sb3

    recipe = cast(Sb3Recipe, options.algorithm.recipe)
    model = sb3.new_model(options.algo, task.sampler, options.reward or "regret", options.seed)
    steps = options.steps or (recipe.menu_steps if task.sampler.is_menu else recipe.steps)

    def check(done: int, *, last: bool = False) -> None:
        if run.is_due(done) or last:
            run.checkpoint(done, _validation_ratio(sb3.export(model), task), partial(sb3.save, model))

    with run.training(steps, "steps"):
        check(0)
        model.learn(steps, callback=sb3.EachStep(check))
        check(model.num_timesteps, last=True)


def fit_hindsight(options: TrainOptions, task: Task, run: Run) -> None:
    fit = _fit_menu_hindsight if task.sampler.is_menu else _fit_card_hindsight
    fit(options, task, run)


def _fit_card_hindsight(options: TrainOptions, task: Task, run: Run) -> None:
    if options.mixture:
        recipe = hindsight.FROM_SCRATCH
        version = inputs.latest("memory")
        module = mlp.new_module((version.width, *hindsight.HIDDEN, 1))
    else:
        recipe = hindsight.FINE_TUNING
        shipped = cast(HistoryPolicy, load_policy(SHIPPED))
        version = shipped.version
        module = mlp.to_module(shipped.network)
    recipe = replace(recipe, rounds=options.rounds or recipe.rounds)
    rng = np.random.default_rng(training_seed(options.seed))
    with run.training(recipe.rounds, "rounds"):
        for done in hindsight.iterate(module, version, task.draw_round, recipe, rng):
            if run.is_due(done):
                policy = HistoryPolicy(mlp.to_network(module), version)
                # The mixture never repeats, so later is better; its mean ratio is too noisy to choose by.
                run.checkpoint(done, _validation_ratio(policy, task), policy.save, always=options.mixture)


def _fit_menu_hindsight(options: TrainOptions, task: Task, run: Run) -> None:
    recipe = menu_hindsight.FROM_SCRATCH if options.mixture else menu_hindsight.FINE_TUNING
    recipe = replace(recipe, rounds=options.rounds or recipe.rounds)
    start = None if options.mixture else cast(MenuPolicy, load_policy(SHIPPED_FOR_MENUS))
    if start:  # It has seen what the shipped policy saw.
        training_streams.write(run.folder, task.met | start.trained_on)
    module = menu_hindsight.Scorer(start)
    rng = np.random.default_rng(training_seed(options.seed))
    with run.training(recipe.rounds, "rounds"), threadpool_limits(1):
        for done in menu_hindsight.iterate(module, task.draw_round, recipe, rng, warm=options.mixture):
            if run.is_due(done):
                policy = module.export()
                run.checkpoint(done, _validation_ratio(policy, task), policy.save, always=options.mixture)


def _test_policy(options: TrainOptions, task: Task, run: Run) -> str:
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
    run.finish(results, "mean ratio to OPT", {"PFSUM": _validation_ratio(agents["pfsum"], task), "OPT": 1.0})
    advised = [each for each, agent in agents.items() if agent.uses_advice]
    verdict = tables.verdict("The trained policy", scores[name])
    return f"On {task.test_description}:\n{tables.score_table(scores, advised)}\n{verdict}"


def fit_forecaster(options: TrainOptions, task: Task, run: Run) -> None:
    module = mlp.new_module(forecaster.SIZES)
    rounds = options.rounds or 200
    rng = np.random.default_rng(training_seed(options.seed))
    with run.training(rounds, "rounds"):
        for done in forecaster.iterate(module, task, rounds, rng):
            if run.is_due(done):
                model = TrainedForecaster(
                    mlp.to_network(module), forecaster.VERSION, str(task.sampler.forecaster)
                )
                forecast = (
                    replace(each, forecasts=model(each.table, each.stream.prices, each.cards[0].gamma)[:1])
                    for each in task.validation
                )
                run.checkpoint(done, float(forecaster.errors(forecast).root_mean_square.mean()), model.save)


def _test_forecaster(task: Task, run: Run) -> str:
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
    line = float(forecaster.errors(map(forecaster.without_forecast, task.validation)).root_mean_square.mean())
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
