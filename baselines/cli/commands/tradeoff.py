"""Set agents' consistency, with an exact forecast, against their robustness to a wrong one."""

import argparse

from bahncard_gym.envs.settings import CardSettings
from bahncard_gym.support import storage

from ...terminal import add_picture, check_picture
from ..flags import add_environment, add_latex, add_trust, environment, say_report, spec_from, with_inputs_for

_DIAL = "learned:0.1,0.5,0.95,1"
_FOR_ONE_CARD = (_DIAL, "srl:0.2,0.5,1", "sum", "fsum", "learned", "cap:learned")
_FOR_A_MENU = (_DIAL, "upgrade", "pace", "dual", "cap:learned")


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agents",
        nargs="*",
        metavar="AGENT",
        help="name, run folder, or module:name of a rule or factory. NAME:0.2,0.5,1 is a family, whose "
        "module:name is called with each number (default: learned's dial, and some rules)",
    )
    parser.add_argument("--streams", type=int, help="how many (default 200, or all real ones)")
    parser.add_argument(
        "--rounds", type=int, default=300, help="length of each search for a worst case, or 0 (default 300)"
    )
    parser.add_argument("--seed", type=int, help="seed of the first stream (default: the test streams)")
    add_picture(parser, "the figure")
    add_latex(parser)
    add_trust(parser)
    add_environment(parser)


def run(flags: argparse.Namespace) -> None:
    if flags.plot:
        check_picture(flags.plot, "--plot", flags.overwrite)
    if flags.noise is not None:
        raise ValueError("--noise has no effect here, as the agents are played at every noise")

    from bahncard_gym.envs.single import env_for
    from bahncard_gym.forecasts.faults import WITH_NOISE

    from ...agents.families import each_setting
    from ...evaluation.streams import checked_seed
    from ...evaluation.tradeoff.run import tradeoff

    if flags.forecaster not in (None, *WITH_NOISE):
        raise ValueError(f"--forecaster must be one whose noise can be raised: {', '.join(WITH_NOISE)}")
    seed = checked_seed(flags.seed, "--seed")
    settings, _ = environment(flags)
    asked = flags.agents or (_FOR_ONE_CARD if isinstance(settings, CardSettings) else _FOR_A_MENU)
    specs = {name: spec_from(name, flags) for given in asked for name in each_setting(given)}
    env = env_for(with_inputs_for(list(specs.values()), settings))
    agents = {name: name if name == "pfsum" else spec.make(env, seed) for name, spec in specs.items()}
    result = tradeoff(agents, env, streams=flags.streams, seed=seed, rounds=flags.rounds)
    say_report(result.report, flags)
    if flags.plot:
        storage.write_figure(flags.plot, result.figure())
