"""Play the challenge's three tracks on both menus, and write an entry for the leaderboard."""

import argparse
import shutil
from collections.abc import Sequence
from pathlib import Path

from bahncard_gym.envs.settings import REAL_MENUS

from ..flags import add_latex, add_trust, each_seed, say_report, spec_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agents",
        nargs="+",
        metavar="AGENT",
        help="name, run folder, folder of --seeds, or module:name of a rule or factory; one for each seed",
    )
    parser.add_argument(
        "--forecaster", nargs="+", action="extend", help="one that sees only the past; one for each seed"
    )
    parser.add_argument("--name", help="the entry's name on the leaderboard (default: the agent's)")
    parser.add_argument("--out", type=Path, default=Path("entries"), help="its folder (default entries)")
    parser.add_argument("--overwrite", action="store_true", help="replace an entry of that name")
    parser.add_argument("--menu", choices=REAL_MENUS, help="only this one (default both)")
    add_trust(parser)
    add_latex(parser)
    group = parser.add_argument_group("what you declare of its training")
    group.add_argument("--data", metavar="TEXT", help="what it was trained and tuned on")
    group.add_argument("--steps", type=int, help="steps for each seed")
    group.add_argument("--minutes", type=float, help="minutes for each seed")
    group.add_argument("--hardware", metavar="TEXT", help="what it was trained with")
    group.add_argument("--link", metavar="URL", help="where its code is")
    parser.epilog = (
        "{menu} in a name stands for passes or tiers, as in runs/{menu}/ppo. A rule takes about three "
        "minutes, and the same command resumes."
    )


def _seeds_for(menu: str, names: Sequence[str]) -> list[str]:
    return [seed for name in names for seed in each_seed(name.replace("{menu}", menu))]


def run(flags: argparse.Namespace) -> None:
    from bahncard_gym.support.progress import running_clock

    from ...evaluation.challenge.entrant import Entrant, default_name
    from ...evaluation.challenge.entry import path_of, read_entry
    from ...evaluation.challenge.run import play
    from ...evaluation.challenge.saved import SavedResults
    from ...evaluation.challenge.standing import Declared, checked_text
    from ...evaluation.runner import locked

    declared = Declared(flags.data, flags.steps, flags.minutes, flags.hardware, flags.link)
    name = checked_text(
        "--name", default_name(flags.agents, flags.forecaster) if flags.name is None else flags.name
    )
    path = path_of(name, flags.out)
    menus = [flags.menu] if flags.menu else REAL_MENUS
    agents = {menu: [spec_from(each, flags) for each in _seeds_for(menu, flags.agents)] for menu in menus}
    forecasters = flags.forecaster and {menu: _seeds_for(menu, flags.forecaster) for menu in menus}
    with running_clock("Making the agent, and trying it on training streams"):
        entrant = Entrant(agents, forecasters)
        saved = SavedResults(path.with_name(f".{path.stem}.unfinished"), entrant.inputs())

    if path.exists() and not flags.overwrite:
        refusal = ValueError(f"{path} already exists; choose another --name, or add --overwrite")
        try:
            held, inputs = read_entry(path)
        except ValueError:
            raise refusal from None
        if (inputs, held.name, held.declared) != (saved.inputs, name, declared):
            raise refusal
        say_report([*held.report, "", f"{path} has this entry already; --overwrite plays it again."], flags)
        return
    with locked(saved.folder):
        entry = play(entrant, name, declared, saved)
        entry.save(flags.out, flags.overwrite)
    shutil.rmtree(saved.folder)
    say_report([*entry.report, "", f"Saved as {path}. bahncard leaderboard {flags.out} ranks it."], flags)
