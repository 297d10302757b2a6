"""Play agents on the same streams, and compare them with PFSUM and OPT."""

import argparse

from baselines.cli.flags import add_environment, comma_separated, environment, say
from baselines.tables import score_table


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agents",
        nargs="*",
        metavar="AGENT",
        help="name, run folder or module:factory (default learned sum fsum)",
    )
    parser.add_argument("--agents", dest="listed", metavar="A,B", help="the same, with commas between")
    parser.add_argument("--streams", type=int, help="how many streams (default 200, or all of a trace)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the first stream (default 0)")
    add_environment(parser)


def run(flags: argparse.Namespace) -> None:
    settings, _ = environment(flags)

    from tqdm import tqdm

    from bahncard_gym import checks
    from bahncard_gym.env import BahncardEnv
    from bahncard_gym.evaluation import seeded_episodes
    from baselines.entrants import entrant
    from baselines.scoring import MAX_SEED, score_all, stream_count

    env = BahncardEnv(**vars(settings))
    count, seed = stream_count(env.world, flags.streams), checks.whole("--seed", flags.seed, 0, MAX_SEED)
    names = [*flags.agents, *comma_separated(flags.listed)] or ["learned", "sum", "fsum"]
    entrants = {name: entrant(name) for name in (*names, "pfsum")}
    advised = [name for name, each in entrants.items() if each.uses_advice(env)]
    if advised and not settings.advice:
        raise ValueError(f"{advised[0]} needs an environment with advice=True (--advice)")
    agents = {name: each.make(env, seed) for name, each in entrants.items()}
    episodes = tqdm(
        seeded_episodes(env.world, count, seed), total=count, unit=" streams", delay=2, leave=False
    )
    scores = score_all(agents, env.world, episodes)
    source = "of the trace" if env.world.streams else f"(seeds {seed} to {seed + count - 1})"
    say(f"On {count} streams {source}:\n{score_table(scores, advised)}")
