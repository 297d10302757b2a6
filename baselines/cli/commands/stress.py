"""Search for the stream and forecasts on which an agent does worst against OPT."""

import argparse
import math
import re
from collections.abc import Mapping
from dataclasses import asdict, astuple, replace
from pathlib import Path

from bahncard_gym.envs.settings import CardSettings, RealSettings, Settings
from bahncard_gym.support import checks, storage

from ...evaluation.tables import table
from ..flags import CARD_FLAGS, add_cards, add_fields, add_trust, say, settings_from, spec_from

FORMAT_VERSION = 2


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agent", metavar="AGENT", help="name, run folder, or module:name of a rule or factory"
    )
    parser.add_argument("--eta", type=float, default=0.0, help="largest forecast error, in money (default 0)")
    parser.add_argument("--requests", type=int, default=8, help="most requests in the stream (default 8)")
    parser.add_argument("--rounds", type=int, default=1500, help="length of the search (default 1500)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the search (default 0)")
    parser.add_argument("--out", type=Path, help="a new or empty folder (default runs/stress-AGENT)")
    parser.add_argument(
        "--against",
        choices=("opt", "guard"),
        default="opt",
        help="opt (default), or guard for PFSUM plus two cards",
    )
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


def run(flags: argparse.Namespace) -> None:
    from tqdm import tqdm

    from bahncard_gym.envs.rendering import timeline
    from bahncard_gym.envs.single import env_for
    from bahncard_gym.problem.optimum import solve

    from ...evaluation.play import Player
    from ...evaluation.stress.search import Search, proven_bound

    name = flags.agent
    agent = spec_from(flags.agent, flags)
    env = env_for(_with_one_menu(settings_from(flags)))
    if env.sampler.draws_card:
        raise ValueError(f"stress needs fixed cards, and {flags.env} draws them; give --beta and --validity")
    card = env.sampler.middle_card
    eta = checks.number("--eta", flags.eta, 0, 1e6 * card.gamma)
    requests = checks.whole("--requests", flags.requests, 1, 100)
    rounds = checks.whole("--rounds", flags.rounds, 1, 10**8)
    seed = checks.whole("--seed", flags.seed, 0, 2**32 - 1)
    advice = agent.uses_advice(env) and not env.sampler.is_menu
    env = env_for(settings_from(flags, advice=True)) if advice else env
    folder = flags.out or storage.unused_name(Path("runs") / re.sub(r"\W+", "-", f"stress-{name}"))
    storage.check_unused(folder)

    # A randomised rule is judged on its mean cost: roughly during the search, and closely after it.
    plays, final_plays = (16, 50_000) if agent.source == "rand" else (1, 1)
    player = Player(agent.make(env, seed), env)
    search = Search(player, env.sampler, eta, requests, seed, plays, against_guard=flags.against == "guard")
    with tqdm(total=rounds, unit=" rounds", mininterval=1) as bar:
        case = search.run(rounds, bar.update)
    episode = case.episode
    times, prices = case.episode.stream
    ratio = float(search.ratios([case], final_plays)[0])
    error = float(abs(episode.forecast_errors()).max())
    buys = {name: player.play([episode])[0].bought, "OPT": solve(episode.cards, episode.stream).actions}
    yardstick = "OPT" if flags.against == "opt" else "PFSUM plus two cards"

    options = {"times": times, "prices": prices}
    options |= {"predicted_times": case.predicted.times, "predicted_prices": case.predicted.prices}
    folder.mkdir(parents=True, exist_ok=True)
    terms = {"cards": list(map(astuple, episode.cards))} if env.sampler.is_menu else {"card": asdict(card)}
    record = {
        "agent": name,
        "ratio": ratio,
        "against": flags.against,
        "eta": error,
        **terms,
        "advice": advice,
    }
    record["options"] = {key: values.tolist() for key, values in options.items()}
    storage.write_json(folder / "stream.json", "bahncard-stream", FORMAT_VERSION, record)
    storage.write_figure(
        folder / "stream.png", timeline(episode, buys, title=f"{name}: {ratio:.4f} times {yardstick}")
    )

    words = ["", *([f"card {k + 1}" for k in range(len(episode.cards))] if env.sampler.is_menu else ["buys"])]
    rows = [
        [
            f"{t:.4f}",
            f"{prices[i]:.2f}",
            " / ".join(f"{each:.2f}" for each in episode.forecasts[:, i]),
            *(words[each[i]] for each in buys.values()),
        ]
        for i, t in enumerate(times)
    ]
    bound, origin = proven_bound(name, env.sampler, eta, episode)
    if flags.against == "guard":
        promised = name == "learned" or name.startswith("guard:")
        bound, origin = (1.0, "the guard's promise") if promised else (math.inf, "none without a guard")
    say(table([["day", "price", "forecast", *buys], *rows]))
    say(f"\nWorst ratio found: {ratio:.4f}, with forecast errors up to {error:.2f} (γ = {card.gamma:.2f})")
    say(
        "Proven bound:      "
        f"{origin if bound == math.inf else f'{bound:.4f} = {origin}; reached {ratio / bound:.1%}'}"
    )
    say(f"Saved in {folder}: stream.json and stream.png")
