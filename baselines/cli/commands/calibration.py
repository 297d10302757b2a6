"""Measure how well the spend forecast holds on real streams."""

import argparse
import warnings
from pathlib import Path

from ...terminal import add_picture, add_traces, check_picture, say


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "runs",
        nargs="*",
        type=Path,
        metavar="RUN",
        help="spend runs, each tested on the sets that it held out (default: the shipped model)",
    )
    add_traces(parser)
    add_picture(parser, "the calibration")


def run(flags: argparse.Namespace) -> None:
    if flags.plot:
        check_picture(flags.plot, "--plot", flags.overwrite)

    from tqdm import tqdm

    from bahncard_gym.forecasts.spend import SpendModel, shipped
    from bahncard_gym.models.runs import check_finished
    from bahncard_gym.support import storage

    from ...evaluation.leaks import seen_in_training
    from ...evaluation.real_sets import open_sets
    from ...figures import calibration

    for folder in flags.runs:
        check_finished(folder)
    models = [SpendModel.load(folder) for folder in flags.runs] or [shipped()]
    sets = open_sets(flags.traces)
    pairs = [(model, name) for model in models for name in sets if name in (model.held_out or sets)]
    for model, name in pairs:
        if seen := seen_in_training(sets[name].part("test").values(), model.trained_on):
            warnings.warn(f"the forecast was trained on {seen} of the test streams of {name}", stacklevel=1)
    cases = [
        case
        for model, name in tqdm(pairs, unit=" sets", leave=False)
        for case in calibration.measure(model, {name: sets[name]})
    ]
    if not cases:
        raise ValueError("no set has enough requests whose window ends before the set does")
    say(f"On the test streams of {len({case.name for case in cases})} sets:\n{calibration.summary(cases)}")
    say(f"\n{calibration.travellers_summary(models)}")
    if flags.plot:
        storage.write_figure(flags.plot, calibration.figure(cases))
