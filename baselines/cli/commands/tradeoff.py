"""Set agents' mean ratios against a worsening forecast; or, with no agent, against their worst cases."""

import argparse

from bahncard_gym.support import checks, storage

from ...evaluation.tables import FUTURE_NOTE, Report, span
from ...terminal import add_picture, check_picture
from ..flags import add_environment, add_latex, add_trust, environment, say_report, spec_from

_ROUNDS = 400


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agents", nargs="*", metavar="AGENT", help="name, run folder, or module:name of a rule or factory"
    )
    parser.add_argument("--streams", type=int, help="with agents: how many (default 200, or all real ones)")
    parser.add_argument(
        "--rounds", type=int, help=f"with no agent: length of each search (default {_ROUNDS})"
    )
    parser.add_argument(
        "--seed", type=int, help="seed of the streams (default: the test streams), or of the searches"
    )
    add_picture(parser, "the figure")
    add_latex(parser)
    add_trust(parser)
    add_environment(parser)


def run(flags: argparse.Namespace) -> None:
    if flags.plot:
        check_picture(flags.plot, "--plot", flags.overwrite)
    if flags.agents:
        _against_noise(flags)
    else:
        _against_worst_cases(flags)


def _against_noise(flags: argparse.Namespace) -> None:
    for name in ("rounds", "noise"):
        if getattr(flags, name) is not None:
            raise ValueError(f"--{name} has no effect with agents, which are played at every noise")

    from bahncard_gym.envs.single import env_for
    from bahncard_gym.forecasts.faults import WITH_NOISE

    from ...evaluation.robustness import tradeoff
    from ...evaluation.streams import checked_seed

    if flags.forecaster not in (None, *WITH_NOISE):
        raise ValueError(f"--forecaster must be one whose noise can be raised: {', '.join(WITH_NOISE)}")
    seed = checked_seed(flags.seed, "--seed")
    settings, _ = environment(flags)
    env = env_for(settings)
    agents = {
        name: name if name == "pfsum" else spec_from(name, flags).make(env, seed) for name in flags.agents
    }
    result = tradeoff(agents, env, streams=flags.streams, seed=seed)
    say_report(result.report, flags)
    if flags.plot:
        storage.write_figure(flags.plot, result.figure())


def _against_worst_cases(flags: argparse.Namespace) -> None:
    own = ("run", "rounds", "seed", "plot", "overwrite", "latex")
    for name, value in vars(flags).items():
        if name not in own and value is not False and value not in (None, []):
            raise ValueError(f"--{name.replace('_', '-')} has no effect unless you name an agent")
    rounds = _ROUNDS if flags.rounds is None else checks.whole("--rounds", flags.rounds, 1, 10**8)
    seed = checks.whole("--seed", flags.seed or 0, 0, 2**32 - 1)

    from tqdm import tqdm

    from ...figures import frontier

    measured = (point for env_id in frontier.PANELS for point in frontier.measure(env_id, rounds, seed))
    points = list(tqdm(measured, total=frontier.POINTS, unit=" agents"))
    report: Report = []
    for env_id in frontier.PANELS:
        rows = [
            [p.name, f"{p.mean:.4f}", span(p.interval), f"{p.worst:.4f}"]
            for p in points
            if p.env_id == env_id
        ]
        report += [[[env_id, "mean ratio", "95% interval", "worst found"], *rows], ""]
    say_report([*report, FUTURE_NOTE], flags)
    if flags.plot:
        storage.write_figure(flags.plot, frontier.figure(points))
