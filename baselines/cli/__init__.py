"""The `bahncard` command. Each subcommand imports what it needs only when it runs."""

import argparse
import io
import logging
import os
import sys
import warnings
from collections.abc import Sequence

from bahncard_gym import names
from bahncard_gym.support.release import RELEASE

from ..evaluation.tables import printable
from .commands import (
    advice_cost,
    baselines,
    benchmark,
    calibration,
    challenge,
    data,
    evaluate,
    leaderboard,
    predictors,
    speed,
    stress,
    tradeoff,
    train,
)

_COMMANDS = (
    train,
    evaluate,
    challenge,
    leaderboard,
    benchmark,
    baselines,
    predictors,
    stress,
    tradeoff,
    calibration,
    speed,
    data,
    *names.load("TRAVELLERS_COMMANDS"),
    advice_cost,
)


def _caution(message: object, *details: object, **more: object) -> None:
    print(f"bahncard: caution: {printable(str(message))}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Not every terminal has a β.
    parser = argparse.ArgumentParser(
        prog="bahncard", description="Repeated rent-or-buy decisions with forecasts."
    )
    parser.add_argument("--version", action="version", version=RELEASE)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in _COMMANDS:
        _, _, name = module.__name__.rpartition(".")
        command = commands.add_parser(
            name.replace("_", "-"), help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.add_flags(command)
        command.set_defaults(run=module.run)
    flags = parser.parse_args(arguments)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("bahncard_gym").setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _caution
            status = int(flags.run(flags) or 0)
        sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as `head`, has seen enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ModuleNotFoundError) as error:
        print(f"bahncard: error: {printable(str(error))}", file=sys.stderr)
        return 2
    except MemoryError as error:
        print(
            f"bahncard: error: out of memory; ask for fewer days, streams or cards. {error}", file=sys.stderr
        )
        return 2
    except KeyboardInterrupt:
        print("\nbahncard: interrupted", file=sys.stderr)
        return 130
    return status
