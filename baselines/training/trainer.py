"""Each algorithm, made ready for one run: its hyperparameters, its first weights, and how it is fitted."""

import pkgutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import torch
from threadpoolctl import threadpool_limits

from bahncard_gym.envs.sets import SetsSampler
from bahncard_gym.forecasts.spend import SpendModel
from bahncard_gym.forecasts.trained import TrainedForecaster
from bahncard_gym.models.network import Network
from bahncard_gym.models.summaries import inputs
from bahncard_gym.problem.optimum import cost_ratio

from ..agents.card_order import is_reordered
from ..agents.learned.loading import load_policy
from ..agents.learned.menu_policy import MenuPolicy
from ..agents.learned.policies import SHIPPED, SHIPPED_WITH_DIAL, HistoryPolicy, ObservationPolicy, Policy
from ..agents.registry import make_agent
from ..evaluation.leaks import seen_in_training
from ..evaluation.play import Player
from ..evaluation.scores import equally_weighted
from . import hyperparams
from .algorithms import Sb3Recipe
from .learners import forecaster, hindsight, menu_hindsight, mlp, spend
from .mixtures import spend_examples
from .mixtures.real import SetMixture
from .options import TrainOptions
from .run import Measure, Run
from .task import Task, training_seed

_Kind = TypeVar("_Kind", bound=Policy)


class Trainer(NamedTuple):
    """`inherited` has the digests of the real streams that the first weights were fitted to."""

    hyperparams: dict[str, Any]
    measure: Measure
    fit: Callable[[Run], None]
    inherited: frozenset[str] = frozenset()
    reward: str | None = None


def prepare(options: TrainOptions, task: Task | SetMixture) -> Trainer:
    """Whatever is wrong with the options is refused here, before anything is written."""
    torch.set_num_threads(1)  # Faster for networks this small, and the same result on any number of cores.
    torch.manual_seed(options.seed)
    with memory_errors_named():
        trainer: Trainer = pkgutil.resolve_name(f"{__name__}:{options.algorithm.prepare}")(options, task)
    return trainer


@contextmanager
def memory_errors_named() -> Iterator[None]:
    """PyTorch raises its own as a RuntimeError."""
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "DefaultCPUAllocator" not in str(error):
            raise
        raise ValueError(
            f"out of memory; ask for smaller --hyperparams, or fewer days, streams or cards. {error}"
        ) from None


def _validation_ratio(agent: Any, task: Task) -> float:
    outcomes = Player(agent, task.sampler).play_each(task.validation)
    ratios = cost_ratio([each.cost for each in outcomes], [episode.opt_cost for episode in task.validation])
    sets = [episode.set_name for episode in task.validation if episode.set_name is not None]
    return float(equally_weighted(ratios, sets).mean())


def _ratio_measure(task: Task) -> Measure:
    pfsum = _validation_ratio(make_agent("pfsum", task.sampler), task)
    return Measure("ratio", "mean ratio to OPT", {"PFSUM": pfsum, "OPT": 1.0})


def _stored_policy(folder: Path, kind: type[_Kind], options: TrainOptions) -> _Kind:
    policy = load_policy(folder)
    if not isinstance(policy, kind):
        raise ValueError(f"--from {folder} holds another kind of network than --algo {options.algo} fits")
    return policy


def _own_values(recipe: dict[str, Any], options: TrainOptions) -> dict[str, Any]:
    """For our own learners, whose learning rate always rises briefly and then falls to 0."""
    values = hyperparams.overridden(recipe, options.overrides, options.algo)
    if isinstance(values["learning_rate"], str):
        raise ValueError(f"--algo {options.algo} has its own schedule; give learning_rate as a number")
    if values.get("batch", 1) < values.get("replay", 1):
        raise ValueError("the hyperparameter batch must be at least replay, the rounds that it draws on")
    return values


def prepare_sb3(options: TrainOptions, task: Task) -> Trainer:
    from . import sb3
    from .learners import stored_policy

    recipe = cast(Sb3Recipe, options.algorithm.recipe)
    sampler = task.sampler
    start = _stored_policy(options.start, ObservationPolicy, options) if options.start else None
    reward = options.reward or sampler.settings.for_training(given=())["reward"]
    values = sb3.recipe_values(recipe, sampler, reward)
    if start:
        values |= _shape_of(start.network, recipe)
    if start and is_reordered(start.cards, sampler.cards):
        warnings.warn(
            f"--from {options.start} was trained on these cards in another order, so its weights will mix "
            "them up; list them in that order",
            stacklevel=2,
        )
    values = hyperparams.overridden(values, options.overrides, options.algo)
    model = sb3.new_model(recipe, values, sampler, reward, options.seed)
    if start and options.start:
        stored_policy.start_from(model, start.network, options.start)
    # The exports are checked on streams of their own.
    save = partial(sb3.save, model, sampler, np.random.default_rng(training_seed(options.seed) - 1))

    def fit(run: Run) -> None:
        def check(done: int, *, last: bool = False) -> None:
            if run.is_due(done) or last:
                run.checkpoint(done, _validation_ratio(stored_policy.export(model), task), save)

        with run.training(values["n_timesteps"], "steps"):
            check(0)
            sb3.learn(model, values["n_timesteps"], check, run.log)
            check(model.num_timesteps, last=True)

    return Trainer(values, _ratio_measure(task), fit, start.trained_on if start else frozenset(), reward)


def _shape_of(network: Network, recipe: Sb3Recipe) -> dict[str, Any]:
    """The hyperparameters that a stored network settles."""
    shape: dict[str, Any] = {"net_arch": [len(biases) for _, biases in network.layers[:-1]]}
    if network.memory and recipe.has_memory:
        shape["lstm_hidden_size"] = network.memory_size
    return shape


