"""Search for the stream and forecasts on which an agent does worst against OPT."""

import argparse
import math
import re
from dataclasses import asdict
from pathlib import Path

from bahncard_gym import checks, storage
from bahncard_gym.settings import Settings
from baselines.cli.flags import CARD_FLAGS, add_fields, given, say
from baselines.tables import table

FORMAT_VERSION = 1


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("agent", metavar="AGENT", help="name, run folder or module:factory")
    parser.add_argument("--eta", type=float, default=0.0, help="largest forecast error, in money (default 0)")
    parser.add_argument("--requests", type=int, default=8, help="most requests in the stream (default 8)")
    parser.add_argument("--rounds", type=int, default=1500, help="length of the search (default 1500)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the search (default 0)")
    parser.add_argument("--out", type=Path, help="a new or empty folder (default runs/stress-AGENT)")
    add_fields(parser, Settings, CARD_FLAGS)


def run(flags: argparse.Namespace) -> None:
    from tqdm import tqdm

    from bahncard_gym import offline
    from bahncard_gym.env import BahncardEnv
    from bahncard_gym.evaluation import Player, play
    from bahncard_gym.rendering import timeline
    from baselines.entrants import entrant
    from baselines.stress import Search, proven_bound

    name, terms = flags.agent, given(flags, Settings)
    agent, card = entrant(name), Settings(**terms).card_range[0]
    eta = checks.number("--eta", flags.eta, 0, 1e6 * card.gamma)
    requests, rounds = (
        checks.whole("--requests", flags.requests, 1, 100),
        checks.whole("--rounds", flags.rounds, 1, 10**8),
    )
    seed = checks.whole("--seed", flags.seed, 0, 2**32 - 1)
    advice = agent.uses_advice(BahncardEnv(**terms))
    env = BahncardEnv(**terms, advice=advice)
    folder = flags.out or storage.unused_name(Path("runs") / re.sub(r"\W+", "-", f"stress-{name}"))
    storage.check_unused(folder)

    # A randomised rule is judged on its mean cost: roughly during the search, and closely after it.
    plays, final_plays = (16, 50_000) if agent.source == "rand" else (1, 1)
    player = Player(agent.make(env, seed), advice)
    search = Search(player, env.world, eta, requests, seed, plays)
    with tqdm(total=rounds, unit=" rounds", mininterval=1) as bar:
        case = search.run(rounds, bar.update)
    episode, (times, prices) = case.episode, case.episode.stream
    ratio, error = float(search.ratios([case], final_plays)[0]), float(abs(episode.forecast_errors()).max())
    buys = {name: times[play(player, [episode])[0].bought], "OPT": offline.solve(card, episode.stream).buys}

    options = {"times": times, "prices": prices}
    options |= {"predicted_times": case.predicted.times, "predicted_prices": case.predicted.prices}
    folder.mkdir(parents=True, exist_ok=True)
    record = {"agent": name, "ratio": ratio, "eta": error, "card": asdict(card), "advice": advice}
    record["options"] = {key: values.tolist() for key, values in options.items()}
    storage.write_json(folder / "stream.json", "bahncard-stream", FORMAT_VERSION, record)
    storage.write_figure(
        folder / "stream.png", timeline(episode, buys, title=f"{name}: {ratio:.4f} times OPT")
    )

    rows = [
        [f"{t:.4f}", f"{price:.2f}", f"{forecast:.2f}", *("buys" * bool(t in each) for each in buys.values())]
        for t, price, forecast in zip(times, prices, episode.forecast.full, strict=True)
    ]
    bound, origin = proven_bound(name, card, eta, episode.opt_cost)
    say(table([["day", "price", "forecast", *buys], *rows]))
    say(f"\nWorst ratio found: {ratio:.4f}, with forecast errors up to {error:.2f} (γ = {card.gamma:.2f})")
    say(
        "Proven bound:      "
        f"{origin if bound == math.inf else f'{bound:.4f} = {origin}; reached {ratio / bound:.1%}'}"
    )
    say(f"Saved in {folder}: stream.json and stream.png")
