"""Measure what following the advice costs, on real streams and on made-up travellers."""

import argparse
import warnings
from pathlib import Path

from bahncard_gym.support import checks

from ...terminal import add_traces, say


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--models",
        nargs=2,
        type=Path,
        metavar=("POLICY_RUN", "SPEND_RUN"),
        help="test these on the sets that neither saw, in place of the shipped models",
    )
    parser.add_argument("--travellers", type=int, default=200, metavar="N", help="of each kind (default 200)")
    add_traces(parser)


def run(flags: argparse.Namespace) -> None:
    count = checks.whole("--travellers", flags.travellers, 1, 100_000)

    from tqdm import tqdm

    from ...agents.adviser.agent import adviser_from, shipped_adviser
    from ...evaluation.leaks import seen_in_training
    from ...evaluation.real_sets import open_sets
    from ...figures import advice_cost

    adviser = adviser_from(*flags.models) if flags.models else shipped_adviser()
    sets = open_sets(flags.traces)
    if flags.models:
        sets = {
            name: each
            for name, each in sets.items()
            if not seen_in_training(each.values(), adviser.trained_on)
        }
        if not sets:
            raise ValueError("these models saw streams of every set; train both with the same --hold-out")
    cohorts = [*advice_cost.real_cohorts(sets), *advice_cost.traveller_cohorts(count)]
    for cohort in cohorts:
        if seen := seen_in_training(cohort.streams, adviser.trained_on):
            warnings.warn(
                f"the models were trained on {seen} of the test streams of {cohort.name}", stacklevel=1
            )
    results = [
        (cohort, advice_cost.credited_scores(cohort, adviser))
        for cohort in tqdm(cohorts, unit=" cohorts", leave=False)
    ]
    say(
        "Mean cost over OPT's, ± half a 95% interval, and then total cost over OPT's total.\n"
        "The unused days of a last card are credited.\n" + advice_cost.summary(results)
    )
