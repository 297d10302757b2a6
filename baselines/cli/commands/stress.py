"""Search for the stream and forecasts on which an agent does worst against OPT."""

import argparse
import re
from collections.abc import Mapping
from dataclasses import asdict, astuple, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from bahncard_gym.envs.settings import CardSettings, RealSettings, Settings
from bahncard_gym.support import checks, storage

from ...evaluation.tables import FUTURE_NOTE, Rows, span, table
from ...terminal import add_fields, add_picture, check_picture, say
from ..flags import CARD_FLAGS, add_cards, add_trust, settings_from, spec_from, with_inputs_for

FORMAT_VERSION = 2


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agent", metavar="AGENT", help="name, run folder, or module:name of a rule or factory"
    )
    parser.add_argument(
        "--eta", type=float, default=0.0, help="largest forecast error, in money, or inf (default 0)"
    )
    parser.add_argument(
        "--requests", type=int, default=2000, help="most requests in the stream (default 2000)"
    )
    parser.add_argument(
        "--rounds",
        type=int,
        help="length of the search (default 1500, or 100 for a random agent of your own)",
    )
    parser.add_argument("--seed", type=int, default=0, help="seed of the search (default 0)")
    parser.add_argument("--out", type=Path, help="a new or empty folder (default runs/stress-AGENT)")
    parser.add_argument(
        "--against",
        choices=("opt", "guard"),
        default="opt",
        help="opt (default), or guard for PFSUM plus two cards",
    )
    add_picture(parser, "the stream")
    add_cards(parser)
    add_fields(parser, CardSettings, CARD_FLAGS)
    add_trust(parser)


def _with_one_menu(settings: Settings) -> Settings:
    """The search makes its own streams, so of the real challenge it takes only a set's cards."""
    if not isinstance(settings, RealSettings):
        return settings
    first = next(iter(settings.sets))
    say(f"The cards are those of the set {first}; --sets NAME takes another's.")
    only = {first: settings.sets[first]} if isinstance(settings.sets, Mapping) else [first]
    return replace(settings, sets=only)


def _rows(episode: Any, buys: Mapping[str, Any], *, is_menu: bool) -> Rows:
    """A row for each request. Of a run of equal ones, the middle is left out."""
    words = ["", *([f"card {k + 1}" for k in range(len(episode.cards))] if is_menu else ["buys"])]
    times, prices = episode.stream
    rows = [["day", "price", "forecast", *buys]]
    for _, alike in groupby(range(len(times)), lambda i: (prices[i], *(each[i] for each in buys.values()))):
        run = [
            [
                f"{times[i]:.4f}",
                f"{prices[i]:.2f}",
                " / ".join(f"{each:.2f}" for each in episode.forecasts[:, i]),
                *(words[each[i]] for each in buys.values()),
            ]
            for i in alike
        ]
        left_out = [f"{len(run) - 2} more", *[""] * (len(run[0]) - 1)]
        rows += run if len(run) <= 3 else [run[0], left_out, run[-1]]
    return rows


def run(flags: argparse.Namespace) -> None:
    if flags.plot:
        check_picture(flags.plot, "--plot", flags.overwrite)

    from bahncard_gym.envs.rendering import timeline
    from bahncard_gym.envs.single import env_for
    from bahncard_gym.problem.cards import middle_card
    from bahncard_gym.problem.optimum import solve

    from ...evaluation.stress.worst_case import stress

    name = flags.agent
    spec = spec_from(name, flags)
    settings = with_inputs_for([spec], _with_one_menu(settings_from(flags)))
    env = env_for(settings)
    seed = checks.whole("--seed", flags.seed, 0, 2**32 - 1)
    folder = flags.out or storage.unused_name(Path("runs") / re.sub(r"\W+", "-", f"stress-{name}"))
    storage.check_unused(folder)

    how = {"requests": flags.requests, "rounds": flags.rounds, "against": flags.against}
    found = stress(spec.make(env, seed), env, flags.eta, seed, **how)
    episode = found.episode
    card = middle_card(episode.cards)
    buys = {name: found.bought, "OPT": solve(episode.cards, episode.stream).actions}
    yardstick = "OPT" if flags.against == "opt" else "PFSUM plus two cards"

    folder.mkdir(parents=True, exist_ok=True)
    terms = {"cards": list(map(astuple, episode.cards))} if env.sampler.is_menu else {"card": asdict(card)}
    record = {
        "agent": name,
        "ratio": found.ratio,
        "against": flags.against,
        "eta": found.eta,
        "sees_future": True,
        **terms,
        "advice": env.sampler.problem.advice,
        "quantiles": settings.quantiles,
        # The file replays with its own cards, and not in a set.
        "options": {key: values for key, values in found.options.items() if key != "set"},
    }
    storage.write_json(folder / "stream.json", "bahncard-stream", FORMAT_VERSION, record)
    figure = timeline(episode, buys, title=f"{name}: {found.ratio:.4f} times {yardstick}")
    storage.write_figure(folder / "stream.png", figure)
    if flags.plot:
        storage.write_figure(flags.plot, figure)

    say(f"{table(_rows(episode, buys, is_menu=env.sampler.is_menu))}\n{FUTURE_NOTE}\n")
    errors = f"forecast errors up to {found.eta:.2f} (γ = {card.gamma:.2f})"
    say(f"Worst ratio found: {found.ratio:.4f}, with {errors}")
    if found.interval:
        say(f"That is a random agent's mean (95% interval {span(found.interval)}). The table is of one play.")
    if found.bound is None:
        say(f"Proven bound:      {found.origin}")
    else:
        say(f"Proven bound:      {found.bound:.4f} = {found.origin}; reached {found.ratio / found.bound:.1%}")
    say(f"Saved in {folder}: stream.json and stream.png")
