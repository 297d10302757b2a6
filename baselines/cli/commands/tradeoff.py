"""Set each agent's mean ratio against the worst ratio that a search finds."""

import argparse

from bahncard_gym.support import checks, storage

from ...evaluation.tables import span, table
from ..flags import add_picture, check_picture, say


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rounds", type=int, default=400, help="length of each search (default 400)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the searches (default 0)")
    add_picture(parser, "the figure")


def run(flags: argparse.Namespace) -> None:
    rounds = checks.whole("--rounds", flags.rounds, 1, 10**8)
    seed = checks.whole("--seed", flags.seed, 0, 2**32 - 1)
    if flags.plot:
        check_picture(flags.plot, "--plot", flags.overwrite)

    from tqdm import tqdm

    from ...evaluation.stress import frontier

    measured = (point for env_id in frontier.PANELS for point in frontier.measure(env_id, rounds, seed))
    points = list(tqdm(measured, total=frontier.POINTS, unit=" agents"))
    for env_id in frontier.PANELS:
        rows = [
            [p.name, f"{p.mean:.4f}", span(p.interval), f"{p.worst:.4f}"]
            for p in points
            if p.env_id == env_id
        ]
        say(table([[env_id, "mean ratio", "95% interval", "worst found"], *rows]) + "\n")
    if flags.plot:
        storage.write_figure(flags.plot, frontier.figure(points))
