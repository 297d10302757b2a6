"""Rank the challenge's entries in a folder. None of their code is run."""

import argparse
from pathlib import Path

from bahncard_gym.support import storage

from ...terminal import check_output, check_picture
from ..flags import add_latex, say_report


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", type=Path, default=Path("entries"), metavar="FOLDER", help="(default entries)"
    )
    parser.add_argument("--page", type=Path, metavar="FILE", help="write this .md, and a .png beside it")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the picture into this .png or .pdf")
    parser.add_argument("--overwrite", action="store_true", help="let --page and --plot replace files")
    add_latex(parser)


def run(flags: argparse.Namespace) -> None:
    pictures = {"--plot": flags.plot} if flags.plot else {}
    if flags.page:
        check_output(flags.page, (".md",), "--page", flags.overwrite)
        pictures["--page"] = flags.page.with_suffix(".png")
    for flag, path in pictures.items():
        check_picture(path, flag, flags.overwrite)

    from ...evaluation.challenge import leaderboard

    entries = leaderboard.read_folder(flags.folder)
    if pictures:
        from ...evaluation.challenge.picture import draw

        for path in pictures.values():
            storage.write_figure(path, draw(leaderboard.rankings(entries)))
    if flags.page:
        storage.write_bytes(flags.page, leaderboard.page(entries, pictures["--page"].name).encode())
    say_report([*leaderboard.METHOD, *leaderboard.report(entries)], flags)
