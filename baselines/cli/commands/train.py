"""Train a policy or a forecaster, and test it beside PFSUM and OPT."""

import argparse
from pathlib import Path

from bahncard_gym.datasets.catalogue import refuse_unseen
from bahncard_gym.envs.settings import MENU_ID, REAL_ID, CardSettings
from bahncard_gym.support import storage

from ...terminal import add_fields, given, reading_from, say
from ...training import hyperparams, require_train_extra
from ...training.algorithms import SPEND_FORECAST
from ...training.options import TrainOptions
from ..flags import add_environment, add_seeds, env_id, environment, is_for_everyone, seeds_from, set_names


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_fields(parser, TrainOptions)
    add_seeds(parser, "train each of these seeds, on all cores; the same command resumes")
    parser.add_argument(
        "--hyperparams",
        nargs="+",
        action="extend",
        metavar="NAME=VALUE",
        help="override the recipe, as in learning_rate=1e-3 n_steps=128",
    )
    parser.add_argument(
        "--from", dest="start", type=Path, metavar="RUN", help="start from this run's weights"
    )
    add_environment(parser)


def _check_flags(flags: argparse.Namespace, options: TrainOptions) -> bool:
    """Return whether the run draws on the open sets without an environment."""
    if not flags.traces:  # Its sets are the user's own, whatever their names.
        refuse_unseen([flags.dataset, *set_names(flags)])
    chosen = env_id(flags)
    makes = options.algorithm.makes
    own_data = options.mixture or makes == SPEND_FORECAST
    other_env = chosen != "Bahncard-v0" and not (chosen == MENU_ID and options.mixture)
    others = flags.trace or flags.dataset or flags.card or flags.menu or flags.sets
    if own_data and (given(flags, CardSettings) or others or other_env):
        flag = "--mixture" if options.mixture else f"--algo {options.algo}"
        raise ValueError(f"{flag} draws its own cards, demand and forecasts, and takes no environment flags")
    uses_sets = makes == SPEND_FORECAST or (options.mixture and chosen == MENU_ID)
    if not uses_sets and chosen != REAL_ID and (flags.traces or options.hold_out):
        raise ValueError(
            f"--traces and --hold-out are for --env {REAL_ID}, for --algo spend, and for --mixture with "
            f"--env {MENU_ID}"
        )
    if chosen == REAL_ID and flags.split:
        raise ValueError(f"--split has no effect here: a run on {chosen} trains on train, and tests on test")
    if flags.quantiles and "steps" not in options.algorithm.flags:
        raise ValueError(f"--quantiles has no effect with --algo {options.algo}, whose inputs have none")
    if flags.seeds and flags.seed is not None:
        raise ValueError("give --seed or --seeds, not both")
    return uses_sets


def run(flags: argparse.Namespace) -> int:
    overrides = hyperparams.parse(flags.hyperparams or ())
    options = TrainOptions(**given(flags, TrainOptions), start=flags.start, hyperparams=overrides)
    uses_sets = _check_flags(flags, options)
    seeds = seeds_from(flags)
    if options.out and not seeds:
        storage.check_unused(options.out)
    require_train_extra()
    # Those runs read --traces themselves, and their environment does not.
    settings, trace = environment(
        argparse.Namespace(**vars(flags) | {"traces": None}) if uses_sets else flags
    )

    from ...evaluation.real_sets import open_sets
    from ...evaluation.runner import completed
    from ...training.experiments.run_spec import RunSpec, Sources
    from ...training.experiments.seeds import Seeds

    sources = Sources(
        flags.trace,
        reading_from(flags),
        flags.dataset,
        flags.split,
        flags.traces,
        is_for_everyone(flags),
    )
    sets = open_sets(flags.traces) if uses_sets else None
    ready = RunSpec(options, settings, sources, trace, sets).ready()
    ready.warn_of_leaks()
    if seeds:
        several = Seeds(ready, seeds, options.out)
        say(f"Training {options.algo} on {ready.task.description}.")
        with completed([several]):
            say(f"\nSaved in {several.folder}\n{several.finish()}")
        return 0
    folder = options.out or storage.unused_name(Path("runs") / f"{options.algo}-{options.seed}")
    training = ready.start(folder)
    say(f"Training {options.algo} on {ready.task.description}.")
    results = ready.train(training)
    say("\nInterrupted: this is the best checkpoint so far." if training.interrupted else "")
    say(f"Saved in {folder}\n{results}")
    return 130 if training.interrupted else 0
