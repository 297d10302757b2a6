"""Train and score the baselines of the real challenge, on both menus."""

import argparse
from pathlib import Path

from bahncard_gym.envs.settings import real_settings
from bahncard_gym.support import checks, storage

from ...training import require_train_extra
from ..flags import add_latex, add_seeds, add_sets, say_report, seeds_from, sets_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, help="a new folder, or that of a run to resume")
    add_seeds(parser, "those of each trained agent (default 0 1 2)")
    parser.add_argument("--steps", type=int, help="decisions to train each on (default: its recipe's)")
    add_sets(parser)
    add_latex(parser)
    parser.epilog = "It takes about an hour on two cores."


def run(flags: argparse.Namespace) -> None:
    seeds = seeds_from(flags) or [0, 1, 2]
    if flags.steps is not None:
        checks.whole("--steps", flags.steps, 1, 10**10)
    started = sorted(flags.out.glob("*/*/seeds.json"))
    if not started:
        storage.check_unused(flags.out)
    require_train_extra()
    from ...figures.real_baselines import baselines_report
    from ...training.experiments.seed_folders import read_request

    held = read_request(started[0].parent).get("environment") if started else None
    everyone = (held or {}).get("everyone", True) if flags.everyone is None else flags.everyone
    settings = real_settings({"sets": sets_from(flags), "everyone": everyone})
    report = baselines_report(settings, seeds, flags.steps, flags.traces, flags.out)
    say_report([f"\nRuns saved in {flags.out}\n", *report], flags)
