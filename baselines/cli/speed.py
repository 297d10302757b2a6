"""Measure speed and memory, beside Gymnasium's CartPole."""

import argparse

from baselines.cli.flags import say


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It takes about a minute. Run it on an otherwise idle machine."


def run(flags: argparse.Namespace) -> None:
    from baselines.speed import measurements

    for line in measurements():
        say(line)
