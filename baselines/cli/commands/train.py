"""Train a policy or a forecaster, and test it beside PFSUM and OPT."""

import argparse
from dataclasses import asdict, astuple, fields
from pathlib import Path

from bahncard_gym.data.reading import ReadOptions
from bahncard_gym.envs.settings import MENU_ID, CardSettings
from bahncard_gym.support import storage

from ...training import require_train_extra
from ...training.algorithms import FORECASTER, SPEND_FORECAST
from ...training.options import TrainOptions
from ..flags import add_environment, add_fields, environment, given, say


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_fields(parser, TrainOptions)
    add_environment(parser)


def _check_flags(flags: argparse.Namespace, options: TrainOptions) -> bool:
    """Return whether the run draws on the open sets."""
    is_menu = (flags.env or "").endswith(MENU_ID)
    makes = options.algorithm.makes
    own_data = options.mixture or makes == SPEND_FORECAST
    other_env = flags.env not in (None, "Bahncard-v0") and not (is_menu and options.mixture)
    if own_data and (given(flags, CardSettings) or flags.trace or flags.dataset or flags.card or other_env):
        flag = "--mixture" if options.mixture else f"--algo {options.algo}"
        raise ValueError(f"{flag} draws its own cards, demand and forecasts, and takes no environment flags")
    uses_sets = makes == SPEND_FORECAST or (options.mixture and is_menu)
    if not uses_sets and (options.traces or options.hold_out):
        raise ValueError(
            f"--traces and --hold-out are for --algo spend, and for --mixture with --env {MENU_ID}"
        )
    if makes == FORECASTER and (is_menu or flags.card):
        raise ValueError("--algo forecaster knows only one card; a menu can use the run folder that it makes")
    return uses_sets


def run(flags: argparse.Namespace) -> int:
    options = TrainOptions(**given(flags, TrainOptions))
    uses_sets = _check_flags(flags, options)
    folder = options.out or storage.unused_name(Path("runs") / f"{options.algo}-{options.seed}")
    storage.check_unused(folder)
    require_train_extra()
    settings, trace = environment(flags)

    from ...evaluation.real_sets import open_sets
    from ...training import task as tasks
    from ...training.mixtures.real import SetMixture

    task: tasks.Task | SetMixture
    if uses_sets:
        demand = SetMixture(open_sets(options.traces), options.held_out)
        task = tasks.menu_mixture_task(demand) if options.mixture else demand
    elif options.mixture:
        task = tasks.mixture_task()
    elif trace:
        task = tasks.trace_task(settings, trace, trace.first_days)
    else:
        task = tasks.generated_task(settings)
    if isinstance(task, tasks.Task) and options.algorithm.makes == FORECASTER and task.sampler.trained:
        raise ValueError("--algo forecaster cannot build on another trained forecaster")

    from ...training.run import Run
    from ...training.trainer import train

    arguments = {field.name: getattr(settings, field.name) for field in fields(settings) if field.metadata}
    arguments |= {"cards": list(map(astuple, settings.cards))} if hasattr(settings, "cards") else {}
    arguments |= {"trace": flags.trace}
    arguments |= {"dataset": flags.dataset, "split": flags.split} if flags.dataset else {}
    record = {
        "training": {**asdict(options), "out": folder},
        "environment": None if options.mixture or uses_sets else arguments,
        "reading": given(flags, ReadOptions),
    }
    training = Run(folder, record)
    say(f"Training {options.algo} on {task.description}.")
    results = train(options, task, training)
    say("\nInterrupted: this is the best checkpoint so far." if training.interrupted else "")
    say(f"Saved in {folder}\n{results}")
    return 130 if training.interrupted else 0