def prepare_hindsight(options: TrainOptions, task: Task) -> Trainer:
    prepare = _prepare_menu_hindsight if task.sampler.is_menu else _prepare_card_hindsight
    return prepare(options, task)


def _prepare_card_hindsight(options: TrainOptions, task: Task) -> Trainer:
    values = asdict(hindsight.FROM_SCRATCH if options.mixture else hindsight.FINE_TUNING)
    values = _own_values(values, options)
    recipe = hindsight.Recipe(**values)
    inherited: frozenset[str] = frozenset()
    if options.mixture and not options.start:
        version = inputs.latest("memory")
        module = mlp.new_module((version.width, *hindsight.HIDDEN, 1))
    else:
        start = _stored_policy(options.start or SHIPPED, HistoryPolicy, options)
        version = start.version
        module = mlp.to_module(start.network)
        inherited = start.trained_on

    def fit(run: Run) -> None:
        rng = np.random.default_rng(training_seed(options.seed))
        with run.training(recipe.rounds, "rounds"):
            for done in hindsight.iterate(module, version, task.draw_round, recipe, rng):
                if run.is_due(done):
                    policy = HistoryPolicy(mlp.to_network(module), version)
                    # The mixture never repeats, so later is better; its mean ratio is too noisy to choose by.
                    run.checkpoint(done, _validation_ratio(policy, task), policy.save, always=options.mixture)

    return Trainer(values, _ratio_measure(task), fit, inherited)


def _menu_start(options: TrainOptions, task: Task) -> MenuPolicy | None:
    """None for random weights. The shipped ones will not do if they saw a stream that the run holds out."""
    if options.start:
        return _stored_policy(options.start, MenuPolicy, options)
    if options.mixture:
        return None
    shipped = _stored_policy(SHIPPED_WITH_DIAL, MenuPolicy, options)
    return None if seen_in_training(task.unseen, shipped.trained_on) else shipped


def _prepare_menu_hindsight(options: TrainOptions, task: Task) -> Trainer:
    start = _menu_start(options, task)
    usual = menu_hindsight.FINE_TUNING if start else menu_hindsight.WITHOUT_SHIPPED
    values = asdict(menu_hindsight.FROM_SCRATCH if options.mixture else usual)
    del values["focus"]  # Only the one-card learner has it.
    values = _own_values(values, options)
    recipe = hindsight.Recipe(**values)
    module = menu_hindsight.Scorer(start)

    def fit(run: Run) -> None:
        rng = np.random.default_rng(training_seed(options.seed))
        with run.training(recipe.rounds, "rounds"), threadpool_limits(1):
            for done in menu_hindsight.iterate(module, task.draw_round, recipe, rng, warm=start is None):
                if run.is_due(done):
                    policy = module.export()
                    run.checkpoint(done, _validation_ratio(policy, task), policy.save, always=options.mixture)

    return Trainer(values, _ratio_measure(task), fit, start.trained_on if start else frozenset())


def prepare_forecaster(options: TrainOptions, task: Task) -> Trainer:
    sampler = task.sampler
    if sampler.trained:
        raise ValueError("--algo forecaster cannot build on another trained forecaster")
    rule = options.trained_rule
    recipe = forecaster.recipe(on_real_sets=isinstance(sampler, SetsSampler), for_error=rule is None)
    values = _own_values(recipe, options)
    start = TrainedForecaster.load(options.start) if options.start else None
    if start and sampler.is_menu and not start.reads_menus:
        raise ValueError(f"--from {options.start} holds a forecaster for one card, and this run is on a menu")
    if start:
        version = start.version
        module = mlp.to_module(start.network)
    else:
        version = inputs.latest("menu" if sampler.is_menu else "memory")
        module = mlp.new_module(forecaster.sizes(version))
    validation = forecaster.Validation(task.validation, version, rule, values.get("median", False))

    def fit(run: Run) -> None:
        rng = np.random.default_rng(training_seed(options.seed))
        draw_round = forecaster.rounds_of(task, values)
        with run.training(values["rounds"], "rounds"), threadpool_limits(1):
            for done in forecaster.iterate(module, version, draw_round, rule, values, rng):
                if run.is_due(done):
                    model = TrainedForecaster(mlp.to_network(module), version, sampler.forecaster.name)
                    run.checkpoint(done, validation.loss(module), model.save)

    return Trainer(values, validation.measure, fit, start.trained_on if start else frozenset())


def prepare_spend(options: TrainOptions, demand: SetMixture) -> Trainer:
    values = _own_values(spend.RECIPE, options)
    start = SpendModel.load(options.start) if options.start else None
    held_out = tuple(options.held_out)
    if start:
        module = mlp.to_module(mlp.widened(start.network, spend_examples.VERSION.width))
        held_out = tuple(name for name in held_out if name in start.held_out)
    else:
        module = mlp.new_module(spend.SIZES)

    def fit(run: Run) -> None:
        rng = np.random.default_rng(training_seed(options.seed))
        loss = spend.validation_loss(module, demand, np.random.default_rng(0))
        with run.training(values["rounds"], "rounds"), threadpool_limits(1):
            for done in spend.iterate(module, demand, rng, **values):
                if run.is_due(done):
                    model = SpendModel(mlp.to_network(module), spend_examples.VERSION, held_out)
                    run.checkpoint(done, loss(), model.save, always=True)

    measure = Measure("loss", "quantile loss", {})
    return Trainer(values, measure, fit, start.trained_on if start else frozenset())
