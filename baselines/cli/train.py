"""Train a policy or a forecaster, and test it beside PFSUM and OPT."""

import argparse
from dataclasses import asdict, fields
from pathlib import Path

from bahncard_gym import storage
from bahncard_gym.reading import ReadOptions
from bahncard_gym.settings import Settings
from baselines.cli.flags import add_environment, add_fields, environment, given, say
from baselines.training import require_train_extra
from baselines.training.options import TrainOptions


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_fields(parser, TrainOptions)
    add_environment(parser)


def run(flags: argparse.Namespace) -> int:
    options = TrainOptions(**given(flags, TrainOptions))
    if options.mixture and (given(flags, Settings) or flags.trace or flags.env != "Bahncard-v0"):
        raise ValueError(
            "--mixture draws its own cards, demand and forecasts, and takes no environment flags"
        )
    folder = options.out or storage.unused_name(Path("runs") / f"{options.algo}-{options.seed}")
    storage.check_unused(folder)
    require_train_extra()
    settings, trace = environment(flags)

    from baselines.training import task as tasks

    if options.mixture:
        task = tasks.mixture_task()
    else:
        task = (
            tasks.trace_task(settings, trace, trace.first_days) if trace else tasks.generated_task(settings)
        )
    if options.algo == "forecaster" and task.world.learned:
        raise ValueError("--algo forecaster cannot build on another trained forecaster")

    from baselines.training.run import Run
    from baselines.training.trainer import train

    arguments = {field.name: getattr(settings, field.name) for field in fields(settings) if field.metadata}
    record = {
        "training": {**asdict(options), "out": folder},
        "environment": None if options.mixture else {**arguments, "trace": flags.trace},
        "reading": given(flags, ReadOptions),
    }
    training = Run(folder, record)
    say(f"Training {options.algo} on {task.description}.")
    results = train(options, task, training)
    say("\nInterrupted: this is the best checkpoint so far." if training.interrupted else "")
    say(f"Saved in {folder}\n{results}")
    return 130 if training.interrupted else 0
