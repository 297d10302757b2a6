"""Play agents on the same streams, and compare them with PFSUM and OPT."""

import argparse
import warnings
from collections import defaultdict
from dataclasses import replace
from itertools import product

from bahncard_gym.envs.settings import REAL_ID, RealSettings, Settings

from ...evaluation.tables import caution_lines
from ..flags import (
    add_environment,
    add_latex,
    add_trust,
    comma_separated,
    each_seed,
    environment,
    is_for_everyone,
    say_report,
    spec_from,
    with_quantiles_for,
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "agents",
        nargs="*",
        metavar="AGENT",
        help="name, run folder, folder of --seeds, or module:name of a rule or factory "
        "(default learned sum fsum, and on a menu follow dual upgrade pace)",
    )
    parser.add_argument("--agents", dest="listed", metavar="A,B", help="the same, with commas between")
    parser.add_argument("--streams", type=int, help="how many streams (default 200, or all real ones)")
    parser.add_argument("--seed", type=int, help="seed of the first stream (default: the test streams)")
    parser.add_argument("--stochastic", action="store_true", help="let policies draw their actions")
    add_trust(parser)
    add_latex(parser)
    add_environment(parser)


def _origin(flags: argparse.Namespace, settings: Settings, count: int) -> str:
    of_split = f"streams of the {flags.split or 'test'} split"
    whose = "" if is_for_everyone(flags) else "the regulars of "
    if isinstance(settings, RealSettings):
        return f'{of_split} of {whose}{REAL_ID}, with the menu "{settings.menu}"'
    if flags.dataset:
        return f"{of_split} of {whose}{flags.dataset}"
    if flags.trace:
        return "streams of the trace"
    if flags.seed is None:
        return "test streams"
    return f"streams (seeds {flags.seed} to {flags.seed + count - 1})"


def run(flags: argparse.Namespace) -> None:
    settings, _ = environment(flags)

    from bahncard_gym.envs.single import env_for

    from ...agents.adoption import check_fit, needs_of
    from ...agents.environments.setup import setup_of
    from ...evaluation.evaluate import cautions, score_in
    from ...evaluation.score_tables import score_report, seeds_report
    from ...evaluation.scores import averaged
    from ...evaluation.streams import checked_seed, tested_names

    with_forecasts = [settings]
    if flags.forecaster:
        with_forecasts = [replace(settings, forecaster=each) for each in each_seed(flags.forecaster)]
    sampler = env_for(with_forecasts[0]).sampler
    seed = checked_seed(flags.seed, "--seed")
    names = tested_names(sampler, flags.streams, seed)
    usual = ["learned", "sum", "fsum", *(["follow", "dual", "upgrade", "pace"] if sampler.is_menu else [])]
    entered = defaultdict(list)
    advised = []
    found = []
    for name in dict.fromkeys([*([*flags.agents, *comma_separated(flags.listed)] or usual), "pfsum"]):
        runs = each_seed(name)
        if len(runs) > 1 and len(with_forecasts) > 1:
            raise ValueError(f"both {name} and --forecaster have several seeds; give one seed of either")
        for own_name, own_settings in product(runs, with_forecasts):
            spec = spec_from(own_name, flags)
            setup = setup_of(env_for(with_quantiles_for([spec], own_settings)))
            agent = spec.make(setup.env, seed)
            check_fit(agent, setup, name)
            if getattr(spec.source, "uses_advice", False) or needs_of(agent).advice:
                if not sampler.problem.advice:
                    raise ValueError(f"{name} needs an environment with advice=True (--advice)")
                advised.append(name)
            for caution in cautions(name, agent, setup, seed, names, setup):
                warnings.warn(caution, stacklevel=1)
                found.append(caution)
            entered[name].append((agent, setup))
    by_seed = {
        name: [score_in(*each, names, seed, deterministic=not flags.stochastic) for each in runs]
        for name, runs in entered.items()
    }
    scores = {name: averaged(each) for name, each in by_seed.items()}
    origin = _origin(flags, settings, len(names))
    title = f"On {len(names)} {origin}, at a mean forecast error of {scores['pfsum'].forecast_error:.3f} γ"
    if any(setup.sampler.problem.quantiles for runs in entered.values() for _, setup in runs):
        title += f" and a pinball loss of {scores['pfsum'].pinball_loss:.3f} γ"
    report = [*score_report(title, scores, advised, is_real=bool(sampler.streams)), *seeds_report(by_seed)]
    # LaTeX goes into a file, and the warnings do not.
    say_report([*report, *caution_lines(list(dict.fromkeys(found)) if flags.latex else [])], flags)
