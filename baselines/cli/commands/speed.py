"""Measure speed and memory, beside Gymnasium's CartPole."""

import argparse
from pathlib import Path

from ...terminal import say


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--trace", type=Path, metavar="FILE", help="the trace to time (default: a made-up one)"
    )
    parser.epilog = "It takes about eight minutes. Run it on an otherwise idle machine."


def run(flags: argparse.Namespace) -> None:
    from ...figures.speed import Sizes, measurements

    for line in measurements(flags.trace, Sizes()):
        say(line)
