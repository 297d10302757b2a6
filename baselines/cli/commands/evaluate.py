"""Play agents on the same streams, and compare them with PFSUM and OPT."""

import argparse
import warnings

from bahncard_gym.envs.settings import RealSettings

from ...evaluation.tables import score_table
from ..flags import add_environment, add_trust, comma_separated, environment, say, spec_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agents",
        nargs="*",
        metavar="AGENT",
        help="name, run folder, or module:name of a rule or factory "
        "(default learned sum fsum, and on a menu follow and dual)",
    )
    parser.add_argument("--agents", dest="listed", metavar="A,B", help="the same, with commas between")
    parser.add_argument("--streams", type=int, help="how many streams (default 200, or all of a trace)")
    parser.add_argument("--seed", type=int, default=0, help="seed of the first stream (default 0)")
    parser.add_argument("--stochastic", action="store_true", help="let policies draw their actions")
    add_trust(parser)
    add_environment(parser)


def run(flags: argparse.Namespace) -> None:
    settings, _ = environment(flags)

    from bahncard_gym.envs.single import env_for
    from bahncard_gym.support import checks

    from ...agents.adoption import check_fit, needs_of
    from ...agents.environments.setup import setup_of
    from ...evaluation.evaluate import MAX_SEED, cautions, score_in, stream_count

    sampler = env_for(settings).sampler
    count = stream_count(sampler, flags.streams)
    seed = checks.whole("--seed", flags.seed, 0, MAX_SEED)
    usual = ["learned", "sum", "fsum", "follow", "dual"] if sampler.is_menu else ["learned", "sum", "fsum"]
    entered = {}
    advised = []
    for name in [*([*flags.agents, *comma_separated(flags.listed)] or usual), "pfsum"]:
        spec = spec_from(name, flags)
        setup = setup_of(env_for(settings))
        agent = spec.make(setup.env, seed)
        check_fit(agent, setup, name)
        if getattr(spec.source, "uses_advice", False) or needs_of(agent).advice:
            if not sampler.problem.advice:
                raise ValueError(f"{name} needs an environment with advice=True (--advice)")
            advised.append(name)
        for caution in cautions(name, agent, setup, seed, count, setup):
            warnings.warn(caution, stacklevel=1)
        entered[name] = agent, setup
    scores = {
        name: score_in(*each, count, seed, deterministic=not flags.stochastic)
        for name, each in entered.items()
    }
    source = "of the trace" if sampler.streams else f"(seeds {seed} to {seed + count - 1})"
    if isinstance(settings, RealSettings):
        source = f'of the {settings.split} split of {settings.env_id}, with the menu "{settings.menu}"'
    say(f"On {count} streams {source}:\n{score_table(scores, advised, is_real=bool(sampler.streams))}")
