"""Score predictors on the real challenge: their error, and what FSUM, PFSUM and `learned` cost with each."""

import argparse
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from bahncard_gym.envs.settings import (
    REAL_ID,
    REAL_MENUS,
    RealSettings,
    real_settings,
    with_forecaster,
)

from ...training import require_train_extra
from ..flags import (
    add_latex,
    add_seeds,
    add_sets,
    each_seed,
    is_for_everyone,
    say_report,
    seeds_from,
    sets_from,
)

_OUT = Path("runs") / "predictors"
_TRAINED = {  # Under each label: the folder's name, the loss and the rule.
    "trained for error": ("error", "error", None),
    "trained for FSUM's cost": ("fsum", "cost", "fsum"),
    "trained for PFSUM's cost": ("pfsum", "cost", "pfsum"),
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "predictors",
        nargs="*",
        metavar="PREDICTOR",
        help="your own: module:name, a run folder, or one of --seeds",
    )
    parser.add_argument(
        "--forecaster", action="extend", nargs="+", default=[], metavar="PREDICTOR", help="the same"
    )
    parser.add_argument("--menu", choices=REAL_MENUS, help="only this one (default both)")
    add_sets(parser)
    parser.add_argument("--no-training", action="store_true", help="leave out the predictors that we train")
    parser.add_argument("--out", type=Path, help=f"a new folder for those, or one to resume (default {_OUT})")
    add_seeds(parser, "those of each trained predictor (default 0 1 2)")
    parser.add_argument("--rounds", type=int, help="rounds to train each for (default: its recipe's)")
    add_latex(parser)
    parser.epilog = "It takes about half an hour on two cores, most of it for the training."


def run(flags: argparse.Namespace) -> None:
    seeds = seeds_from(flags) or [0, 1, 2]
    if not flags.no_training:
        require_train_extra()
    elif unused := [name for name in ("out", "seeds", "rounds") if getattr(flags, name) is not None]:
        raise ValueError(f"--{unused[0]} has no effect with --no-training")

    from bahncard_gym.envs.sets import SetsSampler

    from ...evaluation.tables import unused_label
    from ...evaluation.track import track_report, with_references

    settings = real_settings({"sets": sets_from(flags), "everyone": is_for_everyone(flags)})
    by_menu = {menu: replace(settings, menu=menu) for menu in ([flags.menu] if flags.menu else REAL_MENUS)}
    own: dict[str, list[str]] = {}
    for name in dict.fromkeys([*flags.predictors, *flags.forecaster]):
        runs = each_seed(name)
        SetsSampler(with_forecaster(settings, runs[0]))  # A wrong name must not wait for the training.
        own[unused_label(name, [*_TRAINED, *with_references(settings, {})])] = runs
    trained = {} if flags.no_training else _train(by_menu, seeds, flags)
    entries = {}
    for menu, each in by_menu.items():
        tested = replace(each, split="test")
        named = {**trained.get(menu, {}), **own}
        entries[menu] = with_references(
            tested, {label: [with_forecaster(tested, run) for run in runs] for label, runs in named.items()}
        )
    whose = "" if settings.everyone else ", for the regulars alone"
    over = "sets" if len(settings.sets) > 1 else "streams"
    method = [
        f"On the test split of {REAL_ID}{whose}.",
        "The pinball loss of the five quantiles, and the mean absolute error, are in units of γ.",
        "Each agent has its mean ratio to OPT / its total ratio. A change is that of the error or the mean "
        f"ratio from persistence,\n± half a 95% interval: paired over {over}, and widened by seeds' spread.",
    ]
    if trained:
        method.append(
            f"Trained with the seeds {', '.join(map(str, seeds))}, and saved in {flags.out or _OUT}."
        )
    say_report([*track_report(entries), *method], flags)


def _train(
    by_menu: Mapping[str, RealSettings], seeds: list[int], flags: argparse.Namespace
) -> dict[str, dict[str, list[str]]]:
    """For each menu and label, the run folders."""
    from ...evaluation.runner import completed
    from ...training.experiments.run_spec import RunSpec, Sources
    from ...training.experiments.seeds import Seeds
    from ...training.options import TrainOptions

    experiments: dict[str, dict[str, Seeds]] = {menu: {} for menu in by_menu}
    for menu, settings in by_menu.items():
        for label, (folder, loss, rule) in _TRAINED.items():
            options = TrainOptions(algo="forecaster", rounds=flags.rounds, loss=loss, rule=rule)
            spec = RunSpec(options, settings, Sources(traces=flags.traces))
            experiments[menu][label] = Seeds(spec.ready(), seeds, (flags.out or _OUT) / menu / folder)
    every = [each for own in experiments.values() for each in own.values()]
    with completed(every):
        for each in every:
            each.finish()
    return {
        menu: {label: list(map(str, each.runs)) for label, each in own.items()}
        for menu, own in experiments.items()
    }
